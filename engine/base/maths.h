/* Small sums that many modules need. */
#ifndef FEF_BASE_MATHS_H
#define FEF_BASE_MATHS_H

#include "engine/base/bounds.h"

#include <math.h>

static inline double square(double x)
{
    return x * x;
}

/* Cheaper than fmax, which is a call. NaN gives 0. */
static inline double positive(double x)
{
    return x > 0 ? x : 0;
}

/* NaN gives low. */
static inline double clamp(double x, double low, double high)
{
    if (x > high)
        return high;
    return x >= low ? x : low;
}

static inline double distance_mm(const double a_mm[AXES], const double b_mm[AXES])
{
    return sqrt(square(a_mm[0] - b_mm[0]) + square(a_mm[1] - b_mm[1]) + square(a_mm[2] - b_mm[2]));
}

#endif
