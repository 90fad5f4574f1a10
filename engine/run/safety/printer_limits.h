/* The supervisor's limits for a printer's rams. What a printer has been sent cannot be taken back,
 * so each move is judged before it is queued. */
#ifndef FEF_RUN_SAFETY_PRINTER_LIMITS_H
#define FEF_RUN_SAFETY_PRINTER_LIMITS_H

#include "engine/run/state/core.h"

/* False if the segment must not be queued. An alarm then says why. */
bool printer_limits_allow(struct engine *engine, const struct segment *segment);

#endif
