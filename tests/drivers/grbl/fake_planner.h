/* How Grbl moves: a short queue, its corner rule, and steps that are worked out ahead. It shares
 * no code with engine/motion/motion.c, which is tested against it. */
#ifndef FEF_TESTS_DRIVERS_GRBL_FAKE_PLANNER_H
#define FEF_TESTS_DRIVERS_GRBL_FAKE_PLANNER_H

#include "engine/base/bounds.h"

#include <stdbool.h>

enum { PLANNER_RING = 128 };

struct planner_block {
    double to_mm[AXES], unit[AXES], left_mm;
    double accel_mm_s2, speed_mm_s, entry_mm_s;
};

struct planner {
    const double *settings; /* by Grbl's numbers */
    struct planner_block blocks[PLANNER_RING];
    unsigned head, tail;
    double end_mm[AXES], speed_mm_s;
    bool braking;

    double prepared_mm[PLANNER_RING][AXES]; /* a place for each millisecond */
    unsigned run, prepared;
    double at_mm[AXES];
};

void planner_reset(struct planner *planner, const double *settings, const double at_mm[AXES]);
void planner_add(struct planner *planner, const double to_mm[AXES], double speed_mm_s);

/* A millisecond, with that many prepared ahead. False if there was nothing to run. */
bool planner_step(struct planner *planner, unsigned ahead);

#endif
