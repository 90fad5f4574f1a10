/* The steps that work a syringe while the gantry stands. */
#ifndef FEF_RUN_STEPS_SYRINGE_STEPS_H
#define FEF_RUN_STEPS_SYRINGE_STEPS_H

#include "engine/run/state/core.h"

/* Each works on the nozzle of step->ram. */
extern const struct step_kind contact_step, unload_step, tune_experiment_step, try_step;
extern const struct step_kind preload_step; /* to value N */
extern const struct step_kind purge_step;   /* value mm3 of mix */
double contact_speed_mm_s(const struct ram_spec *spec, double period_s);

#endif
