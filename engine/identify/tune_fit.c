/* Fits the plant to the experiment's record by its prediction errors. A filter follows lumps and
 * drift meanwhile, so what is left is white noise and the covariance can be believed. */
#include "engine/estimator/ekf.h"
#include "engine/identify/tune_record.h"
#include "engine/identify/tune_unknowns.h"

#include <cminpack.h>
#include <stddef.h>
#include <stdlib.h>

#define STEP_SQUARED 1e-8 /* for derivatives */
#define FIRST_STEP 1.0
#define START 1.0 /* the solver's steps are relative, so unknowns start here and not at 0 */

/* An error beyond this is taken for a bubble: it counts for little, and the filter starts anew. */
#define JUMP_SDS 5.0
#define JUMP_APART_S 0.5

/* Of the working force. */
#define MOST_NOISE 0.03
#define MOST_MISFIT 0.01 /* beyond the noise */
#define JUMP_SHARE 0.02

#define MOST_MEAN_SQUARE 2.5
enum { MOST_JUMPS = 8 };

/* The first passes take the readings for far noisier than they are. So they are not thrown by
 * errors that the last would take for bubbles. */
static const struct pass {
    double noise; /* of the working force, on top of the load cell's */
    double doubt; /* of what a build takes the model to miss in a stroke */
    double tolerance;
    int rounds;
} passes[] = {{.noise = 0.03, .doubt = 1, .tolerance = 3e-2, .rounds = 8},
              {.noise = 0.004, .doubt = 1, .tolerance = 1e-2, .rounds = 6},
              {.noise = 4e-4, .doubt = 0.35, .tolerance = 2e-3, .rounds = 10}};

struct problem {
    struct tune *tune;
    struct ram_traits traits[MAX_RAMS];
    struct tune_block *blocks;
    size_t block_count;
    int unknowns, residuals;

    /* These stay as they are through a pass, or the solver would raise the doubts to win. */
    struct tune_model sized_for;
    const struct pass *pass;

    bool noting; /* the model's readings go into the record, and the jumps are counted */
    int jumps;
    double jumped_s;
    double mean_square; /* of the errors over their doubts */
    double x[TUNE_MOST_UNKNOWNS];
    double cov[TUNE_MOST_UNKNOWNS][TUNE_MOST_UNKNOWNS];
};

static void model_of(struct tune_model *model, const struct problem *problem, const double *x)
{
    double unknowns[TUNE_MOST_UNKNOWNS] = {0};
    for (int i = 0; i < problem->unknowns; i++)
        unknowns[i] = x[i] - START;
    tune_model_of(model, problem->tune, unknowns);
}

static struct ram_traits traits_of(const struct problem *problem, const struct tune_model *model,
                                   int ram)
{
    struct ram_traits traits = problem->traits[ram];
    traits.cell_delay_s = model->cell_delay_s;
    traits.cell_filter_s = model->cell_filter_s;
    traits.play_mm = model->plant.rams[ram].play_mm;
    traits.friction_n =
        paste_friction_n(&model->plant.rams[ram].paste, plant_resistance_n(&model->plant, ram));
    return traits;
}

/* The times only go up, so the search goes on from the last place. */
static void positions_at(const struct tune *tune, double time_s, size_t *place,
                         double position_mm[MAX_RAMS])
{
    while (*place + 2 < tune->count && tune->samples[*place + 1].time_s < time_s)
        ++*place;
    const struct tune_sample *from = &tune->samples[*place], *to = from + 1;
    double share = clamp((time_s - from->time_s) / (to->time_s - from->time_s), 0, 1);
    for (int i = 0; i < tune->nozzle.ram_count; i++)
        position_mm[i] = from->position_mm[i] + share * (to->position_mm[i] - from->position_mm[i]);
}

static void note_jump(struct problem *problem, const struct tune_block *block, double error_n)
{
    bool calm = problem->tune->samples[block->end - 1].calm_s > JUMP_APART_S;
    if (!problem->noting || !calm || error_n > -JUMP_SHARE * problem->tune->working_n)
        return;
    problem->jumps += block->time_s > problem->jumped_s + JUMP_APART_S;
    problem->jumped_s = block->time_s;
}

static double use_reading(struct problem *problem, struct ekf *ekf, const struct tune_block *block,
                          int ram)
{
    if (block->readings[ram] == 0)
        return 0;
    double noise_n2 = square(problem->traits[ram].cell_noise_n) / block->readings[ram] +
                      square(problem->pass->noise * problem->tune->working_n) +
                      ekf_timing_n2(ekf, ram);
    double error_n = block->force_n[ram] - ekf_reading_n(ekf, ram);
    double variance_n2 = ekf_variance_n2(ekf, ram) + noise_n2;
    double sds = error_n / sqrt(variance_n2);
    if (fabs(sds) > JUMP_SDS) {
        ekf_doubt(ekf, PLANT_FORCE + ram, sqrt(square(error_n) - square(JUMP_SDS) * variance_n2));
        sds = copysign(JUMP_SDS * sqrt(1 + 2 * log(fabs(sds) / JUMP_SDS)), sds);
        note_jump(problem, block, error_n);
    }

    /* Off the paste, the reading says nothing of the gap. */
    if (plant_load_n(&ekf->plant.rams[ram]) > 0 || error_n > 0)
        ekf_correct(ekf, ram, block->force_n[ram], noise_n2);
    return sds;
}

static void note_model(const struct problem *problem, const struct ekf *ekf,
                       const struct tune_block *block)
{
    for (size_t i = block > problem->blocks ? block[-1].end : 0; i < block->end; i++)
        for (int ram = 0; ram < ekf->plant.count; ram++)
            problem->tune->samples[i].model_n[ram] = (float)ekf_reading_n(ekf, ram);
}

static int find_residuals(void *context, int count, int unknowns, const double *x,
                          double *residuals, int flag)
{
    (void)count, (void)flag;
    struct problem *problem = context;
    const struct tune *tune = problem->tune;
    struct tune_model model;
    model_of(&model, problem, x);
    struct ekf ekf;
    ekf_init_known(&ekf, &model.plant, &problem->sized_for.plant);
    for (int i = 0; i < model.plant.count; i++) {
        struct ram_traits traits = traits_of(problem, &problem->sized_for, i);
        ekf.cells[i] = ekf_cell_model(&traits, tune->nozzle.period_s);
        ekf.cells[i].filter_s = model.cell_filter_s;
        ekf.doubts[i].level *= problem->pass->doubt;
        ekf.doubts[i].reversal_n *= problem->pass->doubt;
    }
    size_t place = 0;
    double time_s = tune->samples[0].time_s, position_mm[MAX_RAMS] = {0};
    for (size_t n = 0; n < problem->block_count; n++) {
        const struct tune_block *block = &problem->blocks[n];
        positions_at(tune, block->time_s - model.cell_delay_s, &place, position_mm);
        ekf_predict(&ekf, position_mm, block->time_s - time_s);
        time_s = block->time_s;
        if (problem->noting)
            note_model(problem, &ekf, block);
        for (int i = 0; i < model.plant.count; i++)
            *residuals++ = clamp(use_reading(problem, &ekf, block, i), -1e3, 1e3);
    }
    for (int i = 0; i < unknowns; i++)
        *residuals++ = x[i] - START;
    return 0;
}

static bool solve(struct problem *problem)
{
    int m = problem->residuals, n = problem->unknowns, calls, pivots[TUNE_MOST_UNKNOWNS];
    double *jacobian = calloc((size_t)m * ((size_t)n + 2), sizeof *jacobian);
    if (!jacobian)
        return false;
    double *residuals = jacobian + (ptrdiff_t)m * n, work[5][TUNE_MOST_UNKNOWNS];
    for (const struct pass *pass = passes; pass < passes + COUNT_OF(passes); pass++) {
        model_of(&problem->sized_for, problem, problem->x);
        problem->pass = pass;
        for (int i = 0; i < n; i++)
            work[0][i] = 1;
        lmdif(find_residuals, problem, m, n, problem->x, residuals, pass->tolerance, 1e-6, 0,
              pass->rounds * (n + 1), STEP_SQUARED, work[0], 2, FIRST_STEP, 0, &calls, jacobian, m,
              pivots, work[1], work[2], work[3], work[4], residuals + m);
    }
    covar(n, jacobian, m, pivots, 0, work[0]);
    for (int row = 0; row < n; row++)
        for (int column = 0; column < n; column++)
            problem->cov[row][column] = jacobian[(ptrdiff_t)column * m + row];
    problem->noting = true;
    find_residuals(problem, m, n, problem->x, residuals, 1);
    problem->mean_square = square(enorm(m, residuals)) / m;
    free(jacobian);
    return true;
}

static struct fit fit_of(const struct problem *problem, const double *x, int ram)
{
    struct tune_model model;
    model_of(&model, problem, x);
    struct fit fit = {.source = FIT_TUNE,
                      .paste = plant_batch(&model.plant, ram, problem->tune->blend),
                      .traits = traits_of(problem, &model, ram)};
    observer_working_point(&fit, &model.plant, ram);
    return fit;
}

/* Carries the covariance of the unknowns over to the working force, the steepness of the flow law
 * there, and the compliance. Yield and exponent can stand in for each other, and only what they
 * give together matters. */
static void add_doubts(const struct problem *problem, int ram, struct fit *fit)
{
    const double step = sqrt(STEP_SQUARED);
    double *const sds[] = {&fit->consistency_sd, &fit->exponent_sd, &fit->stored_sd};
    double slopes[COUNT_OF(sds)][TUNE_MOST_UNKNOWNS], x[TUNE_MOST_UNKNOWNS];
    for (int i = 0; i < problem->unknowns; i++) {
        for (int k = 0; k < problem->unknowns; k++)
            x[k] = problem->x[k] + (k == i ? step : 0);
        struct fit other = fit_of(problem, x, ram);
        slopes[0][i] = log(other.force_n / fit->force_n) / step;
        slopes[1][i] = slopes[0][i] - log(other.gain_n_s_mm / fit->gain_n_s_mm) / step;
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

/* Strokes are left out, as a held reading is old for most of one. */
static double residual_n(const struct tune *tune, int ram)
{
    double errors_n2 = 0, used = 0;
    for (const struct tune_sample *at = tune->samples; at < tune->samples + tune->count; at++)
        if (at->calm_s > JUMP_APART_S) {
            errors_n2 += square(at->force_n[ram] - at->model_n[ram]);
            used++;
        }
    return sqrt(errors_n2 / used);
}

static enum fit_flaw flaw_of(const struct problem *problem, const struct fit *fit)
{
    double working_n = problem->tune->working_n, noise_n = fit->traits.cell_noise_n;
    if (!(noise_n < MOST_NOISE * working_n))
        return FLAW_NOISE;
    if (problem->jumps > MOST_JUMPS * problem->tune->nozzle.ram_count)
        return FLAW_BUBBLES;
    if (!(fit->residual_n < hypot(1.5 * noise_n, MOST_MISFIT * working_n)) ||
        !(problem->mean_square < MOST_MEAN_SQUARE))
        return FLAW_MISFIT;
    return fit_doubt(fit);
}

static bool check_record(const struct tune *tune, struct error *error)
{
    if (tune->trouble.kind != FOUND_NOTHING)
        return error_set(error, "tuning ended early on ram %d: %s",
                         tune->nozzle.first_ram + tune->trouble.ram + 1,
                         tune_trouble_text(tune->trouble.kind));
    if (tune->done >= 1 && tune->part < tune->nozzle.ram_count)
        return error_set(error, "tuning ran out of time, as the ram is slow for so soft a syringe; "
                                "purge the air out, and tune again");
    if (tune->done < 1)
        return error_set(error, "the experiment did not run to its end, so there is no fit");
    return true;
}

bool tune_fit(struct tune *tune, struct fit fits[MAX_RAMS], struct error *error)
{
    if (!check_record(tune, error))
        return false;
    int count = tune->nozzle.ram_count;
    struct problem problem = {.tune = tune,
                              .unknowns = tune_unknown_count(tune),
                              .blocks = calloc(tune->count, sizeof *problem.blocks)};
    for (int i = 0; i < count; i++)
        problem.traits[i] = tune_record_traits(tune, i);
    double lag_s = tune_record_lag_s(tune) - problem.traits[0].cell_sample_s / 2;
    tune_unknowns_guess_lag(problem.x, positive(lag_s));
    for (int i = 0; i < TUNE_MOST_UNKNOWNS; i++)
        problem.x[i] += START;
    if (problem.blocks)
        problem.block_count = tune_record_blocks(tune, problem.traits, problem.blocks);
    problem.residuals = (int)problem.block_count * count + problem.unknowns;
    bool solved = problem.blocks && solve(&problem);
    free(problem.blocks);
    if (!solved)
        return error_set(error, "no memory to fit the experiment's record");
    for (int i = 0; i < count; i++) {
        fits[i] = fit_of(&problem, problem.x, i);
        add_doubts(&problem, i, &fits[i]);
        fits[i].residual_n = residual_n(tune, i);
        fits[i].flaw = flaw_of(&problem, &fits[i]);
        fits[i].poor = fits[i].flaw != FLAW_NONE;
        if (!isfinite(fits[i].tau_s + fits[i].gain_n_s_mm + fits[i].residual_n))
            return error_set(error, "the record of ram %d fits no paste; check its load cell",
                             tune->nozzle.first_ram + i + 1);
    }
    return true;
}
