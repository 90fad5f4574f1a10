/* The state machine: which request is taken when, and what it sets going. */
#include "engine/api/homing.h"
#include "engine/control/controllers.h"
#include "engine/run/actuation/halt.h"
#include "engine/run/actuation/home.h"
#include "engine/run/actuation/route.h"
#include "engine/run/alarm_reaction.h"
#include "engine/run/engine.h"
#include "engine/run/ram_setup.h"
#include "engine/run/sensing/temperature_bands.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"
#include "engine/run/state/view.h"
#include "engine/run/steps/build.h"
#include "engine/run/steps/jog.h"
#include "engine/run/steps/printer_steps.h"
#include "engine/run/steps/syringe_steps.h"

#define COLDEST_C (-80.0)
#define WARMEST_C 80.0

enum need {
    NEED_REST = 1,
    NEED_HOME = 2,
    NEED_AXIS = 4,
    NEED_RAM = 8,
    NEED_RECIPE = 16,
    NEED_BUILD = 32,
    NEED_NO_BUILD = 64,
    NEED_GANTRY = 128,
    NEED_JOGGABLE = 256,
    NEED_MAY_HOME = 512,
    NEED_CELL = 1024,
};

#define IN(state) (1U << STATE_##state)
#define IN_ANY ((1U << STATES) - 1)
#define IN_MANUAL (IN(IDLE) | IN(PAUSED))

struct rule {
    const char *what; /* as in "cannot ... while building" */
    unsigned states, needs;
    bool (*act)(struct engine *engine, const struct request *request, struct error *error);
    void (*do_it)(struct engine *engine); /* instead, for one that cannot fail */
};

static void park(struct engine *engine)
{
    task_begin(engine, STATE_JOGGING);
    route_add_park(engine);
}

static bool set_origin(struct engine *engine, const struct request *request, struct error *error)
{
    if (!(fabs(request->value) <= engine->machine->gantry.travel_mm[request->axis]))
        return error_set(error, "%g mm is beyond the travel", request->value);
    engine->view.memory.origin_mm[request->axis] =
        engine->gantry.at_mm[request->axis] - request->value;
    emit_checkpoint(engine, OUTCOME_RUNNING);
    return true;
}

static bool retract(struct engine *engine, const struct request *request, struct error *error)
{
    (void)error;
    task_begin(engine, STATE_JOGGING);
    task_add(engine, &unload_step);
    task_add(engine, &retract_step)->ram = request->ram;
    return true;
}

static bool contact(struct engine *engine, const struct request *request, struct error *error)
{
    (void)error;
    task_begin(engine, STATE_PRELOADING);
    task_add(engine, &contact_step)->ram = request->ram;
    return true;
}

/* Paste is about to come out. A gantry that is not homed stays where the operator has it. */
static struct step *work_syringe(struct engine *engine, enum state state, int ram,
                                 const struct step_kind *kind)
{
    struct error unused;
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, ram);
    const struct controller *own =
        controller_find(nozzle_state->nozzle.contents[0].recipe.controller, &unused);
    nozzle_state->controller = own && !engine->on_printer ? own : nozzle_state->controller;
    task_begin(engine, state);
    if (state == STATE_TUNING)
        home_add_if_needed(engine);
    if (state == STATE_TUNING || engine->gantry.homed)
        route_add_purge_place(engine, nozzle_state->nozzle.index);
    task_add(engine, &contact_step)->ram = ram;
    struct step *step = task_add(engine, kind);
    step->ram = ram;
    step->mix[machine_mixes(engine->machine) ? ram : 0] = 1;
    if (kind != &preload_step)
        task_add(engine, &unload_step);
    return step;
}

static bool force_allowed(const struct engine *engine, int ram, double force_n, struct error *error)
{
    double most_n = 0.95 * engine->rams[ram].spec->max_force_n;
    int decimals = ram_decimals(engine->rams[ram].spec);
    return (force_n >= 0 && force_n <= most_n) ||
           error_set(error, "%.*f N is outside what ram %d can hold, 0 to %.*f N", decimals,
                     force_n, ram + 1, decimals, most_n);
}

static bool preload(struct engine *engine, const struct request *request, struct error *error)
{
    double force_n =
        request->value == 0 ? state_working_force_n(engine, request->ram) : request->value;
    if (!force_allowed(engine, request->ram, force_n, error))
        return false;
    work_syringe(engine, STATE_PRELOADING, request->ram, &preload_step)->value = force_n;
    return true;
}

static bool purge_ml(struct engine *engine, int ram, double volume_ml, struct error *error)
{
    double left_ml = engine->view.memory.rams[ram].paste_left_ml;
    double most_ml = ram_most_purge_ml(engine->rams[ram].spec);
    if (!(volume_ml > 0 && volume_ml <= most_ml))
        return error_set(error, "a purge is above 0 and at most %g ml", most_ml);
    if (volume_ml > left_ml)
        return error_set(error, "that takes %.2f ml, and ram %d has %.2f ml", volume_ml, ram + 1,
                         left_ml);
    work_syringe(engine, STATE_PURGING, ram, &purge_step)->value = volume_ml * MM3_PER_ML;
    return true;
}

static bool purge(struct engine *engine, const struct request *request, struct error *error)
{
    return purge_ml(engine, request->ram, request->value, error);
}

/* It ends by itself if the colour has not changed after three times the volume on file. */
static bool measure_mixer(struct engine *engine, const struct request *request, struct error *error)
{
    if (!machine_mixes(engine->machine))
        return error_set(error, "this machine has no mixer");
    double volume_ml = 3 * engine->machine->extruder.mixer_volume_mm3 / MM3_PER_ML;
    return purge_ml(engine, request->ram,
                    fmin(volume_ml, ram_most_purge_ml(engine->rams[request->ram].spec)), error);
}

static bool tune(struct engine *engine, const struct request *request, struct error *error)
{
    if (!request->tune)
        return error_set(error, "there is no memory for the experiment's record");
    work_syringe(engine, STATE_TUNING, request->ram, &tune_experiment_step);
    engine->task.tune = request->tune;
    return true;
}

static bool try_reference(struct engine *engine, const struct request *request, struct error *error)
{
    const struct reference *reference = &request->reference;
    if (engine->on_printer)
        return error_set(error, "a printer acts too late for a controller to steer its ram");
    if (!force_allowed(engine, request->ram, reference->low_n, error) ||
        !force_allowed(engine, request->ram, reference->high_n, error))
        return false;
    if (!(reference->duration_s > 0 && isfinite(reference->duration_s)))
        return error_set(error, "a reference needs a duration");
    work_syringe(engine, STATE_TUNING, request->ram, &try_step);
    if (request->controller)
        nozzle_state_of(engine, request->ram)->controller = request->controller;
    engine->task.reference = *reference;
    return true;
}

static bool pattern(struct engine *engine, const struct request *request, struct error *error)
{
    if (!engine->on_printer || !request->segments || request->segment_count == 0)
        return error_set(error, "only a printer lays a pattern, and it needs moves");
    task_begin(engine, STATE_TUNING);
    home_add_if_needed(engine);
    route_add_move(engine, request->segments[0].to_mm);
    task_add(engine, &pattern_step)->ram = request->ram;
    engine->task.pattern = request->segments;
    engine->task.pattern_count = request->segment_count;
    return true;
}

static bool alarms_allow(const struct engine *engine, struct error *error)
{
    const struct active_alarm *active = state_first_alarm(engine, REACT_PAUSE);
    return !active || error_set(error, "clear the alarm first: %s", active->text);
}

static bool build(struct engine *engine, const struct request *request, struct error *error)
{
    const struct job *job = &request->job;
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        bool needed = ram == 0 || (job->plan && job->plan->paste_ml[ram] > 0);
        if (needed && !engine->contents[ram].used)
            return error_set(error, "ram %d has no recipe; assign one first", ram + 1);
    }
    if (job->plan && machine_follows(engine->machine))
        return error_set(error, "an outside controller moves this gantry, so give no part");
    if (job->build <= 0)
        return error_set(error, "a build needs a number");
    if (job->resumed && job->plan && job->from.move > job->plan->count)
        return error_set(error, "the place to resume from is not in the plan");
    if (!alarms_allow(engine, error) || !homing_may_start(&engine->view, job, error))
        return false;
    build_start(engine, job);
    return true;
}

static bool resume(struct engine *engine, const struct request *request, struct error *error)
{
    (void)request;
    if (!alarms_allow(engine, error) || !homing_may_resume(&engine->view, error))
        return false;
    build_resume(engine);
    return true;
}

/* An outside motion controller never says that the part is done; the operator does. */
static void abort_build(struct engine *engine)
{
    bool followed = !engine->job.plan && !state_first_alarm(engine, REACT_PAUSE);
    halt_end_build(engine, followed ? OUTCOME_DONE : OUTCOME_STOPPED);
}

/* A paused build has nobody left to resume it, so it ends where it can be resumed later. */
static void unattend(struct engine *engine)
{
    engine->attended = false;
    if (engine->view.state == STATE_BUILDING)
        return;
    if (engine->view.state != STATE_PAUSED || !task_step(engine))
        halt_motion(engine);
    if (snapshot_has_build(&engine->view))
        halt_end_build(engine, OUTCOME_STOPPED);
}

static bool override(struct engine *engine, const struct request *request, struct error *error)
{
    const struct overrides *wanted = &request->overrides;
    if (!(wanted->flow_pct >= MIN_OVERRIDE_PCT && wanted->flow_pct <= MAX_OVERRIDE_PCT &&
          wanted->speed_pct >= MIN_OVERRIDE_PCT && wanted->speed_pct <= MAX_OVERRIDE_PCT))
        return error_set(error, "flow and speed can be set from %g to %g %%", MIN_OVERRIDE_PCT,
                         MAX_OVERRIDE_PCT);
    if (!(fabs(wanted->z_mm) <= MAX_OVERRIDE_Z_MM + 1e-9))
        return error_set(error, "Z can be moved by at most %g mm either way", MAX_OVERRIDE_Z_MM);
    engine->view.progress.overrides = *wanted;
    emit_message(engine, EVENT_OVERRIDE, -1, "Overrides: flow %.0f %%, speed %.0f %%, Z %+.2f mm",
                 wanted->flow_pct, wanted->speed_pct, wanted->z_mm);
    return true;
}

static bool set_temperature(struct engine *engine, const struct request *request,
                            struct error *error)
{
    enum zone zone = request->zone;
    if (zone >= ZONES || !engine->devices.thermal_driver || !engine->machine->thermal.fitted[zone])
        return error_set(error, "this machine has no temperature controller there");
    if (!(request->value >= COLDEST_C && request->value <= WARMEST_C))
        return error_set(error, "a set point is from %g to %g C", COLDEST_C, WARMEST_C);
    temperature_set(engine, zone, request->value);
    emit_message(engine, EVENT_INFO, -1, "Set the %s to %.1f C", zone_name(zone), request->value);
    return true;
}

#define NEED_PASTE (NEED_REST | NEED_RAM | NEED_RECIPE)

static const struct rule rules[REQUEST_KINDS] = {
    [REQUEST_HOME] = {"home", IN_MANUAL, NEED_REST | NEED_GANTRY, .act = home_all},
    [REQUEST_HOME_XY] = {"home", IN_MANUAL, NEED_REST | NEED_GANTRY, .act = home_xy},
    [REQUEST_FIND_HEIGHT] = {"home", IN_MANUAL, NEED_REST | NEED_GANTRY, .act = home_find_height},
    [REQUEST_SET_HEIGHT] = {"home", IN_MANUAL, NEED_REST | NEED_GANTRY, .act = home_set_height},
    [REQUEST_BED_EMPTY] = {"empty the bed", IN_MANUAL, NEED_REST, .do_it = home_note_empty_bed},
    [REQUEST_JOG] = {"jog", IN_MANUAL | IN(JOGGING), NEED_JOGGABLE | NEED_AXIS, .act = jog_axis},
    [REQUEST_JOG_RAM] = {"jog a ram", IN_MANUAL | IN(JOGGING), NEED_RAM, .act = jog_ram},
    [REQUEST_SET_ORIGIN] = {"set the origin", IN(IDLE), NEED_REST | NEED_HOME | NEED_AXIS,
                            .act = set_origin},
    [REQUEST_PARK] = {"park", IN_MANUAL, NEED_REST | NEED_HOME, .do_it = park},
    [REQUEST_ZERO] = {"zero a load cell", IN_MANUAL, NEED_REST | NEED_RAM | NEED_CELL,
                      .act = ram_setup_zero},
    [REQUEST_CALIBRATE] = {"calibrate", IN_MANUAL, NEED_REST | NEED_RAM | NEED_CELL,
                           .act = ram_setup_calibrate},
    [REQUEST_ASSIGN] = {"change a recipe or a fit", IN_MANUAL, NEED_REST | NEED_RAM,
                        .act = ram_setup_assign},
    [REQUEST_RETRACT] = {"retract", IN_MANUAL, NEED_REST | NEED_RAM, .act = retract},
    [REQUEST_REFILL] = {"load a syringe", IN_MANUAL, NEED_PASTE, .act = ram_setup_refill},
    [REQUEST_CONTACT] = {"find contact", IN_MANUAL, NEED_PASTE, .act = contact},
    [REQUEST_PRELOAD] = {"preload", IN_MANUAL, NEED_PASTE, .act = preload},
    [REQUEST_PURGE] = {"purge", IN_MANUAL, NEED_PASTE, .act = purge},
    [REQUEST_UNLOAD] = {"unload", IN_ANY & ~(IN(BUILDING) | IN(FAULT)), 0, .do_it = halt_motion},
    [REQUEST_MEASURE_MIXER] = {"measure the mixer", IN(IDLE), NEED_PASTE, .act = measure_mixer},
    [REQUEST_TUNE] = {"tune", IN_MANUAL, NEED_PASTE | NEED_MAY_HOME | NEED_CELL, .act = tune},
    [REQUEST_PATTERN] = {"lay a pattern", IN(IDLE), NEED_PASTE | NEED_MAY_HOME, .act = pattern},
    [REQUEST_TRY] = {"try a controller", IN_MANUAL, NEED_PASTE | NEED_MAY_HOME,
                     .act = try_reference},
    [REQUEST_BUILD] = {"start a build", IN(IDLE), NEED_REST | NEED_NO_BUILD, .act = build},
    [REQUEST_PAUSE] = {"pause", IN(BUILDING), NEED_BUILD, .do_it = halt_pause_build},
    [REQUEST_RESUME] = {"resume", IN(PAUSED), NEED_REST | NEED_BUILD, .act = resume},
    [REQUEST_ABORT] = {"abort", IN_ANY, NEED_BUILD, .do_it = abort_build},
    [REQUEST_OVERRIDE] = {"override", IN_ANY, NEED_BUILD, .act = override},
    [REQUEST_SET_TEMPERATURE] = {"set a temperature", IN_ANY, 0, .act = set_temperature},
    [REQUEST_ACKNOWLEDGE] = {"acknowledge", IN_ANY, 0, .do_it = alarm_acknowledge},
    [REQUEST_CLEAR] = {"clear", IN_ANY, 0, .do_it = alarm_clear},
    [REQUEST_UNATTEND] = {"leave", IN_ANY, 0, .do_it = unattend},
};

static const char *unmet_need(const struct engine *engine, const struct request *request,
                              unsigned needs)
{
    bool in_build = snapshot_has_build(&engine->view);
    if (needs & NEED_BUILD && (!in_build || engine->ending != OUTCOME_RUNNING))
        return in_build ? "the build is ending" : "no build is under way";
    if (needs & NEED_NO_BUILD && in_build)
        return "another build is under way";
    if (needs & (NEED_GANTRY | NEED_HOME | NEED_JOGGABLE) && machine_follows(engine->machine))
        return "an outside controller moves this gantry";
    if (needs & NEED_REST && engine->view.busy)
        return "the machine is still moving";
    if (needs & NEED_HOME && engine->view.finding_height)
        return "the nozzle's height is not found yet";
    bool jogs_unhomed =
        needs & NEED_JOGGABLE && engine->gantry.moves_unhomed && !engine->view.memory.bed.occupied;
    if (needs & (NEED_HOME | NEED_JOGGABLE) && !engine->gantry.homed &&
        !engine->view.finding_height && !jogs_unhomed)
        return "home the gantry first";
    if (needs & NEED_AXIS && (request->axis < 0 || request->axis >= AXES))
        return "there is no such axis";
    if (needs & NEED_RAM && (request->ram < 0 || request->ram >= ram_count(engine)))
        return "the machine has no such ram";
    if (needs & NEED_CELL && !machine_has_cell(engine->machine, request->ram))
        return "that ram has no load cell";
    if (needs & NEED_RECIPE && !engine->contents[request->ram].used)
        return "assign a recipe to that ram first";
    return NULL;
}

static bool allowed(const struct engine *engine, const struct request *request, struct error *error)
{
    const struct rule *rule = &rules[request->kind];
    enum state state = engine->view.state;
    const char *unmet = unmet_need(engine, request, rule->needs);
    if (rule->states & 1U << state || (state == STATE_IDLE && unmet))
        return !unmet || error_set(error, "cannot %s: %s", rule->what, unmet);
    if (state == STATE_FAULT)
        return error_set(error, "cannot %s until the alarm is cleared: %s", rule->what,
                         state_first_alarm(engine, REACT_UNLOAD)->text);
    return error_set(error, "cannot %s while %s", rule->what, state_name(state));
}

bool engine_request(struct engine *engine, const struct request *request, struct error *error)
{
    if (request->kind >= REQUEST_KINDS)
        return error_set(error, "there is no such request");
    if (!allowed(engine, request, error))
        return false;
    const struct rule *rule = &rules[request->kind];
    if (rule->needs & NEED_MAY_HOME && !engine->gantry.homed &&
        !homing_may_home_all(&engine->view, error))
        return false;
    if (rule->do_it)
        rule->do_it(engine);
    bool taken = rule->do_it || rule->act(engine, request, error);
    view_update(engine);
    return taken;
}
