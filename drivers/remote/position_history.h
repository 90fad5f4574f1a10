/* Where a queue of motion has just been, so that a reported place can be turned into a time. */
#ifndef FEF_REMOTE_TRAIL_H
#define FEF_REMOTE_TRAIL_H

#include "engine/motion/motion.h"

enum { TRAIL_MARKS = 256 };
#define TRAIL_STEP_S 0.005

struct trail_mark {
    double at_mm[AXES], time_s; /* on the queue's clock */
};

struct trail {
    struct trail_mark marks[TRAIL_MARKS];
    uint64_t count;
};

struct trail_match {
    double ahead_s; /* of the expected time */
    double off_mm;  /* from the path at that time */
};

/* Call it whenever the queue has advanced, by TRAIL_STEP_S at most. */
void trail_note(struct trail *trail, const struct motion *motion);

/* The moment, near the expected one, that fits the place best. */
struct trail_match trail_find(const struct trail *trail, const struct motion *motion,
                              const double at_mm[AXES], double expected_s);

#endif
