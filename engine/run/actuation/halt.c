#include "engine/run/actuation/halt.h"

#include "engine/run/actuation/rams.h"
#include "engine/run/actuation/route.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"

void stop_motion(struct engine *engine)
{
    bool feeding = build_feeding(engine);
    task_cancel(engine);
    engine->devices.gantry_driver->halt(engine->devices.gantry);
    if (feeding) {
        /* The bead ends where the gantry comes to rest. */
        const struct motion *motion = gantry_motion(engine);
        struct motion_point end;
        motion_at(motion, motion_left_s(motion) - 1e-6, &end);
        build_note_place(engine, &end);
    }
    engine->point.segment = NULL;
    if (!stop_first(engine, REACT_FREEZE))
        rams_unload_all(engine);
}

void build_pause(struct engine *engine)
{
    stop_motion(engine);
    journal_event(engine, EVENT_PAUSE, -1, "Paused in layer %u", engine->view.progress.layer);
    if (!engine->gantry.homed || !engine->job.plan)
        return;
    task_begin(engine, STATE_PAUSED);
    route_add_park(engine);
}

void build_end(struct engine *engine, enum outcome outcome)
{
    if (engine->ending != OUTCOME_RUNNING)
        return;
    engine->ending = outcome;
    if (!task_step(engine) || engine->task.state == STATE_PAUSED)
        return;
    bool park = engine->task.state == STATE_BUILDING && outcome != OUTCOME_DONE &&
                engine->gantry.homed && engine->job.plan;
    stop_motion(engine);
    if (park) {
        task_begin(engine, STATE_BUILDING);
        route_add_park(engine);
    }
}
