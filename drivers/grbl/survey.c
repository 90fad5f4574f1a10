#include "drivers/grbl/survey.h"

#include "drivers/grbl/fluidnc.h"
#include "drivers/serial/driver_clock.h"
#include "drivers/serial/port.h"
#include "engine/base/maths.h"

#include <stdio.h>
#include <strings.h>

#define ASK_EVERY_S 0.25
#define BANNER_S 1.0
#define QUIET_S 1.0
#define LISTING_S 10.0

enum { MOST_READINGS = 6, FLUID_BUFFER_BYTES = 256 };

struct survey {
    struct channel *channel;
    struct grbl_settings *settings;
    struct grbl_reply reply;
    char stray[48]; /* the start of the last line that was not understood */
    double version; /* by its banner; NaN without one */
    bool reported, locked, emergency_stop;
    double last_values[GRBL_SETTINGS];
};

static bool is(const struct survey *survey, enum grbl_firmware firmware)
{
    return survey->settings->firmware == firmware;
}

static bool hear(struct survey *survey, double deadline_s)
{
    while (driver_clock_now_s() < deadline_s &&
           channel_wait(survey->channel, deadline_s - driver_clock_now_s())) {
        const char *line = channel_line(survey->channel);
        if (!line)
            continue;
        const struct grbl_reply *reply = &survey->reply;
        survey->reply = grbl_parse(line);
        if (reply->firmware != FIRMWARE_GRBL)
            survey->settings->firmware = reply->firmware;
        if (reply->kind == GRBL_OTHER)
            snprintf(survey->stray, sizeof survey->stray, "%s", line);
        if (reply->kind == GRBL_BANNER)
            survey->version = reply->value;
        if (reply->kind == GRBL_STATUS) {
            survey->reported = true;
            survey->locked = reply->status.state == GRBL_LOCKED;
            survey->emergency_stop = reply->status.emergency_stop;
        }
        return true;
    }
    return false;
}

/* True on a banner or, if that will do, on a report of rest. */
static bool await_sign(struct survey *survey, double timeout_s, bool rest_will_do)
{
    const struct grbl_reply *reply = &survey->reply;
    for (double deadline_s = driver_clock_now_s() + timeout_s; hear(survey, deadline_s);)
        if (reply->kind == GRBL_BANNER ||
            (rest_will_do && reply->kind == GRBL_STATUS && reply->status.state != GRBL_MOVING))
            return true;
    return false;
}

/* Opening the port may reset the board, which then announces itself. Otherwise it is reset from
 * here, once it is at rest; and so is one that stays silent, as Grbl does on a limit switch.
 * FluidNC's banner can be replaced, so a report is also a sign of life. */
static bool wake(struct survey *survey)
{
    bool awake = await_sign(survey, PORT_LISTEN_S, false);
    for (int ask = 0;
         !awake && ask * ASK_EVERY_S < (is(survey, FIRMWARE_FLUID) ? FLUID_BOOT_S : PORT_BOOT_S);
         ask++) {
        channel_print(survey->channel, "?");
        awake = await_sign(survey, ASK_EVERY_S, true);
    }
    for (int reset = 0; reset < 2 && isnan(survey->version); reset++) {
        channel_print(survey->channel, "\x18");
        await_sign(survey, BANNER_S, false);
    }
    return !isnan(survey->version) || survey->reported;
}

/* One wrong digit would spoil every prediction, so a value counts once it has been read twice. */
static void note(struct survey *survey, int number, double value)
{
    if (value == survey->last_values[number])
        survey->settings->values[number] = value;
    survey->last_values[number] = value;
}

/* asked is the setting that a named answer must be for, or -1. */
static void list(struct survey *survey, const char *command, int asked)
{
    const struct grbl_reply *reply = &survey->reply;
    double deadline_s = driver_clock_now_s() + LISTING_S;
    bool begun = false;
    channel_print(survey->channel, command);
    while (hear(survey, fmin(driver_clock_now_s() + QUIET_S, deadline_s))) {
        bool named = reply->kind == GRBL_NAMED_SETTING && asked >= 0 &&
                     strcasecmp(reply->name, fluidnc_name(asked).text) == 0;
        if (named)
            note(survey, asked, reply->value);
        if (reply->kind == GRBL_SETTING && reply->number < GRBL_BLOCKS)
            note(survey, reply->number, reply->value);
        if (reply->kind == GRBL_OPTIONS) {
            note(survey, GRBL_BLOCKS, reply->number);
            note(survey, GRBL_BUFFER_BYTES, reply->value);
            note(survey, GRBL_OPTION_BITS, reply->options);
        }
        begun = begun || named || reply->kind == GRBL_SETTING || reply->kind == GRBL_OPTIONS ||
                reply->firmware != FIRMWARE_GRBL;
        if ((reply->kind == GRBL_OK && begun) || reply->kind == GRBL_ERROR)
            return;
    }
}

static bool is_needed(const struct survey *survey, int number)
{
    static const int common[] = {
        1, 11, 13, 20, 22, 23, 27, GRBL_BLOCKS, GRBL_BUFFER_BYTES, GRBL_OPTION_BITS};
    if (is(survey, FIRMWARE_FLUID))
        return fluidnc_name(number).text[0];
    for (size_t i = 0; i < COUNT_OF(common); i++)
        if (number == common[i])
            return true;
    if (number >= GRBL_STEPS_PER_MM && number < GRBL_BLOCKS)
        return number % 10 < AXES;
    return is(survey, FIRMWARE_HAL) &&
           (number == GRBL_REPORT_MASK || number == GRBL_HARD_LIMITS ||
            (number >= HAL_FIRST_PHASE && number < HAL_FIRST_PHASE + AXES));
}

/* The first setting that is needed and not known, or -1. */
static int first_lacking(const struct survey *survey)
{
    for (int number = 0; number < GRBL_SETTINGS; number++)
        if (is_needed(survey, number) && isnan(survey->settings->values[number]))
            return number;
    return -1;
}

static void read_named(struct survey *survey)
{
    for (int number = 0; number < GRBL_SETTINGS; number++) {
        if (!is_needed(survey, number) || !isnan(survey->settings->values[number]))
            continue;
        char command[sizeof(struct grbl_name) + 2];
        snprintf(command, sizeof command, "$%s\n", fluidnc_name(number).text);
        list(survey, command, number);
    }
}

/* A grblHAL that is built to pass for Grbl owns up only to $I+, which Grbl refuses. At the higher
 * of those levels, only $+ lists all its settings. */
static void read_once(struct survey *survey)
{
    if (!is(survey, FIRMWARE_FLUID))
        list(survey, "$I\n", -1);
    if (is(survey, FIRMWARE_GRBL))
        list(survey, "$I+\n", -1);
    if (is(survey, FIRMWARE_FLUID)) {
        read_named(survey);
        return;
    }
    bool *short_list = &survey->settings->short_list;
    list(survey, *short_list ? "$+\n" : "$$\n", -1);
    bool extended = false;
    for (int number = HAL_PLAIN_COMMANDS; number <= HAL_LAST_PHASE; number++)
        extended = extended || !isnan(survey->last_values[number]);
    *short_list = *short_list || (is(survey, FIRMWARE_HAL) && !extended);
}

static bool refuse_lack(const struct survey *survey, int number, const char *port,
                        struct error *error)
{
    struct grbl_name name = grbl_setting_name(survey->settings, number);
    if (!isnan(survey->last_values[number]) || survey->channel->gone)
        return error_at(error, port, 0,
                        "Grbl's settings do not come through whole; check the cable");
    if (isnan(survey->version) && survey->locked && is(survey, FIRMWARE_GRBL))
        return error_at(error, port, 0,
                        "it ignores a reset, as when " GRBL_STOP_PRESSED "; release it");
    if (is(survey, FIRMWARE_FLUID))
        return error_at(error, port, 0,
                        "FluidNC has no %s; its configuration must give X, Y and Z, each with "
                        "homing",
                        name.text);
    return error_at(
        error, port, 0,
        "it does not list %s; fef needs Grbl 1.1, grblHAL or FluidNC, with no emergency "
        "stop pressed",
        number < GRBL_BLOCKS ? name.text : "its buffers for $I");
}

static bool read_values(struct survey *survey, const char *port, struct error *error)
{
    for (int number = 0; number < GRBL_SETTINGS; number++)
        survey->settings->values[number] = survey->last_values[number] = NAN;
    for (int reading = 0; reading < MOST_READINGS && first_lacking(survey) >= 0; reading++)
        read_once(survey);
    int number = first_lacking(survey);
    if (number >= 0)
        return refuse_lack(survey, number, port, error);
    if (is(survey, FIRMWARE_FLUID)) {
        survey->settings->values[GRBL_BUFFER_BYTES] = FLUID_BUFFER_BYTES;
        survey->settings->values[GRBL_BLOCKS]--; /* one of its ring is never filled */
    }
    return true;
}

static bool refuse_silence(const struct survey *survey, const struct gantry_spec *spec,
                           struct error *error)
{
    if (survey->channel->gone)
        return error_at(error, spec->port, 0, "the port was unplugged; check the cable");
    if (is(survey, FIRMWARE_FLUID))
        return error_at(error, spec->port, 0,
                        "FluidNC does not finish starting; its last words are \"%s\"",
                        survey->stray);
    if (survey->stray[0])
        return error_at(error, spec->port, 0,
                        "this is not Grbl: it says \"%s\"; check gantry.port and gantry.baud",
                        survey->stray);
    return error_at(error, spec->port, 0,
                    "no answer from Grbl at %d baud; check its power, gantry.port and gantry.baud",
                    spec->baud ? spec->baud : GRBL_BAUD);
}

bool grbl_survey(struct grbl_settings *settings, struct channel *channel,
                 const struct gantry_spec *spec, struct error *error)
{
    struct survey survey = {.channel = channel, .settings = settings, .version = NAN};
    if (!wake(&survey))
        return refuse_silence(&survey, spec, error);
    if (isnan(survey.version) && survey.emergency_stop)
        return error_at(error, spec->port, 0, GRBL_STOP_PRESSED "; release it");
    if (survey.version < 1.05)
        return error_at(error, spec->port, 0, "this is Grbl %.1f; flash Grbl 1.1h or grblHAL",
                        survey.version);
    return read_values(&survey, spec->port, error);
}
