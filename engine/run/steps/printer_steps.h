/* The steps that work a syringe, for a printer's rams. They queue moves, and steer nothing. */
#ifndef FEF_RUN_STEPS_PRINTER_STEPS_H
#define FEF_RUN_STEPS_PRINTER_STEPS_H

#include "engine/run/state/core.h"

/* Each takes the same values as the step that it stands in for. */
extern const struct step_kind printer_contact_step, printer_preload_step, printer_purge_step,
    printer_jog_step, printer_retract_step;

/* Runs task.pattern. Its ram just touches the plunger before and after. */
extern const struct step_kind pattern_step;

/* One tick of task.tune. Returns how much is done. */
double printer_steps_tune(struct engine *engine, struct step *step);

#endif
