/* Times the changes of mix by the volume that is really pushed.
 *
 * The plan feeds each change in one mixer volume before its place. When more or less paste leaves
 * than planned, that volume covers another length of bead, so the mix is read from another place in
 * the plan. */
#ifndef FEF_RUN_STEPS_MIX_TIMING_H
#define FEF_RUN_STEPS_MIX_TIMING_H

#include "engine/run/state/core.h"

/* With the feeder at its first place. */
void mix_timing_start(struct engine *engine);

/* Once a tick. */
void mix_timing_measure(struct engine *engine);

/* The mix that must go in with the feeder's next piece. */
void mix_timing_mix(struct engine *engine, double mix[MAX_RAMS]);

#endif
