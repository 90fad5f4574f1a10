/* A bound on the force that comes from the rams' travel, so that no load cell can sway it. */
#ifndef FEF_RUN_SENSING_FORCE_BOUND_H
#define FEF_RUN_SENSING_FORCE_BOUND_H

#include "engine/run/state/core.h"

void force_bound_start(struct engine *engine, struct nozzle_state *nozzle_state);
void force_bound_update(struct engine *engine, struct nozzle_state *nozzle_state);

/* How far that ram may go in that time and stay under the force limit. */
double force_bound_room_mm(const struct nozzle_state *nozzle_state, int ram, double within_s);
void force_bound_vent(struct engine *engine, struct nozzle_state *nozzle_state, int ram,
                      double drop_n);
void force_bound_note_hold(struct engine *engine, int ram);

#endif
