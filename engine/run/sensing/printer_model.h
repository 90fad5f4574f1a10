/* Follows the syringes of a printer's nozzle by their rams' travel. The model is the fit's, or with
 * a load cell the observer's. It gives the force that is shown, the paste that is left, and the
 * state from which moves are planned. */
#ifndef FEF_RUN_SENSING_PRINTER_MODEL_H
#define FEF_RUN_SENSING_PRINTER_MODEL_H

#include "engine/run/state/core.h"

/* Once a tick. A model whose count is 0 starts afresh, from each ram's touch_mm. */
void printer_model_run(struct engine *engine, struct nozzle_state *nozzle_state);

/* The ram just touches its plunger where it stands now. */
void printer_model_touch(struct engine *engine, int number);

/* Makes nozzle_state->queued what the model will be at the end of the gantry's queue. */
void printer_model_look_ahead(struct engine *engine, struct nozzle_state *nozzle_state);

/* Runs a nozzle's plant through that much travel of the machine's rams. */
void printer_model_move(struct plant *plant, const struct nozzle *nozzle,
                        const double travel_mm[MAX_RAMS], double duration_s);

#endif
