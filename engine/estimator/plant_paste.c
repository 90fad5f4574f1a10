/* The plant's parameters: from fits, as corrected, and back to pastes. */
#include "engine/base/maths.h"
#include "engine/estimator/plant.h"

/* For what a fit does not know. */
#define USUAL_CREEP_S 3.0
#define USUAL_FRICTION_MM 0.03
#define USUAL_CHANNEL_SHARE 0.2

/* From one mode of creep to the next: around a tuned pace, and over all that are likely. */
#define TUNED_CREEP_RATIO 2.0
#define UNTUNED_CREEP_RATIO 4.0

#define MOST_CHANNEL_SHARE 0.9
#define MOST_CORRECTION 0.6    /* relative, at once */
#define SMALL_CORRECTION 0.003 /* for which a series saves a call of pow */
#define MOST_LUMP 0.3
#define LEAST_RESISTANCE_N 0.1
#define MOST_RESISTANCE_N 1e5

static double known_or(double value, double usual)
{
    return value > 0 ? value : usual;
}

static struct plant_ram ram_of(const struct ram_spec *spec, const struct paste *paste)
{
    return (struct plant_ram){.area_mm2 = spec->displacement_mm2,
                              .stroke_mm = spec->stroke_mm,
                              .air_n_mm = paste->air_n_mm,
                              .atmosphere_n = paste->atmosphere_n,
                              .compliance_mm_n = paste->compliance_mm_n,

                              .friction_n = paste->friction_n,
                              .friction_mm = known_or(paste->friction_mm, USUAL_FRICTION_MM),
                              .slide = 1};
}

static void spread_creep(struct plant_ram *ram, const struct fit *fit, bool tuned, double middle_s)
{
    double ratio = tuned ? TUNED_CREEP_RATIO : UNTUNED_CREEP_RATIO;
    double own_s = known_or(fit->paste.creep_s, USUAL_CREEP_S);
    double place = clamp(MAIN_CREEP + log(own_s / middle_s) / log(ratio), 0, CREEP_MODES - 1);
    for (int mode = 0; mode < CREEP_MODES; mode++)
        ram->creep[mode] =
            (struct creep){.give_mm_n = fit->paste.creep_mm_n * positive(1 - fabs(place - mode)),
                           .time_s = middle_s * pow(ratio, mode - MAIN_CREEP)};
}

void plant_merge_creep(struct plant_ram *ram)
{
    double give_mm_n = 0, weight = 0, log_s = 0;
    for (struct creep *mode = ram->creep; mode < ram->creep + CREEP_MODES; mode++) {
        give_mm_n += mode->give_mm_n;
        weight += positive(mode->give_mm_n);
        log_s += positive(mode->give_mm_n) * log(mode->time_s);
        mode->give_mm_n = 0;
    }
    ram->creep[MAIN_CREEP].give_mm_n = positive(give_mm_n);
    if (weight > 0)
        ram->creep[MAIN_CREEP].time_s = exp(log_s / weight);
}

void plant_blend(const struct nozzle *nozzle, double blend[MAX_RAMS])
{
    blend[0] = 1;
    for (int i = 1; i < MAX_RAMS; i++) {
        blend[i] = 0;
        for (int cell = 0; nozzle->mixer && i < nozzle->ram_count && cell < MIXER_CELLS; cell++)
            blend[i] += (double)nozzle->mixer->cell[cell][i - 1] / MIXER_CELLS;
        blend[0] -= blend[i];
    }
}

void plant_init(struct plant *plant, const struct nozzle *nozzle, const struct sensed *sensed)
{
    const struct ram_contents *first = &nozzle->contents[0];
    *plant = (struct plant){.count = nozzle->ram_count,
                            .working_mm3_s = process_flow_mm3_s(&first->recipe.process),
                            .yield_n = first->fit.paste.yield_n,
                            .exponent = first->fit.paste.exponent};
    double blend[MAX_RAMS];
    plant_blend(nozzle, blend);
    bool tuned =
        !first->fit.poor && (first->fit.source == FIT_TUNE || first->fit.source == FIT_BUILD);
    double creep_s = tuned ? known_or(first->fit.paste.creep_s, USUAL_CREEP_S) : USUAL_CREEP_S;
    for (int i = 0; i < plant->count && i < MAX_RAMS; i++) {
        const struct paste *paste = &nozzle->contents[i].fit.paste;
        struct plant_ram *ram = &plant->rams[i];
        *ram = ram_of(&nozzle->specs[i], paste);
        ram->fill = clamp(sensed->paste_left_ml[i] / ram_capacity_ml(&nozzle->specs[i]), 0, 1);
        ram->position_mm = sensed->position_mm[i];
        ram->force_n = positive(sensed->force_n[i] - ram->friction_n);
        spread_creep(ram, &nozzle->contents[i].fit, tuned, creep_s);

        double steady_n = paste_steady_force_n(paste, plant->working_mm3_s / ram->area_mm2);
        double whole_n = fmax(steady_n - plant->yield_n, LEAST_RESISTANCE_N);
        if (plant->count > 1)
            ram->channel_n = whole_n * fmin(known_or(paste->channel_share, USUAL_CHANNEL_SHARE),
                                            MOST_CHANNEL_SHARE);
        plant->nozzle_n += blend[i] * (whole_n - ram->channel_n);
    }
}

static double scaled(double value, double change)
{
    return value * (1 + clamp(change, -MOST_CORRECTION, MOST_CORRECTION));
}

/* The model is linear in conductance, so that is what a correction adds to. Added to the
 * resistance, corrections to either side would leave too much flow on average. */
static double resistance_n(const struct plant *plant, double force_n, double change)
{
    double conductance = scaled(1, -plant->exponent * change);
    if (fabs(change) < SMALL_CORRECTION)
        force_n *= 1 + change * (1 + change * (plant->exponent + 1) / 2);
    else
        force_n *= pow(conductance, -1 / plant->exponent);
    return clamp(force_n, LEAST_RESISTANCE_N, MOST_RESISTANCE_N);
}

void plant_correct(struct plant *plant, const double change[PLANT_STATES])
{
    plant->nozzle_n = resistance_n(plant, plant->nozzle_n, change[PLANT_NOZZLE]);
    plant->lump = clamp(plant->lump + change[PLANT_LUMP], -MOST_LUMP, MOST_LUMP);
    plant->trend_per_ml = clamp(plant->trend_per_ml + change[PLANT_TREND], -1, 1);
    for (int i = 0; i < plant->count; i++) {
        struct plant_ram *ram = &plant->rams[i];
        const double *own = &change[plant_own(plant, i, 0)];
        ram->force_n += change[PLANT_FORCE + i];
        ram->seal_n += change[plant_seal(plant, i)];
        for (int mode = 0; mode < CREEP_MODES; mode++)
            ram->creep[mode].give_mm_n += change[plant_shared(plant, PLANT_CREEP) + mode];
        ram->friction_n = positive(ram->friction_n + change[plant_shared(plant, PLANT_FRICTION)]);
        ram->air_n_mm = scaled(ram->air_n_mm, own[PLANT_AIR]);
        ram->compliance_mm_n = positive(ram->compliance_mm_n + own[PLANT_COMPLIANCE]);
        if (plant->count > 1)
            ram->channel_n = resistance_n(plant, ram->channel_n, own[PLANT_CHANNEL]);
    }
}

static struct paste paste_of(const struct plant *plant, const struct plant_ram *ram, double whole_n)
{
    double working_mm_s = plant->working_mm3_s / ram->area_mm2;
    struct plant_ram merged = *ram;
    plant_merge_creep(&merged);
    return (struct paste){.yield_n = plant->yield_n,
                          .consistency = whole_n / pow(working_mm_s, 1 / plant->exponent),
                          .exponent = plant->exponent,
                          .air_n_mm = ram->air_n_mm,
                          .compliance_mm_n = ram->compliance_mm_n,
                          .atmosphere_n = ram->atmosphere_n,
                          .friction_n = ram->friction_n,
                          .friction_mm = ram->friction_mm,
                          .creep_mm_n = merged.creep[MAIN_CREEP].give_mm_n,
                          .creep_s = merged.creep[MAIN_CREEP].time_s,
                          .channel_share = ram->channel_n / whole_n};
}

struct paste plant_paste(const struct plant *plant, int ram)
{
    const struct plant_ram *own = &plant->rams[ram];
    struct paste paste = paste_of(plant, own, plant->nozzle_n + own->channel_n);
    paste.air_n_mm *= plant_air_share(own);
    return paste;
}

/* The channels are alike, so they tell the pastes apart even while the mixer holds a blend. */
struct paste plant_batch(const struct plant *plant, int ram, const double blend[MAX_RAMS])
{
    const struct plant_ram *own = &plant->rams[ram];
    double blended_n = 0;
    for (int i = 0; i < plant->count; i++)
        blended_n += blend[i] * plant->rams[i].channel_n;
    double relative = plant->count > 1 ? own->channel_n / blended_n : 1;
    return paste_of(plant, own, plant->nozzle_n * relative + own->channel_n);
}
