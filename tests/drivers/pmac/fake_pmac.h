/* What a test may set and see in the fake Turbo PMAC, after peer_start. */
#ifndef FEF_TESTS_DRIVERS_PMAC_FAKE_PMAC_H
#define FEF_TESTS_DRIVERS_PMAC_FAKE_PMAC_H

#include "tests/drivers/remote/peer.h"

struct fake_pmac_setup {
    const char *version;
    double variables[5200]; /* its I-variables */
    bool amplifier_fault;   /* on X */
    bool switch_broken;

    bool loops_closed;
    double peak_accel_mm_s2; /* of any axis, in the moves of the program */
};

extern struct fake_pmac_setup fake_pmac_setup;

#endif
