#include "drivers/sim/seal.h"

#include "engine/base/maths.h"

#include <stdbool.h>

void seal_init(struct seal *seal, const struct sim_spec *sim, double friction_n)
{
    *seal = (struct seal){
        .sim = sim, .unloaded_n = friction_n, .sliding_n = friction_n, .grip_n = friction_n};
}

/* The paste's pressure spreads the lip, and a standing lip squeezes its lubricant out. */
void seal_age(struct seal *seal, double paste_n, double step_s)
{
    const struct sim_spec *sim = seal->sim;
    seal->grip_n = seal->sliding_n = seal->unloaded_n + sim->seal_load_share * paste_n;
    if (sim->seal_stick_share <= 0)
        return;
    seal->age_s += step_s;
    seal->grip_n *= 1 + sim->seal_stick_share * seal->age_s / (seal->age_s + sim->seal_stick_s);
}

static double spring_n(const struct seal *seal, double travel_mm)
{
    return seal->force_n + seal->sliding_n * travel_mm / seal->sim->seal_flex_mm;
}

double seal_force_n(const struct seal *seal, double travel_mm)
{
    return clamp(spring_n(seal, travel_mm), -seal->grip_n, seal->grip_n);
}

double seal_stiffness_n_mm(const struct seal *seal, double travel_mm)
{
    bool holds = fabs(spring_n(seal, travel_mm)) < seal->grip_n;
    return holds ? seal->sliding_n / seal->sim->seal_flex_mm : 0;
}

double seal_bend_mm(const struct seal *seal)
{
    return seal->sliding_n > 0 ? seal->sim->seal_flex_mm * seal->force_n / seal->sliding_n : 0;
}

/* Sliding brings the lip onto fresh barrel. Its flex stands in for the width of its contact. */
void seal_move(struct seal *seal, double travel_mm)
{
    double unslid_n = spring_n(seal, travel_mm);
    seal->force_n = clamp(unslid_n, -seal->grip_n, seal->grip_n);
    if (seal->age_s > 0 && seal->sliding_n > 0)
        seal->age_s *= exp(-fabs(unslid_n - seal->force_n) / seal->sliding_n);
}
