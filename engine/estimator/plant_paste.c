/* The plant's parameters: from fits, as corrected, and back to pastes. */
#include "engine/estimator/plant.h"

/* For what a fit does not know. */
#define USUAL_QUICK_CREEP_S 0.7
#define USUAL_CREEP_S 8.0
#define USUAL_FRICTION_MM 0.03
#define USUAL_SEAL_SHARPNESS 0.5
#define USUAL_STICK_S 5.0
#define USUAL_STIFFENING_S 15.0
#define USUAL_CHANNEL_SHARE 0.2

#define CREEP_APART 3.0 /* two paces any nearer than this ratio could not be told apart */
#define MOST_CHANNEL_SHARE 0.9
#define MOST_CORRECTION 0.6    /* relative, at once */
#define SMALL_CORRECTION 0.003 /* for which a series saves a call of pow */
#define MOST_LUMP 0.3
#define MOST_TREND_S 0.005
#define LEAST_RESISTANCE_N 0.001
#define MOST_RESISTANCE_N 1e7

static double known_or(double value, double usual)
{
    return value > 0 ? value : usual;
}

/* A fit with one pace of creep gets the other one too, empty, for a filter to fill. */
static void take_creep(struct plant_ram *ram, const struct paste *paste)
{
    struct creep own = {.give_mm_n = paste->creep_mm_n,
                        .time_s = known_or(paste->creep_s, USUAL_CREEP_S)};
    struct creep quick = {.give_mm_n = paste->quick_creep_mm_n,
                          .time_s = known_or(paste->quick_creep_s, USUAL_QUICK_CREEP_S)};
    bool only_quick = !(paste->quick_creep_s > 0) && own.time_s < CREEP_APART * quick.time_s;
    ram->creep[QUICK_CREEP] = only_quick ? own : quick;
    ram->creep[SLOW_CREEP] = only_quick ? (struct creep){.time_s = USUAL_CREEP_S} : own;
}

static struct plant_ram ram_of(const struct ram_spec *spec, const struct paste *paste)
{
    struct plant_ram ram = {.paste = *paste,
                            .area_mm2 = spec->displacement_mm2,
                            .stroke_mm = spec->stroke_mm,
                            .play_mm = spec->traits.play_mm,
                            .fill = 1,
                            .slide = 1};
    ram.paste.friction_mm = known_or(paste->friction_mm, USUAL_FRICTION_MM);
    ram.paste.seal_sharpness = known_or(paste->seal_sharpness, USUAL_SEAL_SHARPNESS);
    ram.paste.stick_s = known_or(paste->stick_s, USUAL_STICK_S);
    ram.paste.tip_n = known_or(paste->tip_n, paste->atmosphere_n);
    take_creep(&ram, paste);
    return ram;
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

/* Gives a paste another's flow law, with its forces and its flows scaled. */
static void take_law(struct paste *paste, const struct paste *law, double force, double flow)
{
    paste->yield_n = law->yield_n * force;
    paste->exponent = law->exponent;
    paste->consistency = law->consistency * force / pow(flow, 1 / law->exponent);
    paste->slip_onset_n = law->slip_onset_n * force;
    paste->slip_mm_s_n = law->slip_mm_s_n * flow / force;
    paste->stiffening = law->stiffening;
    paste->stiffening_s = known_or(law->stiffening_s, USUAL_STIFFENING_S);
    paste->stiffening_mm3 = known_or(law->stiffening_mm3, 1);
}

/* The first paste gives the law its shape. */
void plant_of_pastes(struct plant *plant, const struct nozzle *nozzle, const struct paste *pastes,
                     const double blend[MAX_RAMS])
{
    *plant =
        (struct plant){.count = nozzle->ram_count,
                       .working_mm3_s = process_flow_mm3_s(&nozzle->contents[0].recipe.process)};
    for (int i = 0; i < plant->count && i < MAX_RAMS; i++) {
        const struct paste *paste = &pastes[i];
        struct plant_ram *ram = &plant->rams[i];
        *ram = ram_of(&nozzle->specs[i], paste);
        double working_mm_s = plant->working_mm3_s / ram->area_mm2;
        double whole_n = fmax(paste_steady_force_n(paste, working_mm_s), LEAST_RESISTANCE_N);
        if (plant->count > 1)
            ram->channel_n =
                (whole_n - paste->yield_n) *
                fmin(known_or(paste->channel_share, USUAL_CHANNEL_SHARE), MOST_CHANNEL_SHARE);
        plant->nozzle_n += blend[i] * (whole_n - ram->channel_n);
        if (i == 0)
            take_law(&plant->law, paste, 1 / whole_n, 1 / working_mm_s);
    }
    plant->steepness = 1 / paste_gain_n_s_mm(&plant->law, 1);
}

void plant_of_fits(struct plant *plant, const struct nozzle *nozzle)
{
    struct paste pastes[MAX_RAMS] = {0};
    double blend[MAX_RAMS];
    for (int i = 0; i < nozzle->ram_count; i++)
        pastes[i] = nozzle->contents[i].fit.paste;
    plant_blend(nozzle, blend);
    plant_of_pastes(plant, nozzle, pastes, blend);
}

void plant_init(struct plant *plant, const struct nozzle *nozzle, const struct sensed *sensed)
{
    plant_of_fits(plant, nozzle);
    plant->rested = 1;
    for (int i = 0; i < plant->count; i++) {
        struct plant_ram *ram = &plant->rams[i];
        ram->fill = clamp(sensed->paste_left_ml[i] / ram_capacity_ml(&nozzle->specs[i]), 0, 1);
        plant_touch(ram, sensed->position_mm[i], sensed->force_n[i]);
    }
}

static double scaled(double value, double change)
{
    return value * (1 + clamp(change, -MOST_CORRECTION, MOST_CORRECTION));
}

/* The model is linear in conductance, so that is what a correction adds to. Added to the
 * resistance, corrections to either side would leave too much flow on average. */
static double resistance_n(double force_n, double steepness, double change)
{
    if (fabs(change) < SMALL_CORRECTION)
        force_n *= 1 + change * (1 + change * (steepness + 1) / 2);
    else
        force_n *= pow(scaled(1, -steepness * change), -1 / steepness);
    return clamp(force_n, LEAST_RESISTANCE_N, MOST_RESISTANCE_N);
}

void plant_correct(struct plant *plant, const double change[PLANT_STATES])
{
    plant->nozzle_n = resistance_n(plant->nozzle_n, plant->steepness, change[PLANT_NOZZLE]);
    plant->lump = clamp(plant->lump + change[PLANT_LUMP], -MOST_LUMP, MOST_LUMP);
    plant->trend_s = clamp(plant->trend_s + change[PLANT_TREND], -MOST_TREND_S, MOST_TREND_S);
    for (int i = 0; i < plant->count; i++) {
        struct plant_ram *ram = &plant->rams[i];
        struct paste *paste = &ram->paste;
        const double *own = &change[plant_own(plant, i, 0)];
        ram->force_n += change[PLANT_FORCE + i];
        ram->misfit_n += change[plant_misfit(plant, i)];
        for (int mode = 0; mode < CREEP_MODES; mode++)
            ram->creep[mode].give_mm_n += change[plant_shared(plant, PLANT_CREEP) + mode];
        paste->friction_n =
            positive(paste->friction_n + change[plant_shared(plant, PLANT_FRICTION)]);
        paste->air_n_mm = scaled(paste->air_n_mm, own[PLANT_AIR]);
        paste->tip_mm = scaled(paste->tip_mm, own[PLANT_AIR]);
        paste->compliance_mm_n =
            clamp(paste->compliance_mm_n + own[PLANT_COMPLIANCE], paste->frame_mm_n, INFINITY);
        if (plant->count > 1)
            ram->channel_n = resistance_n(ram->channel_n, plant->law.exponent, own[PLANT_CHANNEL]);
    }
}

static struct paste paste_of(const struct plant *plant, const struct plant_ram *ram, double whole_n)
{
    struct paste paste = ram->paste;
    take_law(&paste, &plant->law, whole_n, plant->working_mm3_s / ram->area_mm2);
    paste.creep_mm_n = positive(ram->creep[SLOW_CREEP].give_mm_n);
    paste.creep_s = ram->creep[SLOW_CREEP].time_s;
    paste.quick_creep_mm_n = positive(ram->creep[QUICK_CREEP].give_mm_n);
    paste.quick_creep_s = ram->creep[QUICK_CREEP].time_s;
    paste.channel_share = ram->channel_n / (whole_n - paste.yield_n);
    return paste;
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
