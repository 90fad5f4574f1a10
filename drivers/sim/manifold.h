/* Several syringes, each with a channel of its own, into one mixer and nozzle. */
#ifndef FEF_DRIVERS_SIM_MANIFOLD_H
#define FEF_DRIVERS_SIM_MANIFOLD_H

#include "drivers/sim/outlet.h"

/* Returns the paste that left the nozzle in this step. scale is on the nozzle's consistency. */
double manifold_drain(struct outlet *outlet, double scale, double step_s);

#endif
