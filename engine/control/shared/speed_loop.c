#include "engine/control/shared/speed_loop.h"

#define TAU1_S 0.005
#define TAU2_S 0.0051

/* Speed comes from a difference of positions, half a period late, which a slow loop must allow. */
#define LEAST_TAU_PERIODS 2.0

void speed_loop_init(struct speed_loop *loop, const struct servo_spec *servo, double period_s,
                     double position_mm)
{
    *loop = (struct speed_loop){.rate_hz = 1 / period_s,
                                .friction_v = servo->friction_mm_s / servo->gain_mm_s_v,
                                .max_v = servo->max_v,
                                .position_mm = position_mm};
    double a = exp(-period_s / servo->tau_s);
    double least_s = LEAST_TAU_PERIODS * period_s;
    tracker_design(&loop->tracker, a, servo->gain_mm_s_v * (1 - a),
                   exp(-period_s / fmax(TAU1_S, least_s)), exp(-period_s / fmax(TAU2_S, least_s)));
}
