/* Asks a Marlin or RepRapFirmware printer for its settings. */
#ifndef FEF_DRIVERS_MARLIN_SURVEY_H
#define FEF_DRIVERS_MARLIN_SURVEY_H

#include "drivers/printer/settings.h"

/* Finds out which of the two it is. It sets and moves nothing, but opening the port resets some
 * boards. A baud of 0 tries the usual ones in turn, and becomes the one that answered. Blocks for
 * some seconds at each baud. If it fails, the settings still name any firmware that answered. */
bool marlin_survey(const char *port, int *baud, struct printer_settings *settings,
                   struct error *error);

#endif
