#include "engine/run/steps/build.h"

#include "engine/run/actuation/home.h"
#include "engine/run/actuation/route.h"
#include "engine/run/sensing/bed.h"
#include "engine/run/sensing/sense.h"
#include "engine/run/sensing/temperature_bands.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"
#include "engine/run/steps/external_step.h"
#include "engine/run/steps/feeder.h"
#include "engine/run/steps/priming.h"
#include "engine/run/steps/syringe_steps.h"

#include <stdio.h>
#include <string.h>

static void place_in_plan(const struct engine *engine, double at_mm[AXES])
{
    const struct progress *progress = &engine->view.progress;
    const struct plan *plan = engine->job.plan;
    plan_place_before(plan, progress->move, at_mm);
    if (progress->move < plan->count) {
        double to_mm[AXES];
        plan_place_before(plan, progress->move + 1, to_mm);
        double length_mm = distance_mm(at_mm, to_mm);
        double share = length_mm > 0 ? fmin(progress->along_mm / length_mm, 1) : 0;
        for (int axis = 0; axis < AXES; axis++)
            at_mm[axis] += (to_mm[axis] - at_mm[axis]) * share;
    }
    at_mm[AXIS_Z] = state_adjusted_z_mm(engine, at_mm[AXIS_Z]);
}

static void set_off(struct engine *engine, bool prime)
{
    const struct plan *plan = engine->job.plan;
    size_t move = engine->view.progress.move;
    task_begin(engine, STATE_BUILDING);
    for (int nozzle = 0; nozzle < machine_nozzles(engine->machine); nozzle++)
        if (engine->job.controllers[nozzle])
            engine->nozzle_states[nozzle].controller = engine->job.controllers[nozzle];
    if (!plan) {
        task_add(engine, &contact_step);
        task_add(engine, &external_step);
        return;
    }

    /* After a freeze or a kill the syringes are still loaded, and would ooze over the part. */
    if (prime && !engine->job.dry_run)
        task_add(engine, &unload_step);
    if (engine->job.touching)
        home_add_from_height(engine, engine->job.last_bead_mm);
    else
        home_add_if_needed(engine);
    engine->job.touching = false;
    prime = prime && move < plan->count && !engine->job.dry_run;
    if (prime)
        priming_add(engine);
    double at_mm[AXES];
    place_in_plan(engine, at_mm);
    route_add_move(engine, at_mm);
    if (!prime)
        priming_add_contacts(engine);
    task_add(engine, &feed_step);
}

/* Within a layer, time is taken to pass with the bead. */
static double planned_left_s(const struct plan *plan, const struct progress *progress)
{
    if (progress->layer == 0 || progress->layer > plan->layer_count) {
        double before_s = plan->layer_count ? plan->layers[0].start_s : 0;
        return plan->time_s - fmin(progress->time_s, before_s);
    }
    const struct plan_layer *layer = &plan->layers[progress->layer - 1];
    bool last = progress->layer == plan->layer_count;
    double layer_mm = (last ? plan->bead_mm : layer[1].before_mm) - layer->before_mm;
    double layer_s = (last ? plan->time_s : layer[1].start_s) - layer->start_s;
    double share = clamp((progress->bead_mm - layer->before_mm) / layer_mm, 0, 1);
    return (plan->time_s - layer->start_s - share * layer_s) * 100 / progress->overrides.speed_pct;
}

static void note_estimates(struct engine *engine)
{
    for (int ram = 0; ram < ram_count(engine); ram++)
        if (engine->contents[ram].used && !machine_has_cell(engine->machine, ram))
            emit_message(engine, EVENT_INFO, ram, EVENT_NO_CELL_TEXT);
}

void build_start(struct engine *engine, const struct job *job)
{
    struct snapshot *view = &engine->view;
    engine->job = *job;
    engine->ending = view->outcome = OUTCOME_RUNNING;
    view->build = job->build;
    view->dry_run = job->dry_run;
    view->controller = job->controllers[0] ? job->controllers[0]->name : NULL;
    view->progress = job->resumed ? job->from : (struct progress){0};
    if (job->plan && job->plan->layer_count > 0)
        view->progress.top_mm = fmax(view->progress.top_mm, job->plan->layers[0].top_mm);

    /* Also for a build that was killed before its first checkpoint. */
    if (view->progress.overrides.flow_pct <= 0)
        view->progress.overrides = (struct overrides){.flow_pct = 100, .speed_pct = 100};

    /* A tick's number is never used twice in one build. */
    if (view->progress.ticks > 0 && engine->tick <= view->progress.tick)
        engine->tick = view->progress.tick + 1;
    engine->checkpoint_s = view->progress.time_s;
    engine->feeder = (struct feeder){0};
    view->left_s = job->plan ? planned_left_s(job->plan, &view->progress) : 0;
    memcpy(engine->feeder.queued_ml, job->used_ml, sizeof job->used_ml);
    temperature_set_from_recipes(engine);
    if (job->resumed) {
        note_estimates(engine);
        build_resume(engine);
        return;
    }
    emit_message(engine, EVENT_START, -1, "%s started", job->dry_run ? "Dry run" : "Build");
    note_estimates(engine);
    set_off(engine, false);
}

/* The batches are named, as a syringe of another may have been put in meanwhile. */
void build_resume(struct engine *engine)
{
    char batches[EVENT_TEXT_BYTES] = "";
    for (int ram = 0; ram < MAX_RAMS && engine->contents[ram].used && !engine->job.dry_run; ram++) {
        size_t length = strlen(batches);
        snprintf(batches + length, sizeof batches - length, "%s %s", ram ? "," : ", with",
                 engine->contents[ram].recipe.batch);
    }
    emit_message(engine, EVENT_RESUME, -1, "Resumed in layer %u, after %.1f mm of bead%s",
                 engine->view.progress.layer, engine->view.progress.bead_mm, batches);
    bed_note_resume(engine);
    set_off(engine, true);
}

static void update_outlook(struct engine *engine)
{
    struct snapshot *view = &engine->view;
    const struct plan *plan = engine->job.plan;
    if (!plan)
        return;
    view->left_s = planned_left_s(plan, &view->progress);
    if (view->state == STATE_BUILDING || !task_step(engine) || view->state == STATE_PAUSED)
        view->done = clamp(view->progress.bead_mm / plan->bead_mm, 0, 1);
    for (int ram = 0; ram < MAX_RAMS; ram++)
        view->rams[ram].needed_ml =
            view->dry_run ? 0 : fmax(plan->paste_ml[ram] - engine->feeder.queued_ml[ram], 0);
}

/* The operator's own stop, and a syringe that is used up, are no faults. */
static const struct active_alarm *first_fault(const struct engine *engine)
{
    for (int i = 0; i < engine->view.alarm_count; i++) {
        const struct active_alarm *active = &engine->view.alarms[i];
        if (alarm_info(active->alarm)->reaction > REACT_WARN && active->alarm != ALARM_STOP_KEY &&
            active->alarm != ALARM_PASTE_LOW)
            return active;
    }
    return NULL;
}

static void close_build(struct engine *engine)
{
    struct snapshot *view = &engine->view;
    const struct active_alarm *cause = state_first_alarm(engine, REACT_PAUSE);
    enum outcome outcome = engine->ending;
    if (outcome != OUTCOME_DONE && first_fault(engine))
        outcome = OUTCOME_FAULT;
    for (int nozzle = 0; nozzle < machine_nozzles(engine->machine); nozzle++) {
        sense_close_bubble(engine, &engine->nozzle_states[nozzle]);
        if (!view->dry_run)
            emit_fits(engine, &engine->nozzle_states[nozzle]);
    }
    if (outcome == OUTCOME_DONE)
        emit_message(engine, EVENT_END, -1, "Done: %.0f mm of bead", view->progress.bead_mm);
    else
        emit_message(engine, EVENT_END, -1, "Ended in layer %u: %s", view->progress.layer,
                     cause ? alarm_info(cause->alarm)->title : "stopped on request");
    emit_checkpoint(engine, outcome);
    view->outcome = outcome;
    view->completed = outcome == OUTCOME_DONE;
    view->left_s = 0;
    for (int ram = 0; ram < MAX_RAMS; ram++)
        view->rams[ram].needed_ml = 0;
}

/* After the tick's sample. */
void build_tick(struct engine *engine)
{
    struct progress *progress = &engine->view.progress;
    progress->tick = engine->tick;
    progress->ticks++;
    progress->time_s = engine->view.sample.time_s;
    update_outlook(engine);

    /* A gantry that has been lost may never report that it is at rest. */
    bool at_rest = gantry_at_rest(engine) || engine->gantry.fault.alarm != ALARM_NONE;
    if (engine->ending != OUTCOME_RUNNING && !task_step(engine) && !state_unloading(engine) &&
        at_rest) {
        close_build(engine);
    } else if (progress->time_s >= engine->checkpoint_s) {
        emit_checkpoint(engine, OUTCOME_RUNNING);
        engine->checkpoint_s = progress->time_s + CHECKPOINT_S - engine->period_s;
    }
}
