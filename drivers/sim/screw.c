#include "drivers/sim/screw.h"

#include "engine/base/maths.h"

void screw_init(struct screw *screw, const struct ram_spec *spec, const struct sim_spec *sim)
{
    bool skips = sim->stall_force_n > 0 && !spec->servo.fitted;
    *screw = (struct screw){.stall_n = skips ? sim->stall_force_n : INFINITY,
                            .skip_mm = sim->skip_mm,
                            .half_play_mm = sim->play_mm / 2};
}

/* An overloaded rotor falls back to an earlier pole, so it loses whole skips and the load makes a
 * sawtooth. A screw holds any load by itself, so nothing is lost at rest or in a retraction. */
static double skip(struct screw *screw, double motor_mm, double load_n)
{
    if (load_n <= screw->stall_n || motor_mm <= 0)
        return motor_mm;
    double lost_mm = screw->skip_mm * ceil(motor_mm / screw->skip_mm);
    screw->skipped_mm += lost_mm;
    return motor_mm - lost_mm;
}

double screw_turn(struct screw *screw, double motor_mm, double load_n)
{
    double rotor_mm = skip(screw, motor_mm, load_n), from_mm = screw->lead_mm;
    screw->lead_mm = clamp(from_mm + rotor_mm, -screw->half_play_mm, screw->half_play_mm);
    return rotor_mm - (screw->lead_mm - from_mm);
}
