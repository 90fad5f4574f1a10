#include "tests/drivers/marlin/fake_printer.h"

#include "engine/base/maths.h"
#include "engine/motion/profile.h"

#include <stdlib.h>

#define HOMING_MM_S 50.0
#define HOMING_Z_MM_S 4.0

enum { RING = 64 };

struct block {
    long steps[FAKE_AXES];
    double unit[FAKE_AXES], length_mm, speed_mm_s, accel_mm_s2, most_entry_mm_s;
};

struct fake_printer fake_printer;

static struct planner {
    struct fake_planner_traits traits;
    struct block blocks[RING];
    unsigned head, tail;
    bool busy;
    struct profile profile; /* of the block under way, fixed when it began */
    double into_s, wait_s, dwelt_s;
    long planned[FAKE_AXES], made[FAKE_AXES], made_of_block[FAKE_AXES];
} planner;

void fake_printer_install(const char *name)
{
    fake_printer = (struct fake_printer){.name = name,
                                         .steps_per_mm = {80, 80, 400, 1600},
                                         .speed_mm_s = {300, 300, 5, 25},
                                         .accel_mm_s2 = {3000, 3000, 100, 10000},
                                         .max_mm = {200, 200, 200},
                                         .extruders = 1,
                                         .tools = 1,
                                         .lowest_z_mm = INFINITY};
}

void fake_printer_power_on(const struct fake_planner_traits *traits)
{
    struct fake_printer *printer = &fake_printer;
    planner = (struct planner){.traits = *traits};
    memset(printer->place_mm, 0, sizeof printer->place_mm);
    memset(printer->homed, 0, sizeof printer->homed);
    printer->busy_with = NULL;
    printer->halted = printer->relative_e = printer->tool_chosen = false;
    printer->cold = printer->limits_on = true;
    printer->feed_mm_s = 25;
    printer->path_accel_mm_s2 = printer->ram_accel_mm_s2 = 3000;
    printer->deviation_mm = 0.013;
}

double fake_word(const char *command, char letter)
{
    const char *word = strstr(command, (const char[]){' ', letter, '\0'});
    return word ? strtod(word + 2, NULL) : NAN;
}

bool fake_is(const char *command, const char *code)
{
    size_t length = strcspn(command, " ");
    return length == strlen(code) && strncmp(command, code, length) == 0;
}

bool fake_is_wait(const char *command)
{
    return fake_is(command, "G4") || fake_is(command, "M400");
}

bool fake_printer_rests(void)
{
    return planner.head == planner.tail;
}

long fake_printer_steps(int axis, bool planned)
{
    return planned ? planner.planned[axis] : planner.made[axis];
}

static double reach_mm_s(const struct block *block, double from_mm_s)
{
    return sqrt(square(from_mm_s) + 2 * block->accel_mm_s2 * block->length_mm);
}

static void begin_block(void)
{
    const struct block *block = &planner.blocks[planner.head % RING];
    double entry_mm_s = planner.profile.exit_mm_s, exit_mm_s = 0;
    for (unsigned number = planner.tail - 1; number > planner.head; number--) {
        const struct block *later = &planner.blocks[number % RING];
        exit_mm_s = fmin(later->most_entry_mm_s, reach_mm_s(later, exit_mm_s));
    }
    planner.profile =
        profile_plan(block->length_mm, entry_mm_s, block->speed_mm_s,
                     fmin(exit_mm_s, reach_mm_s(block, entry_mm_s)), block->accel_mm_s2);
    memset(planner.made_of_block, 0, sizeof planner.made_of_block);
    planner.busy = true;
}

static void make_steps(const struct block *block, double share)
{
    for (int axis = 0; axis < FAKE_AXES; axis++) {
        long more = lround(share * (double)block->steps[axis]) - planner.made_of_block[axis];
        planner.made_of_block[axis] += more;
        planner.made[axis] += more;
        *(axis == FAKE_E ? &fake_printer.ram_mm : &peer.at_mm[axis]) +=
            (double)more / fake_printer.steps_per_mm[axis];
    }
}

void fake_printer_step(void)
{
    fake_printer.lowest_z_mm = fmin(fake_printer.lowest_z_mm, peer.at_mm[AXIS_Z]);
    planner.wait_s -= PEER_STEP_S;
    if ((int)(planner.tail - planner.head) >= planner.traits.starts_with)
        planner.wait_s = 0;
    if (planner.wait_s > 0)
        return;
    planner.into_s += PEER_STEP_S;
    for (; !fake_printer_rests(); planner.head++) {
        const struct block *block = &planner.blocks[planner.head % RING];
        double speed_mm_s;
        if (!planner.busy)
            begin_block();
        bool over = planner.into_s >= planner.profile.duration_s;
        double gone_mm = profile_distance_mm(&planner.profile, planner.into_s, &speed_mm_s);
        make_steps(block, over ? 1 : gone_mm / block->length_mm);
        if (!over)
            return;
        planner.into_s -= planner.profile.duration_s;
        planner.busy = false;
    }
    planner.into_s = planner.profile.exit_mm_s = 0;
}

/* By junction deviation, with E as a fourth axis. */
static double junction_mm_s(const struct block *last, const struct block *block)
{
    double cosine = 0;
    for (int axis = 0; axis < FAKE_AXES; axis++)
        cosine -= last->unit[axis] * block->unit[axis];
    double sine = sqrt(clamp((1 - cosine) / 2, 0, 0.9999995));
    return fmin(sqrt(block->accel_mm_s2 * fake_printer.deviation_mm * sine / (1 - sine)),
                fmin(last->speed_mm_s, block->speed_mm_s));
}

static void limit_block(struct block *block, const double way_mm[FAKE_AXES], long most_steps)
{
    const struct fake_printer *printer = &fake_printer;
    bool alone = !block->steps[AXIS_X] && !block->steps[AXIS_Y] && !block->steps[AXIS_Z];
    double whole_mm = hypot(distance_mm(way_mm, (const double[AXES]){0}), way_mm[FAKE_E]);
    block->speed_mm_s = fmax(printer->feed_mm_s, printer->least_mm_s);
    block->accel_mm_s2 = alone ? printer->ram_accel_mm_s2 : printer->path_accel_mm_s2;
    for (int axis = 0; axis < FAKE_AXES; axis++) {
        double share = fabs(way_mm[axis]) / block->length_mm;
        block->speed_mm_s = fmin(block->speed_mm_s, printer->speed_mm_s[axis] / share);
        block->accel_mm_s2 = fmin(block->accel_mm_s2, printer->accel_mm_s2[axis] / share);
        block->unit[axis] = way_mm[axis] / whole_mm;
    }
    block->speed_mm_s = fmax(block->speed_mm_s,
                             planner.traits.least_steps_s * block->length_mm / (double)most_steps);
}

/* A move of few steps is left to the next. With few on X, Y and Z only, F is E's speed. */
static void plan_move(void)
{
    struct block block = {0};
    double way_mm[FAKE_AXES];
    long most_steps = 0, gantry_steps = 0;
    for (int axis = 0; axis < FAKE_AXES; axis++) {
        double per_mm = fake_printer.steps_per_mm[axis];
        block.steps[axis] = lround(fake_printer.place_mm[axis] * per_mm) - planner.planned[axis];
        way_mm[axis] = (double)block.steps[axis] / per_mm;
        gantry_steps = most_steps;
        most_steps = labs(block.steps[axis]) > most_steps ? labs(block.steps[axis]) : most_steps;
    }
    if (most_steps < planner.traits.least_steps)
        return;
    block.length_mm = gantry_steps < planner.traits.least_steps
                          ? fabs(way_mm[FAKE_E])
                          : distance_mm(way_mm, (const double[AXES]){0});
    limit_block(&block, way_mm, most_steps);
    if (planner.tail - planner.head > planner.busy)
        block.most_entry_mm_s = junction_mm_s(&planner.blocks[(planner.tail - 1) % RING], &block);
    if (fake_printer_rests())
        planner.wait_s = planner.traits.start_s;
    for (int axis = 0; axis < FAKE_AXES; axis++)
        planner.planned[axis] += block.steps[axis];
    planner.blocks[planner.tail++ % RING] = block;
}

void fake_printer_call_place(int axis, double place_mm)
{
    fake_printer.place_mm[axis] = place_mm;
    planner.planned[axis] = planner.made[axis] = lround(place_mm * fake_printer.steps_per_mm[axis]);
}

bool fake_printer_move(const char *command, bool without_e)
{
    struct fake_printer *printer = &fake_printer;
    if ((int)(planner.tail - planner.head) >= planner.traits.blocks)
        return false;
    for (int axis = 0; axis < AXES; axis++) {
        double to_mm = fake_word(command, "XYZ"[axis]);
        if (!isnan(to_mm))
            printer->place_mm[axis] =
                printer->homed[axis] && printer->limits_on
                    ? clamp(to_mm, printer->min_mm[axis], printer->max_mm[axis])
                    : to_mm;
    }
    double e_mm = fake_word(command, 'E'), feed_mm_min = fake_word(command, 'F');
    if (!isnan(e_mm))
        printer->place_mm[FAKE_E] = e_mm + (printer->relative_e ? printer->place_mm[FAKE_E] : 0);
    if (without_e)
        planner.planned[FAKE_E] = lround(printer->place_mm[FAKE_E] * printer->steps_per_mm[FAKE_E]);
    if (feed_mm_min > 0)
        printer->feed_mm_s = feed_mm_min / 60;
    plan_move();
    return true;
}

bool fake_printer_dwell(const char *command)
{
    if (!fake_printer_rests())
        return false;
    planner.dwelt_s += PEER_STEP_S;
    if (planner.dwelt_s < fake_word(command, 'P') / 1000 + PEER_STEP_S / 2)
        return false;
    planner.dwelt_s = 0;
    return true;
}

/* One axis after another runs down to its switch. */
bool fake_printer_home(const char *command)
{
    struct fake_printer *printer = &fake_printer;
    if (!fake_printer_rests())
        return false;
    for (int axis = 0; axis < AXES; axis++) {
        if (!strchr(command, "XYZ"[axis]))
            continue;
        double step_mm = (axis == AXIS_Z ? HOMING_Z_MM_S : HOMING_MM_S) * PEER_STEP_S;
        peer.at_mm[axis] = fmax(peer.at_mm[axis] - step_mm, printer->min_mm[axis]);
        if (peer.at_mm[axis] > printer->min_mm[axis])
            return false;
        fake_printer_call_place(axis, printer->min_mm[axis]);
        printer->homed[axis] = true;
    }
    return true;
}

bool fake_printer_set(const char *command)
{
    struct fake_printer *printer = &fake_printer;
    if (fake_is(command, "G90") || fake_is(command, "M82") || fake_is(command, "M83")) {
        printer->relative_e = fake_is(command, "M83");
    } else if (fake_is(command, "M302")) {
        printer->cold = fake_word(command, 'P') != 1;
    } else if (fake_is(command, "M204") && strchr(command, ' ')) {
        double accel_mm_s2 = fmax(fake_word(command, 'P'), fake_word(command, 'S'));
        if (accel_mm_s2 > 0)
            printer->path_accel_mm_s2 = accel_mm_s2;
        if (fake_word(command, 'R') > 0)
            printer->ram_accel_mm_s2 = fake_word(command, 'R');
    } else {
        return false;
    }
    return true;
}
