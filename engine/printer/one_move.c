#include "engine/printer/one_move.h"

#include "engine/base/maths.h"

enum { PLACE_DECIMALS = 3, RAM_DECIMALS = 6, MIX_DECIMALS = 3 };

#define MAY_OWE_MM 0.001
#define MAY_OWE_SHARE 0.02
#define SAME_ACCEL 0.03
#define NEAR_ACCEL 0.15 /* on a serial link, where each line takes time */

/* One G1. */
struct written_move {
    double to_mm[AXES], ram_mm[MAX_RAMS];
    double length_mm;   /* of the gantry */
    double extruded_mm; /* by all extruders together */
    double axes_mm;     /* the length along the rams that are extra axes */
};

static double rounded(double value, int decimals)
{
    double unit = decimals == RAM_DECIMALS ? 1e-6 : WRITTEN_TO_MM;
    return round(value / unit) * unit;
}

static bool is_extruder(const struct move_writer *writer, int ram)
{
    return writer->machine->extruder.rams[ram].axis == 'E';
}

/* A move has one tool. What another tool's ram is owed waits for that tool's next move. P0 and S1
 * keep the firmware from making moves of its own at the change. */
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
        gcode_lines_add(lines, "T%d %s", tool, writer->firmware == FIRMWARE_REPRAP ? "P0" : "S1");
    if (tool != writer->tool)
        writer->feed_mm_min = 0;
    writer->tool = tool;
}

/* A new mix takes several lines. So the old one stays until it leaves a ram owed too much. */
static void change_mix_if_due(struct move_writer *writer, const double wanted_mm[MAX_RAMS],
                              double whole_mm, bool alone, struct gcode_lines *lines)
{
    double shares = writer->mix[0] + writer->mix[1] + writer->mix[2];
    double owed_mm = shares > 0 ? 0 : INFINITY;
    for (int ram = 0; ram < MAX_RAMS; ram++)
        owed_mm = fmax(owed_mm, fabs(wanted_mm[ram] - whole_mm * writer->mix[ram] / shares));
    if (!(whole_mm > 0) || owed_mm <= fmax(MAY_OWE_MM, alone ? 0 : MAY_OWE_SHARE * whole_mm))
        return;
    for (int ram = 0; ram < writer->limits.ram_count; ram++) {
        if (!is_extruder(writer, ram))
            continue;
        writer->mix[ram] = rounded(wanted_mm[ram] / whole_mm, MIX_DECIMALS);
        gcode_lines_add(lines, "M163 S%d", dialect_extruder(writer->machine, ram));
        gcode_lines_word(lines, 'P', writer->mix[ram], MIX_DECIMALS);
    }
    gcode_lines_add(lines, "M164 S0");
}

/* Marlin shares one E among a mixer's motors, so they all turn one way. A ram that is owed travel
 * the other way gets it in a later move. */
static void share_marlins_e(struct move_writer *writer, struct written_move *move,
                            struct gcode_lines *lines)
{
    int count = writer->limits.ram_count;
    double sum_mm = 0, whole_mm = 0, wanted_mm[MAX_RAMS] = {0};
    for (int ram = 0; ram < count; ram++)
        sum_mm += is_extruder(writer, ram) ? move->ram_mm[ram] : 0;
    for (int ram = 0; ram < count; ram++)
        if (is_extruder(writer, ram))
            whole_mm += wanted_mm[ram] = positive(copysign(1, sum_mm) * move->ram_mm[ram]);
    change_mix_if_due(writer, wanted_mm, whole_mm, move->length_mm == 0, lines);
    double shares = writer->mix[0] + writer->mix[1] + writer->mix[2];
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
    if (move->length_mm != 0)
        return move->length_mm;
    double most_mm = 0, sum_mm = 0;
    for (int ram = 0; ram < writer->limits.ram_count; ram++) {
        most_mm = fmax(most_mm, fabs(move->ram_mm[ram]));
        sum_mm += fabs(move->ram_mm[ram]);
    }
    if (writer->firmware == FIRMWARE_KLIPPER)
        return most_mm;
    return move->axes_mm > 0 ? move->axes_mm : sum_mm;
}

/* The most along that length that keeps each axis and each ram within its limit. */
static double most_along(const struct move_writer *writer, const struct written_move *move,
                         double length_mm, const double axes[AXES], const double rams[MAX_RAMS])
{
    double most = INFINITY;
    for (int axis = 0; axis < AXES; axis++)
        most = fmin(most, axes[axis] * length_mm / fabs(move->to_mm[axis] - writer->at_mm[axis]));
    for (int ram = 0; ram < writer->limits.ram_count; ram++)
        most = fmin(most, rams[ram] * length_mm / fabs(move->ram_mm[ram]));
    return most;
}

/* Marlin has another figure for extruders alone, which a mixer's rams share. */
static void bound_extruders_accel(struct move_writer *writer, double accel_mm_s2,
                                  struct gcode_lines *lines)
{
    bool several = dialect_extruder(writer->machine, writer->limits.ram_count) > 1;
    if (writer->firmware != FIRMWARE_MARLIN || !several ||
        fabs(writer->extruders_accel_mm_s2 / accel_mm_s2 - 1) < SAME_ACCEL)
        return;
    writer->extruders_accel_mm_s2 = accel_mm_s2;
    gcode_lines_add(lines, "M204");
    gcode_lines_word(lines, 'R', accel_mm_s2, 2);
}

/* The firmware's limits for an axis may be far above the machine file's, and Klipper has none for
 * a ram that pushes while the gantry moves. */
static void bound_accel(struct move_writer *writer, const struct written_move *move,
                        double length_mm, struct gcode_lines *lines)
{
    double accel_mm_s2 = most_along(writer, move, length_mm, writer->limits.accel_mm_s2,
                                    writer->limits.ram_accel_mm_s2);
    if (move->length_mm != 0)
        accel_mm_s2 = fmin(accel_mm_s2, writer->machine->gantry.accel_mm_s2);
    bool klipper = writer->firmware == FIRMWARE_KLIPPER;
    if (!klipper && move->length_mm == 0 && move->axes_mm == 0) {
        bound_extruders_accel(writer, accel_mm_s2, lines);
        return;
    }
    double ratio = accel_mm_s2 / writer->accel_mm_s2;
    bool whole = fabs(accel_mm_s2 / writer->machine->gantry.accel_mm_s2 - 1) < 1e-9;
    if (ratio > 1 - 1e-9 && ratio < 1 + (whole ? 1e-9 : klipper ? SAME_ACCEL : NEAR_ACCEL))
        return;
    writer->accel_mm_s2 = klipper || whole ? accel_mm_s2 : (1 - NEAR_ACCEL / 3) * accel_mm_s2;
    gcode_lines_add(lines, "M204");
    for (const char *letter = writer->firmware == FIRMWARE_REPRAP ? "PT" : "S"; *letter; letter++)
        gcode_lines_word(lines, *letter, fmax(writer->accel_mm_s2, 0.001),
                         accel_mm_s2 < 100 ? 3 : 1);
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
        gcode_lines_word(lines, 'E', writer->absolute_e ? writer->e_mm : move->extruded_mm,
                         RAM_DECIMALS);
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

void one_move_write(struct move_writer *writer, const struct segment *segment,
                    struct gcode_lines *lines)
{
    struct written_move move = move_of(writer, segment, lines);
    writer->e_mm += move.extruded_mm;
    double length_mm = feed_length_mm(writer, &move);
    if (length_mm == 0)
        return;
    bound_accel(writer, &move, length_mm, lines);
    gcode_lines_add(lines, "G1");
    for (int axis = 0; axis < AXES && !(segment->dwell_s > 0); axis++)
        if (move.to_mm[axis] != writer->at_mm[axis])
            gcode_lines_word(lines, "XYZ"[axis], move.to_mm[axis], PLACE_DECIMALS);
    put_rams(writer, &move, lines);
    double own_mm = segment->dwell_s > 0 ? segment_ram_mm(segment) : move.length_mm;
    double share = length_mm / own_mm;
    double most_mm_s = most_along(writer, &move, length_mm, writer->limits.speed_mm_s,
                                  writer->limits.ram_speed_mm_s);
    if (isnan(length_mm))
        most_mm_s = fmin(writer->limits.speed_mm_s[AXIS_X], writer->limits.speed_mm_s[AXIS_Y]);
    put_feed(writer, fmin(segment->speed_mm_s * (isfinite(share) ? share : 1), most_mm_s), lines);
    for (int axis = 0; axis < AXES; axis++)
        writer->at_mm[axis] = move.to_mm[axis];
}
