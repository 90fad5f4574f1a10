/* The whole engine on virtual time, with simulated rams and a peer as its gantry. Each tick
 * compares what the driver foresaw with where the peer really went. */
#ifndef FEF_TESTS_DRIVERS_REMOTE_GANTRY_BENCH_H
#define FEF_TESTS_DRIVERS_REMOTE_GANTRY_BENCH_H

#include "tests/drivers/remote/peer.h"
#include "tests/support/bench.h"

#define GANTRY_BENCH_AHEAD_S 0.3

struct gantry_bench {
    double worst_ahead_mm; /* on beads, of what was foreseen GANTRY_BENCH_AHEAD_S before */
    double worst_now_mm;   /* on beads, of the place that the engine is told */
    size_t compared;
};

extern struct gantry_bench gantry_bench;

/* Between the two, the peer and bench.setting may be changed. */
void gantry_bench_prepare(const struct peer_kind *kind);
void gantry_bench_open(void);

/* Asserts that the driver fails to open, with these words and the port's name. */
void gantry_bench_expect_refusal(const char *words);
void gantry_bench_close(void);

void gantry_bench_tick(void);
void gantry_bench_run_s(double duration_s);

/* These two assert that no alarm comes. */
void gantry_bench_run_to_rest(void);
void gantry_bench_run_to_bead_mm(double bead_mm);

/* Runs until the host has sent that byte, which arrives as another. */
void gantry_bench_spoil(char byte, char into);

/* Runs a build to its end, and asserts that all of it was laid. */
void gantry_bench_finish(void);

/* Asserts that this is the first alarm, and returns how long it took. */
double gantry_bench_expect_alarm(enum alarm alarm, const char *words, double within_s);
void gantry_bench_clear(void);

/* Opens, and runs into the raster's first bead. */
void gantry_bench_start_building(void);

/* Clears any alarm first, and closes afterwards. */
void gantry_bench_resume_and_finish(void);

/* From where the peer is to where the engine takes it to be. */
double gantry_bench_misplaced_mm(void);

/* Two layers of four lines, 12 mm long, in two beads each. */
const char *gantry_bench_raster(void);

/* Rings of that radius in chords of that length. */
const char *gantry_bench_rings(double radius_mm, double chord_mm);

#endif
