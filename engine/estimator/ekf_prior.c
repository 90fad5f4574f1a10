/* What the filter does not know as it starts. Every doubt is a share of something that belongs to
 * this paste, so that it is the same for a gel as for a clay. */
#include "engine/estimator/ekf.h"

#define FIRST_FORCE_SD 0.015 /* of the working force */
#define SEAL_SD 0.3          /* of its friction */
#define SETTLING_SHARE 0.2   /* of what is missed over a whole stroke */
#define FADE_SHARE 0.06      /* of the travel that the working force stores */

/* Of that travel, until tuning has measured the play. */
#define UNKNOWN_PLAY_SHARE 0.015

#define HIGHEST_WORKING 0.87 /* of the force limit */

#define BRISK_SHARE 0.1 /* of the top speed */

/* Of a stroke's doubts, the least that good strokes can bring them down to. */
#define MEASURED_SCALE 0.5
#define UNMEASURED_SCALE 0.05

#define TIMING_SD_S 0.002
#define LAG_SD_SHARE 0.1
#define UNKNOWN_LAG_S 0.04

struct prior {
    double nozzle, exponent, air, compliance, creep, friction, channel;
    double level, lasting;
};

/* No two fillings are alike, least of all in their air, so even a tuned batch is in some doubt. */
static const struct prior priors[] = {
    [FIT_DEFAULT] = {.nozzle = 0.25,
                     .exponent = 0.1,
                     .air = 0.5,
                     .compliance = 0.4,
                     .creep = 0.05,
                     .friction = 0.012,
                     .channel = 0.3,
                     .level = 0.06,
                     .lasting = 4e-4},
    [FIT_MATERIAL] = {.nozzle = 0.2,
                      .exponent = 0.07,
                      .air = 0.4,
                      .compliance = 0.2,
                      .creep = 0.02,
                      .friction = 0.006,
                      .channel = 0.2,
                      .level = 0.04,
                      .lasting = 2e-4},
    [FIT_TUNE] = {.nozzle = 0.05,
                  .exponent = 0.01,
                  .air = 0.3,
                  .compliance = 0.03,
                  .creep = 0.003,
                  .friction = 0.001,
                  .channel = 0.04,
                  .level = 0.02,
                  .lasting = 1e-4},
    [FIT_BUILD] = {.nozzle = 0.08,
                   .exponent = 0.03,
                   .air = 0.3,
                   .compliance = 0.06,
                   .creep = 0.008,
                   .friction = 0.002,
                   .channel = 0.1,
                   .level = 0.02,
                   .lasting = 1e-4},
};

static int even(int count)
{
    return count + count % 2;
}

static struct stroke_doubt stroke_doubt_of(const struct plant *plant, int ram,
                                           const struct prior *prior, bool play_known)
{
    const struct plant_ram *own = &plant->rams[ram];
    double working_n = plant_resistance_n(plant, ram), stored_mm = plant_stored_mm(own, working_n);
    double play_mm = play_known ? 0 : UNKNOWN_PLAY_SHARE * stored_mm;
    return (struct stroke_doubt){
        .working_n = working_n,
        .scale = 1,
        .least_scale = play_known ? MEASURED_SCALE : UNMEASURED_SCALE,
        .level = prior->level,
        .settling = SETTLING_SHARE * prior->level,
        .reversal_n = hypot(SEAL_SD * paste_friction_n(&own->paste, working_n),
                            play_mm / plant_compliance_mm_n(own, working_n)),
        .lasting = prior->lasting,
        .sticking_n = SEAL_SD * own->paste.stick * paste_friction_n(&own->paste, working_n),
        .fade_mm = FADE_SHARE * stored_mm};
}

/* A cell that samples at its own pace does so anywhere within a period of the loop. */
struct cell_model ekf_cell_model(const struct ram_traits *traits, double period_s)
{
    if (!traits_measured(traits))
        return (struct cell_model){.timing_s = UNKNOWN_LAG_S, .echo_s = 2 * UNKNOWN_LAG_S};
    double jitter_s = traits->cell_sample_s > period_s ? period_s / 2 : 0;
    return (struct cell_model){.filter_s = traits->cell_filter_s,
                               .timing_s =
                                   TIMING_SD_S + LAG_SD_SHARE * traits_lag_s(traits) + jitter_s};
}

void ekf_init_known(struct ekf *ekf, const struct plant *plant, const struct plant *sized_for)
{
    *ekf = (struct ekf){.plant = *plant, .states = even(plant_misfit(plant, plant->count))};
    ekf_doubt(ekf, PLANT_LUMP, ekf_lump_sd(plant));
    ekf_doubt(ekf, PLANT_TREND, ekf_trend_sd(plant));
    for (int i = 0; i < plant->count; i++) {
        ekf->doubts[i] = stroke_doubt_of(sized_for, i, &priors[FIT_TUNE], true);
        ekf_doubt(ekf, PLANT_FORCE + i, FIRST_FORCE_SD * ekf->doubts[i].working_n);
    }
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
static void doubt_fit(struct ekf *ekf, int ram, const struct prior *prior, double fitted_sd,
                      double held)
{
    const struct plant *plant = &ekf->plant;
    double working_n = plant_resistance_n(plant, ram);
    double give_mm_n = plant_compliance_mm_n(&plant->rams[ram], working_n);
    double part = 1 / sqrt(plant->count);
    doubt_paste(ekf, ram, fmax(prior->nozzle, fitted_sd), held);
    ekf_doubt(ekf, plant_shared(plant, PLANT_EXPONENT),
              part * plant->law.exponent * prior->exponent);
    for (int mode = 0; mode < CREEP_MODES; mode++)
        ekf_doubt(ekf, plant_shared(plant, PLANT_CREEP) + mode, part * prior->creep * give_mm_n);
    ekf_doubt(ekf, plant_shared(plant, PLANT_FRICTION), part * prior->friction * working_n);
    ekf_doubt(ekf, plant_own(plant, ram, PLANT_AIR), prior->air);
    ekf_doubt(ekf, plant_own(plant, ram, PLANT_COMPLIANCE), prior->compliance * give_mm_n);
    if (plant->count > 1) {
        ekf_doubt(ekf, plant_own(plant, ram, PLANT_CHANNEL), prior->channel);
        ekf->kept_back[ram] = square(prior->channel);
    }
}

void ekf_init(struct ekf *ekf, const struct nozzle *nozzle, const struct sensed *sensed)
{
    struct plant plant;
    plant_init(&plant, nozzle, sensed);
    ekf_init_known(ekf, &plant, &plant);
    ekf->states = even(plant_own(&plant, plant.count, 0));
    double blend[MAX_RAMS];
    plant_blend(nozzle, blend);
    for (int i = 0; i < plant.count; i++) {
        const struct fit *fit = &nozzle->contents[i].fit;
        const struct prior *prior =
            &priors[fit_is_own(fit) || (fit->source == FIT_MATERIAL && !fit->poor) ? fit->source
                                                                                   : FIT_DEFAULT];
        const struct ram_traits *traits = &nozzle->specs[i].traits;
        doubt_fit(ekf, i, prior, fit_is_own(fit) ? fit->consistency_sd : 0, blend[i]);
        ekf->doubts[i] = stroke_doubt_of(&plant, i, prior, traits_measured(traits));
        ekf->doubts[i].most_n = HIGHEST_WORKING * nozzle->specs[i].max_force_n;
        ekf->doubts[i].brisk_mm_s = BRISK_SHARE * nozzle->specs[i].max_speed_mm_s;
        ekf->cells[i] = ekf_cell_model(traits, nozzle->period_s);
    }
}
