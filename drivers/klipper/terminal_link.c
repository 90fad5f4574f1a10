/* The link over Klipper's pseudo-terminal, where each line is answered by "ok". It outlasts a
 * restart of Klipper, and so do old answers that nobody has read. */
#include "drivers/klipper/link.h"

#include "drivers/serial/driver_clock.h"
#include "drivers/serial/serial.h"
#include "engine/textfile/text.h"

#include <stdio.h>
#include <stdlib.h>

/* A pseudo-terminal has no baud rate, but a bridge to one may. */
enum { BAUD = 250000, MOST_UNANSWERED = 32, LINES_AT_ONCE = 256 };

#define GREETING_S 4.0
#define RETRY_S 1.0
#define OPENING_STEP_S 0.005

enum stage {
    STAGE_DOWN,
    STAGE_REOPENING,
    STAGE_WAITING,  /* for Klipper to restart */
    STAGE_GREETING, /* all is passed over until the answer to M115 */
    STAGE_ASKING,   /* for its limits, which it gives only when it is ready */
    STAGE_OPEN,
};

struct terminal_link {
    struct klipper_link link;
    struct serial *serial;
    struct channel *channel;
    enum stage stage;
    double stage_s, opened_s; /* when the stage and the opening began */
    bool may_restart, restarted, named;
    struct klipper_survey survey;

    char script[KLIPPER_SCRIPT_BYTES];
    size_t sent_bytes;
    int unanswered;
    char refusal[KLIPPER_TEXT_BYTES];

    bool has_event;
    struct klipper_event event;
};

static const char *after(const char *line, const char *start)
{
    return strncmp(line, start, strlen(start)) == 0 ? line + strlen(start) : NULL;
}

static void tell(struct terminal_link *link, enum klipper_event_kind kind, const char *text)
{
    link->event = (struct klipper_event){.kind = kind, .heard_s = driver_clock_now_s()};
    text_copy(link->event.text, sizeof link->event.text, text);
    link->has_event = true;
}

static void enter(struct terminal_link *link, enum stage stage)
{
    link->stage = stage;
    link->stage_s = driver_clock_now_s();
    link->script[0] = '\0';
    link->sent_bytes = 0;
    link->unanswered = 0;
}

static void go_down(struct terminal_link *link, enum klipper_event_kind kind, const char *cause)
{
    enter(link, STAGE_DOWN);
    tell(link, kind, cause);
}

static void send_more(struct terminal_link *link)
{
    while (link->script[link->sent_bytes] && link->unanswered < MOST_UNANSWERED) {
        const char *line = link->script + link->sent_bytes;
        size_t length = strcspn(line, "\n") + 1;
        if (!channel_write(link->channel, line, length))
            return;
        link->sent_bytes += length;
        link->unanswered++;
    }
}

static void send_script(struct klipper_link *base, const char *script)
{
    struct terminal_link *link = (struct terminal_link *)base;
    text_copy(link->script, sizeof link->script, script);
    link->sent_bytes = 0;
    link->refusal[0] = '\0';
    send_more(link);
}

static void stop(struct klipper_link *base)
{
    struct terminal_link *link = (struct terminal_link *)base;
    channel_print(link->channel, "M112\n");
    enter(link, STAGE_DOWN);
}

/* The empty line ends whatever another program has left half written. */
static void greet(struct terminal_link *link)
{
    enter(link, STAGE_GREETING);
    link->named = false;
    channel_print(link->channel, "\nM115\n");
}

static void hear_greeting(struct terminal_link *link, const char *line)
{
    const char *name = strstr(line, "FIRMWARE_NAME:"), *version = strstr(line, "FIRMWARE_VERSION:");
    if (name && !strstr(name, "Klipper")) {
        go_down(link, KLIPPER_GONE, "this printer does not run Klipper; check gantry.driver");
        return;
    }
    if (name)
        klipper_survey_init(&link->survey, version ? strchr(version, ':') + 1 : "");
    link->named = link->named || name;
    if (link->named && after(line, "ok")) {
        enter(link, STAGE_ASKING);
        send_script(&link->link, "SET_VELOCITY_LIMIT\n");
    }
}

static void end_asking(struct terminal_link *link)
{
    char cause[2 * KLIPPER_TEXT_BYTES];
    snprintf(cause, sizeof cause, "Klipper is not ready: %s", link->refusal);
    if (!link->refusal[0]) {
        enter(link, STAGE_OPEN);
        tell(link, KLIPPER_READY, "");
        link->event.traits =
            (struct klipper_traits){.long_queue = klipper_has_long_queue(&link->survey)};
    } else if (!link->may_restart || driver_clock_now_s() - link->opened_s > KLIPPER_START_S) {
        go_down(link, KLIPPER_GONE, cause);
    } else {
        if (!link->restarted)
            channel_print(link->channel, "FIRMWARE_RESTART\n");
        link->restarted = true;
        enter(link, STAGE_WAITING);
    }
}

/* Klipper skips a refused move and runs those behind it, which could cross the part. They are at
 * least 0.25 s from their start, so a shutdown keeps them from running. */
static void hear_error(struct terminal_link *link, const char *cause)
{
    bool moves_follow = link->unanswered > 1 && strstr(link->script, "G1 ");
    if (link->unanswered == 0 || link->refusal[0])
        return;
    text_copy(link->refusal, sizeof link->refusal, cause[0] ? cause : "no cause was given");
    link->script[link->sent_bytes] = '\0';
    if (moves_follow) {
        stop(&link->link);
        tell(link, KLIPPER_REFUSED, link->refusal);
    }
}

static void hear_ok(struct terminal_link *link)
{
    if (link->unanswered == 0 || --link->unanswered > 0 || link->script[link->sent_bytes])
        return;
    if (link->stage == STAGE_ASKING)
        end_asking(link);
    else
        tell(link, link->refusal[0] ? KLIPPER_REFUSED : KLIPPER_ACCEPTED, link->refusal);
}

/* Z may have a lower limit. The acceleration is of no use, as the last build may have left its own.
 */
static void hear_limit(struct terminal_link *link, const char *line)
{
    const char *number = after(line, "// max_velocity: ");
    double speed_mm_s;
    for (int axis = 0; axis < AXIS_Z && number && text_number(number, &speed_mm_s); axis++)
        link->survey.settings.axes[axis].speed_mm_s = speed_mm_s;
}

static void hear(struct terminal_link *link, const char *line)
{
    if (link->stage == STAGE_GREETING)
        hear_greeting(link, line);
    else if (link->stage < STAGE_GREETING || strstr(line, "FIRMWARE_NAME:"))
        return;
    else if (after(line, "ok"))
        hear_ok(link);
    else if (after(line, "!! "))
        hear_error(link, after(line, "!! "));
    else if (link->stage == STAGE_ASKING)
        hear_limit(link, line);
    else if (after(line, "// Klipper state: Shutdown"))
        go_down(link, KLIPPER_SHUTDOWN, "see its klippy.log for the cause");
    else if (after(line, "// Klipper state: Disconnect"))
        go_down(link, KLIPPER_GONE, "Klipper has ended or restarted");
    else
        tell(link, KLIPPER_OUTPUT, line);
}

static void watch_opening(struct terminal_link *link)
{
    double now_s = driver_clock_now_s(), waited_s = now_s - link->stage_s;
    bool restarts = link->restarted && now_s - link->opened_s < KLIPPER_START_S;
    bool unanswered =
        (link->stage == STAGE_GREETING || link->stage == STAGE_ASKING) && waited_s > GREETING_S;
    if (unanswered && !restarts)
        go_down(link, KLIPPER_GONE, "Klipper does not answer; check that it runs, and is not busy");
    else if (unanswered || (link->stage == STAGE_WAITING && waited_s > RETRY_S))
        greet(link);
}

static bool next(struct klipper_link *base, struct klipper_event *event)
{
    struct terminal_link *link = (struct terminal_link *)base;
    const char *line;
    for (int i = 0; i < LINES_AT_ONCE && !link->has_event && (line = channel_line(link->channel));
         i++)
        hear(link, line);
    if (!link->has_event) {
        enum serial_state state = serial_poll(link->serial);
        if (state == SERIAL_REOPENED)
            greet(link);
        else if (state == SERIAL_GONE && link->stage != STAGE_DOWN)
            go_down(link, KLIPPER_GONE,
                    link->stage == STAGE_REOPENING ? serial_cause(link->serial)
                                                   : "Klipper has ended");
        watch_opening(link);
        send_more(link);
    }
    bool had_event = link->has_event;
    *event = link->event;
    link->has_event = false;
    return had_event;
}

static void reopen(struct klipper_link *base)
{
    struct terminal_link *link = (struct terminal_link *)base;
    enter(link, STAGE_REOPENING);
    link->opened_s = link->stage_s;
    link->restarted = link->has_event = false;
    serial_reopen(link->serial);
}

static void close_link(struct klipper_link *base)
{
    struct terminal_link *link = (struct terminal_link *)base;
    serial_close(link->serial);
    free(link);
}

static bool await_open(struct terminal_link *link, const char *port, struct error *error)
{
    struct klipper_event event;
    link->channel = serial_channel(link->serial);
    for (int i = 0; i < LINES_AT_ONCE * LINES_AT_ONCE && channel_byte(link->channel) >= 0;)
        i++;
    greet(link);
    link->opened_s = link->stage_s;
    while (!next(&link->link, &event))
        driver_clock_sleep(OPENING_STEP_S);
    link->has_event = true;
    return event.kind == KLIPPER_READY || error_at(error, port, 0, "%s", event.text);
}

struct klipper_link *klipper_terminal_open(const char *port, bool may_restart,
                                           struct klipper_survey *survey, struct error *error)
{
    struct terminal_link *link = calloc(1, sizeof *link);
    if (!link) {
        error_set(error, "out of memory");
        return NULL;
    }
    link->link = (struct klipper_link){
        .send = send_script, .next = next, .stop = stop, .reopen = reopen, .close = close_link};
    link->may_restart = may_restart;
    link->serial = serial_open(&(struct port_settings){.path = port, .baud = BAUD}, error);
    if (!link->serial || !await_open(link, port, error)) {
        close_link(&link->link);
        return NULL;
    }
    *survey = link->survey;
    return &link->link;
}
