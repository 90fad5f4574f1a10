/* What time does in a nozzle: paste stiffens there at rest, and dries onto its wall. */
#ifndef FEF_DRIVERS_SIM_STIFFENING_H
#define FEF_DRIVERS_SIM_STIFFENING_H

#include "drivers/sim/flow_law.h"
#include "engine/setup/sim_spec.h"

/* All zero for a clean nozzle with fresh paste. */
struct stiffening {
    double age_s;       /* the mean, of the paste in the nozzle */
    double rest_share;  /* by which every force of the paste has risen */
    double dried_share; /* of the nozzle's diameter */
};

/* Once a step, with the paste that left in it. */
void stiffening_step(struct stiffening *stiffening, const struct sim_spec *sim, double volume_mm3,
                     double step_s);

/* Turns the law of fresh paste in a clean nozzle into the present one. */
void stiffening_apply(const struct stiffening *stiffening, struct flow_law *law);

#endif
