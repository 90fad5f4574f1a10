/* Moving an axis or a ram by hand, and taking a ram all the way back. */
#ifndef FEF_RUN_STEPS_JOG_H
#define FEF_RUN_STEPS_JOG_H

#include "engine/run/state/core.h"

bool jog_axis(struct engine *engine, const struct request *request, struct error *error);
bool jog_ram(struct engine *engine, const struct request *request, struct error *error);
extern const struct step_kind retract_step;

#endif
