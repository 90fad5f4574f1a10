/* How fast paste flows under a force, as a ram speed. */
#ifndef FEF_DRIVERS_SIM_FLOW_LAW_H
#define FEF_DRIVERS_SIM_FLOW_LAW_H

#include <math.h>

struct flow {
    double value, slope; /* the slope is by force */
};

struct flow_law {
    double yield_n, consistency, exponent;
    double slip_mm_s; /* at the yield force */
};

static inline struct flow power_law(double drop_n, double consistency, double exponent)
{
    if (drop_n == 0)
        return (struct flow){0, 0};
    double value = copysign(pow(fabs(drop_n) / consistency, exponent), drop_n);
    return (struct flow){value, exponent * value / drop_n};
}

/* With x the force over the yield force, slip goes as 2 x^2 / (1 + x): the film at the wall
 * thickens with the force at first, and then keeps its thickness. */
static inline struct flow slip_at(const struct flow_law *law, double force_n)
{
    if (law->slip_mm_s <= 0 || law->yield_n <= 0)
        return (struct flow){0, 0};
    double film = force_n / (force_n + law->yield_n), mm_s_n = 2 * law->slip_mm_s / law->yield_n;
    return (struct flow){mm_s_n * force_n * film, mm_s_n * film * (2 - film)};
}

static inline struct flow flow_at(const struct flow_law *law, double force_n)
{
    struct flow flow = slip_at(law, force_n);
    if (force_n <= law->yield_n)
        return flow;
    struct flow shear = power_law(force_n - law->yield_n, law->consistency, law->exponent);
    return (struct flow){flow.value + shear.value, flow.slope + shear.slope};
}

#endif
