/* The way out for paste: a syringe's own nozzle, or a manifold, mixer and nozzle that several
 * share. Lumps, clogs and bubbles act here. */
#ifndef FEF_DRIVERS_SIM_OUTLET_H
#define FEF_DRIVERS_SIM_OUTLET_H

#include "drivers/sim/syringe.h"
#include "drivers/sim/tube.h"

struct outlet {
    struct syringe *syringes;
    int count;
    struct tube *tube; /* NULL without a mixer */
    double drop_n;     /* from the highest force to the manifold: the next solution's first guess */
    bool clogged;

    struct rng rng;
    double lump_spread, lumpiness, lump_scale, lump_age_mm3;
    double plug_factor, plug_mm3; /* one lump, given on demand */
    double vent_s, vent_mm3_s;
};

/* Returns the paste that left the nozzle in this step. */
double outlet_step(struct outlet *outlet, double step_s);

void outlet_bubble(struct outlet *outlet, double volume_mm3);

/* What a bubble would do now, and the other way round. */
double outlet_bubble_drop_n(const struct outlet *outlet, double volume_mm3);
double outlet_bubble_mm3(const struct outlet *outlet, double drop_n);

#endif
