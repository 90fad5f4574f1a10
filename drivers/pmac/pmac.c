#include "drivers/pmac/pmac.h"

#include "engine/base/maths.h"

/* While the buffer is open, letters would be stored in it. These two are answered at once. */
#define ASK_POSITIONS "\x10"
#define ASK_STATUS "\x02"
#define ABORT                                                                                      \
    "\x18"                                                                                         \
    "CLOSE &1A\r"

#define STATUS_EVERY_S 0.08
#define SUSPECT_SLIP_S 0.02
#define HOMING_SPARE_S 10.0
#define FIRST_TURBO_VERSION 1.9

#define KILLED (PMAC_OPEN_LOOP | PMAC_AMPLIFIER_FAULT | PMAC_FOLLOWING_ERROR)
#define WATCHED (KILLED | PMAC_ACTIVE | PMAC_ON_LIMIT | PMAC_HOMING | PMAC_HOMED)

/* A status counts once it has come twice, as no reply has a checksum. */
enum { BYTES_A_TICK = 2048, STEADY = 2, NO_BUFFER_OPEN = 5 };

static const struct pmac_wiring *wiring_of(const struct pmac *pmac)
{
    return &pmac->remote.spec->pmac;
}

static bool any_has(const struct pmac *pmac, uint64_t bits)
{
    return (pmac->status[AXIS_X] | pmac->status[AXIS_Y] | pmac->status[AXIS_Z]) & bits;
}

static void begin_script(struct pmac *pmac, bool homing)
{
    (homing ? pmac_script_home : pmac_script_greet)(&pmac->script, wiring_of(pmac));
    pmac->settling = true;
    pmac->homing_done = homing;
    pmac->steady = 0;
    pmac->remote.ready = pmac->remote.homed = false;
    pmac->remote.last_mm[AXIS_X] = NAN;
    remote_forget_asks(&pmac->remote);
}

static void greet(struct remote *remote)
{
    begin_script((struct pmac *)remote, false);
}

/* An abort also closes open loops, so it must not follow a kill. That has stopped the program. */
static void stop(struct remote *remote)
{
    struct pmac *pmac = (struct pmac *)remote;
    if (pmac->homing_done || remote->homed)
        channel_print(remote->channel, remote->homed && any_has(pmac, KILLED) ? "CLOSE\r" : ABORT);
    pmac_script_drop(&pmac->script);
    pmac->settling = pmac->homing_done = false;
}

static void watch_motor(struct pmac *pmac, int axis)
{
    struct remote *remote = &pmac->remote;
    uint64_t status = pmac->status[axis];
    char name = "XYZ"[axis];
    if (status & PMAC_AMPLIFIER_FAULT)
        remote_fail(remote, ALARM_GANTRY_ERROR, "the amplifier of %c has a fault", name);
    else if (status & PMAC_FOLLOWING_ERROR)
        remote_fail(remote, ALARM_GANTRY_STALLED, "%c passed its following error limit", name);
    else if (remote->homed && !(status & PMAC_HOMED))
        remote_fail(remote, ALARM_GANTRY_RESET, "%c is no longer homed", name);
    else if (status & PMAC_OPEN_LOOP)
        remote_fail(remote, ALARM_GANTRY_ERROR, "the motor of %c was switched off", name);
    else if (remote->homed && status & PMAC_ON_LIMIT)
        remote_fail(remote, ALARM_GANTRY_LIMIT, "%c is on a limit switch or a soft limit", name);
}

static void watch_homing(struct pmac *pmac, unsigned axes)
{
    bool done = true;
    for (int axis = 0; axis < AXES; axis++) {
        uint64_t status = pmac->status[axis];
        watch_motor(pmac, axis);
        if (!(axes >> axis & 1))
            continue;
        if (!(status & (PMAC_HOMING | PMAC_HOMED)) || pmac->remote.now_s > pmac->homing_until_s)
            remote_fail(&pmac->remote, ALARM_GANTRY_ERROR,
                        "%c found no home switch; check the switch and I%d23", "XYZ"[axis],
                        wiring_of(pmac) -> motor[axis]);
        done = done && status & PMAC_HOMED && status & PMAC_AT_REST && !(status & PMAC_HOMING);
    }
    if (done && pmac->script.homing) {
        pmac_script_next(&pmac->script);
        pmac->steady = 0;
    }
}

static void hear_status(struct pmac *pmac, const uint64_t status[PMAC_MOTORS])
{
    uint64_t watched = WATCHED | (pmac->script.homing ? PMAC_AT_REST : 0);
    pmac->steady = pmac->steady < STEADY ? pmac->steady + 1 : STEADY;
    for (int axis = 0; axis < AXES; axis++) {
        uint64_t now = status[wiring_of(pmac)->motor[axis] - 1];
        if ((now ^ pmac->status[axis]) & watched)
            pmac->steady = 1;
        pmac->status[axis] = now;
    }
    pmac->status_at_s = pmac->remote.now_s;
    if (pmac->steady == STEADY && pmac->script.homing)
        watch_homing(pmac, pmac_script_step(&pmac->script)->homes);
    for (int axis = 0; axis < AXES && pmac->steady == STEADY && pmac->remote.homed; axis++)
        watch_motor(pmac, axis);
}

static bool suits(struct pmac *pmac)
{
    struct remote *remote = &pmac->remote;
    if (pmac->script.version < FIRST_TURBO_VERSION)
        remote_fail(remote, ALARM_GANTRY_ERROR, "firmware %g is not a Turbo PMAC's",
                    pmac->script.version);
    for (int axis = 0; axis < AXES; axis++) {
        int motor = wiring_of(pmac)->motor[axis];
        if (!(pmac->status[axis] & PMAC_ACTIVE))
            remote_fail(remote, ALARM_GANTRY_ERROR,
                        "motor %d is not activated; set I%d00=1, or correct gantry.pmac.motor",
                        motor, motor);
        else if (pmac->script.homing_counts_ms[axis] == 0)
            remote_fail(remote, ALARM_GANTRY_ERROR, "motor %d has no homing speed; set I%d23",
                        motor, motor);
    }
    return pmac->settling;
}

/* A homed motor counts from its switch, at the end that its homing speed points to. */
static void become_ready(struct pmac *pmac, const double place_mm[AXES])
{
    bool high[AXES];
    for (int axis = 0; axis < AXES; axis++)
        high[axis] = pmac->script.homing_counts_ms[axis] * wiring_of(pmac)->counts_per_mm[axis] > 0;
    pmac->remote.homes_down = !high[AXIS_Z];
    if (pmac->homing_done)
        remote_homed(&pmac->remote, (double[AXES]){0}, high);
    pmac->settling = pmac->homing_done = false;
    remote_ready(&pmac->remote, place_mm);
}

static void hear_positions(struct pmac *pmac, const double counts[PMAC_MOTORS], double age_s)
{
    const struct pmac_wiring *wiring = wiring_of(pmac);
    double place_mm[AXES];
    for (int axis = 0; axis < AXES; axis++)
        place_mm[axis] = counts[wiring->motor[axis] - 1] / wiring->counts_per_mm[axis];

    /* Before homing the motors may be off, and free to be pushed about. */
    if (pmac->remote.ready && pmac->remote.homed)
        remote_follow(&pmac->remote, place_mm, age_s, true);
    else if (pmac->settling && !pmac_script_step(&pmac->script) && pmac->steady == STEADY &&
             (!pmac->homing_done || remote_stands_at(&pmac->remote, place_mm)) && suits(pmac))
        become_ready(pmac, place_mm);
}

static void hear(struct pmac *pmac, const struct pmac_reply *reply)
{
    struct remote *remote = &pmac->remote;
    if (reply->kind == pmac->asked_for && remote->asks) {
        double age_s = remote_answered(remote);
        if (reply->kind == PMAC_STATUS || !remote->ready)
            remote_ask_soon(remote);
        if (reply->kind == PMAC_STATUS)
            hear_status(pmac, reply->status);
        else
            hear_positions(pmac, reply->values, age_s);
    } else if (pmac_script_step(&pmac->script)) {
        pmac_script_hear(&pmac->script, remote, reply);
    } else if (reply->kind == PMAC_ERROR && (remote->homed || pmac->homing_done)) {
        remote_fail(remote,
                    reply->error == NO_BUFFER_OPEN ? ALARM_GANTRY_RESET : ALARM_GANTRY_ERROR,
                    "%s (ERR%03d)", pmac_error_text(reply->error), reply->error);
    }
}

static void hear_bytes(struct remote *remote)
{
    struct pmac *pmac = (struct pmac *)remote;
    struct pmac_reply reply;
    for (int i = 0, byte; i < BYTES_A_TICK && (byte = channel_byte(remote->channel)) >= 0; i++)
        if (pmac_read(&pmac->reader, byte, &reply))
            hear(pmac, &reply);
    remote_watch_answers(remote, 0);
}

/* When the gantry falls behind, the status must name the cause before the shadow queue gives up. */
static enum pmac_reply_kind next_question(const struct pmac *pmac)
{
    const struct shadow_queue *shadow = &pmac->remote.shadow;
    bool unsure = pmac->steady < STEADY;
    if (pmac->script.homing || (unsure && !pmac->remote.ready))
        return PMAC_STATUS;
    bool suspect = unsure || shadow->strays || fabs(shadow->slip_s) > SUSPECT_SLIP_S;
    bool due = !(pmac->remote.now_s < pmac->status_at_s + STATUS_EVERY_S);
    return pmac->asked_for == PMAC_POSITIONS && (suspect || due) ? PMAC_STATUS : PMAC_POSITIONS;
}

static void speak(struct remote *remote)
{
    struct pmac *pmac = (struct pmac *)remote;
    if (pmac_script_step(&pmac->script) && !pmac->script.homing) {
        remote_forget_asks(remote);
        pmac_script_speak(&pmac->script, remote);
    } else if (remote_asks(remote)) {
        if (remote->asks == 1)
            pmac->asked_for = next_question(pmac);
        channel_print(remote->channel, pmac->asked_for == PMAC_STATUS ? ASK_STATUS : ASK_POSITIONS);
    }
    if (remote->ready)
        rotary_buffer_fill(&pmac->buffer, remote);
}

static void pmac_home(void *device)
{
    struct pmac *pmac = device;
    if (!pmac->remote.ready)
        return;
    begin_script(pmac, true);
    pmac->homing_until_s = pmac->remote.now_s + HOMING_SPARE_S;
    for (int axis = 0; axis < AXES; axis++)
        pmac->homing_until_s +=
            1.5 * pmac->remote.spec->travel_mm[axis] *
            fabs(wiring_of(pmac)->counts_per_mm[axis] / pmac->script.homing_counts_ms[axis] / 1000);
}

/* Little is ever in the buffer, so the shadow queue's own braking is simply fed after it. That
 * stays on the path, as an abort does not, and is sooner than a feed hold. */
static void pmac_halt(void *device)
{
    struct pmac *pmac = device;
    struct shadow_queue *shadow = &pmac->remote.shadow;
    if (pmac->homing_done) {
        stop(&pmac->remote);
        greet(&pmac->remote);
    }
    shadow_queue_halt(shadow, fmax(shadow->sampled_s - shadow->motion.now_s, 0));
}

void pmac_start(struct pmac *pmac, const struct machine *machine)
{
    static const struct remote_protocol protocol = {
        .listen = hear_bytes, .speak = speak, .stop = stop, .mend = greet};
    struct shadow_traits traits = pmac_traits(machine);
    remote_start(&pmac->remote, &protocol, &traits);
}

/* Left open, the buffer would swallow the commands of the port's next user. */
static void pmac_close(void *device)
{
    remote_fail(device, ALARM_GANTRY_LOST, "the port was closed");
    remote_close(device);
}

static void *pmac_open(const struct device_setup *setup, struct error *error)
{
    const struct gantry_spec *spec = &setup->machine->gantry;
    struct port_settings port = {.baud = PMAC_BAUD, .rts_cts = true};
    struct pmac *pmac = remote_open(sizeof *pmac, spec, port, error);
    if (!pmac)
        return NULL;
    pmac_start(pmac, setup->machine);
    if (remote_await_ready(&pmac->remote, error)) {
        pmac->status_at_s = NAN;
        return pmac;
    }
    remote_close(pmac);
    return NULL;
}

const struct gantry_driver pmac_gantry_driver = {
    .name = "pmac",
    .open = pmac_open,
    .close = pmac_close,
    .read = remote_read,
    .motion = remote_motion,
    .queue = remote_queue,
    .home = pmac_home,
    .halt = pmac_halt,
    .recover = remote_recover,
    .write = remote_write,
};
