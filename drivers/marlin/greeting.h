/* The first words with a printer: waits out its bootloader, finds out its firmware, and reads its
 * settings. It sets and moves nothing, and never blocks. */
#ifndef FEF_DRIVERS_MARLIN_GREETING_H
#define FEF_DRIVERS_MARLIN_GREETING_H

#include "drivers/marlin/sender.h"
#include "drivers/printer/settings.h"

enum { MARLIN_BAUD = 250000, MARLIN_OTHER_BAUD = 115200 };

enum greeting_stage {
    GREETING_CALLS,
    GREETING_NAMED,
    GREETING_ASKS,
    GREETING_DONE,
    GREETING_FAILED,
};

struct greeting {
    enum greeting_stage stage;
    struct sender sender; /* the driver goes on with it */
    struct printer_settings settings;
    char failure[96], last_error[64];
    bool unanswered; /* it failed as nothing that made sense came */
    double next_s;
    int calls_left;
};

/* may_boot is true when the port has just been opened. */
void greeting_start(struct greeting *greeting, struct channel *channel, bool may_boot,
                    double now_s);
void greeting_hear(struct greeting *greeting, const char *line, double now_s);
void greeting_speak(struct greeting *greeting, double now_s);

#endif
