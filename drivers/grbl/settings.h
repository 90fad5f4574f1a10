/* What a controller of the Grbl family says of itself, and whether that suits the machine file. */
#ifndef FEF_DRIVERS_GRBL_SETTINGS_H
#define FEF_DRIVERS_GRBL_SETTINGS_H

#include "drivers/grbl/reply.h"
#include "drivers/remote/shadow_queue.h"
#include "engine/base/error.h"
#include "engine/setup/machine.h"

enum { GRBL_BAUD = 115200 };

/* Grbl's own numbers, under which FluidNC's settings are kept too. From 100 to 132, there is one
 * for each axis. */
enum grbl_setting {
    GRBL_IDLE_DELAY_MS = 1,
    GRBL_REPORT_MASK = 10,
    GRBL_DEVIATION_MM = 11,
    GRBL_INCHES = 13,
    GRBL_SOFT_LIMITS = 20,
    GRBL_HARD_LIMITS = 21,
    GRBL_HOMING_ON = 22,
    GRBL_HOMING_LOW = 23,
    GRBL_LOCATE_MM_MIN = 24,
    GRBL_SEEK_MM_MIN = 25,
    GRBL_PULL_OFF_MM = 27,
    HAL_PLAIN_COMMANDS = 39,
    HAL_FIRST_PHASE = 44, /* the axes that home in it */
    HAL_LAST_PHASE = 49,
    GRBL_STEPS_PER_MM = 100,
    GRBL_RATE_MM_MIN = 110,
    GRBL_ACCEL_MM_S2 = 120,
    GRBL_TRAVEL_MM = 130,

    /* The rest have no number of Grbl's. */
    GRBL_BLOCKS = 133,
    GRBL_BUFFER_BYTES,
    GRBL_OPTION_BITS,
    FLUID_SEGMENTS,
    FLUID_Z_SOFT_LIMITS,
    FLUID_PHASE,
    FLUID_HOMES_HIGH = FLUID_PHASE + AXES,
    FLUID_HOMES_ALONE = FLUID_HOMES_HIGH + AXES,
    GRBL_SETTINGS = FLUID_HOMES_ALONE + AXES
};

struct grbl_settings {
    enum grbl_firmware firmware;
    bool short_list;              /* a grblHAL whose $$ hides what Grbl lacks, and bits of $10 */
    double values[GRBL_SETTINGS]; /* NaN for those that it does not have */
};

/* False for a setting that it does not have. */
bool grbl_has_bit(const struct grbl_settings *settings, int number, int bit);

/* As its owner knows it: "$110", or a path in FluidNC's configuration. */
struct grbl_name {
    char text[48];
};
struct grbl_name grbl_setting_name(const struct grbl_settings *settings, int number);

bool grbl_settings_check(const struct grbl_settings *settings, const struct gantry_spec *spec,
                         struct error *error);

/* Whether its reports show the switches and the emergency stop. */
bool grbl_reports_pins(const struct grbl_settings *settings);

struct shadow_traits grbl_traits(const struct grbl_settings *settings,
                                 const struct machine *machine);

/* After each stop it hears nothing for this long. */
double grbl_deaf_s(const struct grbl_settings *settings);

#endif
