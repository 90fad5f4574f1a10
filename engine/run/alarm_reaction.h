/* What the machine does about each alarm, and how the operator clears it. */
#ifndef FEF_RUN_STOP_H
#define FEF_RUN_STOP_H

#include "engine/run/state/core.h"

/* For engine->react. */
void stop_react(struct engine *engine, enum alarm alarm, int ram);
void stop_watch_devices(struct engine *engine);
void stop_acknowledge(struct engine *engine);
void stop_clear(struct engine *engine);

#endif
