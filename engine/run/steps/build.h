/* A build from its start to its last record. */
#ifndef FEF_RUN_STEPS_BUILD_H
#define FEF_RUN_STEPS_BUILD_H

#include "engine/run/state/core.h"

void build_start(struct engine *engine, const struct job *job);
void build_resume(struct engine *engine);
void build_tick(struct engine *engine);

#endif
