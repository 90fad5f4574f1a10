/* The filter runs at the moment that the readings were true, which a late answer and a slow load
 * cell put in the past. Each tick a copy of its plant is run on from there to now. */
#include "engine/estimator/observer_state.h"

#include <stdlib.h>

#define LONGEST_CATCH_UP_S 0.025 /* of one step */
#define ERROR_MEMORY 1e-3
#define BLIND_SHARE 0.97 /* of the force limit */
#define MOST_DOUBT_OUT 0.5
enum { BLIND_RUN = 300, MOST_CATCH_UP_STEPS = 5 };

struct observer *observer_create(void)
{
    return calloc(1, sizeof(struct observer));
}

void observer_destroy(struct observer *observer)
{
    free(observer);
}

void observer_start(struct observer *observer, const struct nozzle *nozzle,
                    const struct sensed *sensed)
{
    *observer = (struct observer){.nozzle = *nozzle, .age_s = sensed->age_s};
    ekf_init(&observer->ekf, nozzle, sensed);
    paste_monitor_init(&observer->monitor, &observer->ekf, nozzle);
    plant_blend(nozzle, observer->blend);
    observer->plant = observer->calm = observer->ekf.plant;
    for (int i = 0; i < nozzle->ram_count; i++) {
        const struct ram_spec *spec = &nozzle->specs[i];
        cell_check_init(&observer->cells[i], spec, nozzle->period_s,
                        plant_resistance_n(&observer->plant, i));
        ram_position_init(&observer->rams[i].position, spec, nozzle->period_s,
                          sensed->position_mm[i]);
        observer->rams[i].force_by_travel_n = observer->plant.rams[i].force_n;
        double delay_s =
            traits_measured(&spec->traits) ? spec->traits.cell_delay_s : spec->force_lag_ms / 1000;
        observer->cell_delay_s += delay_s / nozzle->ram_count;
    }
    observer_summarise(observer);
}

static double predict(struct observer *observer, const struct sensed *sensed)
{
    double age_s = sensed->fresh ? positive(sensed->age_s) : observer->age_s;
    double position_mm[MAX_RAMS] = {0};
    for (int i = 0; i < observer->nozzle.ram_count; i++) {
        struct ram_position *position = &observer->rams[i].position;
        ram_position_command(position, sensed->last_speed_mm_s[i]);
        if (sensed->fresh && isfinite(sensed->position_mm[i]))
            ram_position_read(position, sensed->position_mm[i], age_s);
        position_mm[i] = ram_position_then_mm(position, age_s, observer->cell_delay_s);
    }
    observer->step_s = positive(observer->nozzle.period_s + observer->age_s - age_s);
    observer->age_s = age_s;
    return ekf_predict(&observer->ekf, position_mm, observer->step_s);
}

static struct expectation expect(const struct observer *observer, int ram, double last_n)
{
    const struct ekf *ekf = &observer->ekf;
    return (struct expectation){.load_n = ekf_reading_n(ekf, ram),
                                .variance_n2 = ekf_variance_n2(ekf, ram),
                                .change_n = ekf_reading_n(ekf, ram) - last_n,
                                .working_n = plant_resistance_n(&ekf->plant, ram),
                                .timing_n2 = ekf_timing_n2(ekf, ram),
                                .disturbed = observer->monitor.disturbed_s > 0};
}

static void correct(struct observer *observer, int ram, double reading_n,
                    const struct expectation *expected)
{
    struct cell_check *cell = &observer->cells[ram];
    struct observed_ram *own = &observer->rams[ram];
    enum verdict verdict = cell_check_judge(cell, reading_n, expected);
    paste_monitor_verdict(&observer->monitor, &observer->ekf, ram, verdict, cell);
    if (verdict == VERDICT_IGNORE || verdict == VERDICT_STUCK || verdict == VERDICT_REVERSED)
        return;
    own->read = true;
    if (!expected->disturbed)
        ekf_weigh_doubts(&observer->ekf, ram, cell->error_n, cell->noise_n2,
                         fmax(cell->period_s, cell->sample_s));
    ekf_correct(&observer->ekf, ram, reading_n, cell->noise_n2 + expected->timing_n2);
    if (verdict == VERDICT_AGREES)
        observer->error_n2 += ERROR_MEMORY * (square(cell->error_n) - observer->error_n2);
}

/* Outside a jump, force that a correction takes away left the syringe as paste. Returns the
 * volume that it stored. */
static double account(struct observer *observer, int ram, double predicted_n, bool believed)
{
    const struct plant_ram *model = &observer->ekf.plant.rams[ram];
    struct observed_ram *own = &observer->rams[ram];
    double removed_mm =
        plant_stored_mm(model, predicted_n) - plant_stored_mm(model, model->force_n);
    double out_mm = model->flow_mm3_s * observer->step_s / model->area_mm2;
    bool jumping = observer->monitor.disturbed_s > 0;
    own->given_mm3 += (out_mm + (jumping ? 0 : removed_mm)) * model->area_mm2;

    bool answered = observer->cells[ram].run == 1 && own->read;
    own->blind_mm = answered ? 0 : own->blind_mm + out_mm + removed_mm;
    own->doubt_mm = answered && believed ? 0 : positive(own->doubt_mm + removed_mm);
    return removed_mm * model->area_mm2;
}

/* In several steps, as a ram may have turned round meanwhile. It follows its commands a little
 * late, so they already decide where it is a little after now. */
static void run_to_now(struct observer *observer)
{
    struct plant *plant = &observer->plant;
    *plant = observer->ekf.plant;
    observer->lead_s = 0;
    for (int i = 0; i < plant->count; i++)
        observer->lead_s += observer->rams[i].position.lag_s / plant->count;
    double ahead_s = observer->age_s + observer->cell_delay_s + observer->lead_s;
    int steps = 1 + (int)clamp(ahead_s / LONGEST_CATCH_UP_S, 0, MOST_CATCH_UP_STEPS - 1);
    for (int left = steps - 1; left >= 0; left--) {
        double position_mm[MAX_RAMS] = {0};
        for (int i = 0; i < plant->count; i++)
            position_mm[i] =
                ram_position_earlier_mm(&observer->rams[i].position, ahead_s * left / steps);
        if (ahead_s > 0)
            plant_run(plant, position_mm, ahead_s / steps, NULL);
        for (int i = 0; i < plant->count && ahead_s <= 0; i++)
            plant_shift(&plant->rams[i], position_mm[i], 0);
    }
}

/* Were the load cell lying, the higher force would drive out more paste than the model's. */
static void let_doubt_out(struct observer *observer, int ram)
{
    const struct plant_ram *model = &observer->plant.rams[ram];
    struct observed_ram *own = &observer->rams[ram];
    struct paste usual = plant_paste(&observer->calm, ram);
    double more_mm_s = paste_outflow_mm_s(&usual, own->force_by_travel_n) -
                       paste_outflow_mm_s(&usual, model->force_n);
    double most_mm = MOST_DOUBT_OUT * own->force_by_travel_n *
                     plant_compliance_mm_n(model, own->force_by_travel_n);
    own->doubt_mm = positive(own->doubt_mm - clamp(more_mm_s * observer->step_s, 0, most_mm));
}

/* A lively cell gone still could hide a clog, so nothing is taken to have flowed since. Where
 * that would reach the force limit, the cell must be called stuck. */
static void update_force_by_travel(struct observer *observer, int ram)
{
    const struct plant_ram *model = &observer->plant.rams[ram];
    const struct cell_check *cell = &observer->cells[ram];
    struct observed_ram *own = &observer->rams[ram];
    if (!paste_monitor_believes(&observer->monitor, &observer->ekf, observer->cells))
        let_doubt_out(observer, ram);
    own->force_by_travel_n = positive(model->force_n);
    if (own->doubt_mm <= 0 && !cell_check_still(cell))
        return;
    double stored_mm = plant_stored_mm(model, model->force_n);
    own->force_by_travel_n = positive(plant_force_n(model, stored_mm + own->doubt_mm));
    if (!cell_check_still(cell) || !cell_check_flickers(cell) || cell->run < BLIND_RUN)
        return;
    double limit_n = BLIND_SHARE * observer->nozzle.specs[ram].max_force_n;
    if (plant_force_n(model, stored_mm + own->blind_mm) > limit_n) {
        paste_monitor_verdict(&observer->monitor, &observer->ekf, ram, VERDICT_STUCK, cell);
        own->blind_mm = 0;
    }
}

struct finding observer_update(struct observer *observer, const struct sensed *sensed)
{
    const struct plant *model = &observer->ekf.plant;
    int count = model->count;
    double last_load_n[MAX_RAMS], predicted_n[MAX_RAMS];
    struct expectation expected[MAX_RAMS];
    for (int i = 0; i < count; i++)
        last_load_n[i] = ekf_reading_n(&observer->ekf, i);
    struct correction correction = {.out_mm3 = predict(observer, sensed)};
    for (int i = 0; i < count; i++) {
        predicted_n[i] = model->rams[i].force_n;
        expected[i] = expect(observer, i, last_load_n[i]);
        observer->rams[i].read = false;
    }
    for (int i = 0; i < count && sensed->fresh; i++)
        if (isfinite(sensed->force_n[i]))
            correct(observer, i, sensed->force_n[i], &expected[i]);

    bool believed = paste_monitor_believes(&observer->monitor, &observer->ekf, observer->cells);
    for (int i = 0; i < count; i++) {
        correction.removed_n[i] = predicted_n[i] - model->rams[i].force_n;
        correction.removed_mm3 += account(observer, i, predicted_n[i], believed);
    }
    observer->filtered_mm3 += correction.out_mm3;
    paste_monitor_update(&observer->monitor, &observer->ekf, observer->cells, &correction);
    run_to_now(observer);
    for (int i = 0; i < count; i++)
        update_force_by_travel(observer, i);
    observer_summarise(observer);
    return paste_monitor_next(&observer->monitor);
}
