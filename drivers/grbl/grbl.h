/* Grbl 1.1, grblHAL or FluidNC as the gantry. */
#ifndef FEF_DRIVERS_GRBL_GRBL_H
#define FEF_DRIVERS_GRBL_GRBL_H

#include "drivers/grbl/settings.h"
#include "drivers/grbl/stream.h"

/* From resetting on, it restarts. Only a reset empties Grbl's queue, and only at rest does that
 * keep its position. So a halt goes through holding, resetting and settling. */
enum grbl_stage {
    GRBL_STAGE_READY,
    GRBL_STAGE_HOMING,
    GRBL_STAGE_HOLDING,
    GRBL_STAGE_RESETTING,
    GRBL_STAGE_SETTLING,
    GRBL_STAGE_BOOTING, /* its port has been reopened, and nothing may be sent yet */
};

/* Each is one line. Homing X and Y alone takes all from the second on. */
enum grbl_homing_step {
    GRBL_HOME_ALL,
    GRBL_UNLOCK,
    GRBL_LIFT,
    GRBL_HOME_X,
    GRBL_HOME_Y,
};

struct grbl {
    struct remote remote;
    struct grbl_settings settings;
    struct grbl_stream stream;
    enum grbl_stage stage;
    double stage_since_s;
    enum grbl_homing_step homing_step;
    bool unlocked_again;
    double lift_mm, lifted_mm, lifted_place_mm; /* for X and Y alone; the last by its own Z */
    bool homing_seen; /* it has taken that step's line, and nothing has failed since */
    const char *why;  /* words for its state, once it has reported in this stage */
    double offset_mm[AXES], last_offset_mm[AXES];
    bool offset_known;
    int resets_ignored; /* in a row */
    int pressed;        /* reports in a row that show a switch */
};

extern const struct gantry_driver grbl_gantry_driver;

/* For a struct whose settings, and whose remote's spec and channel, are filled in. */
void grbl_start(struct grbl *grbl, const struct machine *machine);

#endif
