#include "engine/estimator/ekf.h"

#include "engine/base/maths.h"

#include <float.h>
#include <string.h>

/* How a paste changes. All are relative standard deviations. */
#define LUMP_SD 0.009
#define WANDER_PER_ROOT_ML 0.008
#define TREND_PER_ML 0.01
#define MIXING_TREND_PER_ML 0.04 /* one paste drives out another */
#define TREND_LASTS_ML 2.0
#define SYRINGE_WANDER_PER_ROOT_ML 0.005
#define CHANNEL_WANDER_PER_ROOT_ML 0.02

/* What the model misses in a stroke comes back in the opposite one. So it goes to the seal, which
 * forgets it, and not to the force, where it would blur the balance of volume. */
#define RESTING_N2_PER_S 0.005
#define SEAL_SD 0.3 /* of its friction, for each unit of slide */
#define FIRST_READING_N 6.0

#define TELLING_SHARE 0.05 /* of the working force: a change that shows the time constant */

/* What seems known of a mixer's channels early on may be false, as their flow is flat near 0. So
 * the first doubt about them is paid in a second time, over this volume. */
#define SECOND_DOUBT_ML 0.08

#define REBASE_SHARE 0.005
#define MOST_RELATIVE_SD 0.5

struct prior {
    double nozzle, exponent, stored, creep, friction, channel;
};

/* No two fillings are alike, so even a tuned batch is in some doubt. */
static const struct prior priors[] = {
    [FIT_DEFAULT] = {.nozzle = 0.25,
                     .exponent = 0.1,
                     .stored = 0.4,
                     .creep = 0.05,
                     .friction = 0.012,
                     .channel = 0.3},
    [FIT_MATERIAL] = {.nozzle = 0.2,
                      .exponent = 0.07,
                      .stored = 0.3,
                      .creep = 0.03,
                      .friction = 0.006,
                      .channel = 0.2},
    [FIT_TUNE] = {.nozzle = 0.05,
                  .exponent = 0.01,
                  .stored = 0.05,
                  .creep = 0.005,
                  .friction = 0.001,
                  .channel = 0.04},
    [FIT_BUILD] = {.nozzle = 0.08,
                   .exponent = 0.03,
                   .stored = 0.08,
                   .creep = 0.015,
                   .friction = 0.003,
                   .channel = 0.1},
};

static double trend_sd(const struct plant *plant)
{
    return plant->count > 1 ? MIXING_TREND_PER_ML : TREND_PER_ML;
}

static int even(int count)
{
    return count + count % 2;
}

void filter_init_known(struct filter *filter, const struct plant *plant)
{
    *filter = (struct filter){.plant = *plant, .states = even(plant_seal(plant, plant->count))};
    filter_doubt(filter, PLANT_LUMP, LUMP_SD);
    filter_doubt(filter, PLANT_TREND, trend_sd(plant));
    for (int i = 0; i < plant->count; i++)
        filter_doubt(filter, PLANT_FORCE + i, FIRST_READING_N);
}

/* A stiffer paste is so in its own channel, and in the nozzle by the share that the mixer holds. */
static void doubt_paste(struct filter *filter, int ram, double sd, double held)
{
    filter_doubt(filter, PLANT_NOZZLE, held * sd);
    if (filter->plant.count == 1)
        return;
    int channel = plant_own(&filter->plant, ram, PLANT_CHANNEL);
    filter_doubt(filter, channel, sd);
    filter->cov[channel][PLANT_NOZZLE] = filter->cov[PLANT_NOZZLE][channel] = held * sd * sd;
}

/* Adds each ram's doubt about the shared states, so the least known batch decides. */
static void doubt_fit(struct filter *filter, int ram, const struct fit *fit, double held)
{
    const struct plant *plant = &filter->plant;
    const struct prior *prior = &priors[fit->poor ? FIT_DEFAULT : fit->source];
    double working_n = plant->yield_n + plant->nozzle_n + plant->rams[ram].channel_n;
    double give_mm_n = plant_give_mm_n(&plant->rams[ram], working_n);
    double part = 1 / sqrt(plant->count);
    doubt_paste(filter, ram, prior->nozzle, held);
    filter_doubt(filter, plant_shared(plant, PLANT_EXPONENT),
                 part * plant->exponent * prior->exponent);
    for (int mode = 0; mode < CREEP_MODES; mode++)
        filter_doubt(filter, plant_shared(plant, PLANT_CREEP) + mode,
                     part * prior->creep * give_mm_n);
    filter_doubt(filter, plant_shared(plant, PLANT_FRICTION), part * prior->friction * working_n);
    filter_doubt(filter, plant_own(plant, ram, PLANT_AIR), prior->stored);
    filter_doubt(filter, plant_own(plant, ram, PLANT_COMPLIANCE), prior->stored * give_mm_n);
    if (plant->count > 1) {
        filter_doubt(filter, plant_own(plant, ram, PLANT_CHANNEL), prior->channel);
        filter->kept_back[ram] = square(prior->channel);
    }
}

void filter_init(struct filter *filter, const struct nozzle *nozzle, const struct sensed *sensed)
{
    struct plant plant;
    plant_init(&plant, nozzle, sensed);
    filter_init_known(filter, &plant);
    filter->states = even(plant_own(&plant, plant.count, 0));
    double blend[MAX_RAMS];
    plant_blend(nozzle, blend);
    for (int i = 0; i < plant.count; i++)
        doubt_fit(filter, i, &nozzle->loads[i].fit, blend[i]);
}

static void set_row(struct filter *filter, int state, const double *row)
{
    for (int k = 0; k < filter->states; k++)
        filter->cov[state][k] = filter->cov[k][state] = row[k];
}

void filter_carry_forces(struct filter *filter, const struct plant_slopes *slopes)
{
    int count = filter->plant.count, states = filter->states;
    double rows[MAX_RAMS][PLANT_STATES] = {{0}};
    for (int i = 0; i < count; i++) {
        for (int k = 0; k < states; k++)
            if (slopes->of[i][k] != 0)
                filter_add_row(rows[i], filter->cov[k], slopes->of[i][k], states);
        double between[MAX_RAMS] = {0};
        for (int j = 0; j <= i; j++)
            for (int k = 0; k < states; k++)
                between[j] += rows[i][k] * slopes->of[j][k];
        memcpy(&rows[i][PLANT_FORCE], between, (size_t)count * sizeof between[0]);
    }
    for (int i = 0; i < count; i++)
        set_row(filter, PLANT_FORCE + i, rows[i]);
}

static void scale_state(struct filter *filter, int state, double factor)
{
    for (int k = 0; k < filter->states; k++)
        filter->cov[state][k] = filter->cov[k][state] *= factor;
    filter->cov[state][state] *= factor;
}

/* A state that forgets a share of itself, and keeps its spread. */
static void fade(struct filter *filter, int state, double share, double sd)
{
    double kept = 1 / (1 + share);
    scale_state(filter, state, kept);
    filter->cov[state][state] += (1 - kept * kept) * sd * sd;
}

/* Paste changes with the volume that passes, so nothing is forgotten while none flows. */
static void carry_paste(struct filter *filter, double out_ml)
{
    struct plant *plant = &filter->plant;
    double *nozzle = filter->cov[PLANT_NOZZLE];
    filter_add_row(nozzle, filter->cov[PLANT_TREND], out_ml, filter->states);
    nozzle[PLANT_NOZZLE] += out_ml * (nozzle[PLANT_TREND] + square(WANDER_PER_ROOT_ML));
    set_row(filter, PLANT_NOZZLE, nozzle);
    fade(filter, PLANT_LUMP, out_ml * MM3_PER_ML / PLANT_LUMP_MM3, LUMP_SD);
    fade(filter, PLANT_TREND, out_ml / TREND_LASTS_ML, trend_sd(plant));
    plant->trend_per_ml /= 1 + out_ml / TREND_LASTS_ML;
}

/* The model is linear in air and in conductance, which goes with a power of resistance. Doubt
 * about those must stay the same size as the estimate moves, or early errors are locked in. */
static void rebase(struct filter *filter, int state, double value, double power)
{
    double *basis = &filter->basis[state];
    if (fabs(value - *basis) <= REBASE_SHARE * value)
        return;
    double most = fmax(MOST_RELATIVE_SD / sqrt(filter->cov[state][state]), 1);
    scale_state(filter, state, *basis > 0 ? fmin(pow(value / *basis, power), most) : 1);
    *basis = value;
}

static void rebase_all(struct filter *filter)
{
    const struct plant *plant = &filter->plant;
    if (filter->states < plant_own(plant, plant->count, 0))
        return;
    rebase(filter, PLANT_NOZZLE, plant->nozzle_n, plant->exponent);
    for (int i = 0; i < plant->count; i++) {
        rebase(filter, plant_own(plant, i, PLANT_AIR), plant->rams[i].air_n_mm, -1);
        rebase(filter, plant_own(plant, i, PLANT_CHANNEL), plant->rams[i].channel_n,
               plant->exponent);
    }
}

static void wander(struct filter *filter, int state, double sd, double out_ml)
{
    if (state < filter->states)
        filter->cov[state][state] += sd * sd * out_ml;
}

static void carry_syringe(struct filter *filter, int ram, double out_ml)
{
    const struct plant *plant = &filter->plant;
    wander(filter, plant_own(plant, ram, PLANT_AIR), SYRINGE_WANDER_PER_ROOT_ML, out_ml);
    wander(filter, plant_own(plant, ram, PLANT_COMPLIANCE),
           SYRINGE_WANDER_PER_ROOT_ML * plant->rams[ram].compliance_mm_n, out_ml);
    if (plant->count == 1)
        return;
    int channel = plant_own(plant, ram, PLANT_CHANNEL);
    wander(filter, channel, CHANNEL_WANDER_PER_ROOT_ML, out_ml);
    double paid = filter->kept_back[ram] * clamp(out_ml / SECOND_DOUBT_ML, 0, 1);
    filter->cov[channel][channel] += paid;
    filter->kept_back[ram] =
        filter->kept_back[ram] > DBL_EPSILON ? filter->kept_back[ram] - paid : 0;
}

struct place {
    double position_mm, slide;
};

/* No two seals reverse alike, so each reversal adds doubt, and sliding on takes it away. */
static void carry_stroke(struct filter *filter, int ram, const struct place *before,
                         double duration_s)
{
    struct plant_ram *own = &filter->plant.rams[ram];
    int force = PLANT_FORCE + ram, seal = plant_seal(&filter->plant, ram);
    filter->cov[force][force] += RESTING_N2_PER_S * duration_s;
    double kept = 1 / (1 + fabs(own->position_mm - before->position_mm) / own->friction_mm);
    own->seal_n *= kept;
    scale_state(filter, seal, kept);
    filter->cov[seal][seal] +=
        square(SEAL_SD * own->friction_n) * kept * fabs(own->slide - before->slide);
}

static void mark_movement(struct filter *filter, double duration_s)
{
    const struct plant *plant = &filter->plant;
    filter->steady_s += duration_s;
    if (fabs(plant->manifold_n - filter->marked_n) >
        TELLING_SHARE * (plant->yield_n + plant->nozzle_n)) {
        filter->marked_n = plant->manifold_n;
        filter->steady_s = 0;
    }
}

double filter_predict(struct filter *filter, const double position_mm[MAX_RAMS], double duration_s)
{
    struct plant *plant = &filter->plant;
    struct place before[MAX_RAMS];
    for (int i = 0; i < MAX_RAMS; i++)
        before[i] = (struct place){.position_mm = plant->rams[i].position_mm,
                                   .slide = plant->rams[i].slide};
    rebase_all(filter);
    struct plant_slopes slopes;
    double out_mm3 = plant_run(plant, position_mm, duration_s, &slopes);
    filter_carry_forces(filter, &slopes);
    mark_movement(filter, duration_s);
    carry_paste(filter, out_mm3 / MM3_PER_ML);
    for (int i = 0; i < plant->count; i++) {
        carry_stroke(filter, i, &before[i], duration_s);
        carry_syringe(filter, i, out_mm3 / MM3_PER_ML);
    }
    return out_mm3;
}

void filter_forget_resistance(struct filter *filter, double sd)
{
    scale_state(filter, PLANT_NOZZLE, 0);
    filter_doubt(filter, PLANT_NOZZLE, sd);
    filter->basis[PLANT_NOZZLE] = filter->plant.nozzle_n;
    for (int i = 0; i < filter->plant.count && filter->plant.count > 1; i++) {
        int channel = plant_own(&filter->plant, i, PLANT_CHANNEL);
        scale_state(filter, channel, 0);
        filter_doubt(filter, channel, sd);
        filter->basis[channel] = filter->plant.rams[i].channel_n;
    }
}
