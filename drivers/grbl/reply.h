/* One line from Grbl 1.1 or grblHAL. Nothing has a checksum, so the grammar is kept strict. */
#ifndef FEF_DRIVERS_GRBL_REPLY_H
#define FEF_DRIVERS_GRBL_REPLY_H

#include "engine/base/bounds.h"

#include <stdbool.h>

enum grbl_reply_kind {
    GRBL_OTHER, /* a message, or a garbled line */
    GRBL_OK,
    GRBL_ERROR,
    GRBL_ALARM,
    GRBL_BANNER,
    GRBL_SETTING,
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
    bool hal;     /* the banner is grblHAL's */
    struct grbl_status status;
};

struct grbl_reply grbl_parse(const char *line);

/* A few words for the operator. */
const char *grbl_error_text(int number);
const char *grbl_alarm_text(int number, bool hal);

#endif
