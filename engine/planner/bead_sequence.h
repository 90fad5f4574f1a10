/* Turns a draft's strokes into a plan: purges, beads, the travel between them, and waits. */
#ifndef FEF_PATH_LAY_H
#define FEF_PATH_LAY_H

#include "engine/planner/mixer_schedule.h"

/* Uses the draft's steps up as it goes. False without memory. */
bool lay_plan(struct plan *plan, struct draft *draft, const struct feed *feed);

#endif
