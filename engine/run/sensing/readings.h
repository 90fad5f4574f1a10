/* From the drivers' readings to forces and places. */
#ifndef FEF_RUN_SENSING_READINGS_H
#define FEF_RUN_SENSING_READINGS_H

#include "engine/run/state/core.h"

void readings_take(struct engine *engine);

/* Whether the force went from there to to_n by far more than the ram's travel since explains. */
bool readings_leapt(const struct engine *engine, int number, const struct force_at *from,
                    double to_n);

/* Well enough to look for contact. That takes a second of standing still. */
bool readings_noise_known(const struct engine *engine, int number);

#endif
