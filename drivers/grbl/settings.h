/* What a Grbl controller says of itself, and whether that suits the machine file. */
#ifndef FEF_DRIVERS_GRBL_SETTINGS_H
#define FEF_DRIVERS_GRBL_SETTINGS_H

#include "drivers/remote/shadow_queue.h"
#include "drivers/serial/channel.h"
#include "engine/base/error.h"
#include "engine/setup/machine.h"

enum { GRBL_BAUD = 115200 };

/* Grbl's own numbers. From 100 on, there is one for each axis. */
enum grbl_setting {
    GRBL_IDLE_DELAY_MS = 1,
    GRBL_DEVIATION_MM = 11,
    GRBL_INCHES = 13,
    GRBL_SOFT_LIMITS = 20,
    GRBL_HOMING_ON = 22,
    GRBL_HOMING_LOW = 23,
    GRBL_LOCATE_MM_MIN = 24,
    GRBL_SEEK_MM_MIN = 25,
    GRBL_PULL_OFF_MM = 27,
    GRBL_STEPS_PER_MM = 100,
    GRBL_RATE_MM_MIN = 110,
    GRBL_ACCEL_MM_S2 = 120,
    GRBL_TRAVEL_MM = 130,
    GRBL_BLOCKS = 133, /* these two are no settings, but come from $I */
    GRBL_BUFFER_BYTES,
    GRBL_SETTINGS
};

struct grbl_settings {
    bool hal;
    double values[GRBL_SETTINGS];
};

/* Resets the controller and reads it. Blocks, and moves nothing. */
bool grbl_settings_read(struct grbl_settings *settings, struct channel *channel,
                        const struct gantry_spec *spec, struct error *error);
bool grbl_settings_check(const struct grbl_settings *settings, const struct gantry_spec *spec,
                         struct error *error);

struct shadow_traits grbl_traits(const struct grbl_settings *settings,
                                 const struct machine *machine);

/* After each stop it hears nothing for this long. */
double grbl_deaf_s(const struct grbl_settings *settings);
double grbl_longest_homing_s(const struct grbl_settings *settings);

#endif
