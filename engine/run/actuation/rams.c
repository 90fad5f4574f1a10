#include "engine/run/actuation/rams.h"

#include "engine/run/actuation/printer_rams.h"
#include "engine/run/state/alarm_latch.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"

#include <string.h>

static bool cells_trusted(const struct engine *engine)
{
    for (int i = 0; i < engine->view.alarm_count; i++) {
        enum alarm alarm = engine->view.alarms[i].alarm;
        if (blames_cell(alarm) || alarm == ALARM_NO_CONTACT)
            return false;
    }
    return true;
}

static void unload(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    bool loaded = ram->pushed || !cells_trusted(engine) || ram->force_n > ram_contact_n(ram->spec);
    if (ram->unloading || !ram->located || !loaded || ram->unloaded_mm >= ram->spec->unload_mm)
        return;
    ram->unloading = true;
    ram->readings_at_rest = 0;
}

void rams_unload_all(struct engine *engine)
{
    if (engine->on_printer) {
        printer_rams_unload(engine);
        return;
    }
    for (int ram = 0; ram < ram_count(engine); ram++) {
        nozzle_state_of(engine, ram)->controlled = false;
        unload(engine, ram);
    }
}

/* As fast as the ram can go while little enough is under way that it does not leave the paste
 * far behind and suck air. Without a load cell to tell, it goes the whole bounded way. */
static double unloading_mm_s(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    const struct ram_spec *spec = ram->spec;
    if (ram->doubted || !cells_trusted(engine))
        return spec->max_speed_mm_s;
    if (!ram->silent)
        ram->readings_at_rest = ram->force_n <= ram_rest_n(spec) ? ram->readings_at_rest + 1 : 0;
    if (ram->readings_at_rest > 0)
        return 0;
    struct paste paste = state_paste(engine, number);
    double delay_s = ram_delay_s(spec, engine->period_s, engine->extruder.age_s);
    return fmin(spec->max_speed_mm_s, paste_stored_mm(&paste, ram->force_n) / (4 * delay_s));
}

void rams_run_unloading(struct engine *engine)
{
    if (engine->on_printer) {
        printer_rams_run_unloading(engine);
        return;
    }
    for (int number = 0; number < ram_count(engine); number++) {
        struct ram *ram = &engine->rams[number];
        if (!ram->unloading)
            continue;
        double left_mm = ram->spec->unload_mm - ram->unloaded_mm;
        double speed_mm_s = fmin(unloading_mm_s(engine, number), left_mm / engine->period_s);
        ram->unloaded_mm += speed_mm_s * engine->period_s;
        ram->speed_mm_s = -speed_mm_s;
        ram->target_n = 0;

        /* A lone stray reading must not leave the ram loaded. */
        ram->unloading =
            left_mm - speed_mm_s * engine->period_s > 1e-9 && ram->readings_at_rest < 2;
        ram->pushed = ram->unloading;
    }
}

void rams_take(struct engine *engine, const struct nozzle_state *nozzle_state,
               const struct control_output *output)
{
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++) {
        struct ram *ram = &engine->rams[nozzle_state->nozzle.first_ram + i];
        ram->speed_mm_s = output->speed_mm_s[i];
        ram->target_n = output->target_n[i];
        ram->unloading = false;
    }
}

void rams_control(struct engine *engine, struct nozzle_state *nozzle_state,
                  const struct reference *reference)
{
    struct sensed believed = nozzle_state->sensed;
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++)
        believed.force_n[i] = engine->rams[nozzle_state->nozzle.first_ram + i].believed.force_n;
    struct control_input input = {.nozzle = &nozzle_state->nozzle,
                                  .sensed = &believed,
                                  .observer = nozzle_state->observer,
                                  .finding = nozzle_state->finding,
                                  .motion = gantry_motion(engine),
                                  .reference = reference,
                                  .reference_s = task_step_s(engine)};
    if (!nozzle_state->controlled) {
        memset(nozzle_state->controller_state, 0, CONTROLLER_STATE_BYTES);
        nozzle_state->controller->start(nozzle_state->controller_state, &input);
        nozzle_state->controlled = true;
    }
    struct control_output output = {0};
    nozzle_state->controller->step(nozzle_state->controller_state, &input, &output);
    rams_take(engine, nozzle_state, &output);
}

void rams_follow_motion(struct engine *engine)
{
    if (!task_step(engine))
        return;
    struct motion_point now;
    motion_at(gantry_motion(engine), 0, &now);
    for (int nozzle = 0; nozzle < machine_nozzles(engine->machine); nozzle++) {
        struct nozzle_state *nozzle_state = &engine->nozzle_states[nozzle];
        bool wanted = now.segment ? now.segment->nozzle == nozzle && !now.segment->unloaded
                                  : nozzle_state->controlled;
        if (wanted && nozzle_state->in_contact) {
            rams_control(engine, nozzle_state, NULL);
        } else if (nozzle_state->controlled) {
            nozzle_state->controlled = false;
            for (int i = 0; i < nozzle_state->nozzle.ram_count; i++)
                unload(engine, nozzle_state->nozzle.first_ram + i);
        }
    }
}

void rams_pastes(struct engine *engine, int nozzle, struct paste pastes[MAX_RAMS])
{
    const struct nozzle *own = &engine->nozzle_states[nozzle].nozzle;
    for (int i = 0; i < own->ram_count; i++)
        pastes[i] = state_paste(engine, own->first_ram + i);
}

struct pacing rams_pacing(struct engine *engine, int nozzle, double flow_mm3_s)
{
    const struct nozzle_state *nozzle_state = &engine->nozzle_states[nozzle];
    struct paste pastes[MAX_RAMS] = {0};
    rams_pastes(engine, nozzle, pastes);
    return nozzle_state->controller->pace(&nozzle_state->nozzle, pastes, flow_mm3_s);
}

double rams_load_s(struct engine *engine, int nozzle)
{
    double flow_mm3_s = process_flow_mm3_s(&engine->contents[nozzle].recipe.process);
    return fmax(RELOAD_S, rams_pacing(engine, nozzle, flow_mm3_s).load_s);
}
