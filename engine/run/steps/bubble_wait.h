/* Holds the gantry while a large bubble keeps the paste from coming out, so that the gap in the
 * bead stays short. The rams push on meanwhile. */
#ifndef FEF_RUN_STEPS_BUBBLE_WAIT_H
#define FEF_RUN_STEPS_BUBBLE_WAIT_H

#include "engine/run/state/core.h"

enum bubble_wait {
    BUBBLE_WAIT_NONE,
    BUBBLE_WAIT_ON,
    BUBBLE_WAIT_OVER, /* the gantry stands with nothing queued, where the progress says */
};

/* Once a tick, while the plan is fed. */
enum bubble_wait bubble_wait_run(struct engine *engine);

#endif
