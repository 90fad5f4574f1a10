#include "engine/identify/tune_unknowns.h"

#define CORNER_SHARE 0.1
#define MOST_YIELD 0.85
#define MOST_SLIP 0.6
#define LEAST_SHARPNESS 0.02
#define LEAST_EXPONENT 1.0

enum {
    FORCE,
    EXPONENT,
    YIELD,
    SLIP,
    SLIP_ONSET,
    STIFFENING,
    STIFFENING_TIME,
    STIFFENING_VOLUME,
    TIP,
    TIP_FORCE,
    FRAME,
    GRIP,
    SEAL_TRAVEL,
    SHARPNESS,
    STICK,
    STICK_TIME,
    STICK_WAITS,
    QUICK_CREEP_SIZE,
    QUICK_CREEP_TIME,
    CREEP_SIZE,
    CREEP_TIME,
    TIP_CREEP,
    DELAY,
    FILTER,
    SHARED,
};
enum { AIR, COMPLIANCE, FRICTION, PLAY, CHANNEL, OWN };
_Static_assert(SHARED == (int)TUNE_SHARED && OWN == (int)TUNE_OWN, "the header counts them");

struct usual {
    double value, spread;
    bool relative; /* the spread is that of its logarithm */
};

/* Forces are shares of the working force, travels of what that stores, compliances of the one at
 * that force, and volumes of a piece of bead as long as it is wide. Times are in seconds. */
static const struct usual shared[SHARED] = {
    [FORCE] = {0.95, 0.3, true},
    [EXPONENT] = {2, 0.6, true}, /* beyond 1 */
    [YIELD] = {0.2, 0.2, false},
    [SLIP] = {0.02, 0.04, false},
    [SLIP_ONSET] = {0.2, 0.12, false},
    [STIFFENING] = {0.15, 0.08, false},
    [STIFFENING_TIME] = {15, 0.3, true},
    [STIFFENING_VOLUME] = {1.1, 0.3, true},
    [TIP] = {0.15, 0.4, false},
    [TIP_FORCE] = {0.35, 0.6, true},
    [FRAME] = {0.4, 0.3, false},
    [GRIP] = {0.015, 0.02, false},
    [SEAL_TRAVEL] = {0.03, 0.8, true}, /* mm, as a seal's flex does not depend on the paste */
    [SHARPNESS] = {0.7, 0.4, false},
    [STICK] = {0.1, 0.25, false},
    [STICK_TIME] = {5, 0.6, true},
    [STICK_WAITS] = {0.5, 0.5, false},
    [QUICK_CREEP_SIZE] = {0.02, 0.08, false},
    [QUICK_CREEP_TIME] = {0.7, 0.6, true},
    [CREEP_SIZE] = {0.02, 0.08, false},
    [CREEP_TIME] = {9, 0.6, true},
    [TIP_CREEP] = {0.3, 1, false},
    [DELAY] = {0.01, 0.1, false},
    [FILTER] = {0.01, 0.1, false},
};
static const struct usual own[OWN] = {
    [AIR] = {0.4, 0.6, false},        [COMPLIANCE] = {0.7, 0.6, false},
    [FRICTION] = {0.03, 0.05, false}, [PLAY] = {0.005, 0.05, false},
    [CHANNEL] = {0.17, 0.5, true},
};

/* A bound with a rounded corner. A sharp one, or a mirror, would give the solver false minima. */
static double above_0(double value, double corner)
{
    return (value + hypot(value, corner)) / 2;
}

static double value_of(const struct usual *usual, double unknown)
{
    if (usual->relative)
        return usual->value * exp(usual->spread * unknown);
    return above_0(usual->value + usual->spread * unknown, CORNER_SHARE * usual->spread);
}

static double under(double value, double most)
{
    return positive(most - above_0(most - value, CORNER_SHARE * most) +
                    above_0(-most, CORNER_SHARE * most));
}

void tune_unknowns_guess_lag(double *unknowns, double lag_s)
{
    unknowns[DELAY] = (lag_s / 2 - shared[DELAY].value) / shared[DELAY].spread;
    unknowns[FILTER] = (lag_s / 2 - shared[FILTER].value) / shared[FILTER].spread;
}

int tune_unknown_count(const struct tune *tune)
{
    return SHARED + (tune->nozzle.ram_count > 1 ? OWN * tune->nozzle.ram_count : CHANNEL);
}

static void set_law(struct paste *paste, const struct tune *tune, const double value[SHARED],
                    int ram)
{
    const struct process *process = &tune->nozzle.contents[0].recipe.process;
    double force_n = value[FORCE] * tune->working_n;
    double flow_mm_s =
        tune->flow_share * process_flow_mm3_s(process) / tune->nozzle.specs[ram].displacement_mm2;
    double slip = under(value[SLIP], MOST_SLIP);
    paste->yield_n = under(value[YIELD], MOST_YIELD) * force_n;
    paste->exponent = LEAST_EXPONENT + value[EXPONENT];
    paste->consistency =
        (force_n - paste->yield_n) / pow((1 - slip) * flow_mm_s, 1 / paste->exponent);
    paste->slip_onset_n = under(value[SLIP_ONSET], MOST_YIELD) * force_n;
    paste->slip_mm_s_n = slip * flow_mm_s / (force_n - paste->slip_onset_n);
    paste->stiffening = value[STIFFENING];
    paste->stiffening_s = value[STIFFENING_TIME];
    paste->stiffening_mm3 =
        value[STIFFENING_VOLUME] * process->bead_width_mm * process_area_mm2(process);
}

static struct paste syringe_of(const struct tune *tune, const double value[SHARED],
                               const double mine[OWN], int ram)
{
    double force_n = tune->working_n, c_n = tune->nozzle.contents[ram].fit.paste.atmosphere_n;
    double stored_mm = tune_ram_stored_mm(&tune->rams[ram], force_n);
    double give_mm_n = tune_ram_compliance_mm_n(&tune->rams[ram], force_n);
    return (struct paste){.atmosphere_n = c_n,
                          .air_n_mm = mine[AIR] * stored_mm * c_n * (c_n + force_n) /
                                      (force_n * fmax(tune->fill[ram], PLANT_LEAST_AIR)),
                          .compliance_mm_n = mine[COMPLIANCE] * give_mm_n,
                          .frame_mm_n = under(value[FRAME], 1) * mine[COMPLIANCE] * give_mm_n,
                          .tip_mm = value[TIP] * stored_mm,
                          .tip_n = value[TIP_FORCE] * force_n,
                          .friction_n = mine[FRICTION] * force_n,
                          .grip = value[GRIP],
                          .friction_mm = value[SEAL_TRAVEL],
                          .seal_sharpness = fmax(under(value[SHARPNESS], 1), LEAST_SHARPNESS),
                          .stick = value[STICK],
                          .stick_s = value[STICK_TIME],
                          .stick_waits = under(value[STICK_WAITS], 1),
                          .quick_creep_mm_n = value[QUICK_CREEP_SIZE] * give_mm_n,
                          .quick_creep_s = value[QUICK_CREEP_TIME],
                          .creep_mm_n = value[CREEP_SIZE] * give_mm_n,
                          .creep_s = value[CREEP_TIME],
                          .tip_creep_n = value[TIP_CREEP] * force_n};
}

void tune_model_of(struct tune_model *model, const struct tune *tune, const double *unknowns)
{
    int count = tune->nozzle.ram_count;
    double value[SHARED], mine[MAX_RAMS][OWN] = {{0}};
    struct paste pastes[MAX_RAMS] = {0};
    for (int i = 0; i < SHARED; i++)
        value[i] = value_of(&shared[i], unknowns[i]);
    for (int ram = 0; ram < count; ram++) {
        for (int i = 0; i < (count > 1 ? OWN : CHANNEL); i++)
            mine[ram][i] = value_of(&own[i], unknowns[SHARED + ram * OWN + i]);
        pastes[ram] = syringe_of(tune, value, mine[ram], ram);
        set_law(&pastes[ram], tune, value, ram);
    }
    struct plant *plant = &model->plant;
    plant_of_pastes(plant, &tune->nozzle, pastes, tune->blend);
    double whole_n = plant_resistance_n(plant, 0);
    for (int ram = 0; ram < count; ram++) {
        struct plant_ram *it = &plant->rams[ram];
        it->channel_n = mine[ram][CHANNEL] * whole_n;
        it->play_mm = mine[ram][PLAY] * tune_ram_stored_mm(&tune->rams[ram], tune->working_n);
        it->fill = tune->fill[ram];
        plant_touch(it, tune->samples[0].position_mm[ram], tune->samples[0].force_n[ram]);
    }
    plant->rested = 1;
    model->cell_delay_s = value[DELAY];
    model->cell_filter_s = value[FILTER];
}
