/* The ways in which motion ends: a stop, a pause, and the end of a build. */
#ifndef FEF_RUN_ACTUATION_HALT_H
#define FEF_RUN_ACTUATION_HALT_H

#include "engine/run/state/core.h"

/* Ends the task, halts the gantry and, unless they are frozen, unloads the rams. */
void halt_motion(struct engine *engine);

/* The same, and then parks. */
void halt_pause_build(struct engine *engine);

/* The build closes with this outcome once all is at rest. The first outcome given counts. */
void halt_end_build(struct engine *engine, enum outcome outcome);

/* Only the gantry. While the plan is fed, the build's place becomes where it comes to rest. */
void halt_gantry(struct engine *engine, bool feeding);

#endif
