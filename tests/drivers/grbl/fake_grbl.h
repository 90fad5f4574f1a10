/* What a test may set in the fakes of Grbl 1.1h, grblHAL and FluidNC, after peer_start. */
#ifndef FEF_TESTS_DRIVERS_GRBL_FAKE_GRBL_H
#define FEF_TESTS_DRIVERS_GRBL_FAKE_GRBL_H

#include "tests/drivers/remote/peer.h"

struct fake_grbl_setup {
    double settings[133]; /* NaN for those that it lacks */
    const char *banner;
    double offset_mm[AXES]; /* a work offset that another sender has left */
    bool switch_broken;
    bool emergency_stop; /* an input that Grbl lacks */
    int compatibility;   /* grblHAL's level */
    int phases[2];       /* the axes that home first and second; grblHAL goes by its settings */
    bool mega;           /* from the next power_on, a byte keeps it in its bootloader */
    bool holds_unhomed;  /* FluidNC: idle or not, it locks after homing until $X unlocks it */

    double lowest_z_mm; /* the truth */
};

extern struct fake_grbl_setup fake_grbl_setup;

#endif
