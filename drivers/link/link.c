#include "drivers/link/link.h"

#include "drivers/link/child.h"
#include "drivers/link/dialogue.h"
#include "drivers/serial/driver_clock.h"
#include "drivers/serial/serial.h"

#include <math.h>
#include <stdlib.h>

enum { LINES_A_TICK = 64 };

#define WELCOME_FROM_PORT_S (PORT_BOOT_S + 1)
#define WELCOME_FROM_CHILD_S 10.0
#define HELLO_AGAIN_S 0.5
#define RECOVER_S 0.5
#define CHILD_FINISH_S 5.0
#define CHILD_FAILED_S 0.2

/* In lock-step a slow answer must not count as late, or a busy computer would change the log.
 * But once answers have been garbled or skipped, waiting that long for each would take hours. So
 * the short wait then counts, unless the child has not even had its turn to read. */
#define LOCK_STEP_S 1.5
#define LOCK_STEP_DOUBTFUL_S 0.05
#define LISTEN_EVERY_S 0.01

struct link {
    struct dialogue dialogue;
    struct channel *channel;
    struct serial *serial; /* NULL when it is the child */
    struct child child;
    bool lock_step;
    bool greeted_in_vain; /* no answer since the last recovery */
    double stalled_s;     /* on the clock, since the last answer in lock-step */
};

static bool link_simulated(const struct machine *machine)
{
    return machine->extruder.command_words > 0;
}

static bool attach(struct link *link, const struct extruder_spec *spec, struct error *error)
{
    if (spec->command_words > 0) {
        char *words[MAX_COMMAND_WORDS + 1] = {NULL};
        for (int i = 0; i < spec->command_words; i++)
            words[i] = (char *)spec->command[i];
        link->channel = &link->child.talk;
        return child_start(&link->child, words, error);
    }
    struct port_settings settings = {.path = spec->port,
                                     .baud = spec->baud ? spec->baud : LINK_BAUD};
    link->serial = serial_open(&settings, error);
    link->channel = link->serial ? serial_channel(link->serial) : NULL;
    return link->serial;
}

static void detach(struct link *link, double timeout_s)
{
    if (link->serial)
        serial_close(link->serial);
    else
        child_stop(&link->child, timeout_s);
    free(link);
}

/* The next line, or NULL at the deadline or when the other end is gone. */
static const char *await_line(struct link *link, double deadline_s)
{
    while (driver_clock_now_s() < deadline_s) {
        if (channel_wait(link->channel, LISTEN_EVERY_S)) {
            const char *line = channel_line(link->channel);
            if (line)
                return line;
        } else if (link->channel->gone) {
            break;
        } else if (!link->serial) {
            child_listen(&link->child);
        }
    }
    return NULL;
}

/* On a port, a line feed first ends whatever the board has made of the noise of opening. */
static void start_afresh(struct link *link)
{
    if (link->serial)
        channel_print(link->channel, "\n");
}

static bool await_welcome(struct link *link, double timeout_s, struct frame *frame,
                          char heard[CHANNEL_LINE_BYTES])
{
    char hello[LINK_LINE_BYTES];
    frame_hello(hello, link->dialogue.machine);
    double deadline_s = driver_clock_now_s() + timeout_s;
    while (driver_clock_now_s() < deadline_s && !link->channel->gone) {
        start_afresh(link);
        channel_print(link->channel, hello);
        double again_s = driver_clock_now_s() + HELLO_AGAIN_S;
        for (const char *line; (line = await_line(link, again_s));) {
            frame_parse(line, frame);
            if (frame->kind == FRAME_WELCOME)
                return true;
            memcpy(heard, line, strlen(line) + 1);
        }
    }
    return false;
}

static bool explain_child(struct link *link, const char *heard, struct error *error)
{
    char how[CHANNEL_LINE_BYTES];
    double deadline_s = driver_clock_now_s() + HELLO_AGAIN_S;
    do {
        if (child_ended(&link->child, how, sizeof how))
            return error_set(error, "it never answered, and %s", how);
        driver_clock_sleep(LISTEN_EVERY_S);
    } while (driver_clock_now_s() < deadline_s);
    if (link->channel->gone)
        return error_set(error, "it closed its output without an answer");
    if (*heard)
        return error_set(error, "it does not speak the ram link; it said \"%.60s\"", heard);
    return error_set(error, "no answer in %.0f s; it must flush its output after each line",
                     WELCOME_FROM_CHILD_S);
}

static bool explain_port(const struct link *link, const char *heard, struct error *error)
{
    if (link->channel->gone)
        return error_set(error, "it was unplugged before it answered");
    if (*heard)
        return error_set(error, "no answer but \"%.60s\"; check the port and the baud rate", heard);
    return error_set(error, "no answer in %.0f s; check the port, the baud rate and the firmware",
                     WELCOME_FROM_PORT_S);
}

static bool shake_hands(struct link *link, struct error *error)
{
    struct frame frame;
    char heard[CHANNEL_LINE_BYTES] = "";
    if (await_welcome(link, link->serial ? WELCOME_FROM_PORT_S : WELCOME_FROM_CHILD_S, &frame,
                      heard))
        return dialogue_check_welcome(link->dialogue.machine, &frame, error);
    return link->serial ? explain_port(link, heard, error) : explain_child(link, heard, error);
}

static void *link_open(const struct device_setup *setup, struct error *error)
{
    const struct extruder_spec *spec = &setup->machine->extruder;
    struct link *link = calloc(1, sizeof *link);
    if (!link) {
        error_set(error, "out of memory");
        return NULL;
    }
    link->lock_step = setup->fast;
    dialogue_init(&link->dialogue, setup->machine);
    if (!attach(link, spec, error)) {
        free(link);
        return NULL;
    }
    if (shake_hands(link, error))
        return link;
    error_at(error, link->serial ? spec->port : spec->command[0], 0, "%s: %s",
             link->serial ? "the ram board" : "the extruder's command", error->text);
    detach(link, CHILD_FAILED_S);
    return NULL;
}

/* A board is stopped at once, not left to its watchdog. A child just sees its input end. */
static void link_close(void *device)
{
    struct link *link = device;
    const struct dialogue *dialogue = &link->dialogue;
    if (link->serial && dialogue->sent) {
        char line[LINK_LINE_BYTES];
        uint64_t tick = dialogue->commands[(dialogue->sent - 1) % DIALOGUE_REMEMBERED].tick + 1;
        frame_speeds(line, tick, (double[MAX_RAMS]){0}, dialogue->machine->extruder.ram_count);
        channel_print(link->channel, line);
    }
    bool lost = dialogue->reading.fault.alarm == ALARM_EXTRUDER_LOST;
    detach(link, lost ? CHILD_FAILED_S : CHILD_FINISH_S);
}

static void await_answer(struct link *link)
{
    struct dialogue *dialogue = &link->dialogue;
    double start_s = driver_clock_now_s();
    bool doubtful = dialogue->skips || link->stalled_s >= LOCK_STEP_S;
    double deadline_s = start_s + (doubtful ? LOCK_STEP_DOUBTFUL_S : LOCK_STEP_S);
    for (const char *line; dialogue->answered < dialogue->sent;) {
        if (!(line = await_line(link, deadline_s))) {
            double waited_s = driver_clock_now_s() - start_s;
            if (!link->serial && !link->channel->gone && child_behind(&link->child) &&
                link->stalled_s + waited_s < LOCK_STEP_S) {
                deadline_s = driver_clock_now_s() + LOCK_STEP_DOUBTFUL_S;
                continue;
            }
            link->stalled_s += waited_s;
            return;
        }
        if (dialogue_hear(dialogue, line) == FRAME_GARBLED && strchr(line, '*'))
            deadline_s = fmin(deadline_s, driver_clock_now_s() + LOCK_STEP_DOUBTFUL_S);
    }
    link->stalled_s = 0;
}

static void hear_what_has_come(struct link *link)
{
    const char *line;
    for (int i = 0; i < LINES_A_TICK && (line = channel_line(link->channel)); i++)
        dialogue_hear(&link->dialogue, line);
}

static void watch_port(struct link *link)
{
    enum serial_state state = serial_poll(link->serial);
    if (state == SERIAL_GONE)
        dialogue_fail(&link->dialogue, ALARM_EXTRUDER_LOST, "%s", serial_cause(link->serial));
    if (state == SERIAL_REOPENED) {
        start_afresh(link);
        dialogue_recover(&link->dialogue, WELCOME_FROM_PORT_S);
    }
}

/* Its output closes a moment before its status is known; lost answers cover the rest. */
static void watch_child(struct link *link)
{
    char how[sizeof link->dialogue.reading.fault.detail];
    if (!link->lock_step)
        child_listen(&link->child);
    if (!link->channel->gone)
        return;
    double deadline_s =
        link->lock_step ? driver_clock_now_s() + CHILD_FAILED_S - link->stalled_s : 0;
    bool ended;
    while (!(ended = child_ended(&link->child, how, sizeof how)) &&
           driver_clock_now_s() < deadline_s) {
        driver_clock_sleep(LISTEN_EVERY_S);
        link->stalled_s += LISTEN_EVERY_S;
    }
    if (ended)
        dialogue_fail(&link->dialogue, ALARM_EXTRUDER_LOST, "the command %s", how);
}

static void link_read(void *device, double now_s, struct extruder_reading *reading)
{
    struct link *link = device;
    if (link->lock_step && !dialogue_given_up(&link->dialogue))
        await_answer(link);
    else
        hear_what_has_come(link);
    if (link->serial)
        watch_port(link);
    else
        watch_child(link);
    dialogue_report(&link->dialogue, now_s, reading);
    link->greeted_in_vain &= !reading->fresh;
}

static void link_write(void *device, double now_s, uint64_t tick, const double speed_mm_s[MAX_RAMS])
{
    struct link *link = device;
    char text[DIALOGUE_TEXT_BYTES];
    size_t length = dialogue_say(&link->dialogue, now_s, tick, speed_mm_s, text);

    /* Speeds that cannot leave now would be stale by the time that they did. */
    channel_flush(link->channel);
    if (!link->channel->out_count)
        channel_write(link->channel, text, length);
}

/* Reopening resets a board and lets its motors go, so a greeting is tried first. A child that has
 * ended is not started again: that would be another filling of the syringes. */
static void link_recover(void *device)
{
    struct link *link = device;
    if (link->dialogue.reading.fault.alarm == ALARM_NONE || link->dialogue.mending)
        return;
    if (link->serial && (link->channel->gone || link->greeted_in_vain))
        serial_reopen(link->serial);
    link->greeted_in_vain = true;
    start_afresh(link);
    dialogue_recover(&link->dialogue, link->channel->gone ? WELCOME_FROM_PORT_S : RECOVER_S);
}

const struct extruder_driver link_driver = {
    .name = "link",
    .simulated = link_simulated,
    .open = link_open,
    .close = link_close,
    .read = link_read,
    .write = link_write,
    .recover = link_recover,
};
