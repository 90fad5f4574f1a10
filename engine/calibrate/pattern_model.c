#include "engine/calibrate/pattern_model.h"

#include "engine/calibrate/pattern_reading.h"

#define MOST_SDS 6.0
#define GAP_SD_MM 0.05
#define GAP_SD_SHARE 0.03 /* of the stored travel */

/* No reading tells these from the others. Forces are shares of the working force, and compliances
 * of the one that is not air's. */
#define FRAME_SHARE 0.5
#define QUICK_CREEP_SHARE 0.3
#define CREEP_S 9.0
#define QUICK_CREEP_S 0.7
#define STICK 0.2

/* The spread is that of the logarithm, so none can reach 0 or its most. */
static const struct usual {
    double value, spread, most;
} usuals[PATTERN_UNKNOWNS] = {
    [UNKNOWN_STORED] = {1, PATTERN_STORED_SPREAD, INFINITY}, /* of the guess */
    [UNKNOWN_AIR] = {0.4, 0.9, 1},                           /* of the stored travel */
    [UNKNOWN_EXPONENT] = {1.9, 0.4, 8},                      /* beyond 1 */
    [UNKNOWN_YIELD] = {0.3, 0.7, 0.85},                      /* of the working force */
    [UNKNOWN_SLIP] = {0.03, 0.8, 0.3},                       /* of the working flow */
    [UNKNOWN_SLIP_ONSET] = {0.15, 0.7, 0.7},                 /* of the working force */
    [UNKNOWN_SEAL] = {0.04, 0.5, 1},                         /* mm */
    [UNKNOWN_STIFFENING] = {0.12, 0.7, 1},                   /* as in a paste */
    [UNKNOWN_FRICTION] = {0.05, 0.5, 0.5},                   /* of the working force */
    [UNKNOWN_PLAY] = {0.008, 1.0, 1},                        /* mm */
    [UNKNOWN_CREEP] = {0.04, 0.8, 1},                        /* of the compliance */
};
static const struct usual breaking = {0.35, 0.5, 1}, density = {1.6, 0.4, INFINITY};

static double value_of(const struct usual *usual, double unknown)
{
    double grown = usual->value * exp(usual->spread * clamp(unknown, -MOST_SDS, MOST_SDS));
    return grown / (1 + (grown - usual->value) / usual->most);
}

static struct paste paste_of(const struct pattern *pattern, const double value[PATTERN_UNKNOWNS])
{
    const struct process *process = &pattern->content.recipe.process;
    double force_n = pattern->guess.force_n, flow_mm_s = pattern->guess.working_mm_s;
    double stored_mm = value[UNKNOWN_STORED] * pattern->guess.stored_mm;
    double c_n = pattern->atmospheres_n[0];
    double give_mm_n = (1 - value[UNKNOWN_AIR]) * stored_mm / force_n;
    double yield_n = value[UNKNOWN_YIELD] * force_n, exponent = 1 + value[UNKNOWN_EXPONENT];
    return (struct paste){.yield_n = yield_n,
                          .exponent = exponent,
                          .consistency = (force_n - yield_n) /
                                         pow((1 - value[UNKNOWN_SLIP]) * flow_mm_s, 1 / exponent),
                          .slip_onset_n = value[UNKNOWN_SLIP_ONSET] * force_n,
                          .slip_mm_s_n = value[UNKNOWN_SLIP] * flow_mm_s /
                                         ((1 - value[UNKNOWN_SLIP_ONSET]) * force_n),
                          .stiffening = value[UNKNOWN_STIFFENING],
                          .stiffening_mm3 = process->bead_width_mm * process_area_mm2(process),
                          .atmosphere_n = c_n,
                          .air_n_mm = value[UNKNOWN_AIR] * stored_mm * c_n * (c_n + force_n) /
                                      (force_n * fmax(pattern->fill, PLANT_LEAST_AIR)),
                          .compliance_mm_n = give_mm_n,
                          .frame_mm_n = FRAME_SHARE * give_mm_n,
                          .friction_n = value[UNKNOWN_FRICTION] * force_n,
                          .friction_mm = value[UNKNOWN_SEAL],
                          .stick = STICK,
                          .creep_mm_n = value[UNKNOWN_CREEP] * give_mm_n,
                          .creep_s = CREEP_S,
                          .quick_creep_mm_n = QUICK_CREEP_SHARE * value[UNKNOWN_CREEP] * give_mm_n,
                          .quick_creep_s = QUICK_CREEP_S};
}

void pattern_model_of(struct pattern_model *model, const struct pattern *pattern,
                      const double unknowns[PATTERN_UNKNOWNS])
{
    double value[PATTERN_UNKNOWNS] = {0};
    for (int i = 0; i < UNKNOWN_START; i++)
        value[i] = value_of(&usuals[i], unknowns[i]);
    struct paste paste = paste_of(pattern, value);
    struct nozzle nozzle = {.ram_count = 1, .specs = &pattern->spec, .contents = &pattern->content};
    plant_of_pastes(&model->plant, &nozzle, &paste, (const double[MAX_RAMS]){1});
    struct plant_ram *ram = &model->plant.rams[0];
    ram->play_mm = value[UNKNOWN_PLAY];
    ram->fill = fmax(pattern->fill, PLANT_LEAST_AIR);
    plant_touch(ram, 0, 0);
    model->plant.rested = 1;
    model->gap_mm =
        unknowns[UNKNOWN_START] *
        hypot(GAP_SD_MM, GAP_SD_SHARE * value[UNKNOWN_STORED] * pattern->guess.stored_mm);
    model->breaking_share = value_of(&breaking, unknowns[UNKNOWN_INSTRUMENT]);
    model->density_g_ml = value_of(&density, unknowns[UNKNOWN_INSTRUMENT]);
}

double pattern_model_run(const struct pattern_model *model, const struct pattern *pattern,
                         float *out_mm3)
{
    struct plant plant = model->plant;
    struct plant_ram *ram = &plant.rams[0];
    ram->force_n = plant_force_n(ram, -model->gap_mm);
    double given_mm = 0;
    for (size_t i = 0; i < pattern->step_count; i++) {
        const struct pattern_step *step = &pattern->steps[i];
        const double position_mm[MAX_RAMS] = {step->ram_mm};
        out_mm3[i] = (float)plant_run(&plant, position_mm, step->duration_s, NULL);
        given_mm += out_mm3[i] / ram->area_mm2;
    }
    return given_mm + model->gap_mm - pattern->end_mm;
}

double pattern_model_reading(const struct pattern_model *model, const struct pattern *pattern,
                             const float *out_mm3, int piece, double strictness)
{
    if (pattern->instrument == BY_SCALE)
        return model->density_g_ml * pattern_volume_ml(pattern, out_mm3, piece);
    return pattern_length_mm(pattern, out_mm3, piece, strictness * model->breaking_share);
}
