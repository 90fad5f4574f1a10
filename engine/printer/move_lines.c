#include "engine/printer/move_lines.h"

#include "engine/base/maths.h"
#include "engine/printer/one_move.h"

/* Marlin takes F as the ram's speed in a move of fewer steps on each of X, Y and Z. */
#define MARLIN_LEAST_STEPS 6

/* From rest, Marlin waits 100 ms unless it has this many moves. */
enum { MARLIN_STARTS_WITH = 3 };
#define LEAST_PART_S 0.006

#define MERGED_WITHIN_MM 0.02

void move_writer_place(struct move_writer *writer, const double at_mm[AXES])
{
    for (int axis = 0; axis < AXES; axis++)
        writer->at_mm[axis] = writer->end_mm[axis] =
            round(at_mm[axis] / WRITTEN_TO_MM) * WRITTEN_TO_MM;
    writer->holding = false;
    writer->feed_mm_min = 0;
    writer->since_rest = 0;
}

void move_writer_start(struct move_writer *writer, const struct machine *machine,
                       const double at_mm[AXES])
{
    *writer = (struct move_writer){.machine = machine,
                                   .firmware = machine_firmware(machine),
                                   .limits = profile_machine_limits(machine),
                                   .accel_mm_s2 = machine->gantry.accel_mm_s2};
    if (writer->firmware == FIRMWARE_MARLIN)
        writer->least_mm = MARLIN_LEAST_STEPS / machine->gantry.steps_per_mm + 2 * WRITTEN_TO_MM;
    move_writer_place(writer, at_mm);
}

/* Along the axis that goes furthest. From a place that is not known, any way is long. */
static double furthest_mm(const double from_mm[AXES], const double to_mm[AXES])
{
    double most_mm = 0;
    for (int axis = 0; axis < AXES; axis++) {
        double way_mm = fabs(to_mm[axis] - from_mm[axis]);
        most_mm = isnan(from_mm[axis]) ? INFINITY : fmax(most_mm, way_mm);
    }
    return most_mm;
}

/* Takes that share off the front of a segment that begins at from_mm. */
static struct segment take_front(struct segment *segment, const double from_mm[AXES], double share)
{
    struct segment front = *segment;
    for (int axis = 0; axis < AXES && share < 1; axis++)
        front.to_mm[axis] = from_mm[axis] + share * (segment->to_mm[axis] - from_mm[axis]);
    for (int ram = 0; ram < MAX_RAMS; ram++)
        segment->ram_mm[ram] -= front.ram_mm[ram] *= share;
    segment->dwell_s -= front.dwell_s *= share;
    return front;
}

static void write_move(struct move_writer *writer, struct segment segment, double time_s,
                       struct gcode_lines *lines)
{
    double parts = 1;
    if (writer->firmware == FIRMWARE_MARLIN && isfinite(time_s)) {
        parts = fmin(MARLIN_STARTS_WITH - writer->since_rest, time_s / LEAST_PART_S);
        if (!(segment.dwell_s > 0))
            parts = fmin(parts, furthest_mm(writer->at_mm, segment.to_mm) / writer->least_mm);
        else if (segment.speed_mm_s > writer->limits.ram_jump_mm_s[0])
            parts = 1; /* a stroke, which a bead or a travel follows */
    }
    for (int left = parts > 1 ? (int)parts : 1; left > 0; left--) {
        const struct segment part = take_front(&segment, writer->at_mm, 1.0 / left);
        one_move_write(writer, &part, lines);
        writer->since_rest += writer->since_rest < MARLIN_STARTS_WITH;
    }
}

/* A way that Marlin would misread is left to the next move, and the rams go alone. Z has finer
 * steps, and its speed is safe to write once the rams are done. */
static void write_held(struct move_writer *writer, struct gcode_lines *lines)
{
    if (!writer->holding)
        return;
    writer->holding = false;
    struct segment *held = &writer->held;
    if (furthest_mm(writer->at_mm, held->to_mm) >= writer->least_mm) {
        write_move(writer, *held, writer->held_s, lines);
        return;
    }
    struct segment alone = *held;
    segment_of_rams_alone(&alone, &writer->limits, segment_ram_mm(held) / writer->held_s);
    if (alone.dwell_s > 0)
        write_move(writer, alone, 0, lines);
    memset(held->ram_mm, 0, sizeof held->ram_mm);
    if (fabs(held->to_mm[AXIS_Z] - writer->at_mm[AXIS_Z]) >= WRITTEN_TO_MM)
        write_move(writer, *held, 0, lines);
}

static void hold(struct move_writer *writer, const struct segment *segment)
{
    struct segment *held = &writer->held;
    double time_s = distance_mm(writer->end_mm, segment->to_mm) / segment->speed_mm_s;
    if (!writer->holding) {
        *held = *segment;
        writer->held_s = time_s;
    } else {
        memcpy(held->to_mm, segment->to_mm, sizeof held->to_mm);
        for (int ram = 0; ram < MAX_RAMS; ram++)
            held->ram_mm[ram] += segment->ram_mm[ram];
        writer->held_s += time_s;
        held->speed_mm_s = distance_mm(writer->at_mm, held->to_mm) / writer->held_s;
    }
    writer->holding = true;
    memcpy(writer->end_mm, segment->to_mm, sizeof writer->end_mm);
}

static bool is_short(const struct move_writer *writer, const double to_mm[AXES], double time_s)
{
    return furthest_mm(writer->at_mm, to_mm) < writer->least_mm || time_s < writer->least_s;
}

/* No more of a segment goes into the held move than that needs, as the two are evened out. */
static double share_to_merge(const struct move_writer *writer, const struct segment *segment)
{
    double time_s = distance_mm(writer->end_mm, segment->to_mm) / segment->speed_mm_s;
    double share = fmax(writer->least_mm / furthest_mm(writer->end_mm, segment->to_mm),
                        writer->least_s / time_s);
    share = fmax(share, 1e-6);
    while (share < 0.5) {
        struct segment rest = *segment;
        const struct segment front = take_front(&rest, writer->end_mm, share);
        if (!is_short(writer, front.to_mm, writer->held_s + share * time_s))
            return share;
        share *= 2;
    }
    return 1;
}

/* How far the merged move would pass from the corner between the two. */
static double cut_corner_mm(const struct move_writer *writer, const double to_mm[AXES])
{
    double before_mm = distance_mm(writer->at_mm, writer->end_mm);
    double share = before_mm / (before_mm + distance_mm(writer->end_mm, to_mm)), near_mm[AXES];
    for (int axis = 0; axis < AXES; axis++)
        near_mm[axis] = writer->at_mm[axis] + share * (to_mm[axis] - writer->at_mm[axis]);
    return distance_mm(near_mm, writer->end_mm);
}

/* Returns whether any of the segment is left. */
static bool lengthen_held(struct move_writer *writer, struct segment *segment,
                          struct gcode_lines *lines)
{
    double share = share_to_merge(writer, segment);
    struct segment rest = *segment;
    const struct segment front = take_front(&rest, writer->end_mm, share);
    bool writable = furthest_mm(writer->at_mm, writer->end_mm) >= writer->least_mm;
    if (segment->nozzle != writer->held.nozzle ||
        (writable && cut_corner_mm(writer, front.to_mm) > MERGED_WITHIN_MM)) {
        write_held(writer, lines);
        return true;
    }
    hold(writer, &front);
    *segment = rest;
    if (share < 1)
        write_held(writer, lines);
    return share < 1;
}

void move_writer_lines(struct move_writer *writer, const struct segment *segment,
                       struct gcode_lines *lines)
{
    lines->count = 0;
    writer->waited = false;
    if (!(segment->dwell_s > 0)) {
        struct segment rest = *segment;
        if (!writer->holding || lengthen_held(writer, &rest, lines))
            hold(writer, &rest);
        if (!is_short(writer, writer->held.to_mm, writer->held_s))
            write_held(writer, lines);
        return;
    }
    write_held(writer, lines);
    if (segment_ram_mm(segment) > 0) {
        write_move(writer, *segment, segment->dwell_s, lines);
    } else if (segment->dwell_s >= 0.0005) {
        gcode_lines_add(lines, "G4 P%.0f", 1000 * segment->dwell_s);
        writer->since_rest = 0;
        writer->waited = true;
    }
}

void move_writer_finish(struct move_writer *writer, struct gcode_lines *lines)
{
    lines->count = 0;
    write_held(writer, lines);
}
