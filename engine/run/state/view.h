/* Brings the snapshot's state and activity up to date. */
#ifndef FEF_RUN_STATE_VIEW_H
#define FEF_RUN_STATE_VIEW_H

#include "engine/run/state/core.h"

void view_update(struct engine *engine);

#endif
