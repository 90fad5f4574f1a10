/* A bound on the force that comes from the rams' travel, so that no load cell can sway it. */
#ifndef FEF_RUN_RECKONING_H
#define FEF_RUN_RECKONING_H

#include "engine/run/state/core.h"

void reckoning_start(struct engine *engine, struct channel *channel);
void reckoning_update(struct engine *engine, struct channel *channel);

/* How far that ram may go in that time and stay under the force limit. */
double reckoning_room_mm(const struct channel *channel, int ram, double within_s);
void reckoning_vent(struct engine *engine, struct channel *channel, int ram, double drop_n);
void reckoning_note_hold(struct engine *engine, int ram);

#endif
