/* A build without a plan: paste on the signal of an outside motion controller. */
#ifndef FEF_RUN_FOLLOW_H
#define FEF_RUN_FOLLOW_H

#include "engine/run/state/core.h"

extern const struct step_kind follow_step;

#endif
