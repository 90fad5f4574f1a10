#include "engine/run/actuation/halt.h"

#include "engine/run/actuation/rams.h"
#include "engine/run/actuation/route.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"

void halt_gantry(struct engine *engine, bool feeding)
{
    engine->devices.gantry_driver->halt(engine->devices.gantry);
    if (feeding) {
        /* The bead ends where the gantry comes to rest. */
        const struct motion *motion = gantry_motion(engine);
        struct motion_point end;
        motion_at(motion, motion_left_s(motion) - 1e-6, &end);
        state_note_place(engine, &end);
    }
    engine->point.segment = NULL;
}

void halt_motion(struct engine *engine)
{
    /* A printer runs on a little, but rams of our own stop now, and the bead with them. */
    bool runs_on_dry = machine_firmware(engine->machine) != FIRMWARE_NONE && !engine->on_printer;
    bool feeding = task_is_feeding(engine) && !runs_on_dry;
    task_cancel(engine);
    halt_gantry(engine, feeding);
    if (!state_first_alarm(engine, REACT_FREEZE))
        rams_unload_all(engine);
}

void halt_pause_build(struct engine *engine)
{
    halt_motion(engine);
    emit_message(engine, EVENT_PAUSE, -1, "Paused in layer %u", engine->view.progress.layer);
    if (!engine->gantry.homed || !engine->job.plan)
        return;
    task_begin(engine, STATE_PAUSED);
    route_add_park(engine);
}

void halt_end_build(struct engine *engine, enum outcome outcome)
{
    if (engine->ending != OUTCOME_RUNNING)
        return;
    engine->ending = outcome;
    if (!task_step(engine) || engine->task.state == STATE_PAUSED)
        return;
    bool park = engine->task.state == STATE_BUILDING && outcome != OUTCOME_DONE &&
                engine->gantry.homed && engine->job.plan;
    halt_motion(engine);
    if (park) {
        task_begin(engine, STATE_BUILDING);
        route_add_park(engine);
    }
}
