/* What a test may set in the fakes of Grbl 1.1h and grblHAL, after peer_start. */
#ifndef FEF_TESTS_DRIVERS_GRBL_FAKE_GRBL_H
#define FEF_TESTS_DRIVERS_GRBL_FAKE_GRBL_H

#include "tests/drivers/remote/peer.h"

struct fake_grbl_setup {
    double settings[133]; /* NaN for those that it lacks */
    const char *banner;
    double offset_mm[AXES]; /* a work offset that another sender has left */
    bool switch_broken;
    bool emergency_stop; /* grblHAL's input */
};

extern struct fake_grbl_setup fake_grbl_setup;

#endif
