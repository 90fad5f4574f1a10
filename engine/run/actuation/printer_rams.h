/* Moves a printer's rams alone, through the gantry's queue. */
#ifndef FEF_RUN_ACTUATION_PRINTER_RAMS_H
#define FEF_RUN_ACTUATION_PRINTER_RAMS_H

#include "engine/run/state/core.h"

/* Starts that nozzle's planning from where the queue ends. */
struct ram_travel *printer_rams_plan(struct engine *engine, struct nozzle_state *nozzle_state);

/* Queues that much travel of each ram. False if the supervisor has refused it. */
bool printer_rams_move(struct engine *engine, const double travel_mm[MAX_RAMS], double most_mm_s);

/* Whether the queue should be given more. */
bool printer_rams_want_more(const struct engine *engine);

/* Right behind whatever is still queued. */
void printer_rams_unload(struct engine *engine);
void printer_rams_run_unloading(struct engine *engine);

#endif
