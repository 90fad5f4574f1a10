#include "engine/run/state/view.h"

#include "engine/run/state/state.h"
#include "engine/run/state/task.h"

static const char *activity(const struct engine *engine)
{
    const struct step *step = task_step(engine);
    const struct segment *segment = engine->point.segment;
    if (!step)
        return state_unloading(engine) ? "unloading" : "";
    if (task_is_feeding(engine) && segment && segment->move != NO_MOVE) {
        enum move_kind kind = engine->job.plan->moves[segment->move].kind;
        if (kind == MOVE_WAIT || kind == MOVE_PURGE)
            return kind == MOVE_WAIT ? "waiting for the layer to freeze" : "purging";
    }
    return step->kind->activity;
}

/* The state is never set: it follows from the alarms, the task and the build. */
void view_update(struct engine *engine)
{
    struct snapshot *view = &engine->view;
    bool in_build = snapshot_has_build(view);
    bool ending = in_build && engine->ending != OUTCOME_RUNNING;
    bool halting = !gantry_at_rest(engine) && engine->gantry.fault.alarm == ALARM_NONE;
    if (state_first_alarm(engine, REACT_UNLOAD))
        view->state = STATE_FAULT;
    else if (task_step(engine))
        view->state = engine->task.state;
    else if (in_build)
        view->state = ending ? STATE_BUILDING : STATE_PAUSED;
    else
        view->state = STATE_IDLE;
    view->busy = task_step(engine) || state_unloading(engine) || halting || ending;
    view->activity = activity(engine);
    view->homed = engine->gantry.homed;
    view->homes_down = engine->gantry.homes_down;
    view->homes_xy_alone = engine->devices.gantry_driver->home_xy && !engine->gantry.cannot_home_xy;
}
