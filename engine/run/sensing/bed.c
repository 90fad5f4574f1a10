#include "engine/run/sensing/bed.h"

#include "engine/run/state/task.h"

/* The button may also have cut the motors' power, which the controller need not notice. */
static bool emergency_stop_is_active(const struct engine *engine)
{
    for (int i = 0; i < engine->view.alarm_count; i++)
        if (engine->view.alarms[i].alarm == ALARM_EMERGENCY_STOP)
            return true;
    return false;
}

/* A gantry that has not been homed since fef started keeps the height that was remembered. */
static void watch_height(struct engine *engine)
{
    struct bed_memory *bed = &engine->view.memory.bed;
    struct gantry_reading *gantry = &engine->gantry;
    engine->view.finding_height = gantry->homed && bed->height_made_up;
    gantry->homed = gantry->homed && !bed->height_made_up;
    bool jogged = engine->view.state == STATE_JOGGING && !bed->occupied;
    bool shaken = gantry->fault.alarm != ALARM_NONE || emergency_stop_is_active(engine);
    if (gantry->homed && !shaken && gantry_at_rest(engine))
        bed->nozzle_mm = gantry->at_mm[AXIS_Z];
    else if (gantry->homed || engine->view.homed || shaken || jogged)
        bed->nozzle_mm = NAN;
}

/* From the plan's first move on, so that the store hears of the part before it is there. */
static void watch_part(struct engine *engine)
{
    struct bed_memory *bed = &engine->view.memory.bed;
    const struct segment *segment = engine->point.segment;
    if (!task_is_feeding(engine) || engine->job.dry_run)
        return;
    bed->occupied = true;
    bed->top_mm = fmax(bed->top_mm, engine->view.progress.top_mm);
    if (segment && segment->move != NO_MOVE &&
        engine->job.plan->moves[segment->move].kind == MOVE_BEAD)
        bed->last_bead_mm = engine->job.last_bead_mm = engine->point.at_mm[AXIS_Z];
}

void bed_watch(struct engine *engine)
{
    watch_height(engine);
    watch_part(engine);
}

void bed_note_resume(struct engine *engine)
{
    struct bed_memory *bed = &engine->view.memory.bed;
    if (engine->job.dry_run || !(engine->view.progress.bead_mm > 0))
        return;
    bed->occupied = true;
    bed->top_mm = fmax(bed->top_mm, engine->view.progress.top_mm);
    bed->last_bead_mm = engine->job.last_bead_mm;
}
