/* What the operator says of a load cell or a syringe. Nothing moves. */
#ifndef FEF_RUN_LOADING_H
#define FEF_RUN_LOADING_H

#include "engine/run/state/core.h"

bool loading_zero(struct engine *engine, const struct request *request, struct error *error);
bool loading_calibrate(struct engine *engine, const struct request *request, struct error *error);
bool loading_assign(struct engine *engine, const struct request *request, struct error *error);
bool loading_refill(struct engine *engine, const struct request *request, struct error *error);

#endif
