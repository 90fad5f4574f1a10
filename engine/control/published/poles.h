/* How an error dies away through two real poles, from rest. After a step of 1 it is
 *
 *     e(t) = (tau1 exp(-t / tau1) - tau2 exp(-t / tau2)) / (tau1 - tau2)
 *
 * The two lags are sampled exactly, so the curve is the same at any period. */
#ifndef FEF_CONTROL_PUBLISHED_POLES_H
#define FEF_CONTROL_PUBLISHED_POLES_H

#include <math.h>
#include <stdbool.h>

struct poles {
    double tau1_s, tau2_s;
    bool jump;        /* a step is made at once, and the poles act only on disturbances */
    bool quick_fall;  /* a step down follows the faster pole alone */
    double longest_s; /* what is left of a step by then is made at once; may be infinite */
};

struct decay {
    double fast, slow, coupling; /* for one period */
    double inner_n, error_n;     /* after the fast lag, and after both */
    double period_s, left_s;
};

/* The mean delay of a step's response. */
static inline double poles_delay_s(const struct poles *poles, double step_n)
{
    if (poles->jump)
        return 0;
    return step_n < 0 && poles->quick_fall ? fmin(poles->tau1_s, poles->tau2_s)
                                           : poles->tau1_s + poles->tau2_s;
}

static inline struct decay decay_of(const struct poles *poles, double step_n, double period_s)
{
    if (poles->jump)
        return (struct decay){0};
    double fast_s = fmin(poles->tau1_s, poles->tau2_s), slow_s = fmax(poles->tau1_s, poles->tau2_s);
    struct decay decay = {.fast = exp(-period_s / fast_s),
                          .inner_n = step_n,
                          .error_n = step_n,
                          .period_s = period_s,
                          .left_s = poles->longest_s};
    if (step_n < 0 && poles->quick_fall) {
        decay.coupling = decay.fast;
        return decay;
    }

    /* This form also holds as the poles meet. */
    double apart = period_s / fast_s - period_s / slow_s;
    decay.slow = exp(-period_s / slow_s);
    decay.coupling = decay.slow * period_s / slow_s * (apart > 0 ? -expm1(-apart) / apart : 1);
    return decay;
}

/* Moves on by a period, and returns the error then. */
static inline double decay_step(struct decay *decay)
{
    const double negligible_n = 1e-12; /* arithmetic on denormal numbers is slow */
    decay->error_n = decay->slow * decay->error_n + decay->coupling * decay->inner_n;
    decay->inner_n = fabs(decay->inner_n) < negligible_n ? 0 : decay->fast * decay->inner_n;
    decay->left_s -= decay->period_s;
    if (decay->left_s < -decay->period_s / 2 || fabs(decay->error_n) < negligible_n)
        decay->inner_n = decay->error_n = 0;
    return decay->error_n;
}

#endif
