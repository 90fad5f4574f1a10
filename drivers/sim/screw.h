/* What lies between the motor and the ram, where the encoder cannot see: skips and play. */
#ifndef FEF_DRIVERS_SIM_SCREW_H
#define FEF_DRIVERS_SIM_SCREW_H

#include "engine/setup/machine.h"

struct screw {
    double stall_n, skip_mm, half_play_mm;
    double skipped_mm;
    double lead_mm; /* of the motor over the screw, within the play */
};

void screw_init(struct screw *screw, const struct ram_spec *spec, const struct sim_spec *sim);

/* The ram's travel, for this travel of the motor against this load. */
double screw_turn(struct screw *screw, double motor_mm, double load_n);

#endif
