#include "drivers/printer/core.h"

#include "drivers/printer/pieces.h"
#include "drivers/serial/driver_clock.h"
#include "engine/base/maths.h"

#include <stdarg.h>
#include <stdio.h>

#define MOMENT_S 1e-6
#define OPENING_TICK_S 0.005
#define ON_PATH_MM 0.25

enum { ROOM_FOR_A_SEGMENT = 2 };

void printer_core_init(struct printer_core *core, const struct machine *machine,
                       const struct printer_protocol *protocol, const struct printer_traits *traits)
{
    core->protocol = protocol;
    core->machine = machine;
    core->traits = *traits;
    core->phase = PRINTER_MENDING;
    core->homes_down = gantry_homes_down(&machine->gantry, true);
    core->now_s = NAN;
    const struct motion_limits limits = profile_machine_limits(machine);
    motion_init(&core->motion, &limits, (const double[AXES]){0});
}

static void stand_at(struct printer_core *core, const double at_mm[AXES])
{
    motion_place(&core->motion, at_mm);
    core->unsent = core->motion.tail;
    core->sent_into = core->owed_s = 0;
    core->pieces_done = core->pieces;
    core->history.count = 0;
}

static void stand_here(struct printer_core *core)
{
    struct motion_point now;
    motion_at(&core->motion, 0, &now);
    stand_at(core, now.at_mm);
}

/* The printer cannot run what it has not been given. */
static void advance(struct printer_core *core, double duration_s)
{
    struct motion *motion = &core->motion;
    double given_s = core->unsent < motion->tail
                         ? positive(printer_core_sent_clock_s(core) - motion->now_s - MOMENT_S)
                         : INFINITY;
    double wanted_s = duration_s + core->owed_s, advance_s = clamp(wanted_s, 0, given_s);
    core->owed_s = fmin(wanted_s, 0);
    int steps = (int)clamp(ceil(advance_s / POSITION_HISTORY_STEP_S), 1, POSITION_HISTORY_MARKS);
    for (int step = 0; step < steps; step++) {
        motion_advance(motion, advance_s / steps);
        position_history_note(&core->history, motion);
    }
}

void printer_core_read(void *device, double now_s, struct gantry_reading *reading)
{
    struct printer_core *core = device;
    advance(core, positive(now_s - core->now_s));
    core->now_s = now_s;
    core->protocol->listen(core);

    struct motion_point point;
    motion_at(&core->motion, 0, &point);
    *reading = (struct gantry_reading){
        .homed = core->homed,
        .homes_down = core->homes_down,
        .moves_unhomed = core->moves_unhomed,
        .cannot_home_xy = core->cannot_home_xy,
        .busy = core->phase != PRINTER_READY || core->pieces_done < core->pieces ||
                motion_left_s(&core->motion) > 0,
        .fault = core->fault,
    };
    memcpy(reading->at_mm, point.at_mm, sizeof reading->at_mm);
}

const struct motion *printer_core_motion(void *device)
{
    return &((struct printer_core *)device)->motion;
}

/* After a dwell the wait is more of that dwell, or paste that is asked for would seem to stop. */
static void wait_for_start(struct printer_core *core, const struct segment *next)
{
    struct motion *motion = &core->motion;
    if (motion->head == motion->tail)
        core->owed_s = 0;
    const struct segment *last =
        motion->head < motion->tail ? &motion_block(motion, motion->tail - 1)->segment : NULL;
    struct segment wait = last && last->dwell_s > 0 ? *last : *next;
    wait.level = last ? last->level : 0;
    wait.stroke = (struct stroke_order){0};
    wait.area_mm2 = 0;
    memset(wait.ram_mm, 0, sizeof wait.ram_mm);
    wait.dwell_s = core->traits.start_s + core->owed_s - motion_left_s(motion);
    if (wait.dwell_s > MOMENT_S)
        motion_push(motion, &wait);
    core->unsent = motion->tail;
}

/* No G-code asks for a stop between two moves. A printer makes one only if the second comes late.
 */
void printer_core_queue(void *device, const struct segment *segment)
{
    struct printer_core *core = device;
    struct motion *motion = &core->motion;
    if (core->phase != PRINTER_READY || motion_room(motion) < ROOM_FOR_A_SEGMENT)
        return;
    struct segment queued = *segment;
    queued.from_rest =
        core->unsent == motion->tail && (motion_left_s(motion) <= core->traits.bound_s ||
                                         core->last_piece_clock_s <= motion->now_s);
    if (queued.from_rest)
        wait_for_start(core, segment);
    motion_push(motion, &queued);
}

static void begin_homing(struct printer_core *core, struct printer_homing homing)
{
    if (core->phase != PRINTER_READY)
        return;
    stand_here(core);
    core->homing = homing;
    core->homed = false;
    core->phase = PRINTER_HOMING;
    core->protocol->home(core);
}

void printer_core_home(void *device)
{
    begin_homing(device, (struct printer_homing){0});
}

void printer_core_home_xy(void *device, double z_mm, double lift_mm)
{
    begin_homing(device,
                 (struct printer_homing){.xy_only = true, .z_mm = z_mm, .lift_mm = lift_mm});
}

void printer_core_halt(void *device)
{
    struct printer_core *core = device;
    if (core->phase == PRINTER_HOMING)
        core->protocol->stop_homing(core);
    else
        pieces_drop_unsent(core);
}

void printer_core_recover(void *device)
{
    struct printer_core *core = device;
    if (core->phase == PRINTER_DOWN) {
        core->phase = PRINTER_MENDING;
        core->protocol->mend(core);
    } else if (core->phase != PRINTER_MENDING) {
        core->fault = (struct device_fault){.alarm = ALARM_NONE};
    }
}

void printer_core_write(void *device, double now_s)
{
    struct printer_core *core = device;
    (void)now_s;
    core->protocol->speak(core);
}

bool printer_core_await_ready(struct printer_core *core, struct error *error)
{
    struct gantry_reading reading;
    while (core->phase == PRINTER_MENDING) {
        printer_core_read(core, driver_clock_now_s(), &reading);
        printer_core_write(core, core->now_s);
        driver_clock_sleep(OPENING_TICK_S);
    }

    /* The engine's time may be another clock's. */
    core->now_s = NAN;
    return core->fault.alarm == ALARM_NONE ||
           error_at(error, core->machine->gantry.port, 0, "%s", core->fault.detail);
}

void printer_core_place(struct printer_core *core, const double place_mm[AXES])
{
    double at_mm[AXES];
    for (int axis = 0; axis < AXES; axis++)
        at_mm[axis] = place_mm[axis] - core->origin_mm[axis];
    stand_at(core, at_mm);
    move_writer_place(&core->writer, place_mm);
    if (core->phase == PRINTER_HOMING)
        core->phase = PRINTER_READY;
}

void printer_core_ready(struct printer_core *core, const double place_mm[AXES])
{
    memset(core->origin_mm, 0, sizeof core->origin_mm);
    move_writer_start(&core->writer, core->machine, place_mm);
    core->writer.least_s = core->traits.least_s;
    printer_core_place(core, place_mm);
    core->fault = (struct device_fault){.alarm = ALARM_NONE};
    core->homed = false;
    core->phase = PRINTER_READY;
}

void printer_core_homed(struct printer_core *core, const double place_mm[AXES], double z_shift_mm)
{
    core->origin_mm[AXIS_Z] = z_shift_mm;
    printer_core_place(core, place_mm);
    core->homed = true;

    /* Z first, as the nozzle may be beside the bed and below it. */
    struct segment segment = {.speed_mm_s = core->machine->gantry.jog_speed_mm_s, .move = NO_MOVE};
    memcpy(segment.to_mm, core->motion.end_mm, sizeof segment.to_mm);
    for (int axis = AXIS_Z; axis >= AXIS_X; axis--) {
        if (segment.to_mm[axis] >= 0)
            continue;
        segment.to_mm[axis] = 0;
        printer_core_queue(core, &segment);
    }
}

static void note_fault(struct printer_core *core, enum alarm alarm, const char *format,
                       va_list arguments) __attribute__((format(printf, 3, 0)));

static void note_fault(struct printer_core *core, enum alarm alarm, const char *format,
                       va_list arguments)
{
    core->fault.alarm = alarm;
    vsnprintf(core->fault.detail, sizeof core->fault.detail, format, arguments);
}

void printer_core_alarm(struct printer_core *core, enum alarm alarm, const char *format, ...)
{
    if (core->fault.alarm != ALARM_NONE)
        return;
    va_list arguments;
    va_start(arguments, format);
    note_fault(core, alarm, format, arguments);
    va_end(arguments);
    pieces_drop_unsent(core);
}

void printer_core_fail(struct printer_core *core, enum alarm alarm, const char *format, ...)
{
    if (core->phase == PRINTER_DOWN)
        return;
    va_list arguments;
    va_start(arguments, format);
    note_fault(core, alarm, format, arguments);
    va_end(arguments);
    stand_here(core);
    core->homed = false;
    core->phase = PRINTER_DOWN;
}

bool printer_core_awaits_rest(const struct printer_core *core)
{
    return core->phase == PRINTER_READY && core->pieces_done < core->pieces &&
           core->motion.head == core->motion.tail;
}

void printer_core_rested(struct printer_core *core, uint64_t pieces)
{
    if (pieces > core->pieces_done)
        core->pieces_done = pieces;
}

double printer_core_ahead_by_clock_s(const struct printer_core *core, double clock_s, double age_s)
{
    return clock_s + age_s - core->motion.now_s - core->owed_s;
}

double printer_core_ahead_by_place_s(const struct printer_core *core, const double place_mm[AXES],
                                     double age_s)
{
    double at_mm[AXES];
    for (int axis = 0; axis < AXES; axis++)
        at_mm[axis] = place_mm[axis] - core->origin_mm[axis];
    struct position_match match = position_history_find(&core->history, &core->motion, at_mm,
                                                        core->motion.now_s + core->owed_s - age_s);
    return match.off_mm <= ON_PATH_MM ? match.ahead_s : NAN;
}

void printer_core_shift(struct printer_core *core, double by_s)
{
    if (isfinite(by_s))
        core->owed_s += by_s;
}
