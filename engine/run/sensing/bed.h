/* Keeps the memory of what stands on the bed, and of the nozzle's height. */
#ifndef FEF_RUN_SENSING_BED_H
#define FEF_RUN_SENSING_BED_H

#include "engine/run/state/core.h"

/* Right after the readings. While the height is made up, the gantry then counts as not homed. */
void bed_watch(struct engine *engine);

/* A resumed build knows of its part, whatever the machine remembers. */
void bed_note_resume(struct engine *engine);

#endif
