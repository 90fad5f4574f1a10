/* What the machine is doing: a short list of steps, run one after another by the tick. */
#ifndef FEF_RUN_STATE_TASK_H
#define FEF_RUN_STATE_TASK_H

#include "engine/run/state/core.h"

void task_begin(struct engine *engine, enum state state);
/* The kind that does that job on this machine. */
const struct step_kind *task_kind(const struct engine *engine, const struct step_kind *kind);
struct step *task_add(struct engine *engine, const struct step_kind *kind);
void task_run(struct engine *engine);
void task_cancel(struct engine *engine);

/* NULL when there is no task. */
const struct step *task_step(const struct engine *engine);
double task_step_s(const struct engine *engine);

bool task_is_feeding(const struct engine *engine);
bool task_is_following(const struct engine *engine); /* an outside controller's signal */
bool task_is_tuning(const struct engine *engine);

#endif
