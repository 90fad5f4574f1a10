/* A gantry that follows its motion plan exactly. */
#include "drivers/sim/printer.h"
#include "drivers/sim/sim.h"

#include "engine/base/maths.h"

#include <stdlib.h>
#include <string.h>

struct gantry {
    struct motion motion;
    const struct gantry_spec *spec;
    double now_s; /* NaN before the first read */
    bool homed, homing;
    double z_error_mm; /* by which it believes the nozzle higher than it is */
    struct device_fault fault;
    struct printer *printer; /* if it moves the rams too */
};

static void *gantry_open(const struct device_setup *setup, struct error *error)
{
    struct gantry *gantry = calloc(1, sizeof *gantry);
    if (!gantry) {
        error_set(error, "no memory for the simulated gantry");
        return NULL;
    }
    gantry->spec = &setup->machine->gantry;
    gantry->now_s = NAN;
    double left_at_mm = gantry->spec->z_homes == Z_HOMES_DOWN ? setup->memory->bed.nozzle_mm : 0;
    struct motion_limits limits = profile_machine_limits(setup->machine);
    motion_init(&gantry->motion, &limits,
                (const double[AXES]){0, 0, isnan(left_at_mm) ? 0 : left_at_mm});
    return gantry;
}

static void gantry_read(void *device, double now_s, struct gantry_reading *reading)
{
    struct gantry *gantry = device;
    if (now_s > gantry->now_s)
        motion_advance(&gantry->motion, now_s - gantry->now_s);
    gantry->now_s = now_s;
    bool moving = motion_left_s(&gantry->motion) > 0;
    if (gantry->homing && !moving) {
        gantry->homing = false;
        gantry->homed = true;
    }
    struct motion_point point;
    motion_at(&gantry->motion, 0, &point);
    memcpy(reading->at_mm, point.at_mm, sizeof reading->at_mm);
    reading->homed = gantry->homed;
    reading->homes_down = gantry_homes_down(gantry->spec, false);
    reading->busy = moving;
    reading->fault = gantry->fault;
}

static const struct motion *gantry_motion(void *device)
{
    return &((struct gantry *)device)->motion;
}

static void gantry_queue(void *device, const struct segment *segment)
{
    struct gantry *gantry = device;
    if (gantry->fault.alarm == ALARM_NONE && motion_room(&gantry->motion) > 0)
        motion_push(&gantry->motion, segment);
}

static void move_to(struct gantry *gantry, double x_mm, double y_mm, double z_mm)
{
    struct segment segment = {.to_mm = {x_mm, y_mm, z_mm},
                              .speed_mm_s = gantry->spec->max_speed_mm_s,
                              .from_rest = true,
                              .unloaded = true,
                              .move = NO_MOVE};
    if (distance_mm(segment.to_mm, gantry->motion.end_mm) > 0)
        gantry_queue(gantry, &segment);
}

static void rename_height(struct gantry *gantry, double z_mm)
{
    const double *at_mm = gantry->motion.end_mm;
    gantry->z_error_mm += z_mm - at_mm[AXIS_Z];
    motion_place(&gantry->motion, (const double[AXES]){at_mm[AXIS_X], at_mm[AXIS_Y], z_mm});
}

static void home_xy_at(struct gantry *gantry, double z_mm)
{
    move_to(gantry, gantry->motion.end_mm[AXIS_X], gantry->motion.end_mm[AXIS_Y], z_mm);
    move_to(gantry, 0, 0, z_mm);
    gantry->homed = false;
    gantry->homing = gantry->fault.alarm == ALARM_NONE;
}

/* Z goes first, as on a real gantry. Where the file does not say which way, it comes down last and
 * in the corner, clear of any part. */
static void gantry_home(void *device)
{
    struct gantry *gantry = device;
    const struct gantry_spec *spec = gantry->spec;
    if (gantry->z_error_mm != 0)
        rename_height(gantry, sim_gantry_height_mm(gantry));
    if (spec->z_homes == Z_HOMES_AUTO) {
        home_xy_at(gantry, gantry->motion.end_mm[AXIS_Z]);
        move_to(gantry, 0, 0, 0);
    } else {
        home_xy_at(gantry, spec->z_homes == Z_HOMES_UP ? spec->travel_mm[AXIS_Z] : 0);
    }
}

static void gantry_home_xy(void *device, double z_mm, double lift_mm)
{
    rename_height(device, z_mm);
    home_xy_at(device, z_mm + lift_mm);
}

static void gantry_halt(void *device)
{
    struct gantry *gantry = device;
    gantry->homing = false;
    if (gantry->printer)
        printer_halt(&gantry->motion);
    else
        motion_halt(&gantry->motion);
}

static bool gantry_cell(void *device, int ram, struct cell_sample *sample)
{
    const struct gantry *gantry = device;
    return gantry->printer && printer_cell(gantry->printer, ram, gantry->now_s, sample);
}

void sim_gantry_attach(void *gantry, struct printer *printer)
{
    struct gantry *self = gantry;
    self->printer = printer;
    printer->motion = &self->motion;
}

static void gantry_recover(void *device)
{
    ((struct gantry *)device)->fault = (struct device_fault){.alarm = ALARM_NONE};
}

static void gantry_write(void *device, double now_s)
{
    (void)device;
    (void)now_s;
}

void sim_gantry_fault(void *gantry, enum alarm alarm)
{
    struct gantry *self = gantry;
    struct motion_point point;
    motion_at(&self->motion, 0, &point);
    motion_place(&self->motion, point.at_mm);
    self->homing = false;
    self->fault.alarm = alarm;
}

void sim_gantry_lose_place(void *gantry, double sink_mm)
{
    struct gantry *self = gantry;
    self->homed = false;
    self->z_error_mm += sink_mm;
}

double sim_gantry_height_mm(const void *gantry)
{
    const struct gantry *self = gantry;
    struct motion_point point;
    motion_at(&self->motion, 0, &point);
    return point.at_mm[AXIS_Z] - self->z_error_mm;
}

const struct gantry_driver sim_gantry_driver = {
    .name = "sim",
    .simulated = true,
    .open = gantry_open,
    .close = free,
    .read = gantry_read,
    .motion = gantry_motion,
    .queue = gantry_queue,
    .home = gantry_home,
    .home_xy = gantry_home_xy,
    .halt = gantry_halt,
    .recover = gantry_recover,
    .write = gantry_write,
    .cell = gantry_cell,
};
