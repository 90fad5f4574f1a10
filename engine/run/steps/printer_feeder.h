/* Hands a plan to a printer, with the rams' travel in its moves. */
#ifndef FEF_RUN_STEPS_PRINTER_FEEDER_H
#define FEF_RUN_STEPS_PRINTER_FEEDER_H

#include "engine/run/state/core.h"

extern const struct step_kind printer_feed_step;

#endif
