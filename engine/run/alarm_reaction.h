/* What the machine does about each alarm, and how the operator clears it. */
#ifndef FEF_RUN_ALARM_REACTION_H
#define FEF_RUN_ALARM_REACTION_H

#include "engine/run/state/core.h"

/* For engine->react. */
void alarm_react(struct engine *engine, enum alarm alarm, int ram);
void alarm_watch_devices(struct engine *engine);
void alarm_acknowledge(struct engine *engine);
void alarm_clear(struct engine *engine);

#endif
