/* Gives each ram its speed: from a controller, from a step, or to unload it. */
#ifndef FEF_RUN_ACTUATION_RAMS_H
#define FEF_RUN_ACTUATION_RAMS_H

#include "engine/run/state/core.h"

void rams_unload_all(struct engine *engine);
void rams_run_unloading(struct engine *engine);
void rams_take(struct engine *engine, const struct nozzle_state *nozzle_state,
               const struct control_output *output);
void rams_control(struct engine *engine, struct nozzle_state *nozzle_state,
                  const struct reference *reference);

/* Controls the nozzle that the gantry's queue is at, and unloads the others. */
void rams_follow_motion(struct engine *engine);
struct pacing rams_pacing(struct engine *engine, int nozzle, double flow_mm3_s);

/* As they are now taken to be. */
void rams_pastes(struct engine *engine, int nozzle, struct paste pastes[MAX_RAMS]);

/* How long before paste is wanted its controller must take over unloaded rams. */
double rams_load_s(struct engine *engine, int nozzle);

#endif
