/* How many digits a force or a volume gets, wherever people read one. A gel needs 3 N and a clay
 * 3 kN, so no fixed number of decimals will do. */
#ifndef FEF_DB_REPORT_FIGURES_H
#define FEF_DB_REPORT_FIGURES_H

#include "engine/setup/machine.h"

#include <math.h>

/* For about three figures, and no exponent. */
static inline int figure_decimals(double value)
{
    double size = fabs(value);
    if (size >= 99.95)
        return 0;
    if (size >= 9.995 || size == 0)
        return 1;
    if (size >= 0.9995)
        return 2;
    return size >= 0.00995 ? 3 : 4;
}

/* The arguments of a "%.*f". */
#define FIGURE(value) figure_decimals(value), (value)

/* A live reading keeps its point in one place, so its decimals go by the machine. Few pastes work
 * at under a quarter of the force limit. */
static inline int figure_force_decimals(const struct ram_spec *spec)
{
    return figure_decimals(spec->max_force_n / 4);
}

static inline int figure_ml_decimals(const struct ram_spec *spec)
{
    return figure_decimals(ram_capacity_ml(spec));
}

/* For a form's limits and suggestions: what is shown is then what is taken. */
static inline double figure_floor(double value, int decimals)
{
    double scale = pow(10, decimals);
    return floor(value * scale) / scale;
}

#endif
