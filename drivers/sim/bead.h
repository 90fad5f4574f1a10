/* Keeps the bead that the simulator really laid, in bins along the path, and scores it. */
#ifndef FEF_DRIVERS_SIM_BEAD_H
#define FEF_DRIVERS_SIM_BEAD_H

#include "drivers/sim/sim.h"

#include <stddef.h>

#define BEAD_BIN_MM 1.0
#define BEAD_THIN 0.85 /* of the wanted volume */

struct bead_bin {
    double along_mm, length_mm; /* of all beads laid end to end */
    double at_mm[AXES];         /* the gantry's place */
    double wanted_mm3, laid_mm3;
    double paste_mm3[MAX_RAMS]; /* laid_mm3, by paste */
    int nozzle;
    bool bubble; /* one began here */
};

struct bead_score {
    double bead_mm;
    size_t beads, bubbles;
    double rms_pct, bias_pct; /* of the bins' volume */
    double thin_mm;
    double stray_mm3; /* off the path, and away from the purge place */
    double stray_mm;  /* the same as a length of bead, for each bead */
    double time_s;    /* from the first bead's start to the last one's end */
};

struct bead;

/* NULL without memory. */
struct bead *bead_create(const struct machine *machine);
void bead_destroy(struct bead *bead);

/* The bins, and the reaches around a bead's ends and the purge place, suit a bead about 1 mm wide.
 * This multiplies them for another width. Call it before the first bead_follow. */
void bead_scale(struct bead *bead, double factor);

/* After every tick, with the simulated gantry and extruder. False without memory. */
bool bead_follow(struct bead *bead, const struct devices *devices);

const struct bead_bin *bead_bins(const struct bead *bead, size_t *count);
struct bead_score bead_score(const struct bead *bead);

#endif
