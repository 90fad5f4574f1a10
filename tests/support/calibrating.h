/* Calibrates the bench's machine as a printer with no load cell, and judges a fit by its beads. */
#ifndef FEF_TESTS_SUPPORT_CALIBRATING_H
#define FEF_TESTS_SUPPORT_CALIBRATING_H

#include "engine/calibrate/pattern_fit.h"
#include "tests/support/bench.h"

struct calibrated {
    struct calibration calibration; /* of the last round */
    int rounds;
    double time_s;       /* with an operator's time for the readings */
    double peak_force_n; /* on the ram */
};

/* A random machine on the bench, whose true syringe stores that multiple of what was drawn. */
void calibrating_prepare(uint64_t number, double softness);

/* The bench's machine, with its rams as a printer's motors. It lasts until the next call. */
const struct machine *calibrating_printer(void);

/* From the bench's fit, which it leaves alone. A poor fit is followed by one more round. */
bool calibrating_run(enum instrument instrument, struct calibrated *result, struct error *error);

/* The error of 32 short beads, as fef post plans them from that fit, on another filling. */
double calibrating_dashes_pct(const struct fit *fit);

#endif
