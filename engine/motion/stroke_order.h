/* A stroke of a nozzle's rams from one level of force to another, planned with the gantry's moves.
 *
 * It says when the stroke runs and what share of it is done at each moment, but not how long it is.
 * The controller takes that from its newest model, so the stroke ends on time and at its force. */
#ifndef FEF_MOTION_STROKE_ORDER_H
#define FEF_MOTION_STROKE_ORDER_H

#include <stdbool.h>

/* The speed rises from 0 to the first rate, changes evenly to the second, and falls to 0. */
struct stroke_order {
    float level;  /* at its end: the force, as a share of that of the working flow */
    float lead_s; /* it begins this long before its segment */
    float speed_up_s, run_s, slow_down_s;
    float first_rate, last_rate; /* shares of the stroke a second */
    bool rises;
};

/* 0 if there is no stroke. */
static inline double stroke_order_s(const struct stroke_order *order)
{
    return (double)order->speed_up_s + order->run_s + order->slow_down_s;
}

/* The share that is still to go, that long after it began. */
double stroke_order_left(const struct stroke_order *order, double time_s);

#endif
