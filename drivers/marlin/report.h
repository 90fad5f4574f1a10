/* Reads the settings out of what Marlin and RepRapFirmware report. */
#ifndef FEF_DRIVERS_MARLIN_REPORT_H
#define FEF_DRIVERS_MARLIN_REPORT_H

#include "drivers/printer/settings.h"

/* True for the answer to M115. It begins the settings afresh, and their firmware is FIRMWARE_NONE
 * if it is another than the three. */
bool marlin_report_name(struct printer_settings *settings, const char *line);

/* Commands that only report, up to a NULL. */
const char *const *marlin_report_questions(enum firmware firmware);

/* Takes any line after the name. Most say nothing of the settings. */
void marlin_report_read(struct printer_settings *settings, const char *line);

#endif
