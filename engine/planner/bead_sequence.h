/* Turns a placed part's pieces into a plan: purges, beads, the travel between them, and waits. */
#ifndef FEF_PLANNER_BEAD_SEQUENCE_H
#define FEF_PLANNER_BEAD_SEQUENCE_H

#include "engine/planner/mixer_schedule.h"

/* Uses the placed part's steps up as it goes. False without memory. */
bool bead_sequence_plan(struct plan *plan, struct placed_part *placed,
                        const struct mixer_schedule *schedule);

#endif
