/* The general tracking law of Deuser (2013) and Garcia (2012), for a plant b / (z - a):
 *
 *     u(k) = u(k-1) + (r(k+1) - (1 + a) r(k) + a r(k-1) - g1 e(k) - g0 e(k-1)) / b
 *
 * With g1 = p1 + p2 - 1 - a and g0 = a - p1 p2, the error dies away with poles p1 and p2. */
#ifndef FEF_CONTROL_SHARED_TRACKER_H
#define FEF_CONTROL_SHARED_TRACKER_H

#include <math.h>

struct tracker {
    double a, per_b, g1, g0;
    double reference, last_reference, last_error;

    /* u(k-1). Whoever limits u stores the limited value here, so that nothing winds up. */
    double input;
};

static inline void tracker_design(struct tracker *tracker, double a, double b, double p1, double p2)
{
    tracker->a = a;
    tracker->per_b = 1 / b;
    tracker->g1 = p1 + p2 - 1 - a;
    tracker->g0 = a - p1 * p2;
}

/* As if the plant had long stood at this output under this input. */
static inline void tracker_settle(struct tracker *tracker, double output, double input)
{
    tracker->reference = tracker->last_reference = output;
    tracker->last_error = 0;
    tracker->input = input;
}

static inline double tracker_step(struct tracker *tracker, double next_reference, double output)
{
    double error = tracker->reference - output;
    double ahead = next_reference - (1 + tracker->a) * tracker->reference +
                   tracker->a * tracker->last_reference;
    tracker->input +=
        (ahead - tracker->g0 * tracker->last_error - tracker->g1 * error) * tracker->per_b;
    tracker->last_reference = tracker->reference;
    tracker->reference = next_reference;
    tracker->last_error = error;
    return tracker->input;
}

#endif
