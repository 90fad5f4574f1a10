/* Plans one stroke for a printer, where a ram moves only in step with the gantry or alone.
 *
 * The part of a start or a stop that gives hardly any paste is a move of the ram alone, and is not
 * in the slices. In each slice the ram has one speed, and from one slice to the next that changes
 * by no more than the firmware allows. */
#ifndef FEF_PACING_PRINTER_STROKE_H
#define FEF_PACING_PRINTER_STROKE_H

#include "engine/pacing/stroke_plan.h"

#define PRINTER_SLICE_S 0.008 /* the shortest */

/* After stroke_model_init. least_mm is the printer's shortest move. */
void printer_stroke_limits(struct stroke_model *model, const struct nozzle *nozzle,
                           double least_mm);

/* Of the order, only the level, the direction and the time are filled in. */
void printer_stroke_make(struct stroke_plan *plan, const struct stroke_model *model,
                         struct stroke_end from, struct stroke_end to, double rested);

#endif
