/* Where the gantry stands for a purge. It parks where nozzle 0 purges. */
#ifndef FEF_SETUP_PURGE_PLACE_H
#define FEF_SETUP_PURGE_PLACE_H

#include "engine/base/maths.h"
#include "engine/setup/machine.h"

/* As near to the purge place, and its height above the bed, as this nozzle can get. */
static inline void purge_place_mm(const struct machine *machine, int nozzle, double bed_mm,
                                  double at_mm[AXES])
{
    const struct gantry_spec *gantry = &machine->gantry;
    const double place_mm[AXES] = {gantry->purge_at_mm[AXIS_X], gantry->purge_at_mm[AXIS_Y],
                                   bed_mm + gantry->purge_height_mm};
    for (int axis = 0; axis < AXES; axis++)
        at_mm[axis] = clamp(place_mm[axis] - machine->extruder.rams[nozzle].offset_mm[axis], 0,
                            gantry->travel_mm[axis]);
}

#endif
