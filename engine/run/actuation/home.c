#include "engine/run/actuation/home.h"

#include "engine/api/homing.h"
#include "engine/run/state/alarm_latch.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/task.h"

static double z_travel_mm(const struct engine *engine)
{
    return engine->machine->gantry.travel_mm[AXIS_Z];
}

/* Requests are refused long before this, but only here is the gantry's newest word known. */
static void begin_all(struct engine *engine, struct step *step)
{
    (void)step;
    struct bed_memory *bed = &engine->view.memory.bed;
    if (engine->gantry.homes_down && bed->occupied) {
        alarm_raise(engine, ALARM_GANTRY_ERROR, -1, "homing would lower the nozzle onto a part");
        return;
    }
    bed->nozzle_mm = NAN;
    engine->devices.gantry_driver->home(engine->devices.gantry);
}

/* step->value is the present height, and step->left the lift. */
static void begin_xy(struct engine *engine, struct step *step)
{
    struct bed_memory *bed = &engine->view.memory.bed;
    bed->nozzle_mm = NAN;
    bed->height_made_up = true;
    engine->devices.gantry_driver->home_xy(engine->devices.gantry, step->value, step->left);
}

static bool run_to_switches(struct engine *engine, struct step *step)
{
    (void)step;
    return task_step_s(engine) > 0 && (engine->gantry.homed || engine->view.finding_height) &&
           gantry_at_rest(engine);
}

static bool run_to_true_place(struct engine *engine, struct step *step)
{
    if (!run_to_switches(engine, step))
        return false;
    struct bed_memory *bed = &engine->view.memory.bed;
    bed->height_made_up = engine->view.finding_height = false;
    bed->nozzle_mm = engine->gantry.at_mm[AXIS_Z];
    engine->gantry.homed = true;
    return true;
}

static const struct step_kind all_step = {
    .activity = "homing", .begin = begin_all, .run = run_to_true_place};
static const struct step_kind xy_step = {
    .activity = "homing X and Y", .begin = begin_xy, .run = run_to_true_place};
static const struct step_kind made_up_step = {
    .activity = "homing X and Y", .begin = begin_xy, .run = run_to_switches};

void home_add_from_height(struct engine *engine, double z_mm)
{
    double clear_mm = engine->view.memory.bed.top_mm + engine->machine->gantry.clearance_mm;
    struct step *step = task_add(engine, &xy_step);
    step->value = clamp(z_mm, 0, z_travel_mm(engine));
    step->left = clamp(clear_mm, step->value, z_travel_mm(engine)) - step->value;
}

void home_add_if_needed(struct engine *engine)
{
    const struct snapshot *view = &engine->view;
    if (engine->gantry.homed)
        return;
    if (homing_is_barred(view) && view->homes_xy_alone && !isnan(view->memory.bed.nozzle_mm))
        home_add_from_height(engine, view->memory.bed.nozzle_mm);
    else
        task_add(engine, &all_step);
}

bool home_all(struct engine *engine, const struct request *request, struct error *error)
{
    (void)request;
    if (!homing_may_home_all(&engine->view, error))
        return false;
    task_begin(engine, STATE_HOMING);
    task_add(engine, &all_step);
    return true;
}

bool home_xy(struct engine *engine, const struct request *request, struct error *error)
{
    (void)request;
    if (!homing_may_home_xy(&engine->view, error))
        return false;
    if (isnan(engine->view.memory.bed.nozzle_mm))
        return error_set(error, "the nozzle's height is in doubt, so find it first");
    task_begin(engine, STATE_HOMING);
    home_add_from_height(engine, engine->view.memory.bed.nozzle_mm);
    return true;
}

/* It ends at what is called the top of the travel, so no soft limit keeps it from the part. */
bool home_find_height(struct engine *engine, const struct request *request, struct error *error)
{
    if (!homing_may_home_xy(&engine->view, error))
        return false;
    if (!(request->value >= 0 && request->value <= z_travel_mm(engine)))
        return error_set(error, "a lift is from 0 to %g mm", z_travel_mm(engine));
    task_begin(engine, STATE_HOMING);
    struct step *step = task_add(engine, &made_up_step);
    step->value = z_travel_mm(engine) - request->value;
    step->left = request->value;
    return true;
}

bool home_set_height(struct engine *engine, const struct request *request, struct error *error)
{
    struct memory *memory = &engine->view.memory;
    double z_mm = request->value + memory->origin_mm[AXIS_Z];
    if (!homing_may_home_xy(&engine->view, error))
        return false;
    if (!(z_mm >= 0 && z_mm <= z_travel_mm(engine)))
        return error_set(error, "%g mm is beyond the travel", request->value);
    emit_message(engine, EVENT_INFO, -1, "Nozzle set by hand to %.2f mm above the bed",
                 request->value);
    memory->bed.top_mm = fmax(memory->bed.top_mm, z_mm);
    task_begin(engine, STATE_HOMING);
    home_add_from_height(engine, z_mm);
    return true;
}

void home_note_empty_bed(struct engine *engine)
{
    bed_memory_empty(&engine->view.memory.bed);
    emit_checkpoint(engine, OUTCOME_RUNNING);
}
