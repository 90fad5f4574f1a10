/* One line from Grbl 1.1, grblHAL or FluidNC. Nothing has a checksum, so the grammar is kept
 * strict. */
#ifndef FEF_DRIVERS_GRBL_REPLY_H
#define FEF_DRIVERS_GRBL_REPLY_H

#include "engine/base/bounds.h"

#include <stdbool.h>

#define GRBL_STOP_PRESSED "the controller's emergency stop is pressed"

enum grbl_firmware { FIRMWARE_GRBL, FIRMWARE_HAL, FIRMWARE_FLUID };

/* The bits of a reply's options. */
enum grbl_option { GRBL_HOME_IS_ZERO, GRBL_HOMES_SINGLE_AXES, GRBL_STARTS_UNLOCKED };

enum grbl_reply_kind {
    GRBL_OTHER, /* a message, or a garbled line */
    GRBL_OK,
    GRBL_ERROR,
    GRBL_ALARM,
    GRBL_BANNER,
    GRBL_SETTING,
    GRBL_NAMED_SETTING,
    GRBL_OPTIONS,
    GRBL_STATUS,
};

enum grbl_state {
    GRBL_IDLE,
    GRBL_MOVING,
    GRBL_HOMING,
    GRBL_BRAKING,
    GRBL_HELD,
    GRBL_LOCKED, /* by an alarm, or until it is homed */
};

struct grbl_status {
    enum grbl_state state;
    const char *why; /* words for the state */
    double place_mm[AXES], offset_mm[AXES];
    bool offset_given;
    bool from_offset; /* the place is WPos, not MPos */
    char limit;       /* the first axis that is on a switch, or 0 */
    bool emergency_stop;
};

struct grbl_reply {
    enum grbl_reply_kind kind;
    int number;   /* of an error, alarm or setting; the planner's blocks */
    double value; /* of a setting; the version; the receive buffer's bytes */
    int options;
    char name[NAME_BYTES];       /* of a named setting */
    enum grbl_firmware firmware; /* Grbl, unless the line gives another away */
    struct grbl_status status;
};

struct grbl_reply grbl_parse(const char *line);

/* A few words for the operator. */
const char *grbl_error_text(int number);
const char *grbl_alarm_text(int number, enum grbl_firmware firmware);

#endif
