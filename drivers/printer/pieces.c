/* The way into a block is in mm of the gantry's travel, or of the rams' if they move alone. In a
 * plain dwell it is in seconds. Unlike a time, it stands when the mirror is planned again. */
#include "drivers/printer/pieces.h"

#include "drivers/printer/core.h"
#include "engine/base/maths.h"

#define MOMENT_S 1e-6
#define LEAST_STEPS 7.0 /* Marlin leaves a shorter move to the next */
#define FEW_STEPS_S 100.0
#define SLOW_RAM_HASTE 1.15

static double whole_way(const struct motion_block *block)
{
    const struct segment *segment = &block->segment;
    if (!(segment->dwell_s > 0))
        return block->done_mm + block->length_mm;
    return segment_ram_mm(segment) > 0 ? segment_ram_mm(segment) : segment->dwell_s;
}

/* Of the way from done_mm on. */
static struct profile profile_of(const struct motion_block *block)
{
    const struct segment *segment = &block->segment;
    double way = whole_way(block);
    if (!(segment->dwell_s > 0))
        return block->profile;
    if (!(segment_ram_mm(segment) > 0))
        return profile_plan(way, 1, 1, 1, 1);
    double level_s = fmin(way / segment->speed_mm_s, segment->dwell_s);
    return profile_plan(way, 0, way / level_s, 0,
                        way / level_s / fmax(segment->dwell_s - level_s, MOMENT_S));
}

double printer_core_sent_clock_s(const struct printer_core *core)
{
    if (core->unsent >= core->motion.tail)
        return core->motion.end_s;
    const struct motion_block *block = motion_block(&core->motion, core->unsent);
    const struct profile profile = profile_of(block);
    return block->start_s + profile_time_s(&profile, core->sent_into - block->done_mm);
}

void pieces_drop_unsent(struct printer_core *core)
{
    struct motion *motion = &core->motion;
    if (core->unsent < motion->tail && core->sent_into > 0)
        motion_end_within(motion, core->unsent,
                          core->sent_into / whole_way(motion_block(motion, core->unsent)));
    else
        motion_drop_from(motion, core->unsent);
    core->unsent = motion->tail;
    core->sent_into = 0;
}

static struct segment part_of(const struct printer_core *core, const struct motion_block *block,
                              double until)
{
    struct segment part = block->segment;
    double share = (until - core->sent_into) / whole_way(block);
    for (int axis = 0; axis < AXES; axis++)
        part.to_mm[axis] += core->origin_mm[axis] - block->unit[axis] * (whole_way(block) - until);
    for (int ram = 0; ram < MAX_RAMS; ram++)
        part.ram_mm[ram] *= share;
    part.dwell_s *= share;
    return part;
}

/* The top speed that takes a way from rest to rest in that time, or as nearly as can be. */
static double peak_in_time(double way, double time_s, double accel)
{
    return 2 * way / (time_s + sqrt(positive(square(time_s) - 4 * way / accel)));
}

static bool moves_rams_alone(const struct motion_block *block)
{
    return block->segment.dwell_s > 0 && segment_ram_mm(&block->segment) > 0;
}

static double ram_jump_mm_s(const struct printer_core *core)
{
    double least_mm_s = INFINITY;
    for (int ram = 0; ram < core->motion.limits.ram_count; ram++)
        least_mm_s = fmin(least_mm_s, core->motion.limits.ram_jump_mm_s[ram]);
    return least_mm_s;
}

/* Marlin joins a move of the rams alone to its neighbours at several times the speed that a ram
 * may jump by. So its two ends are pieces at that speed, of the length that loses as much time as
 * the stops would. */
static double slow_end_mm(const struct printer_core *core, const struct motion_block *block,
                          const struct profile *profile)
{
    double jump_mm_s = ram_jump_mm_s(core);
    double end_mm =
        fmax(square(jump_mm_s) / profile->accel_mm_s2, LEAST_STEPS * core->traits.ram_step_mm);
    bool needed = core->traits.ram_step_mm > 0 && moves_rams_alone(block) &&
                  profile->peak_mm_s > jump_mm_s && whole_way(block) > 3 * end_mm;
    return needed ? end_mm : 0;
}

/* Where the next piece ends. */
static double next_cut(const struct printer_core *core, const struct motion_block *block,
                       const struct profile *profile, double from_s)
{
    double end_mm = slow_end_mm(core, block, profile), last_cut = whole_way(block) - end_mm;
    if (end_mm > 0 && core->sent_into == 0)
        return end_mm;
    if (core->sent_into >= last_cut)
        return whole_way(block);
    double speed,
        piece_s = moves_rams_alone(block) ? core->traits.ram_piece_s : core->traits.piece_s;
    if (!(block->segment.dwell_s > 0))
        piece_s = fmax(piece_s, 2 * core->writer.least_mm / profile->peak_mm_s);
    if (profile->duration_s - from_s < 1.5 * piece_s)
        return last_cut;
    double cut = block->done_mm + profile_distance_mm(profile, from_s + piece_s, &speed);
    return cut < last_cut - end_mm ? cut : last_cut;
}

/* At few steps a second Marlin is some percent slow, and its queue would grow. Given more speed it
 * waits for each piece instead, and so keeps the plan's pace. */
static double ram_speed_mm_s(const struct printer_core *core, const struct motion_block *block,
                             const struct profile *profile, double until)
{
    double end_mm = slow_end_mm(core, block, profile);
    double time_s = profile_time_s(profile, until) - profile_time_s(profile, core->sent_into);
    if (core->traits.rams_rest)
        return peak_in_time(until - core->sent_into, time_s, profile->accel_mm_s2);
    if (end_mm > 0 && (core->sent_into == 0 || until == whole_way(block)))
        return ram_jump_mm_s(core);
    bool slow = block->segment.speed_mm_s < FEW_STEPS_S * core->traits.ram_step_mm;
    return block->segment.speed_mm_s * (slow ? SLOW_RAM_HASTE : 1);
}

/* The printer plans to stop at the end of what it has. So that this does not slow it, it must have
 * the way that braking takes as well. */
static bool cut_if_due(struct printer_core *core, struct printer_piece *piece)
{
    const struct motion_block *block = motion_block(&core->motion, core->unsent);
    const struct profile profile = profile_of(block);
    double from_clock_s = printer_core_sent_clock_s(core), from_s = from_clock_s - block->start_s;
    double speed;
    profile_distance_mm(&profile, from_s, &speed);
    bool waits = block->segment.dwell_s > 0 && !moves_rams_alone(block);
    double braking_s = waits ? 0 : speed / (2 * profile.accel_mm_s2);
    if (from_clock_s - core->motion.now_s - core->owed_s >= core->traits.lead_s + braking_s)
        return false;

    double until = next_cut(core, block, &profile, from_s);
    struct segment part = part_of(core, block, until);
    if (moves_rams_alone(block))
        part.speed_mm_s = ram_speed_mm_s(core, block, &profile, until);
    if (block->segment.from_rest && core->sent_into == 0)
        core->writer.since_rest = 0;
    move_writer_lines(&core->writer, &part, &piece->lines);
    bool last = until >= whole_way(block);
    piece->dwell_s = waits && core->writer.waited ? part.dwell_s : 0;
    piece->end_clock_s = block->start_s + (last ? profile.duration_s
                                                : profile_time_s(&profile, until - block->done_mm));
    core->last_piece_clock_s = from_clock_s;
    core->sent_into = last ? 0 : until;
    core->unsent += last;
    return true;
}

bool printer_core_next(struct printer_core *core, struct printer_piece *piece)
{
    piece->lines.count = 0;
    if (core->phase != PRINTER_READY)
        return false;
    while (!piece->lines.count && core->unsent < core->motion.tail)
        if (!cut_if_due(core, piece))
            return false;
    if (!piece->lines.count) {
        move_writer_finish(&core->writer, &piece->lines);
        piece->dwell_s = 0;
        piece->end_clock_s = core->motion.end_s;
    }
    core->pieces += piece->lines.count > 0;
    return piece->lines.count > 0;
}
