/* Fits the plant to the experiment's record by its prediction errors. A filter follows lumps and
 * drift meanwhile, so what is left is white noise and the covariance can be believed. */
#include "engine/base/maths.h"
#include "engine/identify/tune_state.h"

#include <cminpack.h>
#include <stddef.h>
#include <stdlib.h>

#define JUMP_N 50.0
#define TOLERANCE 2e-5
#define STEP_SQUARED 1e-8 /* for derivatives */
#define FIRST_STEP 100.0
#define START 1.0       /* the solver's steps are relative, so unknowns start here and not at 0 */
#define MOST_MISFIT 1.5 /* the residual, against the load cell's noise */
#define MOST_JUMPS 0.02 /* of the record */
#define MOST_RESIDUAL 0.03 /* of the working force */
enum { MOST_ROUNDS = 12 };

/* Each is a change from the observer's last estimate, in units of the doubt about it. */
enum { NOZZLE, EXPONENT, YIELD, CREEP, CREEP_TIME, FRICTION_TRAVEL, SHARED };
enum { AIR, COMPLIANCE, FRICTION, CHANNEL, OWN };
enum { MOST_UNKNOWNS = SHARED + OWN * MAX_RAMS };

static const double shared_sd[SHARED] = {
    [NOZZLE] = 0.3, [EXPONENT] = 0.2,   [YIELD] = 0.02,
    [CREEP] = 0.1,  [CREEP_TIME] = 0.7, [FRICTION_TRAVEL] = 0.7};
static const double own_sd[OWN] = {
    [AIR] = 0.5, [COMPLIANCE] = 0.5, [FRICTION] = 0.02, [CHANNEL] = 0.5};

struct problem {
    struct tune *tune;
    struct plant guess;
    int unknowns, residuals;
    double x[MOST_UNKNOWNS];
    double cov[MOST_UNKNOWNS][MOST_UNKNOWNS];
};

static double shared(const double *x, int which)
{
    return (x[which] - START) * shared_sd[which];
}

static int own_index(int ram, int which)
{
    return SHARED + ram * OWN + which;
}

static double own(const struct plant *plant, const double *x, int ram, int which)
{
    bool exists = which != CHANNEL || plant->count > 1;
    return exists ? (x[own_index(ram, which)] - START) * own_sd[which] : 0;
}

/* Sizes are mirrored at 0, which keeps them physical without a flat stretch for the solver. */
static struct plant plant_of(const struct plant *guess, const double *x)
{
    struct plant plant = *guess;
    double working_n = guess->yield_n + guess->nozzle_n;
    plant.yield_n = fabs(guess->yield_n + shared(x, YIELD) * working_n);
    plant.nozzle_n = (working_n - plant.yield_n) * exp(shared(x, NOZZLE));
    plant.exponent *= exp(shared(x, EXPONENT));
    for (int i = 0; i < plant.count; i++) {
        struct plant_ram *ram = &plant.rams[i];
        double give_mm_n = plant_compliance_mm_n(ram, working_n);
        ram->air_n_mm *= exp(own(guess, x, i, AIR));
        ram->compliance_mm_n =
            fabs(ram->compliance_mm_n + own(guess, x, i, COMPLIANCE) * give_mm_n);
        ram->friction_n = fabs(ram->friction_n + own(guess, x, i, FRICTION) * working_n);
        ram->channel_n *= exp(own(guess, x, i, CHANNEL));
        struct creep *creep = &ram->creep[MAIN_CREEP];
        creep->give_mm_n = fabs(creep->give_mm_n + shared(x, CREEP) * give_mm_n);
        creep->time_s *= exp(shared(x, CREEP_TIME));
        ram->friction_mm *= exp(shared(x, FRICTION_TRAVEL));
    }
    return plant;
}

static double use_reading(struct ekf *ekf, struct tune_sample *sample, int ram)
{
    sample->model_n[ram] = (float)plant_load_n(&ekf->plant.rams[ram]);
    if (sample->jumping)
        ekf_doubt(ekf, PLANT_FORCE + ram, JUMP_N);
    if (isnan(sample->force_n[ram]))
        return 0;
    double error_n = sample->force_n[ram] - plant_load_n(&ekf->plant.rams[ram]);
    double sd_n = sqrt(ekf_variance_n2(ekf, ram) + sample->noise_n2[ram]);
    ekf_correct(ekf, ram, sample->force_n[ram], sample->noise_n2[ram]);
    return error_n / sd_n;
}

static int find_residuals(void *context, int count, int unknowns, const double *x,
                          double *residuals, int flag)
{
    (void)count, (void)flag;
    struct problem *problem = context;
    struct tune *tune = problem->tune;
    struct plant plant = plant_of(&problem->guess, x);
    struct ekf ekf;
    ekf_init_known(&ekf, &plant);
    for (struct tune_sample *sample = tune->samples; sample < tune->samples + tune->count;
         sample++) {
        ekf_predict(&ekf, sample->position_mm, sample->step_s);
        for (int i = 0; i < plant.count; i++)
            *residuals++ = use_reading(&ekf, sample, i);
    }
    for (int i = 0; i < unknowns; i++)
        *residuals++ = x[i] - START;
    return 0;
}

/* The observer's last parameters, in the state that the experiment began in. */
static struct plant first_guess(const struct tune *tune)
{
    struct plant guess = tune->first;
    const struct plant *last = &tune->observer.calm;
    guess.nozzle_n = last->nozzle_n;
    guess.exponent = last->exponent;
    for (int i = 0; i < guess.count; i++) {
        guess.rams[i].air_n_mm = last->rams[i].air_n_mm;
        guess.rams[i].compliance_mm_n = last->rams[i].compliance_mm_n;
        for (int mode = 0; mode < CREEP_MODES; mode++)
            guess.rams[i].creep[mode].give_mm_n = last->rams[i].creep[mode].give_mm_n;
        plant_merge_creep(&guess.rams[i]);
        guess.rams[i].friction_n = last->rams[i].friction_n;
        guess.rams[i].channel_n = last->rams[i].channel_n;
    }
    return guess;
}

static bool solve(struct problem *problem)
{
    int m = problem->residuals, n = problem->unknowns, calls, pivots[MOST_UNKNOWNS];
    double *jacobian = calloc((size_t)m * ((size_t)n + 2), sizeof *jacobian);
    if (!jacobian)
        return false;
    double *residuals = jacobian + (ptrdiff_t)m * n, work[5][MOST_UNKNOWNS];
    lmdif(find_residuals, problem, m, n, problem->x, residuals, TOLERANCE, TOLERANCE, 0,
          MOST_ROUNDS * (n + 1), STEP_SQUARED, work[0], 1, FIRST_STEP, 0, &calls, jacobian, m,
          pivots, work[1], work[2], work[3], work[4], residuals + m);
    covar(n, jacobian, m, pivots, 0, work[0]);
    for (int row = 0; row < n; row++)
        for (int column = 0; column < n; column++)
            problem->cov[row][column] = jacobian[(ptrdiff_t)column * m + row];
    find_residuals(problem, m, n, problem->x, residuals, 1);
    free(jacobian);
    return true;
}

static struct fit fit_of(const struct problem *problem, const double *x, int ram)
{
    struct plant plant = plant_of(&problem->guess, x);
    struct fit fit = {.source = FIT_TUNE, .paste = plant_batch(&plant, ram, problem->tune->blend)};
    observer_working_point(&fit, &plant, ram);
    return fit;
}

/* Carries the covariance of the unknowns over to the working force, exponent and give. */
static void add_doubts(const struct problem *problem, int ram, struct fit *fit)
{
    const double step = sqrt(STEP_SQUARED);
    double *const sds[] = {&fit->consistency_sd, &fit->exponent_sd, &fit->stored_sd};
    double slopes[COUNT_OF(sds)][MOST_UNKNOWNS];
    for (int i = 0; i < problem->unknowns; i++) {
        struct problem moved = *problem;
        moved.x[i] += step;
        struct fit other = fit_of(problem, moved.x, ram);
        slopes[0][i] = log(other.force_n / fit->force_n) / step;
        slopes[1][i] = log(other.paste.exponent / fit->paste.exponent) / step;
        slopes[2][i] = log(other.tau_s / other.gain_n_s_mm * fit->gain_n_s_mm / fit->tau_s) / step;
    }
    for (size_t k = 0; k < COUNT_OF(sds); k++) {
        double variance = 0;
        for (int i = 0; i < problem->unknowns; i++)
            for (int j = 0; j < problem->unknowns; j++)
                variance += slopes[k][i] * problem->cov[i][j] * slopes[k][j];
        *sds[k] = sqrt(variance);
    }
}

/* Noise shows in the difference of neighbouring errors, and a misfit does not. */
static void add_residual(const struct tune *tune, int ram, struct fit *fit)
{
    double errors_n2 = 0, changes_n2 = 0, last_n = 0, used = 0;
    for (const struct tune_sample *at = tune->samples; at < tune->samples + tune->count; at++) {
        double error_n = at->force_n[ram] - at->model_n[ram];
        if (isnan(error_n) || at->jumping)
            continue;
        errors_n2 += square(error_n);
        changes_n2 += square(error_n - last_n) / 2;
        last_n = error_n;
        used++;
    }
    double step_n = tune->nozzle.specs[ram].force_resolution_n;
    double noise_n = sqrt(fmax(changes_n2 / used, square(step_n) / 12) + 1);
    fit->residual_n = sqrt(errors_n2 / used);
    fit->poor = fit_doubtful(fit) || used < (1 - MOST_JUMPS) * (double)tune->count ||
                !(fit->residual_n < fmin(MOST_MISFIT * noise_n, MOST_RESIDUAL * fit->force_n));
}

static bool check_record(const struct tune *tune, struct error *error)
{
    static const char *const causes[] = {
        [FOUND_CLOG] = "almost nothing flows; clear the nozzle",
        [FOUND_EMPTY] = "the force collapsed; load a new syringe",
        [FOUND_LEAK] = "paste leaves far too easily; look for a leak",
        [FOUND_CELL_STUCK] = "the load cell does not follow the ram; check its wiring",
        [FOUND_CELL_REVERSED] = "pushing lowers the load cell's reading; check its sign",
    };
    enum finding_kind kind = tune->trouble.kind;
    if (kind < COUNT_OF(causes) && causes[kind])
        return error_set(error, "tuning ended early on ram %d: %s",
                         tune->nozzle.first_ram + tune->trouble.ram + 1, causes[kind]);
    if (tune->count == 0 || tune->part < tune->nozzle.ram_count)
        return error_set(error, "the experiment did not run to its end, so there is no fit");
    return true;
}

bool tune_fit(struct tune *tune, struct fit fits[MAX_RAMS], struct error *error)
{
    if (!check_record(tune, error))
        return false;
    int count = tune->nozzle.ram_count;
    struct problem problem = {.tune = tune,
                              .guess = first_guess(tune),
                              .unknowns = count > 1 ? own_index(count, 0) : own_index(0, CHANNEL)};
    problem.residuals = (int)tune->count * count + problem.unknowns;
    for (int i = 0; i < MOST_UNKNOWNS; i++)
        problem.x[i] = START;
    if (!solve(&problem))
        return error_set(error, "no memory to fit the experiment's record");
    for (int i = 0; i < count; i++) {
        fits[i] = fit_of(&problem, problem.x, i);
        add_doubts(&problem, i, &fits[i]);
        add_residual(tune, i, &fits[i]);
        if (!isfinite(fits[i].tau_s + fits[i].gain_n_s_mm + fits[i].residual_n))
            return error_set(error, "the record of ram %d fits no paste; check its load cell",
                             tune->nozzle.first_ram + i + 1);
    }
    return true;
}
