#include "drivers/grbl/settings.h"

#include "drivers/grbl/fluidnc.h"
#include "drivers/grbl/homing.h"
#include "engine/base/maths.h"

#include <stdio.h>

#define ROUNDING 1.001

/* Steps are worked out ahead into a ring of pieces. One of the ring is never filled, and one is
 * part run. */
#define SEGMENT_S 0.01
enum { SEGMENTS = 6, HAL_SEGMENTS = 10 };

/* A run's first line must arrive and be parsed. grblHAL is faster, and mostly on native USB. */
#define PARSE_S 0.002
#define HAL_START_S 0.003
#define SETTLE_MARGIN_S 0.003

/* An ATmega328P keeps up with some 300 moves a second. */
#define LEAST_MOVE_MM 0.1
#define LEAST_MOVE_S 0.005

enum { FIRST_LINE_BYTES = 46, LINE_BYTES = 30, BITS_A_BYTE = 10 };
enum { NEVER_IDLE = 255, LEAST_BLOCKS = 8, LEAST_BUFFER_BYTES = 80 };

enum { MACHINE_PLACE_BIT = 0, HAL_PINS_BIT = 4, HAL_OFFSET_BIT = 5 };

bool grbl_has_bit(const struct grbl_settings *settings, int number, int bit)
{
    return fmod(floor(ldexp(settings->values[number], -bit)), 2) == 1;
}

struct grbl_name grbl_setting_name(const struct grbl_settings *settings, int number)
{
    struct grbl_name name;
    if (settings->firmware == FIRMWARE_FLUID)
        return fluidnc_name(number);
    snprintf(name.text, sizeof name.text, "$%d", number);
    return name;
}

static bool check_given(const struct grbl_settings *settings, const char *port, struct error *error)
{
    if (settings->values[GRBL_BLOCKS] < LEAST_BLOCKS ||
        settings->values[GRBL_BUFFER_BYTES] < LEAST_BUFFER_BYTES)
        return error_at(
            error, port, 0,
            "its buffers hold under %d moves or %d bytes; flash Grbl 1.1h with its default options",
            LEAST_BLOCKS, LEAST_BUFFER_BYTES);
    for (int number = 0; number < GRBL_BLOCKS; number++) {
        double value = settings->values[number];
        bool divides = (number >= GRBL_STEPS_PER_MM && number % 10 < AXES) ||
                       number == GRBL_LOCATE_MM_MIN || number == GRBL_SEEK_MM_MIN;
        bool length = number == GRBL_DEVIATION_MM || number == GRBL_PULL_OFF_MM;
        if ((divides && value <= 0) || (length && value < 0))
            return error_at(error, port, 0, "Grbl has %s=%g; set it above 0",
                            grbl_setting_name(settings, number).text, value);
    }
    return true;
}

bool grbl_reports_pins(const struct grbl_settings *settings)
{
    return settings->firmware != FIRMWARE_HAL || settings->short_list ||
           grbl_has_bit(settings, GRBL_REPORT_MASK, HAL_PINS_BIT);
}

/* Grbl's usual $10=1 or 3 switches off, on grblHAL, what Grbl always reports. */
static bool check_reports(const struct grbl_settings *settings, const char *port,
                          struct error *error)
{
    if (settings->values[GRBL_INCHES] != 0)
        return error_at(error, port, 0, "Grbl reports in inches; set %s=0",
                        grbl_setting_name(settings, GRBL_INCHES).text);
    if (settings->firmware != FIRMWARE_HAL || settings->short_list)
        return true;
    const char *lack = NULL;
    if (!grbl_has_bit(settings, GRBL_REPORT_MASK, MACHINE_PLACE_BIT) &&
        !grbl_has_bit(settings, GRBL_REPORT_MASK, HAL_OFFSET_BIT))
        lack = "the machine's position";
    else if (!grbl_reports_pins(settings) && !grbl_has_bit(settings, GRBL_HARD_LIMITS, 0))
        lack = "its switches, with hard limits off too";
    return !lack || error_at(error, port, 0, "grblHAL does not report %s; set $10=%d", lack,
                             (int)settings->values[GRBL_REPORT_MASK] | 1 << HAL_PINS_BIT |
                                 1 << HAL_OFFSET_BIT);
}

static bool check_travel(const struct grbl_settings *settings, const struct gantry_spec *spec,
                         int axis, struct error *error)
{
    double most_mm = grbl_reach_mm(settings, axis), travel_mm = spec->travel_mm[axis];
    return travel_mm <= most_mm ||
           error_at(error, spec->port, 0,
                    "gantry.travel_mm gives %c %g mm, but Grbl allows %g; lower it, or raise %s",
                    "XYZ"[axis], travel_mm, floor(most_mm * 10) / 10,
                    grbl_setting_name(settings, GRBL_TRAVEL_MM + axis).text);
}

static bool check_pace(const struct grbl_settings *settings, const struct gantry_spec *spec,
                       int axis, struct error *error)
{
    double speed_mm_s = settings->values[GRBL_RATE_MM_MIN + axis] / 60;
    double accel_mm_s2 = settings->values[GRBL_ACCEL_MM_S2 + axis];
    if (spec->max_speed_mm_s > speed_mm_s * ROUNDING)
        return error_at(error, spec->port, 0,
                        "gantry.max_speed_mm_s is %g, but Grbl allows %.4g mm/s; lower it, or set "
                        "%s=%g",
                        spec->max_speed_mm_s, speed_mm_s,
                        grbl_setting_name(settings, GRBL_RATE_MM_MIN + axis).text,
                        spec->max_speed_mm_s * 60);
    return spec->accel_mm_s2 <= accel_mm_s2 * ROUNDING ||
           error_at(error, spec->port, 0,
                    "gantry.accel_mm_s2 is %g, but Grbl allows %g; lower it, or set %s=%g",
                    spec->accel_mm_s2, accel_mm_s2,
                    grbl_setting_name(settings, GRBL_ACCEL_MM_S2 + axis).text, spec->accel_mm_s2);
}

/* Z may be slower than the file says, as it is on most machines. */
bool grbl_settings_check(const struct grbl_settings *settings, const struct gantry_spec *spec,
                         struct error *error)
{
    if (!check_given(settings, spec->port, error) || !check_reports(settings, spec->port, error) ||
        !grbl_homing_check(settings, spec->port, error))
        return false;
    for (int axis = 0; axis < AXES; axis++)
        if (!check_travel(settings, spec, axis, error) ||
            (axis != AXIS_Z && !check_pace(settings, spec, axis, error)))
            return false;
    return true;
}

double grbl_deaf_s(const struct grbl_settings *settings)
{
    double delay_ms = settings->values[GRBL_IDLE_DELAY_MS];
    return settings->firmware != FIRMWARE_GRBL || delay_ms >= NEVER_IDLE ? 0 : delay_ms / 1000;
}

struct shadow_traits grbl_traits(const struct grbl_settings *settings,
                                 const struct machine *machine)
{
    double byte_s = (double)BITS_A_BYTE / (machine->gantry.baud ? machine->gantry.baud : GRBL_BAUD);
    double period_s = machine_period_s(machine);
    bool hal = settings->firmware == FIRMWARE_HAL;
    double segments = settings->firmware == FIRMWARE_FLUID ? settings->values[FLUID_SEGMENTS]
                      : hal                                ? HAL_SEGMENTS
                                                           : SEGMENTS;
    struct shadow_traits traits = {
        .limits = {.deviation_mm = settings->values[GRBL_DEVIATION_MM], .max_jump_mm_s = INFINITY},
        .period_s = period_s,
        .start_s = hal ? HAL_START_S : FIRST_LINE_BYTES * byte_s + PARSE_S,
        .bound_s = (segments - 1.5) * SEGMENT_S,
        .least_move_mm = LEAST_MOVE_MM,
        .least_move_s =
            fmax(LEAST_MOVE_S,
                 LINE_BYTES * fmax(byte_s, period_s / settings->values[GRBL_BUFFER_BYTES])),
        .moves_ahead = (int)settings->values[GRBL_BLOCKS] - 1,
    };
    traits.settle_s = grbl_deaf_s(settings) + traits.start_s + SETTLE_MARGIN_S;
    for (int axis = 0; axis < AXES; axis++) {
        traits.step_mm[axis] = 1 / settings->values[GRBL_STEPS_PER_MM + axis];
        traits.limits.speed_mm_s[axis] = settings->values[GRBL_RATE_MM_MIN + axis] / 60;
        traits.limits.accel_mm_s2[axis] = settings->values[GRBL_ACCEL_MM_S2 + axis];
    }
    return traits;
}
