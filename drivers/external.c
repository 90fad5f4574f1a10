/* A gantry that an outside motion controller runs, as in Deuser (2013). fef can neither move it
 * nor see it, so the queue holds only the times during which paste is wanted. */
#include "engine/api/device.h"

#include <math.h>
#include <stdlib.h>

struct external {
    struct motion motion;
    double now_s; /* NaN before the first read */
};

static void *external_open(const struct device_setup *setup, struct error *error)
{
    struct external *external = calloc(1, sizeof *external);
    if (!external) {
        error_set(error, "out of memory");
        return NULL;
    }
    struct motion_limits limits = profile_limits(&setup->machine->gantry);
    motion_init(&external->motion, &limits, (const double[AXES]){0});
    external->now_s = NAN;
    return external;
}

static void external_read(void *device, double now_s, struct gantry_reading *reading)
{
    struct external *external = device;
    if (now_s > external->now_s)
        motion_advance(&external->motion, now_s - external->now_s);
    external->now_s = now_s;
    *reading = (struct gantry_reading){.homed = true};
}

static const struct motion *external_motion(void *device)
{
    return &((struct external *)device)->motion;
}

static void external_queue(void *device, const struct segment *segment)
{
    struct external *external = device;
    if (segment->dwell_s > 0 && motion_room(&external->motion) > 0)
        motion_push(&external->motion, segment);
}

static void external_halt(void *device)
{
    motion_halt(&((struct external *)device)->motion);
}

static void external_home(void *device)
{
    (void)device;
}

static void external_write(void *device, double now_s)
{
    (void)device, (void)now_s;
}

const struct gantry_driver external_driver = {
    .name = "external",
    .open = external_open,
    .close = free,
    .read = external_read,
    .motion = external_motion,
    .queue = external_queue,
    .home = external_home,
    .halt = external_halt,
    .write = external_write,
};
