/* Sends numbered lines to Marlin or RepRapFirmware, as fast as it answers them, and sends them
 * again when Marlin asks. Lines count from 1. */
#ifndef FEF_DRIVERS_MARLIN_SENDER_H
#define FEF_DRIVERS_MARLIN_SENDER_H

#include "drivers/marlin/reply.h"
#include "drivers/serial/channel.h"
#include "engine/setup/machine.h"

#include <stdint.h>

enum { SENDER_LINES = 64, SENDER_TEXT_BYTES = 232 };

enum sent_kind {
    SENT_ALONE, /* goes out when all before it are answered, and holds back all after it */
    SENT_MOVE,  /* or what goes with a move */
    SENT_DWELL,
    SENT_PROBE, /* asks where the printer is, while it may move */
    SENT_REST,  /* asks the same behind an M400 */
};

struct sent_line {
    enum sent_kind kind;
    char text[SENDER_TEXT_BYTES];
    double may_take_s; /* before its answer is overdue */
    double sent_s;
    bool unhindered; /* none was unanswered when it went out */

    /* The driver's notes on how things stood. */
    double end_clock_s, place_mm[AXES];
    uint64_t pieces;
};

enum sender_trouble { SENDER_FINE, SENDER_SILENT, SENDER_GARBLED, SENDER_COUNT_LOST };

struct sender {
    struct channel *channel;
    enum firmware firmware;
    struct sent_line lines[SENDER_LINES];
    int added, sent, answered; /* the last line of each sort */
    int furthest;              /* sent, before any going back */
    enum sender_trouble trouble;

    double overdue_s, resume_s;
    bool spare_ok; /* one is to come that answers no line */
    int nudges, resends, strange_resends;
};

/* The firmware expects line 1. */
void sender_start(struct sender *sender, struct channel *channel, enum firmware firmware);

/* At most SENDER_LINES / 2 may be unanswered. RepRapFirmware's moves share lines. */
struct sent_line *sender_add(struct sender *sender, enum sent_kind kind, const char *text);

/* Forgets the lines that have never gone out. */
void sender_cancel(struct sender *sender);

/* Whether a line that is added now would go out in this tick or the next. */
bool sender_has_room(const struct sender *sender);
bool sender_idle(const struct sender *sender);

/* By how much the oldest unanswered line has outstayed its may_take_s. 0 if there is none. */
double sender_late_s(const struct sender *sender, double now_s);

/* The first line of that kind that is unanswered, or NULL. */
const struct sent_line *sender_awaits(const struct sender *sender, enum sent_kind kind);

/* Returns the line that an ok, a place or an unknown command belongs to, or NULL. */
const struct sent_line *sender_hear(struct sender *sender, const struct marlin_reply *reply,
                                    double now_s);
void sender_speak(struct sender *sender, double now_s);

#endif
