/* A build without a plan: paste on the signal of an outside motion controller. */
#ifndef FEF_RUN_STEPS_EXTERNAL_STEP_H
#define FEF_RUN_STEPS_EXTERNAL_STEP_H

#include "engine/run/state/core.h"

extern const struct step_kind external_step;

#endif
