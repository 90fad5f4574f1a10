#include "drivers/grbl/homing.h"

#include <math.h>

/* For a controller that does not list its homing speeds. */
#define LONGEST_HOMING_S 300.0
#define REPORTED_MM 0.001

enum { HAL_RESET_UNLOCKS_BIT = 6 };

static bool has_option(const struct grbl_settings *settings, enum grbl_option option)
{
    return grbl_has_bit(settings, GRBL_OPTION_BITS, (int)option);
}

/* From 1, or 0 if $H does not move it. Grbl's is taken to be its default. */
static int phase_of(const struct grbl_settings *settings, int axis)
{
    if (settings->firmware == FIRMWARE_GRBL)
        return axis == AXIS_Z ? 1 : 2;
    if (settings->firmware == FIRMWARE_FLUID)
        return (int)fmax(fmin(settings->values[FLUID_PHASE + axis], 100), 0);
    for (int number = HAL_FIRST_PHASE; number <= HAL_LAST_PHASE; number++)
        if (grbl_has_bit(settings, number, axis))
            return number - HAL_FIRST_PHASE + 1;
    return 0;
}

bool grbl_homing_check(const struct grbl_settings *settings, const char *port, struct error *error)
{
    bool fluid = settings->firmware == FIRMWARE_FLUID;
    if (!fluid && !grbl_has_bit(settings, GRBL_HOMING_ON, 0))
        return error_at(error, port, 0,
                        "Grbl's homing is off, so no build could be resumed; fit home switches "
                        "and set $22=1");
    for (int axis = 0; axis < AXES; axis++)
        if (phase_of(settings, axis) == 0)
            return error_at(
                error, port, 0, "its homing leaves %c out; fit a switch, and set %s", "XYZ"[axis],
                fluid ? "homing/cycle to 1 for Z, and to 2 for X and Y" : "$44=4 and $45=3");
    return true;
}

bool grbl_homes_high(const struct grbl_settings *settings, int axis)
{
    return settings->firmware == FIRMWARE_FLUID ? settings->values[FLUID_HOMES_HIGH + axis] != 0
                                                : !grbl_has_bit(settings, GRBL_HOMING_LOW, axis);
}

bool grbl_homing_endangers_part(const struct grbl_settings *settings)
{
    int z_phase = phase_of(settings, AXIS_Z);
    return !grbl_homes_high(settings, AXIS_Z) || phase_of(settings, AXIS_X) <= z_phase ||
           phase_of(settings, AXIS_Y) <= z_phase;
}

/* Only grblHAL spares an axis that is not homed its soft limits, and only it can refuse $X. */
bool grbl_homes_xy_alone(const struct grbl_settings *settings)
{
    const double *values = settings->values;
    if (settings->firmware == FIRMWARE_FLUID)
        return values[FLUID_HOMES_ALONE + AXIS_X] != 0 && values[FLUID_HOMES_ALONE + AXIS_Y] != 0 &&
               values[FLUID_Z_SOFT_LIMITS] == 0;
    bool free = settings->firmware == FIRMWARE_HAL
                    ? has_option(settings, GRBL_STARTS_UNLOCKED) ||
                          grbl_has_bit(settings, GRBL_HOMING_ON, HAL_RESET_UNLOCKS_BIT)
                    : values[GRBL_SOFT_LIMITS] == 0;
    return free && has_option(settings, GRBL_HOMES_SINGLE_AXES);
}

static double home_mm(const struct grbl_settings *settings, int axis)
{
    double pull_off_mm = settings->values[GRBL_PULL_OFF_MM];
    if (has_option(settings, GRBL_HOME_IS_ZERO))
        return 0;
    return grbl_homes_high(settings, axis) ? -pull_off_mm
                                           : pull_off_mm - settings->values[GRBL_TRAVEL_MM + axis];
}

static bool is_home(const struct grbl_settings *settings, const double place_mm[AXES], int axis)
{
    return fabs(place_mm[axis] - home_mm(settings, axis)) <=
           1 / settings->values[GRBL_STEPS_PER_MM + axis] + 2 * REPORTED_MM;
}

/* X vouches for the numbers, which a fork of Grbl may have changed. */
bool grbl_left_z_out(const struct grbl_settings *settings, const double place_mm[AXES])
{
    return settings->firmware == FIRMWARE_GRBL && is_home(settings, place_mm, AXIS_X) &&
           !is_home(settings, place_mm, AXIS_Z);
}

/* With hard limits on, grblHAL keeps the pull-off clear at the far end too. */
static bool guards_both_ends(const struct grbl_settings *settings)
{
    return settings->firmware == FIRMWARE_HAL && grbl_has_bit(settings, GRBL_HARD_LIMITS, 0);
}

static bool has_grbls_soft_limits(const struct grbl_settings *settings)
{
    return settings->firmware != FIRMWARE_FLUID && settings->values[GRBL_SOFT_LIMITS] != 0;
}

double grbl_reach_mm(const struct grbl_settings *settings, int axis)
{
    const double *values = settings->values;
    int pull_offs = !has_option(settings, GRBL_HOME_IS_ZERO) + guards_both_ends(settings);
    if (!has_grbls_soft_limits(settings))
        return values[GRBL_TRAVEL_MM + axis];
    return values[GRBL_TRAVEL_MM + axis] - pull_offs * values[GRBL_PULL_OFF_MM] -
           1 / values[GRBL_STEPS_PER_MM + axis];
}

/* Just inside, as the controller compares in single precision. */
double grbl_limit_at_home_mm(const struct grbl_settings *settings, int axis)
{
    if (!has_grbls_soft_limits(settings) ||
        !(guards_both_ends(settings) || has_option(settings, GRBL_HOME_IS_ZERO)))
        return NAN;
    return home_mm(settings, axis) + (grbl_homes_high(settings, axis) ? -REPORTED_MM : REPORTED_MM);
}

/* Each axis may seek for 1.5 times its travel, then locate over 5 times the pull-off. */
double grbl_longest_homing_s(const struct grbl_settings *settings)
{
    const double *values = settings->values;
    double minutes = 0.2;
    for (int axis = 0; axis < AXES; axis++)
        minutes += 1.5 * values[GRBL_TRAVEL_MM + axis] / values[GRBL_SEEK_MM_MIN] +
                   5 * values[GRBL_PULL_OFF_MM] / values[GRBL_LOCATE_MM_MIN];
    return isfinite(minutes) ? minutes * 60 : LONGEST_HOMING_S;
}
