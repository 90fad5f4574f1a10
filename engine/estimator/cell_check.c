#include "engine/estimator/cell_check.h"

#include "engine/base/maths.h"
#include "engine/setup/nozzle.h"

/* Two in a row come by chance once in 1e11 readings. */
#define SURPRISE_SDS 4.5
#define LEAST_SURPRISE_SHARE 0.008 /* of the working force */
#define LEAST_SURPRISE_STEPS 1.5

/* Page's cumulative sums; a false alarm comes once in 1e7 readings and costs little. */
#define BIAS_SLACK_SDS 0.5
#define QUIET_SHARE 0.25
#define RECENT_S 0.02
#define BIAS_SUM_SDS 14.0
#define BIAS_SUM_S 0.5 /* in a slow loop, the sum is cut to what this time can gather */
#define LEAST_BIAS_SUM_SDS 8.0

/* Of the working force. The second stands for what a model misses even of a steady load. */
#define FIRST_NOISE_SHARE 0.008
#define LEAST_NOISE_SHARE 6e-4

/* As if from this many readings. */
#define FIRST_NOISE_WEIGHT 30.0
#define MEASURED_NOISE_WEIGHT 300.0
#define NOISE_WEIGHT 3000.0

#define TELLING_STEPS 3.0
#define TELLING_SDS 7.0 /* noise can hold a reading still by chance, against a smaller change */
#define LEAST_TELLING_SHARE 0.04 /* of the working force */
#define UNANSWERED_MEMORY_S 1.0
#define UNMEASURED_ANSWER_S 0.2 /* a common converter gives ten samples a second, and late */
#define LAG_SHARE 0.5
#define QUIET_STEPS 0.31 /* of noise; the steps alone make 0.29 */
#define EXCUSED_S 0.035  /* for what is left of a bubble's venting */
#define STILL_S 2.0
#define LONGEST_STILL_S 20.0
#define NORMAL_RUNS 3.0
#define REVERSED_SHARE 0.3
enum { STILL_RUN = 50, LIVELY_FLICKERS = 20 };

void cell_check_init(struct cell_check *cell, const struct ram_spec *spec, double period_s,
                     double working_n)
{
    bool measured = traits_measured(&spec->traits);
    double answer_s = EXCUSED_S + (measured ? spec->traits.cell_sample_s : UNMEASURED_ANSWER_S) +
                      LAG_SHARE * spec->force_lag_ms / 1000;
    double step_n = spec->force_resolution_n, sample_s = spec->traits.cell_sample_s;
    double finest_n2 = square(step_n) / 12;
    if (measured)
        finest_n2 = fmin(finest_n2, square(spec->traits.cell_noise_n));
    *cell = (struct cell_check){
        .period_s = period_s,
        .step_n = sqrt(12 * finest_n2),
        .least_noise_n2 = finest_n2,
        .sample_s = sample_s,
        .answer_ticks = (unsigned)ceil(answer_s / period_s),
        .quiet = measured && spec->traits.cell_noise_n < QUIET_STEPS * step_n &&
                 spec->traits.cell_noise_n > QUIET_STEPS * step_n / 2,
        .noise_n2 = measured ? square(spec->traits.cell_noise_n)
                             : square(FIRST_NOISE_SHARE * working_n) + square(ram_noise_n(spec)),
        .noise_weight = measured ? MEASURED_NOISE_WEIGHT : FIRST_NOISE_WEIGHT,
        .longest_normal_run = fmax(STILL_RUN * fmax(sample_s, period_s), STILL_S) / period_s,
        .working_n = working_n,
        .last_n = NAN};
}

static double larger(double a, double b)
{
    return a > b ? a : b;
}

static double surprise_n(const struct cell_check *cell, double variance_n2)
{
    return larger(SURPRISE_SDS * sqrt(variance_n2), larger(LEAST_SURPRISE_SHARE * cell->working_n,
                                                           LEAST_SURPRISE_STEPS * cell->step_n));
}

double cell_check_surprise_n(const struct cell_check *cell)
{
    return surprise_n(cell, cell->noise_n2);
}

double cell_check_least_change_n(const struct cell_check *cell)
{
    return larger(TELLING_STEPS * cell->step_n, LEAST_TELLING_SHARE * cell->working_n);
}

bool cell_check_still(const struct cell_check *cell)
{
    return cell->run > cell->longest_normal_run;
}

bool cell_check_flickers(const struct cell_check *cell)
{
    return !cell->quiet && cell->flickers >= LIVELY_FLICKERS;
}

static void count_run(struct cell_check *cell, double reading_n, double change_n)
{
    if (reading_n == cell->last_n) {
        cell->run++;
        cell->unanswered_n =
            cell->unanswered_n / (1 + cell->period_s / UNANSWERED_MEMORY_S) + change_n;
        return;
    }
    if (cell->run == 1 && reading_n == cell->before_last_n && !cell_check_flickers(cell))
        cell->flickers++;
    if (cell->last_n > cell_check_least_change_n(cell))
        cell->longest_normal_run =
            larger(cell->longest_normal_run,
                   clamp(NORMAL_RUNS * cell->run, 0, LONGEST_STILL_S / cell->period_s));
    cell->before_last_n = cell->last_n;
    cell->last_n = reading_n;
    cell->run = 1;
    cell->unanswered_n = 0;
    cell->due_run = 0;
}

/* A reading that repeats the last is a new sample only once one is overdue. */
static bool is_new(struct cell_check *cell)
{
    cell->unsampled_s += cell->period_s;
    if (cell->run > 1 && cell->unsampled_s < cell->sample_s + cell->period_s / 2 &&
        cell->sample_s > cell->period_s)
        return false;
    cell->unsampled_s = 0;
    return true;
}

static void learn_noise(struct cell_check *cell)
{
    cell->noise_weight += cell->noise_weight < NOISE_WEIGHT;
    cell->noise_n2 += (square(cell->error_n) - cell->noise_n2) / cell->noise_weight;
    cell->noise_n2 =
        larger(cell->noise_n2, cell->least_noise_n2 + square(LEAST_NOISE_SHARE * cell->working_n));
}

static bool strays(struct cell_check *cell, double sd_n)
{
    /* A quiet cell is off by up to half a step for as long as the force stands. */
    double slack = larger(BIAS_SLACK_SDS, cell_check_flickers(cell) ? 0 : cell->step_n / 2 / sd_n);
    double most = clamp(BIAS_SUM_S / cell->period_s, LEAST_BIAS_SUM_SDS, BIAS_SUM_SDS);
    cell->low_sum = larger(cell->low_sum - cell->error_n / sd_n - slack, 0);
    cell->high_sum = larger(cell->high_sum + cell->error_n / sd_n - slack, 0);
    cell->recent_n += (cell->error_n - cell->recent_n) / (1 + RECENT_S / cell->period_s);
    double sum = larger(cell->low_sum, cell->high_sum);
    cell->biased_s = sum < QUIET_SHARE * most ? 0 : cell->biased_s + cell->period_s;
    if (sum < most)
        return false;
    cell->bias_sign = cell->low_sum < most ? 1 : -1;
    cell->low_sum = cell->high_sum = 0;
    return true;
}

/* Until its rate is measured, a cell may give one stray sample for several ticks. */
static enum verdict confirm(struct cell_check *cell, const struct expectation *expected)
{
    int sign = cell->error_n < 0 ? -1 : 1;
    cell->surprises = cell->surprises * sign > 0 ? cell->surprises + sign : sign;
    unsigned count = (unsigned)(cell->surprises * sign);
    if (count == 1)
        cell->first_surprise_n = cell->last_n;
    if (cell->run > count && cell->run > 2 && !expected->disturbed)
        return VERDICT_IGNORE; /* it is the model that has moved, not the reading */
    bool repeated = cell->run > 1 && !(cell->sample_s > 0);
    if (count < (repeated ? 3U : 2U) && !(expected->disturbed && cell->last_n >= 0))
        return VERDICT_IGNORE;
    if (cell->last_n < -larger(cell_check_least_change_n(cell), REVERSED_SHARE * expected->load_n))
        return expected->load_n > cell_check_least_change_n(cell) ? VERDICT_REVERSED
                                                                  : VERDICT_IGNORE;
    return sign < 0 ? VERDICT_FELL : VERDICT_ROSE;
}

/* The reading gets time to answer. A bubble can take away just what a push adds, so after that time
 * a rise must come once more. */
static bool stuck(struct cell_check *cell, const struct expectation *expected)
{
    double telling_n = larger(cell_check_least_change_n(cell), TELLING_SDS * sqrt(cell->noise_n2));
    bool unanswered = !expected->disturbed &&
                      fabs(cell->unanswered_n) > telling_n + 2 * sqrt(expected->variance_n2);
    if (unanswered && cell->due_run == 0) {
        cell->due_run = cell->run + cell->answer_ticks;
        cell->fell_unanswered = cell->unanswered_n < 0;
        cell->unanswered_n = 0;
    }
    return cell->due_run > 0 && cell->run >= cell->due_run && (unanswered || cell->fell_unanswered);
}

enum verdict cell_check_judge(struct cell_check *cell, double reading_n,
                              const struct expectation *expected)
{
    count_run(cell, reading_n, expected->change_n);
    cell->working_n = expected->working_n;
    cell->sampled = is_new(cell);
    if (!cell->sampled)
        return VERDICT_IGNORE;
    cell->error_n = reading_n - expected->load_n;
    double plain_n = cell_check_surprise_n(cell);
    if (expected->load_n < plain_n && fabs(reading_n) < plain_n) {
        cell->surprises = 0;
        return VERDICT_IGNORE;
    }
    if (stuck(cell, expected))
        return VERDICT_STUCK;

    /* Off the paste, doubt about the gap says nothing of the reading. */
    double doubt_n2 = expected->timing_n2 + (expected->load_n > 0 ? expected->variance_n2 : 0);
    double variance_n2 = cell->noise_n2 + doubt_n2;
    bool surprising = fabs(cell->error_n) > surprise_n(cell, variance_n2);
    if (surprising && cell->surprises < STILL_RUN && cell->surprises > -STILL_RUN)
        return confirm(cell, expected);
    cell->surprises = 0;
    if (surprising) {
        cell->bias_sign = cell->error_n;
        return VERDICT_BIASED;
    }
    if (cell_check_still(cell))
        return VERDICT_AGREES;
    if (doubt_n2 < cell->noise_n2 / 4)
        learn_noise(cell);
    return strays(cell, sqrt(variance_n2)) ? VERDICT_BIASED : VERDICT_AGREES;
}
