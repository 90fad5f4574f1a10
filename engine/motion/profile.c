#include "engine/motion/profile.h"

#include "engine/base/maths.h"
#include "engine/setup/machine.h"

/* Just above their floors. Marlin's is that of an 8-bit board. */
#define MARLIN_SLOWEST_STEPS_S 33.0
#define REPRAP_SLOWEST_MM_S 0.0101

/* For a file that gives no step. */
#define FINEST_STEP_MM 2e-6
#define USUAL_STEP_MM 0.000625

struct motion_limits profile_limits(const struct gantry_spec *gantry)
{
    /* A right angle at v changes the velocity by v sqrt(2), and has the deviation below. */
    double corner_mm_s = gantry->corner_speed_mm_s;
    struct motion_limits limits = {
        .deviation_mm = square(corner_mm_s) * (M_SQRT2 - 1) / gantry->accel_mm_s2,
        .max_jump_mm_s = corner_mm_s * M_SQRT2,
    };
    for (int axis = 0; axis < AXES; axis++) {
        limits.speed_mm_s[axis] = gantry->max_speed_mm_s;
        limits.accel_mm_s2[axis] = gantry->accel_mm_s2;
    }
    if (gantry->z_speed_mm_s > 0)
        limits.speed_mm_s[AXIS_Z] = gantry->z_speed_mm_s;
    if (gantry->z_accel_mm_s2 > 0)
        limits.accel_mm_s2[AXIS_Z] = gantry->z_accel_mm_s2;
    return limits;
}

struct motion_limits profile_machine_limits(const struct machine *machine)
{
    struct motion_limits limits = profile_limits(&machine->gantry);
    enum firmware firmware = machine_firmware(machine);
    if (machine_queues_rams(machine) || firmware != FIRMWARE_NONE)
        limits.path_accel_mm_s2 = machine->gantry.accel_mm_s2;
    limits.ram_count = machine_queues_rams(machine) ? machine->extruder.ram_count : 0;
    for (int ram = 0; ram < limits.ram_count; ram++) {
        const struct ram_spec *spec = &machine->extruder.rams[ram];
        limits.ram_speed_mm_s[ram] = spec->max_speed_mm_s;
        limits.ram_accel_mm_s2[ram] = spec->accel_mm_s2;
        limits.ram_jump_mm_s[ram] = spec->speed_jump_mm_s;
        double step_mm = spec->encoder_mm > FINEST_STEP_MM ? spec->encoder_mm : USUAL_STEP_MM;
        limits.ram_slowest_mm_s[ram] = firmware == FIRMWARE_MARLIN
                                           ? MARLIN_SLOWEST_STEPS_S * step_mm
                                       : firmware == FIRMWARE_REPRAP ? REPRAP_SLOWEST_MM_S
                                                                     : 0;
    }
    return limits;
}

double profile_along(const double limit[AXES], const double unit[AXES])
{
    double most = INFINITY;
    for (int axis = 0; axis < AXES; axis++)
        if (limit[axis] < most * fabs(unit[axis]))
            most = limit[axis] / fabs(unit[axis]);
    return most;
}

double profile_accel_mm_s2(const struct motion_limits *limits, const double unit[AXES])
{
    double accel_mm_s2 = profile_along(limits->accel_mm_s2, unit);
    return limits->path_accel_mm_s2 > 0 && limits->path_accel_mm_s2 < accel_mm_s2
               ? limits->path_accel_mm_s2
               : accel_mm_s2;
}

double profile_corner_mm_s(const struct motion_limits *limits, const double from_unit[AXES],
                           const double to_unit[AXES])
{
    double turn = distance_mm(from_unit, to_unit);
    if (turn < 1e-6)
        return INFINITY;
    double towards[AXES];
    for (int axis = 0; axis < AXES; axis++)
        towards[axis] = (to_unit[axis] - from_unit[axis]) / turn;

    /* The sine of half the interior angle. */
    double sine = sqrt(clamp(1 - square(turn) / 4, 0, 1));
    double radius_mm = limits->deviation_mm * sine * (1 + sine) * 4 / square(turn);
    double on_arc_mm_s = sqrt(profile_accel_mm_s2(limits, towards) * radius_mm);
    return on_arc_mm_s * turn > limits->max_jump_mm_s ? limits->max_jump_mm_s / turn : on_arc_mm_s;
}

struct profile profile_plan(double length_mm, double entry_mm_s, double top_mm_s, double exit_mm_s,
                            double accel_mm_s2)
{
    double ends = (square(entry_mm_s) + square(exit_mm_s)) / 2;
    double reach = accel_mm_s2 * length_mm + ends;
    double peak_mm_s = reach < square(top_mm_s) ? sqrt(reach) : top_mm_s;

    /* Rounding may leave the peak a hair under an end. */
    peak_mm_s = peak_mm_s > entry_mm_s ? peak_mm_s : entry_mm_s;
    peak_mm_s = peak_mm_s > exit_mm_s ? peak_mm_s : exit_mm_s;
    double cruise_mm = length_mm - (square(peak_mm_s) - ends) / accel_mm_s2;
    struct profile profile = {
        .entry_mm_s = entry_mm_s,
        .peak_mm_s = peak_mm_s,
        .exit_mm_s = exit_mm_s,
        .accel_mm_s2 = accel_mm_s2,
        .rise_s = (peak_mm_s - entry_mm_s) / accel_mm_s2,
        .cruise_s = cruise_mm > 0 && peak_mm_s > 0 ? cruise_mm / peak_mm_s : 0,
    };
    profile.duration_s = profile.rise_s + profile.cruise_s + (peak_mm_s - exit_mm_s) / accel_mm_s2;
    return profile;
}

double profile_time_s(const struct profile *profile, double distance_mm)
{
    double accel_mm_s2 = profile->accel_mm_s2, peak_mm_s = profile->peak_mm_s;
    double rise_mm = (profile->entry_mm_s + peak_mm_s) / 2 * profile->rise_s;
    double fall_mm = distance_mm - rise_mm - peak_mm_s * profile->cruise_s;
    if (!(distance_mm > 0))
        return 0;
    if (distance_mm < rise_mm)
        return (sqrt(square(profile->entry_mm_s) + 2 * accel_mm_s2 * distance_mm) -
                profile->entry_mm_s) /
               accel_mm_s2;
    if (fall_mm < 0)
        return profile->rise_s + (distance_mm - rise_mm) / peak_mm_s;
    double speed_mm_s = sqrt(positive(square(peak_mm_s) - 2 * accel_mm_s2 * fall_mm));
    return profile->rise_s + profile->cruise_s + (peak_mm_s - speed_mm_s) / accel_mm_s2;
}

double profile_distance_mm(const struct profile *profile, double time_s, double *speed_mm_s)
{
    time_s = clamp(time_s, 0, profile->duration_s);
    double rise_s = clamp(time_s, 0, profile->rise_s);
    double fall_s = clamp(time_s - profile->rise_s - profile->cruise_s, 0, time_s);
    double accel_mm_s2 = profile->accel_mm_s2;
    *speed_mm_s = clamp(profile->entry_mm_s + accel_mm_s2 * (rise_s - fall_s), 0, INFINITY);
    return profile->entry_mm_s * rise_s + profile->peak_mm_s * (time_s - rise_s) +
           accel_mm_s2 * (square(rise_s) - square(fall_s)) / 2;
}
