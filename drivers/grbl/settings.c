#include "drivers/grbl/settings.h"

#include "drivers/grbl/reply.h"
#include "drivers/serial/driver_clock.h"
#include "drivers/serial/port.h"
#include "engine/base/maths.h"

#include <stdio.h>

#define ASK_EVERY_S 0.25
#define BANNER_S 1.0
#define QUIET_S 1.0
#define LISTING_S 10.0
#define ROUNDING 1.001

/* Steps are worked out ahead in pieces of 10 ms: 5 of them in Grbl, 9 in grblHAL. One is part run.
 */
#define BOUND_S 0.045
#define HAL_BOUND_S 0.085

/* A run's first line must arrive and be parsed. grblHAL is faster, and mostly on native USB. */
#define PARSE_S 0.002
#define HAL_START_S 0.003
#define SETTLE_MARGIN_S 0.003

/* An ATmega328P keeps up with some 300 moves a second. */
#define LEAST_MOVE_MM 0.1
#define LEAST_MOVE_S 0.005

enum { MOST_READINGS = 6, FIRST_LINE_BYTES = 46, LINE_BYTES = 30, BITS_A_BYTE = 10 };
enum { NEVER_IDLE = 255, LEAST_BLOCKS = 8, LEAST_BUFFER_BYTES = 80 };

static const int needed[] = {1,
                             11,
                             13,
                             20,
                             22,
                             23,
                             24,
                             25,
                             27,
                             100,
                             101,
                             102,
                             110,
                             111,
                             112,
                             120,
                             121,
                             122,
                             130,
                             131,
                             132,
                             GRBL_BLOCKS,
                             GRBL_BUFFER_BYTES};

struct reply_reader {
    struct channel *channel;
    struct grbl_reply reply;
    char stray[48]; /* the start of the last line that was not understood */
    double version;
    double last_values[GRBL_SETTINGS];
};

static bool hear(struct reply_reader *reader, double deadline_s)
{
    while (driver_clock_now_s() < deadline_s &&
           channel_wait(reader->channel, deadline_s - driver_clock_now_s())) {
        const char *line = channel_line(reader->channel);
        if (!line)
            continue;
        reader->reply = grbl_parse(line);
        if (reader->reply.kind == GRBL_OTHER)
            snprintf(reader->stray, sizeof reader->stray, "%s", line);
        return true;
    }
    return false;
}

/* True on a banner or, if that will do, on a report of rest. */
static bool await_sign(struct reply_reader *reader, struct grbl_settings *settings,
                       double timeout_s, bool rest_will_do)
{
    const struct grbl_reply *reply = &reader->reply;
    for (double deadline_s = driver_clock_now_s() + timeout_s; hear(reader, deadline_s);) {
        if (reply->kind == GRBL_BANNER) {
            reader->version = reply->value;
            settings->hal = reply->hal;
            return true;
        }
        if (rest_will_do && reply->kind == GRBL_STATUS && reply->status.state != GRBL_MOVING)
            return true;
    }
    return false;
}

/* Opening the port resets an Arduino, which then announces itself. Any other board is reset from
 * here, once it is at rest; and so is one that stays silent, as Grbl does on a limit switch. */
static bool wake(struct reply_reader *reader, struct grbl_settings *settings)
{
    for (int ask = 0; ask * ASK_EVERY_S < PORT_BOOT_S; ask++) {
        channel_print(reader->channel, "?");
        if (await_sign(reader, settings, ASK_EVERY_S, true))
            break;
    }
    for (int reset = 0; reset < 2 && reader->reply.kind != GRBL_BANNER; reset++) {
        channel_print(reader->channel, "\x18");
        await_sign(reader, settings, BANNER_S, false);
    }
    return reader->reply.kind == GRBL_BANNER;
}

/* One wrong digit would spoil every prediction, so a value counts once it has been read twice. */
static void note(struct reply_reader *reader, struct grbl_settings *settings, int number,
                 double value)
{
    if (value == reader->last_values[number])
        settings->values[number] = value;
    reader->last_values[number] = value;
}

static void list(struct reply_reader *reader, const char *command, struct grbl_settings *settings)
{
    const struct grbl_reply *reply = &reader->reply;
    double deadline_s = driver_clock_now_s() + LISTING_S;
    bool begun = false;
    channel_print(reader->channel, command);
    while (hear(reader, fmin(driver_clock_now_s() + QUIET_S, deadline_s))) {
        if (reply->kind == GRBL_SETTING && reply->number < GRBL_BLOCKS)
            note(reader, settings, reply->number, reply->value);
        if (reply->kind == GRBL_OPTIONS) {
            note(reader, settings, GRBL_BLOCKS, reply->number);
            note(reader, settings, GRBL_BUFFER_BYTES, reply->value);
        }
        begun = begun || reply->kind == GRBL_SETTING || reply->kind == GRBL_OPTIONS;
        if ((reply->kind == GRBL_OK && begun) || reply->kind == GRBL_ERROR)
            return;
    }
}

/* The first setting that is needed and not known, or -1. */
static int first_lacking(const struct grbl_settings *settings)
{
    for (size_t i = 0; i < COUNT_OF(needed); i++)
        if (isnan(settings->values[needed[i]]))
            return needed[i];
    return -1;
}

static bool read_values(struct reply_reader *reader, struct grbl_settings *settings,
                        const char *port, struct error *error)
{
    for (int number = 0; number < GRBL_SETTINGS; number++)
        settings->values[number] = reader->last_values[number] = NAN;
    for (int reading = 0; reading < MOST_READINGS && first_lacking(settings) >= 0; reading++) {
        list(reader, "$I\n", settings);
        list(reader, "$$\n", settings);
    }
    int number = first_lacking(settings);
    if (number < 0)
        return true;
    if (!isnan(reader->last_values[number]) || reader->channel->gone)
        return error_at(error, port, 0,
                        "Grbl's settings do not come through whole; check the cable");
    char what[32] = "its buffers for $I";
    if (number < GRBL_BLOCKS)
        snprintf(what, sizeof what, "$%d", number);
    return error_at(error, port, 0,
                    "it does not list %s; fef needs Grbl 1.1 or grblHAL, with no emergency stop "
                    "pressed",
                    what);
}

static bool refuse_silence(const struct reply_reader *reader, const struct gantry_spec *spec,
                           struct error *error)
{
    if (reader->channel->gone)
        return error_at(error, spec->port, 0, "the port was unplugged; check the cable");
    if (reader->stray[0])
        return error_at(error, spec->port, 0,
                        "this is not Grbl: it says \"%s\"; check gantry.port and gantry.baud",
                        reader->stray);
    return error_at(error, spec->port, 0,
                    "no answer from Grbl at %d baud; check its power, gantry.port and gantry.baud",
                    spec->baud ? spec->baud : GRBL_BAUD);
}

bool grbl_settings_read(struct grbl_settings *settings, struct channel *channel,
                        const struct gantry_spec *spec, struct error *error)
{
    struct reply_reader reader = {.channel = channel};
    if (!wake(&reader, settings))
        return refuse_silence(&reader, spec, error);
    if (reader.version < 1.05)
        return error_at(error, spec->port, 0, "this is Grbl %.1f; flash Grbl 1.1h or grblHAL",
                        reader.version);
    return read_values(&reader, settings, spec->port, error);
}

static bool check_given(const struct grbl_settings *settings, const char *port, struct error *error)
{
    if (settings->values[GRBL_BLOCKS] < LEAST_BLOCKS ||
        settings->values[GRBL_BUFFER_BYTES] < LEAST_BUFFER_BYTES)
        return error_at(
            error, port, 0,
            "its buffers hold under %d moves or %d bytes; flash Grbl 1.1h with its default options",
            LEAST_BLOCKS, LEAST_BUFFER_BYTES);
    for (size_t i = 0; i < COUNT_OF(needed); i++) {
        int number = needed[i];
        double value = settings->values[number];
        bool divides = number >= GRBL_STEPS_PER_MM || number == GRBL_LOCATE_MM_MIN ||
                       number == GRBL_SEEK_MM_MIN;
        if (value < 0 || (divides && value == 0))
            return error_at(error, port, 0, "Grbl has $%d=%g; set it above 0", number, value);
    }
    return true;
}

static bool check_travel(const double *values, const struct gantry_spec *spec, int axis,
                         struct error *error)
{
    double most_mm = values[GRBL_TRAVEL_MM + axis];
    if (values[GRBL_SOFT_LIMITS] != 0)
        most_mm -= values[GRBL_PULL_OFF_MM] + 1 / values[GRBL_STEPS_PER_MM + axis];
    return spec->travel_mm[axis] <= most_mm ||
           error_at(error, spec->port, 0,
                    "gantry.travel_mm gives %c %g mm, but Grbl allows %g; lower it, or raise $%d",
                    "XYZ"[axis], spec -> travel_mm[axis], floor(most_mm * 10) / 10,
                    GRBL_TRAVEL_MM + axis);
}

static bool check_pace(const double *values, const struct gantry_spec *spec, int axis,
                       struct error *error)
{
    int rate = GRBL_RATE_MM_MIN + axis, accel = GRBL_ACCEL_MM_S2 + axis;
    if (spec->max_speed_mm_s > values[rate] / 60 * ROUNDING)
        return error_at(error, spec->port, 0,
                        "gantry.max_speed_mm_s is %g, but Grbl's $%d allows %.4g mm/s; lower it, "
                        "or set $%d=%g",
                        spec->max_speed_mm_s, rate, values[rate] / 60, rate,
                        spec->max_speed_mm_s * 60);
    return spec->accel_mm_s2 <= values[accel] * ROUNDING ||
           error_at(error, spec->port, 0,
                    "gantry.accel_mm_s2 is %g, but Grbl's $%d allows %g; lower it, or set $%d=%g",
                    spec->accel_mm_s2, accel, values[accel], accel, spec->accel_mm_s2);
}

/* Z may be slower than the file says, as it is on most machines. */
bool grbl_settings_check(const struct grbl_settings *settings, const struct gantry_spec *spec,
                         struct error *error)
{
    const double *values = settings->values;
    if (!check_given(settings, spec->port, error))
        return false;
    if (values[GRBL_INCHES] != 0)
        return error_at(error, spec->port, 0, "Grbl reports in inches; set $13=0");
    if (!((int)values[GRBL_HOMING_ON] & 1))
        return error_at(error, spec->port, 0,
                        "Grbl's homing is off, so no build could be resumed; fit home switches "
                        "and set $22=1");
    for (int axis = 0; axis < AXES; axis++)
        if (!check_travel(values, spec, axis, error) ||
            (axis != AXIS_Z && !check_pace(values, spec, axis, error)))
            return false;
    return true;
}

double grbl_deaf_s(const struct grbl_settings *settings)
{
    double delay_ms = settings->values[GRBL_IDLE_DELAY_MS];
    return settings->hal || delay_ms >= NEVER_IDLE ? 0 : delay_ms / 1000;
}

struct shadow_traits grbl_traits(const struct grbl_settings *settings,
                                 const struct machine *machine)
{
    double byte_s = (double)BITS_A_BYTE / (machine->gantry.baud ? machine->gantry.baud : GRBL_BAUD);
    double period_s = machine_period_s(machine);
    struct shadow_traits traits = {
        .limits = {.deviation_mm = settings->values[GRBL_DEVIATION_MM], .max_jump_mm_s = INFINITY},
        .period_s = period_s,
        .start_s = settings->hal ? HAL_START_S : FIRST_LINE_BYTES * byte_s + PARSE_S,
        .bound_s = settings->hal ? HAL_BOUND_S : BOUND_S,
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

/* Each axis may seek for 1.5 times its travel, then locate over 5 times the pull-off. */
double grbl_longest_homing_s(const struct grbl_settings *settings)
{
    const double *values = settings->values;
    double minutes = 0.2;
    for (int axis = 0; axis < AXES; axis++)
        minutes += 1.5 * values[GRBL_TRAVEL_MM + axis] / values[GRBL_SEEK_MM_MIN] +
                   5 * values[GRBL_PULL_OFF_MM] / values[GRBL_LOCATE_MM_MIN];
    return minutes * 60;
}
