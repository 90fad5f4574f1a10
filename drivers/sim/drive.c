#include "drivers/sim/drive.h"

#include "engine/base/maths.h"

#define LOOP_S 0.001
#define FINEST_ENCODER_MM 1e-9

/* The loop never knows the friction exactly. */
#define TRUE_FRICTION 1.03

void drive_init(struct drive *drive, const struct ram_spec *spec, const struct sim_spec *sim,
                double step_s)
{
    *drive = (struct drive){.spec = spec,
                            .step_s = step_s,
                            .top_mm_s = sim_true_or(sim->ram_speed_mm_s, spec->max_speed_mm_s),
                            .accel_mm_s2 = sim_true_or(sim->ram_accel_mm_s2, spec->accel_mm_s2),
                            .counts_per_mm = 1 / fmax(spec->encoder_mm, FINEST_ENCODER_MM)};
    if (!spec->servo.fitted)
        return;
    drive->loop_steps = (int)fmax(1, round(step_s / LOOP_S));
    drive->loop_s = step_s / drive->loop_steps;
    drive->decay = exp(-drive->loop_s / spec->servo.tau_s);
    drive->lag_s = spec->servo.tau_s * (1 - drive->decay);
    drive->friction_mm_s = TRUE_FRICTION * spec->servo.friction_mm_s;
    speed_loop_init(&drive->loop, &spec->servo, drive->loop_s, 0);
}

double drive_encoder_mm(const struct drive *drive)
{
    double counts = drive->position_mm * drive->counts_per_mm;
    return (double)(long long)(counts + copysign(0.5, counts)) * (1 / drive->counts_per_mm);
}

static double toward(double from, double to, double most)
{
    return from + clamp(to - from, -most, most);
}

/* tau du/dt + u = K V - f sign(u), solved exactly. Friction stops the ram, never reverses it. */
static void turn_servo(struct drive *drive, double volts)
{
    double push_mm_s = drive->spec->servo.gain_mm_s_v * volts;
    double from_mm_s = drive->speed_mm_s;
    if (from_mm_s == 0 && fabs(push_mm_s) <= drive->friction_mm_s)
        return;
    double aim_mm_s =
        push_mm_s - copysign(drive->friction_mm_s, from_mm_s != 0 ? from_mm_s : push_mm_s);
    double to_mm_s = aim_mm_s + (from_mm_s - aim_mm_s) * drive->decay;
    if (to_mm_s * from_mm_s < 0) {
        drive->position_mm += from_mm_s * from_mm_s / (from_mm_s - to_mm_s) * drive->loop_s / 2;
        drive->speed_mm_s = 0;
        return;
    }
    drive->position_mm += aim_mm_s * drive->loop_s + (from_mm_s - aim_mm_s) * drive->lag_s;
    drive->speed_mm_s = to_mm_s;
}

static void step_servo(struct drive *drive, double command_mm_s)
{
    struct drive own = *drive; /* a local copy stays in registers */
    double most_mm_s = own.accel_mm_s2 * own.loop_s;
    for (int i = 0; i < own.loop_steps; i++) {
        own.ramp_mm_s = toward(own.ramp_mm_s, command_mm_s, most_mm_s);
        turn_servo(&own, speed_loop_step(&own.loop, own.ramp_mm_s, drive_encoder_mm(&own)));
    }
    *drive = own;
}

static void step_stepper(struct drive *drive, double command_mm_s)
{
    double accel_mm_s2 = drive->accel_mm_s2;
    double to_mm_s = toward(drive->ramp_mm_s, command_mm_s, accel_mm_s2 * drive->step_s);
    double change_mm_s = to_mm_s - drive->ramp_mm_s;
    drive->position_mm +=
        to_mm_s * drive->step_s - change_mm_s * fabs(change_mm_s) / (2 * accel_mm_s2);
    drive->speed_mm_s = drive->ramp_mm_s = to_mm_s;
}

double drive_step(struct drive *drive, double command_mm_s)
{
    if (command_mm_s == 0 && drive->ramp_mm_s == 0 && drive->speed_mm_s == 0)
        return 0;
    double from_mm = drive->position_mm;
    command_mm_s = clamp(command_mm_s, -drive->top_mm_s, drive->top_mm_s);
    if (drive->loop_steps)
        step_servo(drive, command_mm_s);
    else
        step_stepper(drive, command_mm_s);
    return drive->position_mm - from_mm;
}

double drive_follow(struct drive *drive, double speed_mm_s)
{
    drive->speed_mm_s = speed_mm_s;
    drive->position_mm += speed_mm_s * drive->step_s;
    return speed_mm_s * drive->step_s;
}

double drive_block(struct drive *drive)
{
    drive->speed_mm_s = drive->ramp_mm_s = 0;
    tracker_settle(&drive->loop.tracker, 0, 0);
    return 0;
}
