#include "engine/control/shared/reference.h"

#include <math.h>

/* An edge that falls on a tick belongs to that tick, however its time was rounded. */
#define MOMENT_S 1e-6

/* From 0 to 1. Every wave starts its cycle at the bottom, except that a square rises at once. */
static double level(const struct reference *reference, double time_s)
{
    double cycles = time_s * reference->frequency_hz;
    double phase = cycles - floor(cycles);
    switch (reference->shape) {
    case REFERENCE_SINE:
        return (1 - cos(2 * M_PI * phase)) / 2;
    case REFERENCE_TRIANGLE:
        return 1 - fabs(2 * phase - 1);
    case REFERENCE_SQUARE:
        return phase < 0.5;
    default:
        return time_s < (reference->duration_s - reference->lead_in_s) / 2;
    }
}

double reference_force_n(const struct reference *reference, double time_s)
{
    time_s += MOMENT_S;
    if (time_s < reference->lead_in_s)
        return reference->low_n;
    return reference->low_n +
           (reference->high_n - reference->low_n) * level(reference, time_s - reference->lead_in_s);
}
