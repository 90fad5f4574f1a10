#include "engine/estimator/ekf.h"

#include <float.h>
#include <string.h>

/* How a paste changes, as relative standard deviations of its flow at one force. It changes with
 * the volume that passes, which is counted in seconds of the working flow. */
#define LUMP_SD 0.028
#define WANDER_PER_ROOT_S 0.002
#define TREND_PER_S 2e-4
#define MIXING_TREND_PER_S 8e-4 /* one paste drives out another */
#define TREND_LASTS_S 360.0

/* Relative standard deviations of the figures themselves. */
#define SYRINGE_WANDER_PER_ROOT_S 4e-4
#define CHANNEL_WANDER_PER_ROOT_S 0.0015
#define RESTING_PER_ROOT_S 1.4e-4 /* of the working force */

#define LEAST_MISFIT_SCALE 0.12 /* a lag may turn out to be nothing, but no model is exact */
#define SETTLING_S 1.5
#define PLAIN_MISFIT 0.015 /* of the working force, and less where strokes fit very well */
#define BIAS_S 0.5
#define FLOWING_LEVEL 0.7
#define LOADED_FLOW 0.9    /* of the working flow */
#define TELLING_SHARE 0.05 /* of the working force: a change that shows the time constant */

/* What seems known of a mixer's channels early on may be false, as their flow is flat near 0. So
 * the first doubt about them is paid in a second time, over this much of the working flow. */
#define SECOND_DOUBT_S 14.0

#define REBASE_SHARE 0.005
#define MOST_RELATIVE_SD 0.5

double ekf_lump_sd(const struct plant *plant)
{
    return LUMP_SD / plant->steepness;
}

double ekf_trend_sd(const struct plant *plant)
{
    return (plant->count > 1 ? MIXING_TREND_PER_S : TREND_PER_S) / plant->steepness;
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

/* Nothing is forgotten while no paste flows. */
static void carry_paste(struct ekf *ekf, double flowed_s)
{
    struct plant *plant = &ekf->plant;
    double *nozzle = ekf->cov[PLANT_NOZZLE];
    ekf_add_row(nozzle, ekf->cov[PLANT_TREND], flowed_s, ekf->states);
    nozzle[PLANT_NOZZLE] +=
        flowed_s * (nozzle[PLANT_TREND] + square(WANDER_PER_ROOT_S / plant->steepness));
    set_row(ekf, PLANT_NOZZLE, nozzle);
    fade(ekf, PLANT_LUMP, flowed_s / PLANT_LUMP_S, ekf_lump_sd(plant));
    fade(ekf, PLANT_TREND, flowed_s / TREND_LASTS_S, ekf_trend_sd(plant));
    plant->trend_s /= 1 + flowed_s / TREND_LASTS_S;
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
    rebase(ekf, PLANT_NOZZLE, plant->nozzle_n, plant->steepness);
    for (int i = 0; i < plant->count; i++) {
        const struct plant_ram *ram = &plant->rams[i];
        rebase(ekf, plant_own(plant, i, PLANT_AIR), ram->paste.air_n_mm, -1);
        rebase(ekf, plant_own(plant, i, PLANT_CHANNEL), ram->channel_n, plant->law.exponent);
        ekf->doubts[i].working_n = clamp(plant_resistance_n(plant, i), 0, ekf->doubts[i].most_n);
    }
}

static void wander(struct ekf *ekf, int state, double sd, double flowed_s)
{
    ekf->cov[state][state] += sd * sd * flowed_s;
}

static void carry_syringe(struct ekf *ekf, int ram, double flowed_s)
{
    const struct plant *plant = &ekf->plant;
    wander(ekf, plant_own(plant, ram, PLANT_AIR), SYRINGE_WANDER_PER_ROOT_S, flowed_s);
    wander(ekf, plant_own(plant, ram, PLANT_COMPLIANCE),
           SYRINGE_WANDER_PER_ROOT_S * plant->rams[ram].paste.compliance_mm_n, flowed_s);
    if (plant->count == 1)
        return;
    int channel = plant_own(plant, ram, PLANT_CHANNEL);
    wander(ekf, channel, CHANNEL_WANDER_PER_ROOT_S, flowed_s);
    double paid = ekf->kept_back[ram] * clamp(flowed_s / SECOND_DOUBT_S, 0, 1);
    ekf->cov[channel][channel] += paid;
    ekf->kept_back[ram] = ekf->kept_back[ram] > DBL_EPSILON ? ekf->kept_back[ram] - paid : 0;
}

struct before {
    double position_mm, slide, stuck, force_n, load_n;
};

/* Most of what the model misses in a stroke comes back in the opposite one. So it goes to the
 * misfit, which travel makes the filter forget, and not to the force, where it would blur the
 * balance of volume. The misfit is least where the model matters: at the working force, with the
 * seal sliding forwards. */
static void carry_stroke(struct ekf *ekf, int ram, const struct before *before, double duration_s)
{
    struct plant_ram *own = &ekf->plant.rams[ram];
    const struct stroke_doubt *doubt = &ekf->doubts[ram];
    int force = PLANT_FORCE + ram, misfit = plant_misfit(&ekf->plant, ram);
    ekf->cov[force][force] +=
        doubt->working_n *
        (square(RESTING_PER_ROOT_S) * doubt->working_n * duration_s +
         square(doubt->lasting) * fabs(positive(own->force_n) - positive(before->force_n)));
    double travel = fabs(own->position_mm - before->position_mm) / doubt->fade_mm;
    double scale = clamp(doubt->scale, LEAST_MISFIT_SCALE, INFINITY);
    own->misfit_n /= 1 + travel;
    fade(ekf, misfit, travel, scale * doubt->level * (positive(own->force_n) - doubt->working_n));
    ekf->cov[misfit][misfit] += square(scale * doubt->settling * doubt->working_n) * duration_s *
                                SETTLING_S / square(SETTLING_S + ekf->steady_s);
    ekf->cov[misfit][misfit] += square(scale) *
                                (square(doubt->reversal_n) * fabs(own->slide - before->slide) +
                                 square(doubt->sticking_n) * fabs(own->stuck - before->stuck)) /
                                (1 + travel);
}

/* A misfit that stays while paste flows is no flaw of a stroke. It is a small bubble that the
 * strokes have hidden, and belongs to the force. */
static void carry_bias(struct ekf *ekf, int ram, double duration_s)
{
    const struct plant_ram *own = &ekf->plant.rams[ram];
    struct stroke_doubt *doubt = &ekf->doubts[ram];
    double share = duration_s / (BIAS_S + duration_s);
    bool flows = own->force_n > FLOWING_LEVEL * doubt->working_n;
    doubt->mean_misfit_n += share * ((flows ? own->misfit_n : 0) - doubt->mean_misfit_n);
    double plain_n = PLAIN_MISFIT * clamp(2 * doubt->scale, 0, 1) * doubt->working_n;
    ekf->cov[PLANT_FORCE + ram][PLANT_FORCE + ram] +=
        share * square(positive(fabs(doubt->mean_misfit_n) - plain_n));
}

/* The filter's answer to a load that changes evenly over the step. */
static void carry_cell(struct cell_model *cell, double change_n, double duration_s, double scale)
{
    double was_behind_n = cell->behind_n;
    if (cell->filter_s > 0 && duration_s > 0) {
        double steps = duration_s / cell->filter_s, caught = -expm1(-steps);
        cell->behind_n -= caught * (cell->behind_n + change_n / steps);
    }
    double rate_n_s = fabs(change_n + cell->behind_n - was_behind_n) / (duration_s + DBL_MIN);
    double echo_s = scale * cell->echo_s;
    double echo_n_s = cell->rate_n_s * echo_s / (echo_s + duration_s + DBL_MIN);
    cell->rate_n_s = rate_n_s > echo_n_s ? rate_n_s : echo_n_s;
}

/* A force that only drifts may be a clog or a leak as well as a syringe that is not as thought.
 * The first loading counts however slow it is. */
static void mark_movement(struct ekf *ekf, const struct before before[MAX_RAMS], double duration_s)
{
    const struct plant *plant = &ekf->plant;
    ekf->loaded |= plant->flow_mm3_s > LOADED_FLOW * plant->working_mm3_s;
    bool brisk = !ekf->loaded;
    for (int i = 0; i < plant->count; i++)
        brisk |= fabs(plant->rams[i].position_mm - before[i].position_mm) >
                 ekf->doubts[i].brisk_mm_s * duration_s;
    ekf->steady_s += duration_s;
    if (fabs(plant->manifold_n - ekf->marked_n) > TELLING_SHARE * plant->nozzle_n) {
        ekf->marked_n = plant->manifold_n;
        ekf->steady_s = brisk ? 0 : ekf->steady_s;
    }
}

double ekf_predict(struct ekf *ekf, const double position_mm[MAX_RAMS], double duration_s)
{
    struct plant *plant = &ekf->plant;
    struct before before[MAX_RAMS] = {0};
    for (int i = 0; i < plant->count; i++) {
        const struct plant_ram *ram = &plant->rams[i];
        before[i] = (struct before){ram->position_mm, ram->slide, ram->stuck, ram->force_n,
                                    plant_load_n(ram)};
    }
    bool learns = ekf_learns_parameters(ekf);
    if (learns)
        rebase_all(ekf);
    struct plant_slopes slopes;
    slopes.states = ekf->states;
    double out_mm3 = plant_run(plant, position_mm, duration_s, &slopes);
    ekf_carry_forces(ekf, &slopes);
    mark_movement(ekf, before, duration_s);
    carry_paste(ekf, out_mm3 / plant->working_mm3_s);
    for (int i = 0; i < plant->count; i++) {
        carry_stroke(ekf, i, &before[i], duration_s);
        carry_cell(&ekf->cells[i], plant_load_n(&plant->rams[i]) - before[i].load_n, duration_s,
                   ekf->doubts[i].scale);
        if (!learns)
            continue;
        carry_bias(ekf, i, duration_s);
        carry_syringe(ekf, i, out_mm3 / plant->working_mm3_s);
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
