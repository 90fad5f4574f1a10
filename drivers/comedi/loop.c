#include "drivers/comedi/loop.h"

#include "engine/base/lateness.h"
#include "engine/base/maths.h"

#include <stdarg.h>
#include <stdio.h>

/* A short hold-up only stands the rams; one of lateness_alarm_s is an alarm. */
#define GUARD_TIMEOUT_S 0.02
#define GUARD_TIMEOUT_STEPS 3
#define ORDER_LASTS_PERIODS 2.5
#define LASTING_S 0.02

static int ram_count(const struct loop *loop)
{
    return loop->machine->extruder.ram_count;
}

static void close_cards(struct loop *loop)
{
    for (int ram = 0; ram < ram_count(loop) && loop->open; ram++)
        line_write_v(&loop->servos[ram].drive, 0);
    guard_stop(&loop->guard);
    cards_close(&loop->cards);
    loop->open = false;
}

static bool open_lines(struct loop *loop, struct error *error)
{
    const struct daq_wiring *daq = &loop->machine->extruder.daq;
    for (int ram = 0; ram < ram_count(loop); ram++)
        if (!servo_open(&loop->servos[ram], &loop->cards, error))
            return error_set(error, "%s (ram %d)", error->text, ram + 1);
    return line_open(&loop->heartbeat, &loop->cards, &daq->heartbeat, LINE_DIGITAL_OUT, error) &&
           line_open(&loop->gate.line, &loop->cards, &daq->gate, LINE_DIGITAL_IN, error) &&
           line_open(&loop->emergency_stop.line, &loop->cards, &daq->emergency_stop,
                     LINE_DIGITAL_IN, error);
}

static bool start_guard(struct loop *loop, struct error *error)
{
    struct line outputs[MAX_RAMS];
    for (int ram = 0; ram < ram_count(loop); ram++)
        outputs[ram] = loop->servos[ram].drive;
    return guard_start(&loop->guard, outputs, (size_t)ram_count(loop), loop->guard_timeout_s,
                       error);
}

/* So that the first report already has a force, and the inputs' true states. */
static void fill_filters(struct loop *loop)
{
    for (int i = 0; i < CELL_READINGS; i++) {
        for (int ram = 0; ram < ram_count(loop); ram++)
            servo_sense(&loop->servos[ram], 0);
        input_read(&loop->emergency_stop);
    }
}

static bool open_cards(struct loop *loop, struct error *error)
{
    loop->open = open_lines(loop, error) && start_guard(loop, error);
    if (loop->open)
        fill_filters(loop);
    else
        close_cards(loop);
    return loop->open;
}

static double hold_up_s(const struct loop *loop)
{
    return fmax(GUARD_TIMEOUT_S, GUARD_TIMEOUT_STEPS * loop->period_s);
}

bool loop_open(struct loop *loop, const struct device_setup *setup, struct error *error)
{
    const struct extruder_spec *extruder = &setup->machine->extruder;
    *loop = (struct loop){.machine = setup->machine,
                          .period_s = 1 / extruder->daq.speed_loop_hz,
                          .now_s = NAN,
                          .report.taken_s = -INFINITY};
    loop->guard_timeout_s = setup->fast ? INFINITY : hold_up_s(loop);
    for (int ram = 0; ram < extruder->ram_count; ram++) {
        servo_init(&loop->servos[ram], &extruder->rams[ram], &setup->memory->rams[ram],
                   loop->period_s);
        loop->in_use[ram] = setup->contents[ram].used;
    }
    return open_cards(loop, error);
}

void loop_close(struct loop *loop)
{
    close_cards(loop);
}

static enum reaction reaction_of(enum alarm alarm)
{
    return alarm_info(alarm)->reaction;
}

/* A limit switch may be cleared while it lasts, so it must hide nothing else that freezes. */
static int rank(enum alarm alarm)
{
    return 2 * (int)reaction_of(alarm) - (alarm == ALARM_RAM_LIMIT);
}

static void PRINTF_LIKE(3) latch(struct loop *loop, enum alarm alarm, const char *format, ...)
{
    struct device_fault *fault = &loop->report.fault;
    if (rank(alarm) <= rank(fault->alarm))
        return;
    fault->alarm = alarm;
    va_list args;
    va_start(args, format);
    vsnprintf(fault->detail, sizeof fault->detail, format, args);
    va_end(args);
}

/* What lasts is latched again in the same step, so the engine never sees it gone. */
static void recover(struct loop *loop)
{
    struct error error;
    if (loop->report.fault.alarm == ALARM_EXTRUDER_LOST || !guard_beat(&loop->guard)) {
        close_cards(loop);
        if (!open_cards(loop, &error))
            loop->report.fault = (struct device_fault){.alarm = ALARM_EXTRUDER_LOST,
                                                       .detail = "the cards do not open"};
    }
    if (loop->open)
        loop->report.fault = (struct device_fault){.alarm = ALARM_NONE};
    loop->limit_cleared = true;
}

static void note_failure(struct loop *loop, int ram, const char *failure)
{
    if (loop->failing_s < LASTING_S)
        return;
    if (ram < 0)
        latch(loop, ALARM_EXTRUDER_LOST, "%s", failure);
    else
        latch(loop, ALARM_EXTRUDER_LOST, "ram %d's %s", ram + 1, failure);
}

static bool sense(struct loop *loop, double step_s)
{
    bool sound = input_read(&loop->emergency_stop) && input_read(&loop->gate);
    if (!sound)
        note_failure(loop, -1, "the digital inputs cannot be read");
    for (int ram = 0; ram < ram_count(loop); ram++) {
        const char *failure = servo_sense(&loop->servos[ram], step_s);
        if (failure)
            note_failure(loop, ram, failure);
        sound = sound && !failure;
    }
    return sound;
}

static void watch_ram(struct loop *loop, int ram)
{
    const struct servo *servo = &loop->servos[ram];
    if (servo_stalled(servo))
        latch(loop, ALARM_RAM_STALLED, "at full voltage, ram %d's encoder %s", ram + 1,
              servo->speed_mm_s == 0 ? "does not count" : "counts the wrong way");
    if (servo->limit.on)
        latch(loop, ALARM_RAM_LIMIT, "ram %d", ram + 1);
    if (servo->railed_s >= LASTING_S && loop->in_use[ram])
        latch(loop, ALARM_CELL_SATURATED, "ram %d's input is at the end of its range", ram + 1);
    if (servo->cut_off)
        latch(loop, ALARM_OVER_FORCE, "the speed loop stopped ram %d", ram + 1);
}

static void watch(struct loop *loop, double step_s)
{
    bool moving = false, on_limit = false;
    if (loop->limit_cleared && loop->report.fault.alarm == ALARM_RAM_LIMIT)
        loop->report.fault = (struct device_fault){.alarm = ALARM_NONE};
    if (loop->emergency_stop.on)
        latch(loop, ALARM_EMERGENCY_STOP, "%s", "");
    if (!guard_beat(&loop->guard))
        latch(loop, ALARM_WATCHDOG, "the process " GUARD_NAME " has ended");
    for (int ram = 0; ram < ram_count(loop); ram++) {
        watch_ram(loop, ram);
        moving = moving || loop->servos[ram].running;
        on_limit = on_limit || loop->servos[ram].limit.on;
    }
    loop->limit_cleared = loop->limit_cleared && on_limit;
    if (moving && step_s > lateness_alarm_s(machine_period_s(loop->machine)))
        latch(loop, ALARM_DEADLINE, "%.0f ms between two steps of the speed loop", step_s * 1000);
}

static bool drive(struct loop *loop, const struct loop_order *order, bool halted, double step_s)
{
    enum alarm alarm = loop->report.fault.alarm;
    bool frozen = rank(alarm) > rank(ALARM_RAM_LIMIT), sound = true;
    bool expired =
        loop->now_s - order->given_s > ORDER_LASTS_PERIODS * machine_period_s(loop->machine);
    for (int ram = 0; ram < ram_count(loop); ram++) {
        double wanted_mm_s = halted || frozen || expired ? 0 : order->speed_mm_s[ram];
        loop->in_use[ram] = loop->in_use[ram] || wanted_mm_s != 0;
        if (halted || frozen)
            servo_halt(&loop->servos[ram]);
        const char *failure = servo_drive(&loop->servos[ram], wanted_mm_s, step_s);
        if (failure)
            note_failure(loop, ram, failure);
        sound = sound && !failure;
    }
    return sound;
}

/* Only a step that has set every drive counts, so that a watchdog also stops a ram whose output
 * is out of reach. */
static bool beat(struct loop *loop)
{
    loop->heartbeat_high = !loop->heartbeat_high;
    if (line_write_bit(&loop->heartbeat, loop->heartbeat_high))
        return true;
    note_failure(loop, -1, "the heartbeat cannot be set");
    return false;
}

static void report(struct loop *loop)
{
    loop->report.taken_s = loop->now_s;
    loop->report.gate = loop->gate.on;
    for (int ram = 0; ram < ram_count(loop); ram++)
        loop->report.rams[ram] = (struct ram_reading){.force_n = loop->servos[ram].force_n,
                                                      .position_mm = loop->servos[ram].position_mm};
}

void loop_step(struct loop *loop, double now_s, const struct loop_order *order)
{
    double step_s = now_s > loop->now_s ? now_s - loop->now_s : loop->period_s;
    loop->now_s = now_s;
    if (order->recoveries != loop->recoveries)
        recover(loop);
    loop->recoveries = order->recoveries;
    if (!loop->open)
        return;

    /* Once lost, no count is believed; but the outputs are told to stand for as long as it takes.
     */
    bool sensed = loop->report.fault.alarm != ALARM_EXTRUDER_LOST && sense(loop, step_s);
    watch(loop, step_s);

    /* After a hold-up the guard may have stood the rams, so they start again from rest. */
    bool driven = drive(loop, order, !sensed || step_s > hold_up_s(loop), step_s) && beat(loop);
    loop->failing_s = sensed && driven ? 0 : loop->failing_s + fmin(step_s, loop->period_s);
    if (sensed)
        report(loop);
}
