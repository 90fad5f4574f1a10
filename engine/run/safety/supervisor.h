/* The limits between everything that wants motion and the drivers. */
#ifndef FEF_RUN_SAFETY_SUPERVISOR_H
#define FEF_RUN_SAFETY_SUPERVISOR_H

#include "engine/run/state/core.h"

void supervisor_watch(struct engine *engine, double since_last_s);
void supervisor_limit(struct engine *engine, double speed_mm_s[MAX_RAMS]);
bool supervisor_queue(struct engine *engine, const struct segment *segment);

#endif
