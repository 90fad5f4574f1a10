/* Deuser's speed loop for a servo ram driven by voltage, with Coulomb friction fed forward. */
#ifndef FEF_CONTROL_SHARED_SPEED_LOOP_H
#define FEF_CONTROL_SHARED_SPEED_LOOP_H

#include "engine/control/shared/tracker.h"
#include "engine/setup/machine.h"

struct speed_loop {
    struct tracker tracker;
    double rate_hz, friction_v, max_v;
    double position_mm;
};

/* Starts at rest. Call it again after the drive has been off. */
void speed_loop_init(struct speed_loop *loop, const struct servo_spec *servo, double period_s,
                     double position_mm);

/* Once a period, with the encoder's reading. Returns the drive's volts, within max_v.
 * Inline, as the simulator runs it thirty times a tick. */
static inline double speed_loop_step(struct speed_loop *loop, double wanted_mm_s,
                                     double position_mm)
{
    double speed_mm_s = (position_mm - loop->position_mm) * loop->rate_hz;
    double friction_v = wanted_mm_s == 0 ? 0 : copysign(loop->friction_v, wanted_mm_s);
    double volts = tracker_step(&loop->tracker, wanted_mm_s, speed_mm_s) + friction_v;
    loop->position_mm = position_mm;
    if (fabs(volts) > loop->max_v) {
        volts = copysign(loop->max_v, volts);
        loop->tracker.input = volts - friction_v;
    }
    return volts;
}

#endif
