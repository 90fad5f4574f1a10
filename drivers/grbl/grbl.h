/* Grbl 1.1 and grblHAL as the gantry. */
#ifndef FEF_DRIVERS_GRBL_GRBL_H
#define FEF_DRIVERS_GRBL_GRBL_H

#include "drivers/grbl/settings.h"
#include "drivers/grbl/stream.h"

/* Only a reset empties Grbl's queue, and only at rest does that keep its position. So a halt
 * goes through holding, resetting and settling. */
enum grbl_stage {
    GRBL_STAGE_READY,
    GRBL_STAGE_HOMING,
    GRBL_STAGE_HOLDING,
    GRBL_STAGE_RESETTING,
    GRBL_STAGE_SETTLING,
};

struct grbl {
    struct remote remote;
    struct grbl_settings settings;
    struct grbl_stream stream;
    enum grbl_stage stage;
    double stage_since_s;
    bool homing_seen; /* it has taken $H, and nothing has failed since */
    const char *why;  /* words for its state, once it has reported in this stage */
    double offset_mm[AXES], last_offset_mm[AXES];
    bool offset_known;
    int pressed; /* reports in a row that show a switch */
};

extern const struct gantry_driver grbl_gantry_driver;

/* For a struct whose settings, and whose remote's spec and channel, are filled in. */
void grbl_start(struct grbl *grbl, const struct machine *machine);

#endif
