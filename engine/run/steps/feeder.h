/* Hands a plan to the gantry a short piece at a time. Only as much is queued as the controller
 * reads ahead, so overrides and slowing act soon on any gantry. */
#ifndef FEF_RUN_STEPS_FEEDER_H
#define FEF_RUN_STEPS_FEEDER_H

#include "engine/run/state/core.h"

extern const struct step_kind feed_step;

/* Keeps the queue filled with flow in place, at the recipe's rate. Returns how much it added. */
double feeder_stand(struct engine *engine, struct segment *segment, double most_mm3);

#endif
