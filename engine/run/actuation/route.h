/* Moves of the gantry outside the plan. All pass above the part. */
#ifndef FEF_RUN_ACTUATION_ROUTE_H
#define FEF_RUN_ACTUATION_ROUTE_H

#include "engine/run/state/core.h"

void route_add_move(struct engine *engine, const double to_mm[AXES]);
void route_add_purge_place(struct engine *engine, int nozzle);
void route_add_park(struct engine *engine);
double route_time_s(const struct gantry_spec *gantry, const double from_mm[AXES],
                    const double to_mm[AXES]);

#endif
