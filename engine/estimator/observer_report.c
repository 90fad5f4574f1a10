/* What an observer tells others. */
#include "engine/estimator/observer_state.h"

#define SUMMARY_S 0.1
#define QUIET_S 5.0
#define HELD_WITHIN 0.05  /* a held value gives way once the model is this far from it */
#define LEAST_FIT_S 18.0  /* of the working flow */
#define FLOWING_SHARE 0.1 /* of the working flow */

static bool near(double value, double other)
{
    return fabs(value - other) < HELD_WITHIN * other;
}

static void summarise_ram(struct observer *observer, int ram)
{
    const struct plant *plant = &observer->plant;
    struct estimate *estimate = &observer->rams[ram].estimate;
    estimate->paste = plant_paste(&observer->calm, ram);
    estimate->held = observer->ekf.steady_s > QUIET_S || !paste_monitor_calm(&observer->monitor) ||
                     observer->filtered_mm3 <= 0;

    double force_n = plant_resistance_n(&observer->calm, ram);
    double gain_n_s_mm =
        force_n * plant->rams[ram].area_mm2 / (plant->steepness * plant->working_mm3_s);
    double tau_s = gain_n_s_mm * plant_compliance_mm_n(&observer->calm.rams[ram], force_n);
    if (estimate->held && near(estimate->tau_s, tau_s) && near(estimate->gain_n_s_mm, gain_n_s_mm))
        return;
    estimate->tau_s = tau_s;
    estimate->gain_n_s_mm = gain_n_s_mm;
}

/* What the mixer holds follows what goes in; stirring is near enough for weighing resistances. */
static void blend_in(struct observer *observer, double step_s)
{
    const struct plant *plant = &observer->plant;
    if (plant->count == 1 || plant->flow_mm3_s < FLOWING_SHARE * plant->working_mm3_s)
        return;
    double share = fmin(plant->flow_mm3_s * step_s / observer->nozzle.mixer_volume_mm3, 1);
    for (int i = 0; i < plant->count; i++)
        observer->blend[i] += share * (clamp(plant->rams[i].flow_mm3_s / plant->flow_mm3_s, 0, 1) -
                                       observer->blend[i]);
}

void observer_summarise(struct observer *observer)
{
    const struct plant *plant = &observer->plant;
    for (int i = 0; i < plant->count; i++) {
        const struct plant_ram *model = &plant->rams[i];
        struct estimate *estimate = &observer->rams[i].estimate;
        estimate->force_n = positive(model->force_n);
        estimate->stored_mm = plant_stored_mm(model, model->force_n);
        estimate->delivered_mm = model->position_mm - estimate->stored_mm;
    }
    observer->summary_due_s -= observer->nozzle.period_s;
    if (observer->summary_due_s > observer->nozzle.period_s / 2)
        return;
    observer->summary_due_s = SUMMARY_S;
    if (paste_monitor_calm(&observer->monitor))
        observer->calm = *plant;
    blend_in(observer, fmax(SUMMARY_S, observer->nozzle.period_s));
    for (int i = 0; i < plant->count; i++)
        summarise_ram(observer, i);
}

const struct estimate *observer_estimate(const struct observer *observer, int ram)
{
    return &observer->rams[ram].estimate;
}

const struct plant *observer_plant(const struct observer *observer)
{
    return &observer->plant;
}

double observer_lead_s(const struct observer *observer)
{
    return observer->lead_s;
}

double observer_given_mm3(const struct observer *observer, int ram)
{
    return observer->rams[ram].given_mm3;
}

double observer_flow_sd(const struct observer *observer, int ram)
{
    return ekf_flow_sd(&observer->ekf, ram);
}

double observer_extruded_mm3(const struct observer *observer)
{
    return observer->filtered_mm3;
}

double observer_force_by_travel_n(const struct observer *observer, int ram)
{
    return observer->rams[ram].force_by_travel_n;
}

bool observer_wants_stroke(const struct observer *observer)
{
    for (int i = 0; i < observer->plant.count; i++)
        if (cell_check_still(&observer->cells[i]) && cell_check_flickers(&observer->cells[i]))
            return true;
    return false;
}

bool observer_falling(const struct observer *observer)
{
    return observer->monitor.fall.on;
}

bool observer_starved(const struct observer *observer)
{
    return fall_starves(&observer->monitor.fall);
}

const struct ram_position *observer_position(const struct observer *observer, int ram)
{
    return &observer->rams[ram].position;
}

void observer_working_point(struct fit *fit, const struct plant *plant, int ram)
{
    const struct plant_ram *model = &plant->rams[ram];
    struct paste now = fit->paste;
    now.air_n_mm *= plant_air_share(model);
    fit->force_n = paste_steady_force_n(&now, plant->working_mm3_s / model->area_mm2);
    fit->tau_s = paste_tau_s(&now, fit->force_n);
    fit->gain_n_s_mm = paste_gain_n_s_mm(&now, fit->force_n);
    fit->paste_left_ml = positive(model->fill) * model->stroke_mm * model->area_mm2 / MM3_PER_ML;
}

/* Of the travel stored for each N more at the working force. */
static double compliance_sd(const struct ekf *ekf, int ram)
{
    const struct plant *plant = &ekf->plant;
    const struct plant_ram *model = &plant->rams[ram];
    int air = plant_own(plant, ram, PLANT_AIR), wall = plant_own(plant, ram, PLANT_COMPLIANCE);
    double give_mm_n = plant_compliance_mm_n(model, plant_resistance_n(plant, ram));
    double in_air_mm_n = give_mm_n - model->paste.compliance_mm_n;
    return sqrt(positive(square(in_air_mm_n) * ekf->cov[air][air] + ekf->cov[wall][wall] +
                         2 * in_air_mm_n * ekf->cov[air][wall])) /
           give_mm_n;
}

static double state_sd(const struct ekf *ekf, int state)
{
    return sqrt(positive(ekf->cov[state][state]));
}

bool observer_fit(const struct observer *observer, int ram, struct fit *fit)
{
    if (!(observer->rams[ram].given_mm3 > LEAST_FIT_S * observer->plant.working_mm3_s))
        return false;
    const struct ekf *ekf = &observer->ekf;
    const struct plant *plant = &observer->calm;
    *fit = (struct fit){
        .source = FIT_BUILD,
        .paste = plant_batch(plant, ram, observer->blend),
        .consistency_sd =
            hypot(state_sd(ekf, PLANT_NOZZLE), state_sd(ekf, plant_own(plant, ram, PLANT_CHANNEL))),
        .exponent_sd = state_sd(ekf, plant_shared(plant, PLANT_EXPONENT)) / plant->law.exponent,
        .stored_sd = compliance_sd(ekf, ram),
        .residual_n = sqrt(observer->error_n2)};
    observer_working_point(fit, plant, ram);
    fit->poor = fit_doubt(fit) != FLAW_NONE;
    return true;
}
