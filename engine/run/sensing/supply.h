/* Whether the paste lasts. */
#ifndef FEF_RUN_SENSING_SUPPLY_H
#define FEF_RUN_SENSING_SUPPLY_H

#include "engine/run/state/core.h"

/* How much of a move's paste comes from that ram. */
double supply_share(const struct machine *machine, const struct move *move, int ram);
int supply_short_ram(struct engine *engine);
void supply_watch(struct engine *engine);

#endif
