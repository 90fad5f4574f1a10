#include "engine/control/published/rls.h"

#include "engine/base/maths.h"

#define FORGETTING 0.99
#define OFFSET_GAIN 0.1
#define TAU_RANGE 4.0 /* each way, as a factor */
#define B_RANGE 2.5
#define FIRST_SPREAD 0.3
#define BLIND_B_RANGE 100.0

void rls_init(struct rls *rls, double a, double b, double noise)
{
    *rls = (struct rls){
        .theta = {a, b, 0},
        .low = {pow(a, TAU_RANGE), b / B_RANGE, -INFINITY},
        .high = {pow(a, 1 / TAU_RANGE), b * B_RANGE, INFINITY},
        .first_variance = {square(FIRST_SPREAD * (1 - a)), square(FIRST_SPREAD * b), square(noise)},
        .noise_variance = (1 + square(a)) * square(noise),
    };
    for (int i = 0; i < RLS_TERMS; i++)
        rls->cov[i][i] = rls->first_variance[i];
}

void rls_init_blind(struct rls *rls, double a, double b, double variance, double y_unit,
                    double u_unit)
{
    double b_unit = y_unit / u_unit;
    *rls = (struct rls){
        .theta = {a, b * b_unit, 0},
        .low = {0, b * b_unit / BLIND_B_RANGE, -INFINITY},
        .high = {1, b * b_unit * BLIND_B_RANGE, INFINITY},
        .first_variance = {variance, variance * square(b_unit), 0},
        .noise_variance = square(y_unit),
    };
    for (int i = 0; i < RLS_TERMS; i++)
        rls->cov[i][i] = rls->first_variance[i];
}

static double innovation(const struct rls *rls, double last_y, double last_u, double y)
{
    return y - rls->theta[RLS_A] * last_y - rls->theta[RLS_B] * last_u - rls->theta[RLS_C];
}

/* Term by term, and never beyond the first doubt, so that one left unstirred cannot blow up. */
static void forget(struct rls *rls)
{
    for (int i = 0; i < RLS_TERMS; i++)
        rls->cov[i][i] = fmin(rls->cov[i][i] / FORGETTING, rls->first_variance[i]);
}

void rls_update(struct rls *rls, double last_y, double last_u, double y)
{
    const double phi[RLS_TERMS] = {last_y, last_u, 1};
    double spread[RLS_TERMS] = {0}, variance = rls->noise_variance;
    for (int i = 0; i < RLS_TERMS; i++) {
        for (int j = 0; j < RLS_TERMS; j++)
            spread[i] += rls->cov[i][j] * phi[j];
        variance += phi[i] * spread[i];
    }
    double error = innovation(rls, last_y, last_u, y);
    for (int i = 0; i < RLS_TERMS; i++) {
        rls->theta[i] =
            clamp(rls->theta[i] + spread[i] / variance * error, rls->low[i], rls->high[i]);
        for (int j = 0; j < RLS_TERMS; j++)
            rls->cov[i][j] -= spread[i] * spread[j] / variance;
    }
    forget(rls);
}

void rls_update_offset(struct rls *rls, double last_y, double last_u, double y)
{
    double change = OFFSET_GAIN * innovation(rls, last_y, last_u, y);
    if (rls->first_variance[RLS_C] > 0) {
        rls->theta[RLS_C] += change;
        return;
    }
    double a = rls->theta[RLS_A] + change * last_y / (square(last_y) + rls->noise_variance);
    rls->theta[RLS_A] = clamp(a, rls->low[RLS_A], rls->high[RLS_A]);
}
