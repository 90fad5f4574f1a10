#include "engine/run/safety/printer_limits.h"

#include "engine/run/sensing/printer_model.h"
#include "engine/run/state/alarm_latch.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"

#define END_MM 0.02

/* The operator brings the ram up to a plunger by eye. */
static bool is_free(struct engine *engine, int ram)
{
    return engine->task.state == STATE_JOGGING && !engine->view.rams[ram].in_contact;
}

static bool may_push(struct engine *engine, int number, double travel_mm)
{
    const struct ram *ram = &engine->rams[number];
    if (state_first_alarm(engine, REACT_UNLOAD))
        return false;
    double end_mm = gantry_motion(engine)->end_ram_mm[number] + travel_mm - ram->home_mm;
    if (is_free(engine, number) || end_mm <= ram->spec->stroke_mm + END_MM)
        return true;
    alarm_raise(engine, ALARM_END_OF_STROKE, number, "after %.1f mm", ram->spec->stroke_mm);
    return false;
}

/* A tuning is there to find the model, and has its load cell to go by. So is a pattern, which
 * bounds the force by its own speeds. */
static bool within_force(struct engine *engine, struct nozzle_state *nozzle_state,
                         const struct segment *segment)
{
    const struct motion *motion = gantry_motion(engine);
    const struct nozzle *nozzle = &nozzle_state->nozzle;
    if (motion->head == motion->tail)
        printer_model_look_ahead(engine, nozzle_state);
    double duration_s = segment->dwell_s > 0
                            ? segment->dwell_s
                            : distance_mm(motion->end_mm, segment->to_mm) / segment->speed_mm_s;
    printer_model_move(&nozzle_state->queued, nozzle, segment->ram_mm, duration_s);
    bool has_model = !task_is_tuning(engine) && !engine->task.pattern;
    for (int i = 0; i < nozzle_state->queued.count && has_model; i++) {
        int ram = nozzle->first_ram + i;
        double force_n = plant_load_n(&nozzle_state->queued.rams[i]);
        if (!(segment->ram_mm[ram] > 0) || force_n <= nozzle->specs[i].max_force_n ||
            is_free(engine, ram))
            continue;
        alarm_raise(engine, ALARM_OVER_FORCE, ram,
                    "the next move would take it to about %.0f N, against a limit of %g N", force_n,
                    nozzle->specs[i].max_force_n);
        return false;
    }
    return true;
}

bool printer_limits_allow(struct engine *engine, const struct segment *segment)
{
    for (int ram = 0; ram < ram_count(engine); ram++) {
        if (!isfinite(segment->ram_mm[ram])) {
            alarm_raise(engine, ALARM_OVER_FORCE, ram, "its fit gives no number for the next move");
            return false;
        }
        if (segment->ram_mm[ram] > 0 && !may_push(engine, ram, segment->ram_mm[ram]))
            return false;
    }
    for (int nozzle = 0; nozzle < machine_nozzles(engine->machine); nozzle++)
        if (!within_force(engine, &engine->nozzle_states[nozzle], segment))
            return false;
    for (int number = 0; number < ram_count(engine); number++) {
        struct ram *ram = &engine->rams[number];
        if (segment->ram_mm[number] > 0) {
            ram->pushed = true;
            ram->unloaded_mm = 0;
            ram->retracted = ram->doubted = false;
        }
    }
    return true;
}
