#include "drivers/link/dialogue.h"

#include "engine/base/maths.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

/* Answers are lost once both are reached. With one line in a hundred garbled each way, four in a
 * row fail once in 6 million ticks, so slow machines need the count and fast ones the time. */
enum { LOST_ANSWERS = 4 };
#define LOST_S 0.085

#define FIRST_ANSWER_S 1.0
#define HELLO_EVERY_S 0.2

/* What a ram may seem to travel beyond its top speed: rounding, and a V that was held up. */
#define JUMP_MARGIN_MM 0.02
#define JUMP_MARGIN_S 0.1
enum { LASTING_JUMPS = 2 };

/* The gravest first. Those that freeze the rams outrank those that unload them. */
static const struct {
    enum alarm alarm;
    unsigned flag;
    const char *detail;
} faults[] = {
    {ALARM_EXTRUDER_RESET, LINK_RESET, "the ram board restarted"},
    {ALARM_EMERGENCY_STOP, LINK_EMERGENCY_STOP, "the ram board's emergency stop input is open"},
    {ALARM_EXTRUDER_LOST, 0, ""},
    {ALARM_WATCHDOG, LINK_WATCHDOG, "no command came in time for the board's watchdog"},
    {ALARM_CELL_SATURATED, LINK_CELL_SATURATED, "its converter is saturated"},
    {ALARM_CELL_SILENT, LINK_CELL_SILENT, "its converter sends nothing"},
    {ALARM_OVER_FORCE, LINK_OVER_FORCE, "over the ram board's own force limit"},
    {ALARM_RAM_LIMIT, LINK_LIMIT, "a limit switch is open"},
};

static size_t rank(enum alarm alarm)
{
    size_t i = 0;
    while (i < COUNT_OF(faults) && faults[i].alarm != alarm)
        i++;
    return i;
}

void dialogue_fail(struct dialogue *dialogue, enum alarm alarm, const char *format, ...)
{
    struct device_fault *fault = &dialogue->reading.fault;
    bool explains = alarm == ALARM_EXTRUDER_LOST && fault->alarm == alarm;
    if (!dialogue->mending && !explains && rank(alarm) >= rank(fault->alarm))
        return;
    va_list args;
    va_start(args, format);
    vsnprintf(fault->detail, sizeof fault->detail, format, args);
    va_end(args);
    fault->alarm = alarm;
    dialogue->mending = false;
}

static void greet(struct dialogue *dialogue, double timeout_s)
{
    dialogue->greeting = true;
    dialogue->hello_s = -INFINITY;
    dialogue->timeout_s = timeout_s;
    dialogue->taken = dialogue->answered = dialogue->sent;
}

void dialogue_init(struct dialogue *dialogue, const struct machine *machine)
{
    *dialogue = (struct dialogue){.machine = machine};
    for (int i = 0; i < machine->extruder.ram_count; i++)
        dialogue->reading.rams[i].force_n = NAN;
    greet(dialogue, FIRST_ANSWER_S);
}

void dialogue_recover(struct dialogue *dialogue, double timeout_s)
{
    enum alarm alarm = dialogue->reading.fault.alarm;
    if (alarm == ALARM_NONE)
        return;
    dialogue->backing_off = alarm == ALARM_RAM_LIMIT;
    dialogue->mending = true;
    greet(dialogue, timeout_s);
}

/* Under a fault that still lets the board be trusted, a ram may retract but not push. */
static double allowed_speed_mm_s(const struct dialogue *dialogue, double speed_mm_s)
{
    enum alarm alarm = dialogue->reading.fault.alarm;
    if (dialogue->mending || rank(alarm) <= rank(ALARM_WATCHDOG))
        return 0;
    if (dialogue->greeting && dialogue->sent - dialogue->taken >= LOST_ANSWERS)
        return 0;
    return alarm != ALARM_NONE && speed_mm_s > 0 ? 0 : speed_mm_s;
}

size_t dialogue_say(struct dialogue *dialogue, double now_s, uint64_t tick,
                    const double speed_mm_s[MAX_RAMS], char text[DIALOGUE_TEXT_BYTES])
{
    size_t length = 0;
    if (dialogue->greeting && now_s - dialogue->hello_s >= HELLO_EVERY_S) {
        length = frame_hello(text, dialogue->machine);
        dialogue->hello_s = now_s;
        dialogue->hello_after = dialogue->sent;
    }
    double allowed_mm_s[MAX_RAMS];
    int ram_count = dialogue->machine->extruder.ram_count;
    for (int i = 0; i < ram_count; i++) {
        allowed_mm_s[i] = allowed_speed_mm_s(dialogue, speed_mm_s[i]);
        dialogue->backing_off &= !(allowed_mm_s[i] > 0);
    }
    if (dialogue->sent == dialogue->taken)
        dialogue->waiting_since_s = now_s;
    dialogue->commands[dialogue->sent++ % DIALOGUE_REMEMBERED] =
        (struct dialogue_command){.tick = tick, .sent_s = now_s};
    return length + frame_speeds(text + length, tick, allowed_mm_s, ram_count);
}

bool dialogue_check_welcome(const struct machine *machine, const struct frame *welcome,
                            struct error *error)
{
    if (welcome->version != LINK_VERSION)
        return error_set(error, "it speaks version %" PRIu64 " of the ram link, and fef version %d",
                         welcome->version, LINK_VERSION);
    if (welcome->ram_count == 0)
        return error_set(error,
                         "it refused the set-up; is a ram's top speed too many steps a second?");
    if (welcome->ram_count != (uint64_t)machine->extruder.ram_count)
        return error_set(error, "it has %" PRIu64 " ram%s, but the machine file has %d",
                         welcome->ram_count, welcome->ram_count == 1 ? "" : "s",
                         machine->extruder.ram_count);
    return true;
}

/* While a greeting is under way the operator has already been told, and a reopened board is
 * bound to restart. */
static void note_restart(struct dialogue *dialogue, const char *sign)
{
    dialogue->restarted = true;
    if (!dialogue->greeting)
        dialogue_fail(dialogue, ALARM_EXTRUDER_RESET, "the ram board restarted (%s)", sign);
}

static void hear_welcome(struct dialogue *dialogue, const struct frame *frame)
{
    struct error error;
    if (!dialogue_check_welcome(dialogue->machine, frame, &error))
        dialogue_fail(dialogue, ALARM_EXTRUDER_LOST, "%s", error.text);
    else if (dialogue->greeting)
        dialogue->greeting = false;
    else if (dialogue->answered > dialogue->hello_after)
        note_restart(dialogue, "it greeted unasked");
}

/* NULL for an answer that is repeated, overtaken or not ours. */
static const struct dialogue_command *settle(struct dialogue *dialogue, uint64_t tick)
{
    for (uint64_t n = dialogue->sent;
         n > dialogue->answered && dialogue->sent - n < DIALOGUE_REMEMBERED; n--) {
        const struct dialogue_command *command = &dialogue->commands[(n - 1) % DIALOGUE_REMEMBERED];
        if (command->tick == tick) {
            dialogue->skips |= n > dialogue->answered + 1;
            dialogue->answered = n;
            return command;
        }
    }
    return NULL;
}

/* However long the gap, a ram runs on for no longer than it takes to miss the answers, or for
 * the board to miss the commands. */
static bool jumped(const struct dialogue *dialogue, const struct frame *frame, double sent_s)
{
    double period_s = machine_period_s(dialogue->machine);
    double longest_s = fmax(LINK_WATCHDOG_MS / 1000.0, LINK_WATCHDOG_PERIODS * period_s);
    double moving_s = fmin(sent_s - dialogue->taken_s, 2 * longest_s) + JUMP_MARGIN_S;
    for (size_t i = 0; i < frame->ram_count; i++) {
        double last_mm = dialogue->reading.rams[i].position_mm - dialogue->offset_mm[i];
        double reach_mm = dialogue->machine->extruder.rams[i].max_speed_mm_s * moving_s;
        if (fabs(frame->rams[i].position_mm - last_mm) > reach_mm + JUMP_MARGIN_MM)
            return true;
    }
    return false;
}

/* A board that restarted unseen reports exactly 0, however near to that its rams were. */
static bool back_at_zero(const struct dialogue *dialogue, const struct frame *frame)
{
    bool had_moved = false;
    for (size_t i = 0; i < frame->ram_count; i++) {
        if (frame->rams[i].position_mm != 0)
            return false;
        had_moved |= dialogue->reading.rams[i].position_mm != dialogue->offset_mm[i];
    }
    return had_moved;
}

/* False for a position that is not believed yet. After a restart the rams are taken to stand
 * where they were last seen, so the engine never meets a jump. */
static bool follow_positions(struct dialogue *dialogue, const struct frame *frame, double sent_s)
{
    if (dialogue->mending)
        dialogue->restarted |= back_at_zero(dialogue, frame);
    else if (frame->flags & LINK_WATCHDOG && back_at_zero(dialogue, frame))
        note_restart(dialogue, "its positions are 0");
    if (dialogue->ever_taken && !dialogue->restarted && jumped(dialogue, frame, sent_s)) {
        if (++dialogue->jumps < LASTING_JUMPS)
            return false;
        note_restart(dialogue, "a position jumped");
    }
    for (size_t i = 0; i < frame->ram_count; i++) {
        double *position_mm = &dialogue->reading.rams[i].position_mm;
        if (dialogue->ever_taken && dialogue->restarted)
            dialogue->offset_mm[i] = *position_mm - frame->rams[i].position_mm;
        *position_mm = frame->rams[i].position_mm + dialogue->offset_mm[i];
    }
    dialogue->restarted = false;
    dialogue->jumps = 0;
    return true;
}

static unsigned rams_named(uint64_t flags)
{
    return (unsigned)(flags / LINK_FIRST_RAM) % (1U << MAX_RAMS);
}

static void take_forces(struct dialogue *dialogue, const struct frame *frame)
{
    bool doubted = frame->flags & (LINK_CELL_SILENT | LINK_CELL_SATURATED | LINK_RESET);
    unsigned named = rams_named(frame->flags);
    for (size_t i = 0; i < frame->ram_count; i++) {
        bool none = doubted && (!named || named >> i & 1);
        dialogue->reading.rams[i].force_n = none ? NAN : frame->rams[i].force_n;
    }
}

static void take_flags(struct dialogue *dialogue, uint64_t flags)
{
    static const char *const names[] = {
        "",        "ram 1: ",        "ram 2: ",        "rams 1 and 2: ",
        "ram 3: ", "rams 1 and 3: ", "rams 2 and 3: ", "all rams: ",
    };
    dialogue->backing_off &= (flags & LINK_LIMIT) != 0;
    if (dialogue->backing_off)
        flags &= ~(uint64_t)LINK_LIMIT;
    for (size_t i = 0; i < COUNT_OF(faults); i++)
        if (flags & faults[i].flag)
            dialogue_fail(dialogue, faults[i].alarm, "%s%s",
                          names[i > rank(ALARM_WATCHDOG) ? rams_named(flags) : 0],
                          faults[i].detail);
    if (dialogue->mending)
        dialogue->reading.fault = (struct device_fault){.alarm = ALARM_NONE};
    dialogue->mending = false;
}

static void hear_forces(struct dialogue *dialogue, const struct frame *frame)
{
    if (frame->ram_count != (uint64_t)dialogue->machine->extruder.ram_count)
        return;
    const struct dialogue_command *command = settle(dialogue, frame->tick);
    if (!command)
        return;
    dialogue->restarted |= (frame->flags & LINK_RESET) != 0;
    if (dialogue->greeting || !follow_positions(dialogue, frame, command->sent_s))
        return;
    take_forces(dialogue, frame);
    take_flags(dialogue, frame->flags);
    dialogue->reading.fresh = dialogue->ever_taken = true;
    dialogue->taken_s = command->sent_s;
    dialogue->taken = dialogue->answered;
    dialogue->waiting_since_s = dialogue->commands[dialogue->taken % DIALOGUE_REMEMBERED].sent_s;
    dialogue->timeout_s = 0;
}

enum frame_kind dialogue_hear(struct dialogue *dialogue, const char *line)
{
    struct frame frame;
    frame_parse(line, &frame);
    if (frame.kind == FRAME_FORCES)
        hear_forces(dialogue, &frame);
    else if (frame.kind == FRAME_WELCOME)
        hear_welcome(dialogue, &frame);
    else if (frame.kind == FRAME_BOOT)
        note_restart(dialogue, frame.cause);
    return frame.kind;
}

bool dialogue_given_up(const struct dialogue *dialogue)
{
    return dialogue->reading.fault.alarm == ALARM_EXTRUDER_LOST && !dialogue->mending;
}

void dialogue_report(struct dialogue *dialogue, double now_s, struct extruder_reading *reading)
{
    double waited_s = now_s - dialogue->waiting_since_s;
    if (dialogue->sent - dialogue->taken >= LOST_ANSWERS &&
        waited_s >= fmax(LOST_S, dialogue->timeout_s)) {
        if (!dialogue_given_up(dialogue))
            dialogue_fail(dialogue, ALARM_EXTRUDER_LOST,
                          "no good answer from the ram board for %.0f ms", waited_s * 1000);
        /* Only the operator may wake a board that has stopped its rams. */
        dialogue->greeting = false;
    }
    dialogue->reading.age_s = dialogue->ever_taken ? now_s - dialogue->taken_s : 0;
    *reading = dialogue->reading;
    dialogue->reading.fresh = false;
}
