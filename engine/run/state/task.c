#include "engine/run/state/task.h"

#include "engine/run/state/state.h"

#include <assert.h>

void task_begin(struct engine *engine, enum state state)
{
    engine->task = (struct task){.state = state};
    engine->view.completed = false;
    engine->view.done = 0;
}

const struct step_kind *task_kind(const struct engine *engine, const struct step_kind *kind)
{
    return kind->on_printer && engine->on_printer ? kind->on_printer : kind;
}

struct step *task_add(struct engine *engine, const struct step_kind *kind)
{
    struct task *task = &engine->task;
    assert(task->count < MAX_STEPS);
    task->steps[task->count] = (struct step){.kind = task_kind(engine, kind)};
    return &task->steps[task->count++];
}

const struct step *task_step(const struct engine *engine)
{
    const struct task *task = &engine->task;
    return task->at < task->count ? &task->steps[task->at] : NULL;
}

static bool has_role(const struct engine *engine, enum step_role role)
{
    const struct step *step = task_step(engine);
    return step && step->kind->role == role;
}

bool task_is_feeding(const struct engine *engine)
{
    return has_role(engine, ROLE_FEED) && engine->task.begun;
}

bool task_is_following(const struct engine *engine)
{
    return has_role(engine, ROLE_EXTERNAL) && engine->task.begun;
}

bool task_is_tuning(const struct engine *engine)
{
    return has_role(engine, ROLE_TUNE);
}

double task_step_s(const struct engine *engine)
{
    return engine->now_s - engine->task.begun_s;
}

void task_cancel(struct engine *engine)
{
    engine->task.at = engine->task.count;
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++)
        engine->nozzle_states[nozzle].controlled = false;
}

static bool may_begin(const struct engine *engine, const struct step *step)
{
    return engine->rams[0].located && gantry_at_rest(engine) &&
           (step->kind->moves_freely || !state_unloading(engine));
}

void task_run(struct engine *engine)
{
    struct task *task = &engine->task;
    if (!task_step(engine))
        return;
    struct step *step = &task->steps[task->at];
    if (!task->begun) {
        if (!may_begin(engine, step))
            return;
        task->begun = true;
        task->begun_s = engine->now_s;
        if (step->kind->begin)
            step->kind->begin(engine, step);
    }

    /* A step may raise an alarm, which ends the task or puts another in its place. */
    if (!task_step(engine) || !task->begun || !step->kind->run(engine, step))
        return;
    task->begun = false;
    engine->view.completed = ++task->at == task->count;
}
