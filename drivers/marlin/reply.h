/* Tells what a line from Marlin or RepRapFirmware means. */
#ifndef FEF_DRIVERS_MARLIN_REPLY_H
#define FEF_DRIVERS_MARLIN_REPLY_H

#include "engine/base/bounds.h"

#include <stdbool.h>

enum marlin_reply_kind {
    MARLIN_OTHER,
    MARLIN_OK,
    MARLIN_RESEND,
    MARLIN_BUSY,
    MARLIN_PLACE,
    MARLIN_STARTED,
    MARLIN_UNKNOWN_COMMAND,
    MARLIN_WAITS_FOR_USER,
    MARLIN_REFUSED, /* all or part of a command was not run, and later ones are */
    MARLIN_SWITCH_HIT,
    MARLIN_STOPPED, /* until M999 */
    MARLIN_HALTED,  /* until it is reset */
};

struct marlin_reply {
    enum marlin_reply_kind kind;
    const char *text;      /* within the line, without its label; or the unknown command */
    int number;            /* of the line that is to be sent again */
    double place_mm[AXES]; /* where the moves that it has taken end */
    double steps[AXES];    /* along each axis; NaN if the motors are not along the axes */
};

struct marlin_reply marlin_reply_read(const char *line);

#endif
