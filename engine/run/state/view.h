/* Brings the snapshot's state and activity up to date. */
#ifndef FEF_RUN_VIEW_H
#define FEF_RUN_VIEW_H

#include "engine/run/state/core.h"

void engine_update_view(struct engine *engine);

#endif
