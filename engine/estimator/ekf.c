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

void ekf_init_known(struct ekf *ekf, const struct plant *plant)
{
    *ekf = (struct ekf){.plant = *plant, .states = even(plant_seal(plant, plant->count))};
    ekf_doubt(ekf, PLANT_LUMP, LUMP_SD);
    ekf_doubt(ekf, PLANT_TREND, trend_sd(plant));
    for (int i = 0; i < plant->count; i++)
        ekf_doubt(ekf, PLANT_FORCE + i, FIRST_READING_N);
}

/* A stiffer paste is so in its own channel, and in the nozzle by the share that the mixer holds. */
static void doubt_paste(struct ekf *ekf, int ram, double sd, double held)
{
    ekf_doubt(ekf, PLANT_NOZZLE, held * sd);
    if (ekf->plant.count == 1)
        return;
    int channel = plant_own(&ekf->plant, ram, PLANT_CHANNEL);
    ekf_doubt(ekf, channel, sd);
    ekf->cov[channel][PLANT_NOZZLE] = ekf->cov[PLANT_NOZZLE][channel] = held * sd * sd;
}

/* Adds each ram's doubt about the shared states, so the least known batch decides. */
static void doubt_fit(struct ekf *ekf, int ram, const struct fit *fit, double held)
{
    const struct plant *plant = &ekf->plant;
    const struct prior *prior = &priors[fit->poor ? FIT_DEFAULT : fit->source];
    double working_n = plant->yield_n + plant->nozzle_n + plant->rams[ram].channel_n;
    double give_mm_n = plant_compliance_mm_n(&plant->rams[ram], working_n);
    double part = 1 / sqrt(plant->count);
    doubt_paste(ekf, ram, prior->nozzle, held);
    ekf_doubt(ekf, plant_shared(plant, PLANT_EXPONENT), part * plant->exponent * prior->exponent);
    for (int mode = 0; mode < CREEP_MODES; mode++)
        ekf_doubt(ekf, plant_shared(plant, PLANT_CREEP) + mode, part * prior->creep * give_mm_n);
    ekf_doubt(ekf, plant_shared(plant, PLANT_FRICTION), part * prior->friction * working_n);
    ekf_doubt(ekf, plant_own(plant, ram, PLANT_AIR), prior->stored);
    ekf_doubt(ekf, plant_own(plant, ram, PLANT_COMPLIANCE), prior->stored * give_mm_n);
    if (plant->count > 1) {
        ekf_doubt(ekf, plant_own(plant, ram, PLANT_CHANNEL), prior->channel);
        ekf->kept_back[ram] = square(prior->channel);
    }
}

void ekf_init(struct ekf *ekf, const struct nozzle *nozzle, const struct sensed *sensed)
{
    struct plant plant;
    plant_init(&plant, nozzle, sensed);
    ekf_init_known(ekf, &plant);
    ekf->states = even(plant_own(&plant, plant.count, 0));
    double blend[MAX_RAMS];
    plant_blend(nozzle, blend);
    for (int i = 0; i < plant.count; i++)
        doubt_fit(ekf, i, &nozzle->contents[i].fit, blend[i]);
}

static void set_row(struct ekf *ekf, int state, const double *row)
{
    for (int k = 0; k < ekf->states; k++)
        ekf->cov[state][k] = ekf->cov[k][state] = row[k];
}

void ekf_carry_forces(struct ekf *ekf, const struct plant_slopes *slopes)
{
    int count = ekf->plant.count, states = ekf->states;
    double rows[MAX_RAMS][PLANT_STATES] = {{0}};
    for (int i = 0; i < count; i++) {
        for (int k = 0; k < states; k++)
            if (slopes->of[i][k] != 0)
                ekf_add_row(rows[i], ekf->cov[k], slopes->of[i][k], states);
        double between[MAX_RAMS] = {0};
        for (int j = 0; j <= i; j++)
            for (int k = 0; k < states; k++)
                between[j] += rows[i][k] * slopes->of[j][k];
        memcpy(&rows[i][PLANT_FORCE], between, (size_t)count * sizeof between[0]);
    }
    for (int i = 0; i < count; i++)
        set_row(ekf, PLANT_FORCE + i, rows[i]);
}

static void scale_state(struct ekf *ekf, int state, double factor)
{
    for (int k = 0; k < ekf->states; k++)
        ekf->cov[state][k] = ekf->cov[k][state] *= factor;
    ekf->cov[state][state] *= factor;
}

/* A state that forgets a share of itself, and keeps its spread. */
static void fade(struct ekf *ekf, int state, double share, double sd)
{
    double kept = 1 / (1 + share);
    scale_state(ekf, state, kept);
    ekf->cov[state][state] += (1 - kept * kept) * sd * sd;
}

/* Paste changes with the volume that passes, so nothing is forgotten while none flows. */
static void carry_paste(struct ekf *ekf, double out_ml)
{
    struct plant *plant = &ekf->plant;
    double *nozzle = ekf->cov[PLANT_NOZZLE];
    ekf_add_row(nozzle, ekf->cov[PLANT_TREND], out_ml, ekf->states);
    nozzle[PLANT_NOZZLE] += out_ml * (nozzle[PLANT_TREND] + square(WANDER_PER_ROOT_ML));
    set_row(ekf, PLANT_NOZZLE, nozzle);
    fade(ekf, PLANT_LUMP, out_ml * MM3_PER_ML / PLANT_LUMP_MM3, LUMP_SD);
    fade(ekf, PLANT_TREND, out_ml / TREND_LASTS_ML, trend_sd(plant));
    plant->trend_per_ml /= 1 + out_ml / TREND_LASTS_ML;
}

/* The model is linear in air and in conductance, which goes with a power of resistance. Doubt
 * about those must stay the same size as the estimate moves, or early errors are locked in. */
static void rebase(struct ekf *ekf, int state, double value, double power)
{
    double *basis = &ekf->basis[state];
    if (fabs(value - *basis) <= REBASE_SHARE * value)
        return;
    double most = fmax(MOST_RELATIVE_SD / sqrt(ekf->cov[state][state]), 1);
    scale_state(ekf, state, *basis > 0 ? fmin(pow(value / *basis, power), most) : 1);
    *basis = value;
}

static void rebase_all(struct ekf *ekf)
{
    const struct plant *plant = &ekf->plant;
    if (ekf->states < plant_own(plant, plant->count, 0))
        return;
    rebase(ekf, PLANT_NOZZLE, plant->nozzle_n, plant->exponent);
    for (int i = 0; i < plant->count; i++) {
        rebase(ekf, plant_own(plant, i, PLANT_AIR), plant->rams[i].air_n_mm, -1);
        rebase(ekf, plant_own(plant, i, PLANT_CHANNEL), plant->rams[i].channel_n, plant->exponent);
    }
}

static void wander(struct ekf *ekf, int state, double sd, double out_ml)
{
    if (state < ekf->states)
        ekf->cov[state][state] += sd * sd * out_ml;
}

static void carry_syringe(struct ekf *ekf, int ram, double out_ml)
{
    const struct plant *plant = &ekf->plant;
    wander(ekf, plant_own(plant, ram, PLANT_AIR), SYRINGE_WANDER_PER_ROOT_ML, out_ml);
    wander(ekf, plant_own(plant, ram, PLANT_COMPLIANCE),
           SYRINGE_WANDER_PER_ROOT_ML * plant->rams[ram].compliance_mm_n, out_ml);
    if (plant->count == 1)
        return;
    int channel = plant_own(plant, ram, PLANT_CHANNEL);
    wander(ekf, channel, CHANNEL_WANDER_PER_ROOT_ML, out_ml);
    double paid = ekf->kept_back[ram] * clamp(out_ml / SECOND_DOUBT_ML, 0, 1);
    ekf->cov[channel][channel] += paid;
    ekf->kept_back[ram] = ekf->kept_back[ram] > DBL_EPSILON ? ekf->kept_back[ram] - paid : 0;
}

struct place {
    double position_mm, slide;
};

/* No two seals reverse alike, so each reversal adds doubt, and sliding on takes it away. */
static void carry_stroke(struct ekf *ekf, int ram, const struct place *before, double duration_s)
{
    struct plant_ram *own = &ekf->plant.rams[ram];
    int force = PLANT_FORCE + ram, seal = plant_seal(&ekf->plant, ram);
    ekf->cov[force][force] += RESTING_N2_PER_S * duration_s;
    double kept = 1 / (1 + fabs(own->position_mm - before->position_mm) / own->friction_mm);
    own->seal_n *= kept;
    scale_state(ekf, seal, kept);
    ekf->cov[seal][seal] +=
        square(SEAL_SD * own->friction_n) * kept * fabs(own->slide - before->slide);
}

static void mark_movement(struct ekf *ekf, double duration_s)
{
    const struct plant *plant = &ekf->plant;
    ekf->steady_s += duration_s;
    if (fabs(plant->manifold_n - ekf->marked_n) >
        TELLING_SHARE * (plant->yield_n + plant->nozzle_n)) {
        ekf->marked_n = plant->manifold_n;
        ekf->steady_s = 0;
    }
}

double ekf_predict(struct ekf *ekf, const double position_mm[MAX_RAMS], double duration_s)
{
    struct plant *plant = &ekf->plant;
    struct place before[MAX_RAMS];
    for (int i = 0; i < MAX_RAMS; i++)
        before[i] = (struct place){.position_mm = plant->rams[i].position_mm,
                                   .slide = plant->rams[i].slide};
    rebase_all(ekf);
    struct plant_slopes slopes;
    double out_mm3 = plant_run(plant, position_mm, duration_s, &slopes);
    ekf_carry_forces(ekf, &slopes);
    mark_movement(ekf, duration_s);
    carry_paste(ekf, out_mm3 / MM3_PER_ML);
    for (int i = 0; i < plant->count; i++) {
        carry_stroke(ekf, i, &before[i], duration_s);
        carry_syringe(ekf, i, out_mm3 / MM3_PER_ML);
    }
    return out_mm3;
}

void ekf_forget_resistance(struct ekf *ekf, double sd)
{
    scale_state(ekf, PLANT_NOZZLE, 0);
    ekf_doubt(ekf, PLANT_NOZZLE, sd);
    ekf->basis[PLANT_NOZZLE] = ekf->plant.nozzle_n;
    for (int i = 0; i < ekf->plant.count && ekf->plant.count > 1; i++) {
        int channel = plant_own(&ekf->plant, i, PLANT_CHANNEL);
        scale_state(ekf, channel, 0);
        ekf_doubt(ekf, channel, sd);
        ekf->basis[channel] = ekf->plant.rams[i].channel_n;
    }
}
