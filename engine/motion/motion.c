#include "engine/motion/motion.h"

#include "engine/base/maths.h"

#include <string.h>

#define SHORTEST_MM 1e-7
#define MOMENT_S 1e-6

static struct motion_block *block_at(struct motion *motion, uint64_t number)
{
    return &motion->blocks[number % MOTION_BLOCKS];
}

static bool dwells(const struct motion_block *block)
{
    return block->segment.dwell_s > 0;
}

static double reach_mm_s(const struct motion_block *block, double from_mm_s)
{
    return sqrt(square(from_mm_s) + 2 * block->accel_mm_s2 * block->length_mm);
}

/* The rams' trapezoid follows from its length, its peak and its time. */
static double share_of_dwell(const struct segment *segment, double time_s)
{
    double length_mm = segment_ram_mm(segment);
    if (!(length_mm > 0))
        return 0;
    double whole_s = segment->dwell_s, level_s = fmin(length_mm / segment->speed_mm_s, whole_s);
    double ramp_s = fmax(whole_s - level_s, MOMENT_S);
    time_s = clamp(time_s, 0, whole_s);
    double rising_s = fmin(time_s, ramp_s), falling_s = positive(time_s - level_s);
    return clamp((time_s - rising_s + (square(rising_s) - square(falling_s)) / (2 * ramp_s)) /
                     level_s,
                 0, 1);
}

static void point_in(const struct motion_block *block, double time_s, struct motion_point *point)
{
    const struct segment *segment = &block->segment;
    double gone_mm = 0;
    point->speed_mm_s = 0;
    if (!dwells(block))
        gone_mm = profile_distance_mm(&block->profile, time_s, &point->speed_mm_s);
    for (int axis = 0; axis < AXES; axis++)
        point->at_mm[axis] = block->from_mm[axis] + block->unit[axis] * gone_mm;
    memcpy(point->volume_mm3, block->before_mm3, sizeof point->volume_mm3);
    point->flow_mm3_s = dwells(block) ? segment->flow_mm3_s : segment->area_mm2 * point->speed_mm_s;
    point->volume_mm3[segment->nozzle] +=
        dwells(block) ? segment->flow_mm3_s * time_s : segment->area_mm2 * gone_mm;
    double share = dwells(block) ? share_of_dwell(segment, time_s) : 0;
    for (int ram = 0; ram < MAX_RAMS; ram++)
        point->ram_mm[ram] = block->ram_from_mm[ram] + block->ram_per_mm[ram] * gone_mm +
                             segment->ram_mm[ram] * share;
    point->segment = segment;
    point->into_mm = block->done_mm + gone_mm;
}

/* Cuts off what has been run of the block under way, so that it can be planned again. */
static void rebase_head(struct motion *motion)
{
    struct motion_block *block = block_at(motion, motion->head);
    if (dwells(block))
        return;
    struct motion_point now;
    point_in(block, motion->now_s - block->start_s, &now);
    block->length_mm = fmax(block->length_mm - (now.into_mm - block->done_mm), 0);
    block->done_mm = now.into_mm;
    block->start_s = motion->now_s;
    block->profile.entry_mm_s = now.speed_mm_s;
    memcpy(block->from_mm, now.at_mm, sizeof block->from_mm);
    memcpy(block->before_mm3, now.volume_mm3, sizeof block->before_mm3);
    memcpy(block->ram_from_mm, now.ram_mm, sizeof block->ram_from_mm);
}

/* Returns the first block whose exit speed may have changed. */
static uint64_t plan_backwards(struct motion *motion)
{
    uint64_t number = motion->tail - 1;
    double exit_mm_s = 0;
    for (; number > motion->head; number--) {
        struct motion_block *block = block_at(motion, number);
        double entry_mm_s = fmin(block->max_entry_mm_s, reach_mm_s(block, exit_mm_s));
        if (entry_mm_s <= block->brake_entry_mm_s)
            break;
        block->brake_entry_mm_s = exit_mm_s = entry_mm_s;
    }
    return number;
}

static void plan_forwards(struct motion *motion, uint64_t number)
{
    double entry_mm_s = block_at(motion, number)->profile.entry_mm_s;
    motion->end_s = block_at(motion, number)->start_s;
    for (; number < motion->tail; number++) {
        struct motion_block *block = block_at(motion, number);
        double exit_mm_s =
            number + 1 < motion->tail ? block_at(motion, number + 1)->brake_entry_mm_s : 0;
        exit_mm_s = fmin(exit_mm_s, reach_mm_s(block, entry_mm_s));
        if (!dwells(block))
            block->profile = profile_plan(block->length_mm, entry_mm_s, block->max_speed_mm_s,
                                          exit_mm_s, block->accel_mm_s2);
        block->start_s = motion->end_s;
        motion->end_s += block->profile.duration_s;
        entry_mm_s = exit_mm_s;
    }
}

static void plan_afresh(struct motion *motion)
{
    if (motion->head == motion->tail)
        return;
    double exit_mm_s = 0;
    for (uint64_t number = motion->tail - 1; number > motion->head; number--) {
        struct motion_block *block = block_at(motion, number);
        exit_mm_s = fmin(block->max_entry_mm_s, reach_mm_s(block, exit_mm_s));
        block->brake_entry_mm_s = exit_mm_s;
    }
    plan_forwards(motion, motion->head);
}

static void keep_rams_within(const struct motion_limits *limits, struct motion_block *block)
{
    for (int ram = 0; ram < limits->ram_count; ram++) {
        block->ram_per_mm[ram] = block->segment.ram_mm[ram] / block->length_mm;
        double per_mm = fabs(block->ram_per_mm[ram]);
        if (!(per_mm > 0))
            continue;
        block->accel_mm_s2 = fmin(block->accel_mm_s2, limits->ram_accel_mm_s2[ram] / per_mm);
        block->max_speed_mm_s = fmin(block->max_speed_mm_s, limits->ram_speed_mm_s[ram] / per_mm);
    }
}

static void shape_move(struct motion *motion, struct motion_block *block, double most_mm_s)
{
    const struct segment *segment = &block->segment;
    for (int axis = 0; axis < AXES; axis++)
        block->unit[axis] = (segment->to_mm[axis] - block->from_mm[axis]) / block->length_mm;
    block->accel_mm_s2 = profile_accel_mm_s2(&motion->limits, block->unit);
    block->max_speed_mm_s = fmin(fmin(segment->speed_mm_s, most_mm_s),
                                 profile_along(motion->limits.speed_mm_s, block->unit));
    keep_rams_within(&motion->limits, block);
    if (motion->tail == motion->head || segment->from_rest)
        return;

    const struct motion_block *last = block_at(motion, motion->tail - 1);
    block->max_entry_mm_s = fmin(profile_corner_mm_s(&motion->limits, last->unit, block->unit),
                                 fmin(last->max_speed_mm_s, block->max_speed_mm_s));
    for (int ram = 0; ram < motion->limits.ram_count; ram++) {
        double change = fabs(block->ram_per_mm[ram] - last->ram_per_mm[ram]);
        if (change * block->max_entry_mm_s > motion->limits.ram_jump_mm_s[ram])
            block->max_entry_mm_s = motion->limits.ram_jump_mm_s[ram] / change;
    }
    double chord_of_45_degrees = sqrt(2 - M_SQRT2);
    block->corner = segment->area_mm2 > 0 && last->segment.area_mm2 > 0 &&
                    distance_mm(last->unit, block->unit) > chord_of_45_degrees;
}

void motion_push_within(struct motion *motion, const struct segment *segment, double most_mm_s)
{
    struct motion_block *block = block_at(motion, motion->tail);
    *block = (struct motion_block){.segment = *segment, .start_s = motion->end_s};
    memcpy(block->from_mm, motion->end_mm, sizeof block->from_mm);
    memcpy(block->before_mm3, motion->end_mm3, sizeof block->before_mm3);
    memcpy(block->ram_from_mm, motion->end_ram_mm, sizeof block->ram_from_mm);
    if (dwells(block)) {
        memcpy(block->segment.to_mm, motion->end_mm, sizeof motion->end_mm);
        block->profile.duration_s = segment->dwell_s;
        motion->end_mm3[segment->nozzle] += segment->flow_mm3_s * segment->dwell_s;
    } else {
        block->length_mm = distance_mm(block->from_mm, segment->to_mm);
        if (!(block->length_mm > SHORTEST_MM))
            return;
        shape_move(motion, block, most_mm_s);
        memcpy(motion->end_mm, segment->to_mm, sizeof motion->end_mm);
        motion->end_mm3[segment->nozzle] += segment->area_mm2 * block->length_mm;
    }
    for (int ram = 0; ram < motion->limits.ram_count; ram++)
        motion->end_ram_mm[ram] += segment->ram_mm[ram];
    motion->tail++;
    uint64_t first = plan_backwards(motion);
    if (first == motion->head)
        rebase_head(motion);
    plan_forwards(motion, first);
}

void motion_push(struct motion *motion, const struct segment *segment)
{
    motion_push_within(motion, segment, INFINITY);
}

void motion_init(struct motion *motion, const struct motion_limits *limits,
                 const double at_mm[AXES])
{
    motion->limits = *limits;
    motion->head = motion->tail = 0;
    motion->now_s = motion->end_s = 0;
    memcpy(motion->end_mm, at_mm, sizeof motion->end_mm);
    memset(motion->end_mm3, 0, sizeof motion->end_mm3);
    memset(motion->end_ram_mm, 0, sizeof motion->end_ram_mm);
}

size_t motion_room(const struct motion *motion)
{
    return MOTION_BLOCKS - (size_t)(motion->tail - motion->head);
}

void motion_advance(struct motion *motion, double duration_s)
{
    motion->now_s += duration_s;
    for (; motion->head < motion->tail; motion->head++) {
        const struct motion_block *block = block_at(motion, motion->head);
        if (motion->now_s < block->start_s + block->profile.duration_s)
            return;
    }
    motion->end_s = motion->now_s;
}

void motion_lengthen_dwell(struct motion *motion, uint64_t number, double by_s)
{
    struct motion_block *block = block_at(motion, number);
    block->profile.duration_s = block->segment.dwell_s += by_s;
    plan_forwards(motion, number);
}

void motion_place(struct motion *motion, const double at_mm[AXES])
{
    struct motion_point now;
    motion_at(motion, 0, &now);
    memmove(motion->end_mm, at_mm, sizeof motion->end_mm);
    memcpy(motion->end_mm3, now.volume_mm3, sizeof motion->end_mm3);
    memcpy(motion->end_ram_mm, now.ram_mm, sizeof motion->end_ram_mm);
    motion->tail = motion->head;
    motion->end_s = motion->now_s;
}

/* Makes this block the last, ending after length_mm of it. */
static void end_in(struct motion *motion, uint64_t number, double length_mm)
{
    struct motion_block *block = block_at(motion, number);
    block->length_mm = length_mm;
    for (int axis = 0; axis < AXES; axis++)
        block->segment.to_mm[axis] = block->from_mm[axis] + block->unit[axis] * length_mm;
    memcpy(motion->end_mm, block->segment.to_mm, sizeof motion->end_mm);
    memcpy(motion->end_mm3, block->before_mm3, sizeof motion->end_mm3);
    motion->end_mm3[block->segment.nozzle] += block->segment.area_mm2 * length_mm;
    for (int ram = 0; ram < MAX_RAMS; ram++)
        motion->end_ram_mm[ram] = block->ram_from_mm[ram] + block->ram_per_mm[ram] * length_mm;
    motion->tail = number + 1;
}

double motion_left_s(const struct motion *motion)
{
    return motion->end_s - motion->now_s;
}

/* The block that runs at that time, or the tail. */
static uint64_t find_block(const struct motion *motion, double time_s)
{
    if (motion->head == motion->tail || time_s >= motion->end_s)
        return motion->tail;
    uint64_t low = motion->head;
    uint64_t high = motion->tail;
    while (high - low > 1) {
        uint64_t middle = low + (high - low) / 2;
        if (motion_block(motion, middle)->start_s <= time_s)
            low = middle;
        else
            high = middle;
    }
    return low;
}

/* Drops this block and all after it, and any dwells that would then be last. */
static void end_before(struct motion *motion, uint64_t number)
{
    while (number > motion->head && dwells(block_at(motion, number - 1)))
        number--;
    if (number > motion->head) {
        end_in(motion, number - 1, block_at(motion, number - 1)->length_mm);
        return;
    }
    struct motion_point now;
    motion_at(motion, 0, &now);
    motion_place(motion, now.at_mm);
}

static void end_by_braking(struct motion *motion, uint64_t number, const struct motion_point *from)
{
    double speed_mm_s = from->speed_mm_s;
    double gone_mm = from->into_mm - block_at(motion, number)->done_mm;
    for (; number < motion->tail; number++) {
        const struct motion_block *block = block_at(motion, number);
        double rest_mm = gone_mm + square(speed_mm_s) / (2 * block->accel_mm_s2);
        if (rest_mm <= block->length_mm + SHORTEST_MM)
            end_in(motion, number, fmin(rest_mm, block->length_mm));
        else
            speed_mm_s = sqrt(2 * block->accel_mm_s2 * (rest_mm - block->length_mm));
        gone_mm = 0;
    }
}

void motion_halt_after(struct motion *motion, double delay_s)
{
    if (motion->head < motion->tail)
        rebase_head(motion);
    plan_afresh(motion);
    struct motion_point then;
    motion_at(motion, delay_s, &then);
    uint64_t number = find_block(motion, motion->now_s + delay_s);
    if (then.speed_mm_s > 0)
        end_by_braking(motion, number, &then);
    else
        end_before(motion, number);
    plan_afresh(motion);
}

void motion_halt(struct motion *motion)
{
    motion_halt_after(motion, 0);
}

void motion_drop_from(struct motion *motion, uint64_t number)
{
    if (number >= motion->tail)
        return;
    if (number <= motion->head) {
        end_before(motion, motion->head);
        return;
    }
    const struct motion_block *first = motion_block(motion, number);
    memcpy(motion->end_mm, first->from_mm, sizeof motion->end_mm);
    memcpy(motion->end_mm3, first->before_mm3, sizeof motion->end_mm3);
    memcpy(motion->end_ram_mm, first->ram_from_mm, sizeof motion->end_ram_mm);
    motion->tail = number;
    rebase_head(motion);
    plan_afresh(motion);
}

void motion_end_within(struct motion *motion, uint64_t number, double share)
{
    struct motion_block *block = block_at(motion, number);
    struct segment *segment = &block->segment;
    rebase_head(motion);
    end_in(motion, number, positive(share * (block->done_mm + block->length_mm) - block->done_mm));
    for (int ram = 0; ram < MAX_RAMS; ram++)
        segment->ram_mm[ram] *= share;
    if (dwells(block)) {
        segment->dwell_s *= share;
        if (segment_ram_mm(segment) > 0)
            segment_of_rams_alone(segment, &motion->limits, segment->speed_mm_s);
        block->profile.duration_s = segment->dwell_s;
        motion->end_mm3[segment->nozzle] += segment->flow_mm3_s * segment->dwell_s;
        for (int ram = 0; ram < motion->limits.ram_count; ram++)
            motion->end_ram_mm[ram] += segment->ram_mm[ram];
    }
    plan_afresh(motion);
}

double motion_firm_s(const struct motion *motion)
{
    for (uint64_t number = motion->tail; number > motion->head; number--) {
        const struct motion_block *block = motion_block(motion, number - 1);
        double steady_s = block->profile.rise_s + block->profile.cruise_s;
        if (dwells(block))
            return block->start_s + block->profile.duration_s - motion->now_s;
        if (steady_s > MOMENT_S || block->profile.entry_mm_s >= block->max_entry_mm_s)
            return block->start_s + steady_s - motion->now_s;
    }
    return 0;
}

void motion_at(const struct motion *motion, double ahead_s, struct motion_point *point)
{
    double time_s = motion->now_s + clamp(ahead_s, 0, INFINITY);
    uint64_t number = find_block(motion, time_s);
    if (number < motion->tail) {
        const struct motion_block *block = motion_block(motion, number);
        point_in(block, time_s - block->start_s, point);
        return;
    }
    *point = (struct motion_point){0};
    memcpy(point->at_mm, motion->end_mm, sizeof point->at_mm);
    memcpy(point->volume_mm3, motion->end_mm3, sizeof point->volume_mm3);
    memcpy(point->ram_mm, motion->end_ram_mm, sizeof point->ram_mm);
}

static double next_edge_s(const struct motion *motion, int nozzle, double from_s, bool extruding)
{
    for (uint64_t n = find_block(motion, motion->now_s + from_s); n < motion->tail; n++) {
        const struct motion_block *block = motion_block(motion, n);
        if ((block->segment.nozzle == nozzle && segment_extrudes(&block->segment)) == extruding)
            return fmax(block->start_s - motion->now_s, from_s);
    }
    return INFINITY;
}

double motion_next_start_s(const struct motion *motion, int nozzle, double from_s)
{
    return next_edge_s(motion, nozzle, from_s, true);
}

double motion_next_stop_s(const struct motion *motion, int nozzle, double from_s)
{
    return next_edge_s(motion, nozzle, from_s, false);
}

double motion_next_corner_s(const struct motion *motion, double from_s)
{
    for (uint64_t n = find_block(motion, motion->now_s + from_s); n < motion->tail; n++) {
        const struct motion_block *block = motion_block(motion, n);
        if (block->corner && block->done_mm <= 0 && block->start_s - motion->now_s >= from_s)
            return block->start_s - motion->now_s;
    }
    return INFINITY;
}

void segment_of_rams_alone(struct segment *segment, const struct motion_limits *limits,
                           double most_mm_s)
{
    double length_mm = segment_ram_mm(segment), accel_mm_s2 = INFINITY;
    segment->area_mm2 = segment->dwell_s = 0;
    if (!(length_mm > 0))
        return;
    for (int ram = 0; ram < limits->ram_count; ram++) {
        double share = fabs(segment->ram_mm[ram]) / length_mm;
        if (!(share > 0))
            continue;
        most_mm_s = fmin(most_mm_s, limits->ram_speed_mm_s[ram] / share);
        accel_mm_s2 = fmin(accel_mm_s2, limits->ram_accel_mm_s2[ram] / share);
    }
    struct profile profile = profile_plan(length_mm, 0, most_mm_s, 0, accel_mm_s2);
    segment->speed_mm_s = profile.peak_mm_s;
    segment->dwell_s = profile.duration_s;
}
