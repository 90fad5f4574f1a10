/* The host's side of the ram link: what to send, which answers count, and what is a fault.
 * It does no input or output, and knows only the time that it is given. */
#ifndef FEF_DRIVERS_LINK_DIALOGUE_H
#define FEF_DRIVERS_LINK_DIALOGUE_H

#include "drivers/link/frame.h"

enum { DIALOGUE_REMEMBERED = 128, DIALOGUE_TEXT_BYTES = 2 * LINK_LINE_BYTES };

struct dialogue_command {
    uint64_t tick;
    double sent_s;
};

struct dialogue {
    const struct machine *machine;
    struct extruder_reading reading;
    double taken_s;  /* when the V that brought the reading was sent */
    bool ever_taken; /* there has been a reading */

    struct dialogue_command commands[DIALOGUE_REMEMBERED];
    uint64_t sent, answered; /* counts of V; an answer also settles all before it */
    uint64_t taken;          /* the count at the last answer that was believed */
    double waiting_since_s;  /* when the first V after that one was sent */
    bool skips;              /* the board has been seen to leave a V unanswered */

    bool greeting;        /* H goes out until RAMLINK comes back */
    double hello_s;       /* when it last did */
    uint64_t hello_after; /* and how many V had gone before it */
    double timeout_s;     /* for the first answer after a greeting, else 0 */

    bool mending;     /* the fault stands only until the board shows otherwise */
    bool restarted;   /* its positions count from a new zero */
    bool backing_off; /* from a limit switch that is still pressed */
    int jumps;        /* answers in a row with a position that no ram could have reached */
    double offset_mm[MAX_RAMS];
};

/* The first dialogue_say greets the board, so its watchdog starts only with the ticks. */
void dialogue_init(struct dialogue *dialogue, const struct machine *machine);

/* The lines for this tick. Returns their length. */
size_t dialogue_say(struct dialogue *dialogue, double now_s, uint64_t tick,
                    const double speed_mm_s[MAX_RAMS], char text[DIALOGUE_TEXT_BYTES]);
enum frame_kind dialogue_hear(struct dialogue *dialogue, const char *line);

/* Once a tick, after all that has come is heard. */
void dialogue_report(struct dialogue *dialogue, double now_s, struct extruder_reading *reading);

/* The board is lost, and no recovery is under way. */
bool dialogue_given_up(const struct dialogue *dialogue);

/* Latches a fault, unless one as grave stands. The cause of a lost board may be told later. */
void dialogue_fail(struct dialogue *dialogue, enum alarm alarm, const char *format, ...)
    PRINTF_LIKE(3);

/* Greets the board again. The fault ends with the first clean answer within timeout_s. */
void dialogue_recover(struct dialogue *dialogue, double timeout_s);

/* Whether a RAMLINK suits the machine. */
bool dialogue_check_welcome(const struct machine *machine, const struct frame *welcome,
                            struct error *error);

#endif
