#include "engine/estimator/cell_check.h"

#include "engine/base/maths.h"
#include "engine/setup/nozzle.h"

/* Two in a row come by chance once in 1e11 readings. */
#define SURPRISE_SDS 4.5
#define LEAST_SURPRISE_N 8.0
#define LEAST_SURPRISE_STEPS 1.5

/* Page's cumulative sums; a false alarm comes once in 1e7 readings and costs little. */
#define STRAY_SLACK_SDS 0.5
#define QUIET_SHARE 0.25
#define RECENT_S 0.02
#define STRAY_SUM_SDS 14.0
#define STRAY_SUM_S 0.5 /* in a slow loop, the sum is cut to what this time can gather */
#define LEAST_STRAY_SUM_SDS 8.0

#define FIRST_NOISE_N 4.0
#define LEAST_NOISE_N 0.3
#define FIRST_NOISE_WEIGHT 30.0
#define NOISE_WEIGHT 3000.0

#define TELLING_STEPS 3.0
#define TELLING_SDS 7.0 /* noise can hold a reading still by chance, against a smaller change */
#define LEAST_TELLING_N 20.0
#define UNANSWERED_MEMORY_S 1.0
#define LEAST_RUN_S 0.04
#define EXCUSED_S 0.035 /* for what is left of a bubble's venting */
#define STILL_S 2.0
#define LONGEST_STILL_S 20.0
#define PATIENCE_RUNS 3.0
#define REVERSED_SHARE 0.3
enum { LEAST_RUN = 4, STILL_RUN = 50, LIVELY_FLICKERS = 20 };

void gauge_init(struct gauge *gauge, const struct ram_spec *spec, double period_s)
{
    double run_s = fmax(LEAST_RUN_S, 2 * spec->force_lag_ms / 1000);
    *gauge =
        (struct gauge){.period_s = period_s,
                       .step_n = spec->force_resolution_n,
                       .least_run = (unsigned)fmax(LEAST_RUN, run_s / period_s),
                       .noise_n2 = square(FIRST_NOISE_N) + square(spec->force_resolution_n) / 12,
                       .noise_weight = FIRST_NOISE_WEIGHT,
                       .patience = fmax(STILL_RUN, STILL_S / period_s),
                       .last_n = NAN};
}

static double larger(double a, double b)
{
    return a > b ? a : b;
}

static double surprise_n(const struct gauge *gauge, double variance_n2)
{
    return larger(SURPRISE_SDS * sqrt(variance_n2),
                  larger(LEAST_SURPRISE_N, LEAST_SURPRISE_STEPS * gauge->step_n));
}

double gauge_surprise_n(const struct gauge *gauge)
{
    return surprise_n(gauge, gauge->noise_n2);
}

double gauge_telling_n(const struct gauge *gauge)
{
    return larger(TELLING_STEPS * gauge->step_n, LEAST_TELLING_N);
}

bool gauge_still(const struct gauge *gauge)
{
    return gauge->run > gauge->patience;
}

bool gauge_lively(const struct gauge *gauge)
{
    return gauge->flickers >= LIVELY_FLICKERS;
}

static void count_run(struct gauge *gauge, double reading_n, double change_n)
{
    if (reading_n == gauge->last_n) {
        gauge->run++;
        gauge->unanswered_n =
            gauge->unanswered_n / (1 + gauge->period_s / UNANSWERED_MEMORY_S) + change_n;
        return;
    }
    if (gauge->run == 1 && reading_n == gauge->before_last_n && !gauge_lively(gauge))
        gauge->flickers++;
    if (gauge->last_n > gauge_telling_n(gauge))
        gauge->patience = larger(gauge->patience, clamp(PATIENCE_RUNS * gauge->run, 0,
                                                        LONGEST_STILL_S / gauge->period_s));
    gauge->before_last_n = gauge->last_n;
    gauge->last_n = reading_n;
    gauge->run = 1;
    gauge->unanswered_n = 0;
    gauge->excused_run = 0;
}

static void learn_noise(struct gauge *gauge)
{
    gauge->noise_weight += gauge->noise_weight < NOISE_WEIGHT;
    gauge->noise_n2 += (square(gauge->error_n) - gauge->noise_n2) / gauge->noise_weight;
    gauge->noise_n2 = larger(gauge->noise_n2, square(gauge->step_n) / 12 + square(LEAST_NOISE_N));
}

static bool strays(struct gauge *gauge, double sd_n)
{
    /* A quiet cell is off by up to half a step for as long as the force stands. */
    double slack = larger(STRAY_SLACK_SDS, gauge_lively(gauge) ? 0 : gauge->step_n / 2 / sd_n);
    double most = clamp(STRAY_SUM_S / gauge->period_s, LEAST_STRAY_SUM_SDS, STRAY_SUM_SDS);
    gauge->low_sum = larger(gauge->low_sum - gauge->error_n / sd_n - slack, 0);
    gauge->high_sum = larger(gauge->high_sum + gauge->error_n / sd_n - slack, 0);
    gauge->recent_n += (gauge->error_n - gauge->recent_n) / (1 + RECENT_S / gauge->period_s);
    double sum = larger(gauge->low_sum, gauge->high_sum);
    gauge->straying_s = sum < QUIET_SHARE * most ? 0 : gauge->straying_s + gauge->period_s;
    if (sum < most)
        return false;
    gauge->stray_sign = gauge->low_sum < most ? 1 : -1;
    gauge->low_sum = gauge->high_sum = 0;
    return true;
}

/* A cell that converts more slowly than the loop runs gives one stray value twice. */
static enum verdict confirm(struct gauge *gauge, const struct expectation *expected)
{
    int sign = gauge->error_n < 0 ? -1 : 1;
    gauge->surprises = gauge->surprises * sign > 0 ? gauge->surprises + sign : sign;
    unsigned count = (unsigned)(gauge->surprises * sign);
    if (gauge->run > count && gauge->run > 2 && !expected->disturbed)
        return VERDICT_IGNORE; /* it is the model that has moved, not the reading */
    if (count < (gauge->run > 1 ? 3U : 2U) && !(expected->disturbed && gauge->last_n >= 0))
        return VERDICT_IGNORE;
    if (gauge->last_n < -larger(gauge_telling_n(gauge), REVERSED_SHARE * expected->load_n))
        return expected->load_n > gauge_telling_n(gauge) ? VERDICT_REVERSED : VERDICT_IGNORE;
    return sign < 0 ? VERDICT_FELL : VERDICT_ROSE;
}

/* A bubble can take away just what a push adds, and in a fast loop that makes a run. So each run is
 * excused one rise. */
static bool stuck(struct gauge *gauge, const struct expectation *expected)
{
    double telling_n = larger(gauge_telling_n(gauge), TELLING_SDS * sqrt(gauge->noise_n2));
    bool unanswered = gauge->run >= gauge->least_run && !expected->disturbed &&
                      fabs(gauge->unanswered_n) > telling_n + 2 * sqrt(expected->variance_n2);
    if (unanswered && gauge->unanswered_n > 0 && !gauge->excused_run &&
        !loop_is_slow(gauge->period_s))
        gauge->excused_run = gauge->run + (unsigned)(EXCUSED_S / gauge->period_s);
    if (gauge->run > gauge->excused_run)
        return unanswered;
    gauge->unanswered_n = 0;
    return false;
}

enum verdict gauge_judge(struct gauge *gauge, double reading_n, const struct expectation *expected)
{
    count_run(gauge, reading_n, expected->change_n);
    gauge->error_n = reading_n - expected->load_n;
    double plain_n = gauge_surprise_n(gauge);
    if (expected->load_n < plain_n && fabs(reading_n) < plain_n) {
        gauge->surprises = 0;
        return VERDICT_IGNORE;
    }
    if (stuck(gauge, expected))
        return VERDICT_STUCK;

    /* Off the paste, doubt about the gap says nothing of the reading. */
    double doubt_n2 = expected->timing_n2 + (expected->load_n > 0 ? expected->variance_n2 : 0);
    double variance_n2 = gauge->noise_n2 + doubt_n2;
    bool surprising = fabs(gauge->error_n) > surprise_n(gauge, variance_n2);
    if (surprising && gauge->surprises < STILL_RUN && gauge->surprises > -STILL_RUN)
        return confirm(gauge, expected);
    gauge->surprises = 0;
    if (surprising) {
        gauge->stray_sign = gauge->error_n;
        return VERDICT_STRAYS;
    }
    if (gauge_still(gauge))
        return VERDICT_AGREES;
    if (doubt_n2 < gauge->noise_n2 / 4)
        learn_noise(gauge);
    return strays(gauge, sqrt(variance_n2)) ? VERDICT_STRAYS : VERDICT_AGREES;
}
