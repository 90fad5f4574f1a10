/* A Turbo PMAC as the gantry, through the rotary buffer of coordinate system 1. */
#ifndef FEF_DRIVERS_PMAC_PMAC_H
#define FEF_DRIVERS_PMAC_PMAC_H

#include "drivers/pmac/rotary_buffer.h"
#include "drivers/pmac/script.h"

struct pmac {
    struct remote remote;
    struct pmac_reader reader;
    struct pmac_script script;
    struct rotary_buffer buffer;

    bool settling;    /* once the script is through, until it is seen at rest */
    bool homing_done; /* the script was that of homing */
    double homing_until_s;

    enum pmac_reply_kind asked_for;
    double status_at_s;
    uint64_t status[AXES];
    int steady; /* how many reports in a row have had that status */
};

extern const struct gantry_driver pmac_gantry_driver;

/* For a struct whose remote's spec and channel are filled in. */
void pmac_start(struct pmac *pmac, const struct machine *machine);

#endif
