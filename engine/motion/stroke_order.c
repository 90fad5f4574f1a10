#include "engine/motion/stroke_order.h"

#include "engine/base/maths.h"

#include <stddef.h>

/* Counted back from the end, where it must be exact. */
double stroke_order_left(const struct stroke_order *order, double time_s)
{
    const double durations_s[] = {order->slow_down_s, order->run_s, order->speed_up_s};
    const double rates[] = {0, order->last_rate, order->first_rate, 0};
    double left_s = stroke_order_s(order) - time_s, left = 0;
    for (size_t i = 0; i < COUNT_OF(durations_s) && left_s > 0; i++) {
        double part_s = left_s < durations_s[i] ? left_s : durations_s[i];
        if (part_s > 0)
            left += part_s * (rates[i] + (rates[i + 1] - rates[i]) * part_s / (2 * durations_s[i]));
        left_s -= part_s;
    }
    return left;
}
