/* The way out for paste: a syringe's own nozzle, or a manifold, mixer and nozzle that several
 * share. Lumps, clogs and bubbles act here. */
#ifndef FEF_DRIVERS_SIM_OUTLET_H
#define FEF_DRIVERS_SIM_OUTLET_H

#include "drivers/sim/stiffening.h"
#include "drivers/sim/syringe.h"
#include "drivers/sim/tube.h"

struct outlet {
    const struct sim_spec *sim;
    struct syringe *syringes;
    int count;
    struct tube *tube; /* NULL without a mixer */
    double drop_n;     /* from the highest force to the manifold: the next solution's first guess */
    double tolerance_n;
    bool clogged;
    struct stiffening stiffening;

    struct rng rng;
    double lumpiness, lump_scale, lump_age_mm3;
    double plug_factor, plug_mm3; /* one lump, given on demand */
    double vent_s, vent_mm3_s;
};

/* As that ram's own nozzle. */
void outlet_init(struct outlet *outlet, const struct machine *machine, int ram,
                 struct syringe *syringe, struct rng rng);

/* Takes out a clog, dried paste and rested paste. */
void outlet_clean(struct outlet *outlet);

/* Returns the paste that left the nozzle in this step. */
double outlet_step(struct outlet *outlet, double step_s);

void outlet_bubble(struct outlet *outlet, double volume_mm3);

/* What a bubble would do now, and the other way round. */
double outlet_bubble_drop_n(const struct outlet *outlet, double volume_mm3);
double outlet_bubble_mm3(const struct outlet *outlet, double drop_n);

/* Adds slip, rest and drying to the paste's law. Its consistency has been multiplied by scale for
 * lumps and clogs, and those hold back the slip as much as the rest of the flow. */
static inline void outlet_complete_law(const struct outlet *outlet, double scale,
                                       struct flow_law *law)
{
    if (outlet->sim->slip_mm_s > 0)
        law->slip_mm_s = outlet->sim->slip_mm_s * pow(scale, -law->exponent);
    if (outlet->stiffening.rest_share > 0 || outlet->stiffening.dried_share > 0)
        stiffening_apply(&outlet->stiffening, law);
}

#endif
