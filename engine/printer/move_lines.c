#include "engine/printer/move_lines.h"

#include "engine/base/maths.h"

enum { PLACE_DECIMALS = 3, RAM_DECIMALS = 6, MIX_DECIMALS = 3 };

#define SAME_MIX 0.004
#define SAME_ACCEL 0.03
#define MARLIN_LEAST_STEPS 6

/* One G1. */
struct written_move {
    double to_mm[AXES], ram_mm[MAX_RAMS];
    double length_mm;   /* of the gantry */
    double extruded_mm; /* by all extruders together */
    double axes_mm;     /* the length along the rams that are extra axes */
};

static double rounded(double value, int decimals)
{
    double scale = decimals == RAM_DECIMALS ? 1e6 : 1e3;
    return round(value * scale) / scale;
}

static bool is_extruder(const struct move_writer *writer, int ram)
{
    return writer->machine->extruder.rams[ram].axis == 'E';
}

void move_writer_start(struct move_writer *writer, const struct machine *machine,
                       const double at_mm[AXES])
{
    *writer = (struct move_writer){.machine = machine,
                                   .firmware = machine_firmware(machine),
                                   .limits = profile_machine_limits(machine),
                                   .accel_mm_s2 = machine->gantry.accel_mm_s2};
    for (int axis = 0; axis < AXES; axis++)
        writer->at_mm[axis] = rounded(at_mm[axis], PLACE_DECIMALS);
}

/* A move has one tool. What another tool's ram is owed waits for that tool's next move. */
static void choose_tool(struct move_writer *writer, const struct segment *segment,
                        struct written_move *move, struct gcode_lines *lines)
{
    int lead = -1;
    for (int ram = 0; ram < writer->limits.ram_count; ram++)
        if (is_extruder(writer, ram) &&
            fabs(segment->ram_mm[ram]) > (lead < 0 ? 0 : fabs(segment->ram_mm[lead])))
            lead = ram;
    for (int ram = 0; ram < writer->limits.ram_count; ram++)
        if (is_extruder(writer, ram) && ram != lead)
            move->ram_mm[ram] = 0;
    int tool = lead < 0 ? writer->tool : dialect_extruder(writer->machine, lead);
    if (tool != writer->tool && writer->firmware == FIRMWARE_KLIPPER)
        gcode_lines_add(lines, "ACTIVATE_EXTRUDER EXTRUDER=extruder%.0d", tool);
    else if (tool != writer->tool)
        gcode_lines_add(lines, "T%d", tool);
    if (tool != writer->tool)
        writer->feed_mm_min = 0;
    writer->tool = tool;
}

/* Marlin shares one E among a mixer's motors, so they all turn one way. A ram that is owed travel
 * the other way gets it in a later move. */
static void share_marlins_e(struct move_writer *writer, struct written_move *move,
                            struct gcode_lines *lines)
{
    int count = writer->limits.ram_count;
    double sum_mm = 0, whole_mm = 0, change = 0, mix[MAX_RAMS] = {0};
    for (int ram = 0; ram < count; ram++)
        sum_mm += is_extruder(writer, ram) ? move->ram_mm[ram] : 0;
    for (int ram = 0; ram < count; ram++)
        if (is_extruder(writer, ram))
            whole_mm += mix[ram] = positive(copysign(1, sum_mm) * move->ram_mm[ram]);
    for (int ram = 0; ram < count && whole_mm > 0; ram++)
        change = fmax(change, fabs(mix[ram] / whole_mm - writer->mix[ram]));
    double shares = 0;
    for (int ram = 0; ram < count; ram++) {
        if (change > SAME_MIX && is_extruder(writer, ram)) {
            writer->mix[ram] = rounded(mix[ram] / whole_mm, MIX_DECIMALS);
            gcode_lines_add(lines, "M163 S%d", dialect_extruder(writer->machine, ram));
            gcode_lines_word(lines, 'P', writer->mix[ram], MIX_DECIMALS);
        }
        shares += writer->mix[ram];
    }
    if (change > SAME_MIX)
        gcode_lines_add(lines, "M164 S0");
    for (int ram = 0; ram < count; ram++)
        if (is_extruder(writer, ram))
            move->ram_mm[ram] =
                shares > 0 ? copysign(whole_mm, sum_mm) * writer->mix[ram] / shares : 0;
}

static struct written_move move_of(struct move_writer *writer, const struct segment *segment,
                                   struct gcode_lines *lines)
{
    struct written_move move = {0};
    for (int axis = 0; axis < AXES; axis++)
        move.to_mm[axis] = segment->dwell_s > 0 ? writer->at_mm[axis]
                                                : rounded(segment->to_mm[axis], PLACE_DECIMALS);
    move.length_mm = segment->dwell_s > 0 ? 0 : distance_mm(writer->at_mm, move.to_mm);
    for (int ram = 0; ram < writer->limits.ram_count && segment_ram_mm(segment) > 0; ram++) {
        writer->wanted_mm[ram] += segment->ram_mm[ram];
        move.ram_mm[ram] = rounded(writer->wanted_mm[ram] - writer->given_mm[ram], RAM_DECIMALS);
    }
    if (!machine_mixes(writer->machine))
        choose_tool(writer, segment, &move, lines);
    else if (writer->firmware != FIRMWARE_REPRAP)
        share_marlins_e(writer, &move, lines);
    for (int ram = 0; ram < writer->limits.ram_count; ram++) {
        writer->given_mm[ram] += move.ram_mm[ram];
        if (is_extruder(writer, ram))
            move.extruded_mm += move.ram_mm[ram];
        else
            move.axes_mm = hypot(move.axes_mm, move.ram_mm[ram]);
    }
    return move;
}

/* The length along which the firmware takes F. */
static double feed_length_mm(const struct move_writer *writer, const struct written_move *move)
{
    if (writer->firmware == FIRMWARE_REPRAP && move->axes_mm > 0)
        return hypot(move->length_mm, move->axes_mm);
    double most_mm = 0;
    if (writer->firmware == FIRMWARE_KLIPPER && move->length_mm == 0) {
        for (int ram = 0; ram < writer->limits.ram_count; ram++)
            most_mm = fmax(most_mm, fabs(move->ram_mm[ram]));
        return most_mm;
    }
    for (int axis = 0; axis < AXES; axis++)
        most_mm = fmax(most_mm, fabs(move->to_mm[axis] - writer->at_mm[axis]));
    bool unseen = writer->firmware == FIRMWARE_MARLIN &&
                  writer->at_mm[AXIS_Z] == move->to_mm[AXIS_Z] &&
                  most_mm * writer->machine->gantry.steps_per_mm < MARLIN_LEAST_STEPS - 1;
    double rams_mm = move->axes_mm > 0 ? move->axes_mm : fabs(move->extruded_mm);
    return move->length_mm == 0 || (unseen && rams_mm > 0) ? rams_mm : move->length_mm;
}

/* Klipper sets no bound on the acceleration of a ram that pushes while the gantry moves. */
static void bound_accel(struct move_writer *writer, const struct written_move *move,
                        double length_mm, struct gcode_lines *lines)
{
    double accel_mm_s2 = move->length_mm == 0 ? INFINITY : writer->machine->gantry.accel_mm_s2;
    for (int ram = 0; ram < writer->limits.ram_count; ram++)
        if (move->ram_mm[ram] != 0)
            accel_mm_s2 = fmin(accel_mm_s2, writer->limits.ram_accel_mm_s2[ram] * length_mm /
                                                fabs(move->ram_mm[ram]));
    if (accel_mm_s2 >= writer->accel_mm_s2 && accel_mm_s2 < (1 + SAME_ACCEL) * writer->accel_mm_s2)
        return;
    writer->accel_mm_s2 = accel_mm_s2;
    gcode_lines_add(lines, "M204");
    gcode_lines_word(lines, 'S', accel_mm_s2, accel_mm_s2 < 100 ? 3 : 1);
}

static void put_rams(const struct move_writer *writer, const struct written_move *move,
                     struct gcode_lines *lines)
{
    bool listed = writer->firmware == FIRMWARE_REPRAP && machine_mixes(writer->machine);
    bool any = false;
    for (int ram = 0; ram < writer->limits.ram_count; ram++) {
        any = any || (is_extruder(writer, ram) && move->ram_mm[ram] != 0);
        if (!is_extruder(writer, ram) && move->ram_mm[ram] != 0)
            gcode_lines_word(lines, writer->machine->extruder.rams[ram].axis, writer->given_mm[ram],
                             RAM_DECIMALS);
    }
    if (any && !listed)
        gcode_lines_word(lines, 'E', move->extruded_mm, RAM_DECIMALS);
    for (int ram = 0; ram < writer->limits.ram_count && any && listed; ram++)
        if (is_extruder(writer, ram))
            gcode_lines_number(lines, dialect_extruder(writer->machine, ram) ? ":" : " E",
                               move->ram_mm[ram], RAM_DECIMALS);
}

/* F is rounded down, so that it never asks for more than a limit allows. */
static void put_feed(struct move_writer *writer, double speed_mm_s, struct gcode_lines *lines)
{
    int decimals = speed_mm_s < 1 ? 3 : 1;
    double scale = speed_mm_s < 1 ? 1000 : 10;
    double feed_mm_min = fmax(floor(60 * speed_mm_s * scale + 0.01), 1) / scale;
    if (feed_mm_min != writer->feed_mm_min)
        gcode_lines_word(lines, 'F', feed_mm_min, decimals);
    writer->feed_mm_min = feed_mm_min;
}

void move_writer_lines(struct move_writer *writer, const struct segment *segment,
                       struct gcode_lines *lines)
{
    lines->count = 0;
    if (segment->dwell_s > 0 && !(segment_ram_mm(segment) > 0)) {
        if (segment->dwell_s >= 0.0005)
            gcode_lines_add(lines, "G4 P%.0f", 1000 * segment->dwell_s);
        return;
    }
    struct written_move move = move_of(writer, segment, lines);
    double length_mm = feed_length_mm(writer, &move);
    if (length_mm == 0)
        return;
    if (writer->firmware == FIRMWARE_KLIPPER)
        bound_accel(writer, &move, length_mm, lines);
    gcode_lines_add(lines, "G1");
    for (int axis = 0; axis < AXES && !(segment->dwell_s > 0); axis++)
        if (move.to_mm[axis] != writer->at_mm[axis])
            gcode_lines_word(lines, "XYZ"[axis], move.to_mm[axis], PLACE_DECIMALS);
    put_rams(writer, &move, lines);
    double own_mm = segment->dwell_s > 0 ? segment_ram_mm(segment) : move.length_mm;
    double share = length_mm / own_mm;
    put_feed(writer, segment->speed_mm_s * (isfinite(share) ? share : 1), lines);
    for (int axis = 0; axis < AXES; axis++)
        writer->at_mm[axis] = move.to_mm[axis];
}
