/* What the operator says of a load cell or a syringe. Nothing moves. */
#ifndef FEF_RUN_RAM_SETUP_H
#define FEF_RUN_RAM_SETUP_H

#include "engine/run/state/core.h"

bool ram_setup_zero(struct engine *engine, const struct request *request, struct error *error);
bool ram_setup_calibrate(struct engine *engine, const struct request *request, struct error *error);
bool ram_setup_assign(struct engine *engine, const struct request *request, struct error *error);
bool ram_setup_refill(struct engine *engine, const struct request *request, struct error *error);

#endif
