#include "drivers/grbl/grbl.h"

#include "drivers/grbl/homing.h"
#include "drivers/grbl/survey.h"
#include "engine/base/maths.h"

#include <stdio.h>
#include <string.h>

#define STATUS "?"
#define HAL_STATUS "\x80"
#define FEED_HOLD "!"
#define RESET "\x18"

#define BANNER_S 0.8
#define HOLDING_S 5.0
#define HOMING_STARTS_S 0.5
#define LIFTED_WITHIN_MM 0.05

enum { LINES_A_TICK = 128, LASTING_REPORTS = 4, MOST_RESETS = 2 };
enum { HARD_LIMIT = 1, SOFT_LIMIT = 2, RESET_IN_MOTION = 3, RESET_IN_HOMING = 6 };
enum { HAL_EMERGENCY_STOP = 10, HAL_LIMIT_PRESSED = 12, FLUID_EMERGENCY_STOP = 13 };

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

static void await_boot(struct remote *remote)
{
    struct grbl *grbl = (struct grbl *)remote;
    grbl->homing_seen = grbl->offset_known = false;
    enter(grbl, GRBL_STAGE_BOOTING);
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

/* On a fork of Grbl, the same letter may be an axis. */
static bool shows_emergency(const struct grbl *grbl, const struct grbl_status *status)
{
    return status->emergency_stop && grbl->settings.firmware != FIRMWARE_GRBL;
}

/* With hard limits off, a report is the only sign of a switch. */
static void watch_switches(struct grbl *grbl, const struct grbl_status *status)
{
    struct remote *remote = &grbl->remote;
    bool emergency = shows_emergency(grbl, status);
    grbl->pressed = emergency || (status->limit && remote->homed) ? grbl->pressed + 1 : 0;
    if (grbl->pressed)
        remote_ask_soon(remote);
    if (grbl->pressed >= LASTING_REPORTS && emergency)
        remote_fail(remote, ALARM_EMERGENCY_STOP, GRBL_STOP_PRESSED);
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

static void finish_homing(struct grbl *grbl, const double place_mm[AXES])
{
    struct remote *remote = &grbl->remote;
    bool high[AXES], all = grbl->homing_step == GRBL_HOME_ALL;
    for (int axis = 0; axis < AXES; axis++)
        high[axis] = grbl_homes_high(&grbl->settings, axis);
    if (all && grbl_left_z_out(&grbl->settings, place_mm)) {
        remote_fail(remote, ALARM_GANTRY_ERROR,
                    "its homing leaves Z out; flash a Grbl that homes it");
        return;
    }
    remote_homed(remote, place_mm, high);
    if (!all)
        remote_name_place(remote, AXIS_Z, place_mm[AXIS_Z], grbl->lifted_mm);
}

/* grblHAL ignores a reset while its emergency stop is pressed, which may be the only sign. */
static void become_ready(struct grbl *grbl, const struct grbl_status *status)
{
    struct remote *remote = &grbl->remote;
    bool unheeded = grbl->resets_ignored > 0 && status->state == GRBL_LOCKED &&
                    !grbl_reports_pins(&grbl->settings);
    if (unheeded && grbl->resets_ignored < MOST_RESETS) {
        reset(remote);
        return;
    }
    grbl->resets_ignored = 0;
    if (unheeded || shows_emergency(grbl, status)) {
        remote_fail(remote, ALARM_EMERGENCY_STOP, GRBL_STOP_PRESSED "; release it");
    } else if (grbl->homing_seen && status->state == GRBL_IDLE) {
        finish_homing(grbl, status->place_mm);
    } else if (status->state == GRBL_LOCKED && (remote->homed || grbl->homing_seen)) {
        remote_fail(remote, ALARM_GANTRY_RESET, "it lost its position as it stopped");
    }
    grbl->homing_seen = false;
    grbl_stream_init(&grbl->stream, &grbl->settings);
    enter(grbl, GRBL_STAGE_READY);
    remote_ready(remote, status->place_mm);
}

/* The lift is a jog, as that changes none of the modes. */
static void begin_homing_step(struct grbl *grbl, enum grbl_homing_step step)
{
    static const char *const lines[] = {[GRBL_HOME_ALL] = "$H\n",
                                        [GRBL_UNLOCK] = "$X\n",
                                        [GRBL_HOME_X] = "$HX\n",
                                        [GRBL_HOME_Y] = "$HY\n"};
    char lift[48];
    snprintf(lift, sizeof lift, "$J=G21G91Z%.3fF%.0f\n", grbl->lift_mm,
             ceil(grbl->remote.spec->jog_speed_mm_s * 60));
    grbl->homing_step = step == GRBL_LIFT && grbl->lift_mm == 0 ? GRBL_HOME_X : step;
    channel_print(grbl->remote.channel,
                  grbl->homing_step == GRBL_LIFT ? lift : lines[grbl->homing_step]);
    grbl->remote.homed = grbl->homing_seen = false;
    enter(grbl, GRBL_STAGE_HOMING);
}

static void follow_homing(struct grbl *grbl, const struct grbl_status *status)
{
    enum grbl_homing_step step = grbl->homing_step;
    bool lifting = step == GRBL_LIFT;
    bool done =
        status->state == GRBL_IDLE && grbl->homing_seen &&
        (!lifting || fabs(status->place_mm[AXIS_Z] - grbl->lifted_place_mm) < LIFTED_WITHIN_MM);

    /* FluidNC can be idle with axes that it holds for unhomed. It then ignores $X, and locks as
     * soon as one axis has homed. X is homed afresh, so that a real failure still shows. */
    if (step == GRBL_HOME_X && status->state == GRBL_LOCKED && grbl->homing_seen &&
        !grbl->unlocked_again) {
        grbl->unlocked_again = true;
        grbl->lift_mm = 0;
        begin_homing_step(grbl, GRBL_UNLOCK);
        return;
    }
    if (done && (step == GRBL_HOME_ALL || step == GRBL_HOME_Y))
        settle(grbl);
    else if (done)
        begin_homing_step(grbl, step + 1);
    else if (status->state != (lifting ? GRBL_MOVING : GRBL_HOMING) &&
             in_stage_s(grbl) > HOMING_STARTS_S)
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

static enum alarm alarm_for(int number, enum grbl_firmware firmware)
{
    bool hal = firmware == FIRMWARE_HAL;
    if (number == HARD_LIMIT || number == SOFT_LIMIT || (hal && number == HAL_LIMIT_PRESSED))
        return ALARM_GANTRY_LIMIT;
    if (number == RESET_IN_MOTION || number == RESET_IN_HOMING)
        return ALARM_GANTRY_RESET;
    bool emergency = (hal && number == HAL_EMERGENCY_STOP) ||
                     (firmware == FIRMWARE_FLUID && number == FLUID_EMERGENCY_STOP);
    return emergency ? ALARM_EMERGENCY_STOP : ALARM_GANTRY_ERROR;
}

static void hear(struct grbl *grbl, struct grbl_reply reply)
{
    struct remote *remote = &grbl->remote;
    enum grbl_firmware firmware = grbl->settings.firmware;
    bool restarting = grbl->stage >= GRBL_STAGE_RESETTING;
    if (reply.kind == GRBL_STATUS) {
        hear_status(grbl, &reply.status);
    } else if (reply.kind == GRBL_OK) {
        grbl_stream_answered(&grbl->stream);
        grbl->homing_seen = grbl->homing_seen || grbl->stage == GRBL_STAGE_HOMING;
    } else if (reply.kind == GRBL_BANNER) {
        if (!restarting || grbl->homing_seen)
            remote_fail(remote, ALARM_GANTRY_RESET, "Grbl announced itself unasked");
        grbl->resets_ignored = 0;
        settle(grbl);
    } else if (reply.kind == GRBL_ALARM && (!restarting || remote->homed)) {
        remote_fail(remote, alarm_for(reply.number, firmware), "%s (ALARM:%d)",
                    grbl_alarm_text(reply.number, firmware), reply.number);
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
    bool may_boot = remote->mending && grbl->settings.firmware == FIRMWARE_FLUID;
    if (stage == GRBL_STAGE_RESETTING && in_stage_s(grbl) > BANNER_S) {
        grbl->resets_ignored++;
        settle(grbl);
    } else if (stage == GRBL_STAGE_BOOTING && in_stage_s(grbl) > PORT_LISTEN_S) {
        reset(remote);
    } else if (stage == GRBL_STAGE_HOMING &&
               in_stage_s(grbl) > grbl_longest_homing_s(&grbl->settings)) {
        remote_fail(remote, ALARM_GANTRY_LOST, "homing had not ended after %.0f s",
                    in_stage_s(grbl));
    } else if ((stage == GRBL_STAGE_SETTLING &&
                in_stage_s(grbl) > (may_boot ? FLUID_BOOT_S : PORT_BOOT_S)) ||
               (stage == GRBL_STAGE_HOLDING && in_stage_s(grbl) > HOLDING_S)) {
        remote_fail(remote, grbl->why ? ALARM_GANTRY_ERROR : ALARM_GANTRY_LOST,
                    "Grbl does not get ready: %s", grbl->why ? grbl->why : "it does not report");
    }
}

static void hear_lines(struct remote *remote)
{
    const char *line;
    for (int i = 0; i < LINES_A_TICK && (line = channel_line(remote->channel)); i++)
        hear((struct grbl *)remote, grbl_parse(line));
    watch_time((struct grbl *)remote);
}

/* With $39=0, grblHAL takes a ? as text until it has answered a $ line. Its other byte is not used
 * throughout, as that goes unanswered while it reports by itself. */
static const char *status_request(const struct grbl *grbl)
{
    bool as_text = grbl->settings.firmware == FIRMWARE_HAL && grbl->stage != GRBL_STAGE_READY &&
                   !grbl_has_bit(&grbl->settings, HAL_PLAIN_COMMANDS, 0);
    return as_text ? HAL_STATUS : STATUS;
}

/* The request goes first, as nothing may come between it and the time that dates its answer. */
static void speak(struct remote *remote)
{
    struct grbl *grbl = (struct grbl *)remote;
    if (grbl->stage != GRBL_STAGE_RESETTING && grbl->stage != GRBL_STAGE_BOOTING &&
        remote_asks(remote))
        channel_print(remote->channel, status_request(grbl));
    if (remote->ready)
        grbl_stream_send(&grbl->stream, remote);
}

static void grbl_home(void *device)
{
    struct grbl *grbl = device;
    if (grbl->remote.ready)
        begin_homing_step(grbl, GRBL_HOME_ALL);
}

static void grbl_home_xy(void *device, double z_mm, double lift_mm)
{
    struct grbl *grbl = device;
    const struct remote *remote = &grbl->remote;
    if (!remote->ready)
        return;
    grbl->lift_mm = lift_mm < LIFTED_WITHIN_MM ? 0 : lift_mm;
    grbl->lifted_mm = z_mm + grbl->lift_mm;
    grbl->lifted_place_mm =
        remote->origin_mm[AXIS_Z] + remote->shadow.motion.end_mm[AXIS_Z] + lift_mm;
    grbl->unlocked_again = false;
    begin_homing_step(grbl, GRBL_UNLOCK);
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
        .listen = hear_lines, .speak = speak, .stop = stop, .mend = reset, .reopened = await_boot};
    struct shadow_traits traits = grbl_traits(&grbl->settings, machine);
    remote_start(&grbl->remote, &protocol, &traits);
    grbl->remote.homes_down = grbl_homing_endangers_part(&grbl->settings);
    grbl->remote.homes_xy_alone = grbl_homes_xy_alone(&grbl->settings);
}

static void *grbl_open(const struct device_setup *setup, struct error *error)
{
    const struct gantry_spec *spec = &setup->machine->gantry;
    struct grbl *grbl =
        remote_open(sizeof *grbl, spec, (struct port_settings){.baud = GRBL_BAUD}, error);
    if (!grbl)
        return NULL;
    if (grbl_survey(&grbl->settings, grbl->remote.channel, spec, error) &&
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
    .home_xy = grbl_home_xy,
    .halt = grbl_halt,
    .recover = remote_recover,
    .write = remote_write,
};
