/* Where a queue of motion has just been, so that a reported place can be turned into a time. */
#ifndef FEF_DRIVERS_REMOTE_POSITION_HISTORY_H
#define FEF_DRIVERS_REMOTE_POSITION_HISTORY_H

#include "engine/motion/motion.h"

enum { POSITION_HISTORY_MARKS = 256 };
#define POSITION_HISTORY_STEP_S 0.005

struct position_mark {
    double at_mm[AXES], time_s; /* on the queue's clock */
};

struct position_history {
    struct position_mark marks[POSITION_HISTORY_MARKS];
    uint64_t count;
};

struct position_match {
    double ahead_s; /* of the expected time */
    double off_mm;  /* from the path at that time */
};

/* Call it whenever the queue has advanced, by POSITION_HISTORY_STEP_S at most. */
void position_history_note(struct position_history *history, const struct motion *motion);

/* The moment, near the expected one, that fits the place best. */
struct position_match position_history_find(const struct position_history *history,
                                            const struct motion *motion, const double at_mm[AXES],
                                            double expected_s);

#endif
