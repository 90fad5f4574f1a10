/* Set points, and temperatures against the recipes' bands. */
#ifndef FEF_RUN_SENSING_TEMPERATURE_BANDS_H
#define FEF_RUN_SENSING_TEMPERATURE_BANDS_H

#include "engine/run/state/core.h"

void temperature_watch_bands(struct engine *engine);
void temperature_set(struct engine *engine, enum zone zone, double celsius);

/* Gives each zone that has no set point yet the recipes'. */
void temperature_set_from_recipes(struct engine *engine);

#endif
