/* The ways in which motion ends: a stop, a pause, and the end of a build. */
#ifndef FEF_RUN_HALT_H
#define FEF_RUN_HALT_H

#include "engine/run/state/core.h"

/* Ends the task, halts the gantry and, unless they are frozen, unloads the rams. */
void stop_motion(struct engine *engine);

/* The same, and then parks. */
void build_pause(struct engine *engine);

/* The build closes with this outcome once all is at rest. The first outcome given counts. */
void build_end(struct engine *engine, enum outcome outcome);

#endif
