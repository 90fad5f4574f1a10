/* Wakes a controller of the Grbl family, finds out which it is, and reads its settings. */
#ifndef FEF_DRIVERS_GRBL_SURVEY_H
#define FEF_DRIVERS_GRBL_SURVEY_H

#include "drivers/grbl/settings.h"
#include "drivers/serial/channel.h"

/* It joins a wireless network before it answers. */
#define FLUID_BOOT_S 30.0

/* Resets the controller. Blocks, and moves nothing. */
bool grbl_survey(struct grbl_settings *settings, struct channel *channel,
                 const struct gantry_spec *spec, struct error *error);

#endif
