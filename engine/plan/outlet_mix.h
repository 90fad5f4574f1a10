/* The composition that really lands: what the plan feeds in, delayed and blended by the mixer.
 * A mix here has a share for each ram of the machine, with separate nozzles too. */
#ifndef FEF_PLAN_OUTLET_MIX_H
#define FEF_PLAN_OUTLET_MIX_H

#include "engine/plan/plan.h"

/* The mix that leaves once out_mm3 has been extruded. */
void outlet_mix_at(const struct plan *plan, double out_mm3, double mix[MAX_RAMS]);

/* The length of bead from bead_mm of the part to the next change, whose mix it also gives.
 * INFINITY if the part ends first. */
double outlet_mix_next_change_mm(const struct plan *plan, double bead_mm, double mix[MAX_RAMS]);

/* Lists the plan's changes; plan_measure calls it. False without memory. */
bool outlet_mix_index(struct plan *plan);

#endif
