/* A ram's motor and encoder: a stepper, or a servo with Coulomb friction under the speed loop. */
#ifndef FEF_DRIVERS_SIM_DRIVE_H
#define FEF_DRIVERS_SIM_DRIVE_H

#include "engine/control/shared/speed_loop.h"

struct drive {
    const struct ram_spec *spec;
    double step_s, counts_per_mm;
    double top_mm_s, accel_mm_s2;
    double ramp_mm_s; /* the command, after the limits of speed and acceleration */
    double position_mm, speed_mm_s;

    struct speed_loop loop;
    int loop_steps; /* in one step */
    double loop_s, decay, lag_s, friction_mm_s;
};

void drive_init(struct drive *drive, const struct ram_spec *spec, const struct sim_spec *sim,
                double step_s);

/* Both take one step, and return its travel. A blocked ram does not move at all. */
double drive_step(struct drive *drive, double command_mm_s);
double drive_block(struct drive *drive);

/* A printer has planned the ramps itself. */
double drive_follow(struct drive *drive, double speed_mm_s);

double drive_encoder_mm(const struct drive *drive);

#endif
