/* How far the plan has been handed on, for both feeders. */
#ifndef FEF_RUN_STEPS_FEED_PLACE_H
#define FEF_RUN_STEPS_FEED_PLACE_H

#include "engine/run/state/core.h"

/* From the build's progress. */
void feed_place_start(struct engine *engine);

/* That much of the move's paste has been queued. */
void feed_place_count(struct engine *engine, const struct move *move, double volume_mm3);

/* The move runs at only that share of its speed. Logs it once for each layer. */
void feed_place_note_slowing(struct engine *engine, const struct move *move, double share);

/* Once a tick. When all has run, it ends the build or asks for paste. */
void feed_place_watch(struct engine *engine);

#endif
