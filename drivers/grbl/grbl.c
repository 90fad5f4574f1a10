#include "drivers/grbl/grbl.h"

#include "drivers/grbl/reply.h"
#include "engine/base/maths.h"

#include <string.h>

#define STATUS "?"
#define FEED_HOLD "!"
#define RESET "\x18"

#define BANNER_S 0.8
#define SETTLING_S PORT_BOOT_S
#define HOLDING_S 5.0
#define HOMING_STARTS_S 0.5

enum { LINES_A_TICK = 128, LASTING_REPORTS = 4 };
enum { HARD_LIMIT = 1, SOFT_LIMIT = 2, RESET_IN_MOTION = 3, RESET_IN_HOMING = 6 };
enum { HAL_EMERGENCY_STOP = 10, HAL_LIMIT_PRESSED = 12 };

static void enter(struct grbl *grbl, enum grbl_stage stage)
{
    grbl->stage = stage;
    grbl->stage_since_s = grbl->remote.now_s;
    grbl->why = NULL;
    grbl->pressed = 0;
    grbl->remote.ready = false;
    grbl->remote.last_mm[AXIS_X] = NAN;
    remote_ask_soon(&grbl->remote);
}

static double in_stage_s(const struct grbl *grbl)
{
    return grbl->remote.now_s - grbl->stage_since_s;
}

static void reset(struct remote *remote)
{
    struct grbl *grbl = (struct grbl *)remote;
    channel_print(remote->channel, RESET);
    grbl->homing_seen = grbl->offset_known = false;
    enter(grbl, GRBL_STAGE_RESETTING);
}

/* Homing ignores a feed hold. */
static void stop(struct remote *remote)
{
    struct grbl *grbl = (struct grbl *)remote;
    grbl->homing_seen = false;
    if (grbl->stage == GRBL_STAGE_HOMING) {
        reset(remote);
    } else if (grbl->stage == GRBL_STAGE_READY) {
        channel_print(remote->channel, FEED_HOLD);
        enter(grbl, GRBL_STAGE_HOLDING);
    }
}

static void settle(struct grbl *grbl)
{
    remote_forget_asks(&grbl->remote);
    enter(grbl, GRBL_STAGE_SETTLING);
}

/* The offset comes in the first report after a reset, and seldom after that. */
static bool find_place(struct grbl *grbl, struct grbl_status *status)
{
    if (status->offset_given) {
        if (!grbl->offset_known || distance_mm(status->offset_mm, grbl->last_offset_mm) == 0)
            memcpy(grbl->offset_mm, status->offset_mm, sizeof grbl->offset_mm);
        memcpy(grbl->last_offset_mm, status->offset_mm, sizeof grbl->last_offset_mm);
        grbl->offset_known = true;
    }
    for (int axis = 0; axis < AXES && status->from_offset; axis++)
        status->place_mm[axis] += grbl->offset_mm[axis];
    return grbl->offset_known || !status->from_offset;
}

/* With hard limits off, a report is the only sign of a switch. */
static void watch_switches(struct grbl *grbl, const struct grbl_status *status)
{
    struct remote *remote = &grbl->remote;
    bool emergency = status->emergency_stop && grbl->settings.hal;
    grbl->pressed = emergency || (status->limit && remote->homed) ? grbl->pressed + 1 : 0;
    if (grbl->pressed)
        remote_ask_soon(remote);
    if (grbl->pressed >= LASTING_REPORTS && emergency)
        remote_fail(remote, ALARM_EMERGENCY_STOP, "at the gantry's controller");
    else if (grbl->pressed >= LASTING_REPORTS)
        remote_fail(remote, ALARM_GANTRY_LIMIT, "the switch of %c is pressed", status->limit);
}

static void follow(struct grbl *grbl, const struct grbl_status *status, double age_s)
{
    struct remote *remote = &grbl->remote;
    bool locked = status->state == GRBL_LOCKED;
    grbl_stream_heard(&grbl->stream, remote->first_ask_s);
    watch_switches(grbl, status);
    if (locked && remote->homed)
        remote_fail(remote, status->limit ? ALARM_GANTRY_LIMIT : ALARM_GANTRY_ERROR, "%s",
                    status->why);
    else if (!locked && status->state != GRBL_IDLE && status->state != GRBL_MOVING)
        remote_fail(remote, ALARM_GANTRY_STALLED, "%s", status->why);
    else if (remote->ready)
        remote_follow(remote, status->place_mm, age_s, status->state != GRBL_MOVING);
}

static void become_ready(struct grbl *grbl, const struct grbl_status *status)
{
    struct remote *remote = &grbl->remote;
    if (grbl->homing_seen && status->state == GRBL_IDLE) {
        int low = (int)grbl->settings.values[GRBL_HOMING_LOW];
        remote_homed(remote, status->place_mm, (bool[AXES]){!(low & 1), !(low & 2), !(low & 4)});
    } else if (status->state == GRBL_LOCKED && (remote->homed || grbl->homing_seen)) {
        remote_fail(remote, ALARM_GANTRY_RESET, "it lost its position as it stopped");
    }
    grbl->homing_seen = false;
    grbl_stream_init(&grbl->stream, (int)grbl->settings.values[GRBL_BUFFER_BYTES]);
    enter(grbl, GRBL_STAGE_READY);
    remote_ready(remote, status->place_mm);
}

static void follow_homing(struct grbl *grbl, const struct grbl_status *status)
{
    if (status->state == GRBL_IDLE && grbl->homing_seen)
        settle(grbl);
    else if (status->state != GRBL_HOMING && in_stage_s(grbl) > HOMING_STARTS_S)
        remote_fail(&grbl->remote, ALARM_GANTRY_ERROR, "it did not home: %s", status->why);
}

static void hear_status(struct grbl *grbl, struct grbl_status *status)
{
    struct remote *remote = &grbl->remote;
    bool placed = find_place(grbl, status);
    if (!remote->asks)
        return;
    bool stale = remote->first_ask_s <= grbl->stage_since_s;
    bool free = status->state == GRBL_IDLE || status->state == GRBL_LOCKED;
    double age_s = remote_answered(remote);
    grbl->why = status->why;
    if (grbl->stage == GRBL_STAGE_READY) {
        follow(grbl, status, age_s);
        return;
    }
    remote_ask_soon(remote);
    if (grbl->stage == GRBL_STAGE_HOMING) {
        grbl->homing_seen = grbl->homing_seen || status->state == GRBL_HOMING;
        if (!stale)
            follow_homing(grbl, status);
    } else if (grbl->stage == GRBL_STAGE_HOLDING && !stale) {
        if (free || status->state == GRBL_HELD)
            reset(remote);
        else if (status->state == GRBL_MOVING)
            channel_print(remote->channel, FEED_HOLD);
    } else if (grbl->stage == GRBL_STAGE_SETTLING && free && placed &&
               remote_stands_at(remote, status->place_mm)) {
        become_ready(grbl, status);
    }
}

static enum alarm alarm_for(int number, bool hal)
{
    if (number == HARD_LIMIT || number == SOFT_LIMIT || (hal && number == HAL_LIMIT_PRESSED))
        return ALARM_GANTRY_LIMIT;
    if (number == RESET_IN_MOTION || number == RESET_IN_HOMING)
        return ALARM_GANTRY_RESET;
    return hal && number == HAL_EMERGENCY_STOP ? ALARM_EMERGENCY_STOP : ALARM_GANTRY_ERROR;
}

static void hear(struct grbl *grbl, struct grbl_reply reply)
{
    struct remote *remote = &grbl->remote;
    bool hal = grbl->settings.hal;
    bool restarting = grbl->stage == GRBL_STAGE_RESETTING || grbl->stage == GRBL_STAGE_SETTLING;
    if (reply.kind == GRBL_STATUS) {
        hear_status(grbl, &reply.status);
    } else if (reply.kind == GRBL_OK) {
        grbl_stream_answered(&grbl->stream);
        grbl->homing_seen = grbl->homing_seen || grbl->stage == GRBL_STAGE_HOMING;
    } else if (reply.kind == GRBL_BANNER) {
        if (!restarting || grbl->homing_seen)
            remote_fail(remote, ALARM_GANTRY_RESET, "Grbl announced itself unasked");
        settle(grbl);
    } else if (reply.kind == GRBL_ALARM && (!restarting || remote->homed)) {
        remote_fail(remote, alarm_for(reply.number, hal), "%s (ALARM:%d)",
                    grbl_alarm_text(reply.number, hal), reply.number);
    } else if (reply.kind == GRBL_ERROR && !restarting) {
        remote_fail(remote, ALARM_GANTRY_ERROR, "%s (error:%d)", grbl_error_text(reply.number),
                    reply.number);
    }
}

static void watch_time(struct grbl *grbl)
{
    struct remote *remote = &grbl->remote;
    enum grbl_stage stage = grbl->stage;
    if (stage == GRBL_STAGE_READY || stage == GRBL_STAGE_HOLDING)
        remote_watch_answers(remote, grbl_deaf_s(&grbl->settings));
    if (stage == GRBL_STAGE_RESETTING && in_stage_s(grbl) > BANNER_S)
        settle(grbl);
    else if (stage == GRBL_STAGE_HOMING &&
             in_stage_s(grbl) > grbl_longest_homing_s(&grbl->settings))
        remote_fail(remote, ALARM_GANTRY_LOST, "homing had not ended after %.0f s",
                    in_stage_s(grbl));
    else if ((stage == GRBL_STAGE_SETTLING && in_stage_s(grbl) > SETTLING_S) ||
             (stage == GRBL_STAGE_HOLDING && in_stage_s(grbl) > HOLDING_S))
        remote_fail(remote, grbl->why ? ALARM_GANTRY_ERROR : ALARM_GANTRY_LOST,
                    "Grbl does not get ready: %s", grbl->why ? grbl->why : "it does not report");
}

static void hear_lines(struct remote *remote)
{
    const char *line;
    for (int i = 0; i < LINES_A_TICK && (line = channel_line(remote->channel)); i++)
        hear((struct grbl *)remote, grbl_parse(line));
    watch_time((struct grbl *)remote);
}

/* The request goes first, as nothing may come between it and the time that dates its answer. */
static void speak(struct remote *remote)
{
    struct grbl *grbl = (struct grbl *)remote;
    if (grbl->stage != GRBL_STAGE_RESETTING && remote_asks(remote))
        channel_print(remote->channel, STATUS);
    if (remote->ready)
        grbl_stream_send(&grbl->stream, remote);
}

static void grbl_home(void *device)
{
    struct grbl *grbl = device;
    if (!grbl->remote.ready)
        return;
    channel_print(grbl->remote.channel, "$H\n");
    grbl->remote.homed = false;
    enter(grbl, GRBL_STAGE_HOMING);
}

static void grbl_halt(void *device)
{
    struct grbl *grbl = device;
    struct shadow_queue *shadow = &grbl->remote.shadow;
    if (grbl->stage == GRBL_STAGE_READY)
        shadow_queue_halt(shadow, shadow->traits.bound_s);
    if (grbl->stage == GRBL_STAGE_HOMING || shadow->unconfirmed)
        stop(&grbl->remote);
}

void grbl_start(struct grbl *grbl, const struct machine *machine)
{
    static const struct remote_protocol protocol = {
        .listen = hear_lines, .speak = speak, .stop = stop, .mend = reset};
    struct shadow_traits traits = grbl_traits(&grbl->settings, machine);
    remote_start(&grbl->remote, &protocol, &traits);
    grbl->remote.homes_down = (int)grbl->settings.values[GRBL_HOMING_LOW] & 1 << AXIS_Z;
}

static void *grbl_open(const struct device_setup *setup, struct error *error)
{
    const struct gantry_spec *spec = &setup->machine->gantry;
    struct grbl *grbl =
        remote_open(sizeof *grbl, spec, (struct port_settings){.baud = GRBL_BAUD}, error);
    if (!grbl)
        return NULL;
    if (grbl_settings_read(&grbl->settings, grbl->remote.channel, spec, error) &&
        grbl_settings_check(&grbl->settings, spec, error)) {
        grbl_start(grbl, setup->machine);
        if (remote_await_ready(&grbl->remote, error)) {
            grbl->stage_since_s = -INFINITY;
            return grbl;
        }
    }
    remote_close(grbl);
    return NULL;
}

const struct gantry_driver grbl_gantry_driver = {
    .name = "grbl",
    .open = grbl_open,
    .close = remote_close,
    .read = remote_read,
    .motion = remote_motion,
    .queue = remote_queue,
    .home = grbl_home,
    .halt = grbl_halt,
    .recover = remote_recover,
    .write = remote_write,
};
