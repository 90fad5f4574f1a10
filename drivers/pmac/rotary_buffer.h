/* Gives the rotary buffer the shadow queue's place at every PMAC_SAMPLE_MS, as a move of that time.
 *
 * A PMAC blends each move into the next over its acceleration time, which no move may undercut.
 * With both times the same, it runs a smooth curve through the samples, and so follows the plan
 * that the rams follow, however short the part's own moves are. */
#ifndef FEF_DRIVERS_PMAC_ROTARY_BUFFER_H
#define FEF_DRIVERS_PMAC_ROTARY_BUFFER_H

#include "drivers/remote/remote.h"

enum { PMAC_BAUD = 38400, PMAC_SAMPLE_MS = 20 };

struct rotary_buffer {
    double to_mm[AXES]; /* as last written */
};

struct shadow_traits pmac_traits(const struct machine *machine);

/* Fails the remote if the buffer has run dry in mid-move. */
void rotary_buffer_fill(struct rotary_buffer *buffer, struct remote *remote);

#endif
