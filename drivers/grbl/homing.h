/* How a controller of the Grbl family homes, and where that leaves its soft limits. */
#ifndef FEF_DRIVERS_GRBL_HOMING_H
#define FEF_DRIVERS_GRBL_HOMING_H

#include "drivers/grbl/settings.h"

/* Refuses a controller that would leave an axis out. */
bool grbl_homing_check(const struct grbl_settings *settings, const char *port, struct error *error);

bool grbl_homes_high(const struct grbl_settings *settings, int axis);

/* True unless Z is up before X and Y move. */
bool grbl_homing_endangers_part(const struct grbl_settings *settings);

/* Whether Z can be moved unhomed, and X and Y homed without it. */
bool grbl_homes_xy_alone(const struct grbl_settings *settings);

/* Grbl's order of homing is compiled in, so only the place that it ends at shows this. */
bool grbl_left_z_out(const struct grbl_settings *settings, const double place_mm[AXES]);

/* How far its soft limits let an axis go from home. */
double grbl_reach_mm(const struct grbl_settings *settings, int axis);

/* The controller's place of a soft limit that lies right at home, or NaN if none does. */
double grbl_limit_at_home_mm(const struct grbl_settings *settings, int axis);

double grbl_longest_homing_s(const struct grbl_settings *settings);

#endif
