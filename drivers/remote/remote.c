#include "drivers/remote/remote.h"

#include "drivers/serial/driver_clock.h"
#include "engine/base/maths.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ASK_EVERY_S 0.04
#define ASK_AGAIN_S 0.06
#define LONGEST_QUIET_S 0.15
#define SILENT_S 0.3
#define MOMENT_S 0.001
#define OPENING_TICK_S 0.005
#define SAME_PLACE_MM 0.02 /* a servo at rest hunts by a few counts */

enum { LEAST_ASKS = 4, MOST_UNDATED = 6 };

void *remote_open(size_t size, const struct gantry_spec *spec, struct port_settings port,
                  struct error *error)
{
    struct remote *remote = calloc(1, size);
    if (!remote) {
        error_set(error, "out of memory");
        return NULL;
    }
    port.path = spec->port;
    port.baud = spec->baud ? spec->baud : port.baud;
    remote->spec = spec;
    remote->serial = serial_open(&port, error);
    if (!remote->serial) {
        free(remote);
        return NULL;
    }
    remote->channel = serial_channel(remote->serial);
    return remote;
}

void remote_start(struct remote *remote, const struct remote_protocol *protocol,
                  const struct shadow_traits *traits)
{
    remote->protocol = protocol;
    shadow_queue_init(&remote->shadow, traits);
    remote_forget_asks(remote);
}

bool remote_await_ready(struct remote *remote, struct error *error)
{
    struct gantry_reading reading;
    remote->now_s = driver_clock_now_s();
    remote->protocol->mend(remote);
    while (!remote->ready && remote->fault.alarm == ALARM_NONE) {
        remote_write(remote, remote->now_s);
        driver_clock_sleep(OPENING_TICK_S);
        remote_read(remote, driver_clock_now_s(), &reading);
    }

    /* The engine's time may be another clock's. */
    remote->now_s = NAN;
    remote_forget_asks(remote);
    if (remote->fault.alarm == ALARM_NONE)
        return true;
    const char *advice = remote->fault.alarm == ALARM_GANTRY_LOST
                             ? "; check its power, the cable, gantry.port and gantry.baud"
                             : "; put that right at the controller, and try again";
    bool advised = strchr(remote->fault.detail, ';');
    return error_at(error, remote->spec->port, 0, "%s%s", remote->fault.detail,
                    advised ? "" : advice);
}

void remote_close(void *device)
{
    struct remote *remote = device;
    if (remote->protocol && (!remote->ready || remote->shadow.unconfirmed))
        remote_fail(remote, ALARM_GANTRY_LOST, "the port was closed");
    serial_close(remote->serial);
    free(remote);
}

void remote_fail(struct remote *remote, enum alarm alarm, const char *format, ...)
{
    bool first = remote->fault.alarm == ALARM_NONE;
    if (!first && !remote->mending)
        return;
    va_list args;
    va_start(args, format);
    vsnprintf(remote->fault.detail, sizeof remote->fault.detail, format, args);
    va_end(args);
    remote->fault.alarm = alarm;
    remote->mending = false;
    if (!remote->channel->gone)
        remote->protocol->stop(remote);

    struct motion_point now;
    motion_at(&remote->shadow.motion, 0, &now);
    shadow_queue_place(&remote->shadow, now.at_mm);
    remote->homed = remote->ready = false;
}

void remote_ready(struct remote *remote, const double place_mm[AXES])
{
    /* Until it is homed, the controller's own place means nothing. */
    double at_mm[AXES];
    for (int axis = 0; axis < AXES; axis++) {
        if (!remote->homed)
            remote->origin_mm[axis] = place_mm[axis] - remote->shadow.motion.end_mm[axis];
        at_mm[axis] = place_mm[axis] - remote->origin_mm[axis];
    }
    shadow_queue_place(&remote->shadow, at_mm);
    if (remote->mending)
        remote->fault = (struct device_fault){.alarm = ALARM_NONE};
    remote->mending = false;
    remote->ready = remote->fault.alarm == ALARM_NONE;
    remote->undated = 0;
}

void remote_name_place(struct remote *remote, int axis, double place_mm, double at_mm)
{
    double step_mm = remote->shadow.traits.step_mm[axis];
    if (step_mm > 0)
        at_mm = floor(at_mm / step_mm + 1e-6) * step_mm;
    remote->origin_mm[axis] = place_mm - at_mm;
}

void remote_homed(struct remote *remote, const double place_mm[AXES], const bool high[AXES])
{
    for (int axis = 0; axis < AXES; axis++)
        remote_name_place(remote, axis, place_mm[axis],
                          high[axis] ? remote->spec->travel_mm[axis] : 0);
    remote->homed = true;
}

static void watch_port(struct remote *remote)
{
    enum serial_state state = remote->serial ? serial_poll(remote->serial) : SERIAL_OPEN;
    if (state == SERIAL_GONE)
        remote_fail(remote, ALARM_GANTRY_LOST, "%s", serial_cause(remote->serial));
    else if (state == SERIAL_REOPENED && remote->protocol->reopened)
        remote->protocol->reopened(remote);
    else if (state == SERIAL_REOPENED)
        remote->protocol->mend(remote);
}

void remote_read(void *device, double now_s, struct gantry_reading *reading)
{
    struct remote *remote = device;
    shadow_queue_advance(&remote->shadow, clamp(now_s - remote->now_s, 0, INFINITY));
    remote->now_s = now_s;
    if (!remote->channel->gone)
        remote->protocol->listen(remote);
    watch_port(remote);

    const struct motion *motion = &remote->shadow.motion;
    struct motion_point point;
    motion_at(motion, 0, &point);
    memcpy(reading->at_mm, point.at_mm, sizeof reading->at_mm);
    reading->homed = remote->homed;
    reading->homes_down = remote->homes_down || remote->spec->z_homes == Z_HOMES_DOWN;
    reading->cannot_home_xy = !remote->homes_xy_alone;
    reading->busy = !remote->ready || remote->shadow.unconfirmed || remote->shadow.holding ||
                    motion_left_s(motion) > 0;
    reading->fault = remote->fault;
}

const struct motion *remote_motion(void *device)
{
    return &((struct remote *)device)->shadow.motion;
}

void remote_queue(void *device, const struct segment *segment)
{
    struct remote *remote = device;
    if (remote->ready && (remote->homed || segment->dwell_s > 0))
        shadow_queue_add(&remote->shadow, segment);
}

/* Opening the port afresh also revives an adapter that has hung. */
void remote_recover(void *device)
{
    struct remote *remote = device;
    if (remote->fault.alarm == ALARM_NONE || remote->mending)
        return;
    remote->mending = true;
    if (remote->serial && (remote->channel->gone || remote->fault.alarm == ALARM_GANTRY_LOST))
        serial_reopen(remote->serial);
    else
        remote->protocol->mend(remote);
}

void remote_write(void *device, double now_s)
{
    struct remote *remote = device;
    (void)now_s;
    if (!remote->channel->gone)
        remote->protocol->speak(remote);
}

bool remote_asks(struct remote *remote)
{
    if (remote->now_s < remote->next_ask_s - MOMENT_S)
        return false;
    if (remote->asks++ == 0)
        remote->first_ask_s = remote->now_s;
    remote->last_ask_s = remote->now_s;
    remote->next_ask_s = remote->now_s + ASK_AGAIN_S;
    return true;
}

void remote_ask_soon(struct remote *remote)
{
    if (!remote->asks && !remote->undated)
        remote->next_ask_s = remote->now_s;
}

void remote_forget_asks(struct remote *remote)
{
    remote->asks = remote->undated = 0;
    remote->next_ask_s = -INFINITY;
}

/* If this answers the first of several requests, more answers are on their way. The next request
 * waits until they would have come. */
double remote_answered(struct remote *remote)
{
    double age_s = remote->now_s - remote->first_ask_s;
    bool dated = remote->asks == 1;
    remote->next_ask_s =
        remote->last_ask_s + (dated ? ASK_EVERY_S : fmin(age_s + OPENING_TICK_S, LONGEST_QUIET_S));
    remote->undated = dated ? 0 : remote->undated + 1;
    remote->asks = 0;
    return dated ? age_s : NAN;
}

void remote_watch_answers(struct remote *remote, double deaf_s)
{
    double silent_s = remote->now_s - remote->first_ask_s;
    if (remote->asks >= LEAST_ASKS && silent_s > SILENT_S + deaf_s - MOMENT_S)
        remote_fail(remote, ALARM_GANTRY_LOST, "no good report for %.0f ms", silent_s * 1000);
    else if (remote->undated >= MOST_UNDATED)
        remote_fail(remote, ALARM_GANTRY_LOST, "its reports keep coming over %.0f ms late",
                    ASK_AGAIN_S * 1000);
}

bool remote_stands_at(struct remote *remote, const double place_mm[AXES])
{
    bool same = distance_mm(place_mm, remote->last_mm) <= SAME_PLACE_MM;
    memcpy(remote->last_mm, place_mm, sizeof remote->last_mm);
    return same;
}

void remote_follow(struct remote *remote, const double place_mm[AXES], double age_s, bool resting)
{
    if (isnan(age_s))
        return;
    double at_mm[AXES];
    for (int axis = 0; axis < AXES; axis++)
        at_mm[axis] = place_mm[axis] - remote->origin_mm[axis];
    enum shadow_verdict verdict = shadow_queue_correct(&remote->shadow, at_mm, age_s, resting);
    if (verdict == SHADOW_QUEUE_IN_DOUBT)
        remote_ask_soon(remote);
    else if (verdict != SHADOW_QUEUE_IN_STEP)
        remote_fail(remote, ALARM_GANTRY_STALLED, "it %s at X %.2f Y %.2f Z %.2f",
                    verdict == SHADOW_QUEUE_OFF_PATH ? "is off its path" : "did not keep pace",
                    at_mm[AXIS_X], at_mm[AXIS_Y], at_mm[AXIS_Z]);
}
