#include "engine/run/engine.h"

#include "engine/control/controllers.h"
#include "engine/run/actuation/rams.h"
#include "engine/run/alarm_reaction.h"
#include "engine/run/safety/supervisor.h"
#include "engine/run/sensing/bed.h"
#include "engine/run/sensing/readings.h"
#include "engine/run/sensing/sense.h"
#include "engine/run/sensing/temperature_bands.h"
#include "engine/run/state/alarm_latch.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"
#include "engine/run/state/view.h"
#include "engine/run/steps/build.h"

#include <stdlib.h>
#include <string.h>

static bool create_nozzle_states(struct engine *engine)
{
    struct error unused;
    for (int nozzle = 0; nozzle < machine_nozzles(engine->machine); nozzle++) {
        struct nozzle_state *nozzle_state = &engine->nozzle_states[nozzle];
        nozzle_state->has_cell = machine_has_cell(engine->machine, nozzle);
        nozzle_state->observer = observer_create();
        nozzle_state->controller_state = malloc(CONTROLLER_STATE_BYTES);
        nozzle_state->controller = controller_find(NULL, &unused);
        if (!nozzle_state->observer || !nozzle_state->controller_state)
            return false;
    }
    return true;
}

static void start_view(struct engine *engine, const struct memory *memory)
{
    struct snapshot *view = &engine->view;
    view->memory = *memory;
    view->progress.overrides = (struct overrides){.flow_pct = 100, .speed_pct = 100};
    for (int zone = 0; zone < ZONES; zone++)
        view->sample.celsius[zone] =
            (float)(engine->thermal.celsius[zone] = view->set_c[zone] = NAN);
    for (int ram = 0; ram < MAX_RAMS; ram++)
        view->sample.rams[ram] =
            (struct ram_sample){.force_n = NAN, .tau_s = NAN, .gain_n_s_mm = NAN};
    engine->mix_in[0] = 1;
    if (machine_mixes(engine->machine))
        mixer_outlet(&memory->mixer, memory->mixer.volume_mm3, engine->mix_in);
}

struct engine *engine_create(const struct engine_setup *setup)
{
    struct engine *engine = calloc(1, sizeof *engine);
    if (!engine)
        return NULL;
    engine->machine = setup->machine;
    engine->devices = setup->devices;
    engine->emit = setup->emit;
    engine->context = setup->context;
    engine->react = alarm_react;
    engine->on_printer = machine_queues_rams(setup->machine);
    engine->attended = setup->attended;
    engine->period_s = machine_period_s(setup->machine);
    engine->clear_until_s = -INFINITY;

    /* Until the first reading. */
    engine->gantry.homes_down =
        gantry_homes_down(&setup->machine->gantry, !setup->devices.gantry_driver->simulated);
    memcpy(engine->contents, setup->contents, sizeof engine->contents);
    for (int ram = 0; ram < MAX_RAMS; ram++)
        engine->rams[ram].spec = &engine->specs[ram];
    if (!create_nozzle_states(engine)) {
        engine_destroy(engine);
        return NULL;
    }
    start_view(engine, setup->memory);
    sense_take_contents(engine);

    /* Merely opening the console must not change a real freezer's set point. */
    if (setup->devices.thermal_driver && setup->devices.thermal_driver->simulated)
        temperature_set_from_recipes(engine);
    view_update(engine);
    return engine;
}

void engine_destroy(struct engine *engine)
{
    for (int nozzle = 0; engine && nozzle < MAX_RAMS; nozzle++) {
        if (engine->nozzle_states[nozzle].observer)
            observer_destroy(engine->nozzle_states[nozzle].observer);
        free(engine->nozzle_states[nozzle].controller_state);
    }
    free(engine);
}

static void command(struct engine *engine)
{
    const struct devices *devices = &engine->devices;
    for (int ram = 0; ram < MAX_RAMS; ram++)
        engine->rams[ram].speed_mm_s = engine->rams[ram].target_n = 0;
    task_run(engine);
    rams_run_unloading(engine);
    double speed_mm_s[MAX_RAMS] = {0};
    if (!engine->on_printer)
        supervisor_limit(engine, speed_mm_s);
    devices->extruder_driver->write(devices->extruder, engine->now_s, engine->tick, speed_mm_s);
    devices->gantry_driver->write(devices->gantry, engine->now_s);
}

/* Outside a build too, the paste left and the rams' places must outlive a power cut. */
static void remember(struct engine *engine)
{
    bool was_busy = engine->view.busy;
    view_update(engine);
    if (!was_busy || (engine->view.busy && engine->now_s < engine->remember_at_s))
        return;
    emit_checkpoint(engine, OUTCOME_RUNNING);
    engine->remember_at_s = engine->now_s + CHECKPOINT_S;
}

void engine_tick(struct engine *engine, double now_s)
{
    if (!engine->running)
        engine->started_s = engine->now_s = now_s;
    double since_last_s = now_s - engine->now_s;
    engine->running = true;
    engine->now_s = now_s;

    readings_take(engine);
    bed_watch(engine);
    if (task_is_feeding(engine))
        state_note_place(engine, &engine->point);
    alarm_watch_devices(engine);
    supervisor_watch(engine, since_last_s);
    sense_observe(engine);
    temperature_watch_bands(engine);
    command(engine);

    emit_sample(engine);
    if (snapshot_has_build(&engine->view))
        build_tick(engine);
    else
        remember(engine);
    view_update(engine);
    engine->tick++;
}

void engine_alarm(struct engine *engine, enum alarm alarm, const char *detail)
{
    /* A stop that comes while an older one is being cleared must hold. */
    if (reaction_of(alarm) > REACT_WARN)
        engine->clear_until_s = -INFINITY;
    alarm_raise(engine, alarm, -1, "%s", detail);
}

const struct snapshot *engine_snapshot(const struct engine *engine)
{
    return &engine->view;
}
