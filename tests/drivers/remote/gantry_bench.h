/* The whole engine on virtual time, with simulated rams and a peer as its gantry. Each tick
 * compares what the driver foresaw with where the peer really went. */
#ifndef FEF_TESTS_GANTRY_STAGE_H
#define FEF_TESTS_GANTRY_STAGE_H

#include "tests/drivers/remote/peer.h"
#include "tests/support/bench.h"

#define STAGE_AHEAD_S 0.3

struct stage {
    double worst_ahead_mm; /* on beads, of what was foreseen STAGE_AHEAD_S before */
    double worst_now_mm;   /* on beads, of the place that the engine is told */
    size_t compared;
};

extern struct stage stage;

/* Between the two, the peer and bench.setting may be changed. */
void stage_prepare(const struct peer_kind *kind);
void stage_open(void);

/* Asserts that the driver fails to open, with these words and the port's name. */
void stage_expect_refusal(const char *words);
void stage_close(void);

void stage_tick(void);
void stage_run_s(double duration_s);

/* These two assert that no alarm comes. */
void stage_run_to_rest(void);
void stage_run_to_bead_mm(double bead_mm);

/* Runs until the host has sent that byte, which arrives as another. */
void stage_spoil(char byte, char into);

/* Runs a build to its end, and asserts that all of it was laid. */
void stage_finish(void);

/* Asserts that this is the first alarm, and returns how long it took. */
double stage_expect_alarm(enum alarm alarm, const char *words, double within_s);
void stage_clear(void);

/* Opens, and runs into the raster's first bead. */
void stage_start_building(void);

/* Clears any alarm first, and closes afterwards. */
void stage_resume_and_finish(void);

/* From where the peer is to where the engine takes it to be. */
double stage_misplaced_mm(void);

/* Two layers of four lines, 12 mm long, in two beads each. */
const char *stage_raster(void);

/* Rings of that radius in chords of that length. */
const char *stage_rings(double radius_mm, double chord_mm);

#endif
