/* Set points, and temperatures against the recipes' bands. */
#ifndef FEF_RUN_CLIMATE_H
#define FEF_RUN_CLIMATE_H

#include "engine/run/state/core.h"

void climate_watch(struct engine *engine);
void climate_set(struct engine *engine, enum zone zone, double celsius);

/* Gives each zone that has no set point yet the recipes'. */
void climate_follow_recipes(struct engine *engine);

#endif
