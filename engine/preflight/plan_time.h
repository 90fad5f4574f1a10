/* How long a plan takes, by the rules by which the engine queues it. */
#ifndef FEF_PREFLIGHT_PLAN_TIME_H
#define FEF_PREFLIGHT_PLAN_TIME_H

#include "engine/preflight/part_setting.h"

/* Sets the plan's time_s and each layer's start_s. False without memory. */
bool plan_time_estimate(struct plan *plan, const struct part_setting *setting);

#endif
