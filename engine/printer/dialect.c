#include "engine/printer/dialect.h"

#include "engine/base/maths.h"
#include "engine/motion/profile.h"

#include <ctype.h>
#include <stdio.h>

#define MARLIN_LEAST_DEVIATION_MM 0.01
#define MARLIN_MOST_DEVIATION_MM 0.3
#define KLIPPER_IDLE_S 1e6

const char *dialect_name(enum firmware firmware)
{
    static const char *const names[] = {[FIRMWARE_NONE] = "no printer",
                                        [FIRMWARE_MARLIN] = "Marlin",
                                        [FIRMWARE_KLIPPER] = "Klipper",
                                        [FIRMWARE_REPRAP] = "RepRapFirmware"};
    return names[firmware];
}

int dialect_extruder(const struct machine *machine, int ram)
{
    int number = 0;
    for (int earlier = 0; earlier < ram; earlier++)
        number += machine->extruder.rams[earlier].axis == 'E';
    return number;
}

void dialect_klipper_stepper(char axis, char name[DIALECT_STEPPER_BYTES])
{
    snprintf(name, DIALECT_STEPPER_BYTES, "ram_%c", tolower(axis));
}

static int queued_rams(const struct machine *machine)
{
    return machine_queues_rams(machine) ? machine->extruder.ram_count : 0;
}

static int extruders(const struct machine *machine)
{
    return dialect_extruder(machine, queued_rams(machine));
}

/* The firmware has one figure for all its extruders. */
static struct ram_spec slowest_ram(const struct machine *machine)
{
    struct ram_spec slowest = machine->extruder.rams[0];
    for (int ram = 1; ram < queued_rams(machine); ram++) {
        const struct ram_spec *spec = &machine->extruder.rams[ram];
        slowest.max_speed_mm_s = fmin(slowest.max_speed_mm_s, spec->max_speed_mm_s);
        slowest.accel_mm_s2 = fmin(slowest.accel_mm_s2, spec->accel_mm_s2);
        slowest.speed_jump_mm_s = fmin(slowest.speed_jump_mm_s, spec->speed_jump_mm_s);
    }
    return slowest;
}

/* A plan has each nozzle's offset in its places already. */
static void clear_tools(const struct machine *machine, const char *code, struct gcode_lines *lines)
{
    for (int tool = 1; tool < extruders(machine) && !machine_mixes(machine); tool++)
        gcode_lines_add(lines, "%s%d X0 Y0 Z0", code, tool);
    gcode_lines_add(lines, machine_firmware(machine) == FIRMWARE_REPRAP ? "T0 P0" : "T0 S1");
}

static void set_up_marlin(const struct machine *machine, struct gcode_lines *lines)
{
    const struct gantry_spec *gantry = &machine->gantry;
    struct ram_spec ram = slowest_ram(machine);
    gcode_lines_add(lines, "M84 S0");
    gcode_lines_add(lines, "M204");
    gcode_lines_word(lines, 'P', gantry->accel_mm_s2, 2);
    gcode_lines_word(lines, 'T', gantry->accel_mm_s2, 2);
    if (extruders(machine))
        gcode_lines_word(lines, 'R', ram.accel_mm_s2, 2);

    /* J is for a build with junction deviation, and X, Y and E for one with classic jerk. */
    gcode_lines_add(lines, "M205 B0 S0 T0");
    gcode_lines_word(lines, 'J',
                     clamp(profile_limits(gantry).deviation_mm, MARLIN_LEAST_DEVIATION_MM,
                           MARLIN_MOST_DEVIATION_MM),
                     3);
    gcode_lines_word(lines, 'X', gantry->corner_speed_mm_s, 2);
    gcode_lines_word(lines, 'Y', gantry->corner_speed_mm_s, 2);
    if (!extruders(machine))
        return;
    int shared_by = machine_mixes(machine) ? extruders(machine) : 1;
    gcode_lines_word(lines, 'E', shared_by * ram.speed_jump_mm_s, 3);
    clear_tools(machine, "M218 T", lines);
    gcode_lines_add(lines, "M302 P1");
    gcode_lines_add(lines, "M200 D0");

    /* It adds each E to a float, which is the coarser the larger it is. */
    gcode_lines_add(lines, "G92 E0");
    for (int tool = 0; tool < (machine_mixes(machine) ? 1 : extruders(machine)); tool++) {
        gcode_lines_add(lines, "M221 T%d S100", tool);
        gcode_lines_add(lines, "M900 T%d K0", tool);
    }
}

/* Klipper's G92 knows no extra axis, and would zero all the others instead. So the stepper is let
 * go, set to 0, and made an axis anew. */
static void add_klipper_axis(const struct ram_spec *ram, struct gcode_lines *lines)
{
    char name[DIALECT_STEPPER_BYTES];
    dialect_klipper_stepper(ram->axis, name);
    gcode_lines_add(lines, "MANUAL_STEPPER STEPPER=%s GCODE_AXIS=", name);
    gcode_lines_add(lines, "MANUAL_STEPPER STEPPER=%s SET_POSITION=0", name);
    gcode_lines_add(lines, "MANUAL_STEPPER STEPPER=%s GCODE_AXIS=%c", name, ram->axis);
    gcode_lines_number(lines, " LIMIT_VELOCITY=", ram->max_speed_mm_s, 4);
    gcode_lines_number(lines, " LIMIT_ACCEL=", ram->accel_mm_s2, 2);
    gcode_lines_number(lines, " INSTANTANEOUS_CORNER_VELOCITY=", ram->speed_jump_mm_s, 3);
}

static void set_up_klipper(const struct machine *machine, struct gcode_lines *lines)
{
    const struct gantry_spec *gantry = &machine->gantry;
    gcode_lines_add(lines, "SET_IDLE_TIMEOUT TIMEOUT=%.0f", KLIPPER_IDLE_S);
    gcode_lines_add(lines, "SET_VELOCITY_LIMIT MINIMUM_CRUISE_RATIO=0");
    gcode_lines_number(lines, " ACCEL=", gantry->accel_mm_s2, 2);
    gcode_lines_number(lines, " SQUARE_CORNER_VELOCITY=", gantry->corner_speed_mm_s, 2);

    /* For versions that have no cruise ratio yet. Each ignores the word that it does not know. */
    gcode_lines_number(lines, " ACCEL_TO_DECEL=", gantry->accel_mm_s2, 2);
    for (int ram = 0; ram < queued_rams(machine); ram++)
        if (machine->extruder.rams[ram].axis != 'E')
            add_klipper_axis(&machine->extruder.rams[ram], lines);
    if (extruders(machine))
        gcode_lines_add(lines, "M221 S100");
    for (int tool = 0; tool < extruders(machine); tool++)
        gcode_lines_add(lines, "SET_PRESSURE_ADVANCE ADVANCE=0 EXTRUDER=extruder%.0d", tool);
    if (extruders(machine) > 1)
        gcode_lines_add(lines, "ACTIVATE_EXTRUDER EXTRUDER=extruder");
}

static void set_up_reprap(const struct machine *machine, struct gcode_lines *lines)
{
    const struct gantry_spec *gantry = &machine->gantry;
    gcode_lines_add(lines, "M203 I0.6");

    /* At the usual idle current a loaded ram may slip. */
    gcode_lines_add(lines, "M906 I100");
    gcode_lines_add(lines, "M204");
    gcode_lines_word(lines, 'P', gantry->accel_mm_s2, 2);
    gcode_lines_word(lines, 'T', gantry->accel_mm_s2, 2);

    /* Without P1 it stops wherever the ram begins or ceases to push. */
    gcode_lines_add(lines, "M566 P1");
    gcode_lines_word(lines, 'X', 60 * gantry->corner_speed_mm_s, 1);
    gcode_lines_word(lines, 'Y', 60 * gantry->corner_speed_mm_s, 1);
    if (!extruders(machine))
        return;
    gcode_lines_word(lines, 'E', 60 * slowest_ram(machine).speed_jump_mm_s, 2);
    clear_tools(machine, "G10 P", lines);
    gcode_lines_add(lines, "M302 P1");
    gcode_lines_add(lines, "M200 D0");
    for (int drive = 0; drive < extruders(machine); drive++) {
        gcode_lines_add(lines, "M221 D%d S100", drive);
        gcode_lines_add(lines, "M572 D%d S0", drive);
    }
}

void dialect_setup(const struct machine *machine, struct gcode_lines *lines)
{
    static void (*const set_up[])(const struct machine *,
                                  struct gcode_lines *) = {[FIRMWARE_NONE] = set_up_marlin,
                                                           [FIRMWARE_MARLIN] = set_up_marlin,
                                                           [FIRMWARE_KLIPPER] = set_up_klipper,
                                                           [FIRMWARE_REPRAP] = set_up_reprap};
    lines->count = 0;
    gcode_lines_add(lines, "G21");
    gcode_lines_add(lines, "G90");
    gcode_lines_add(lines, "M220 S100");
    set_up[machine_firmware(machine)](machine, lines);
    for (int ram = 0; ram < queued_rams(machine); ram++)
        if (machine->extruder.rams[ram].axis != 'E' &&
            machine_firmware(machine) != FIRMWARE_KLIPPER)
            gcode_lines_add(lines, "G92 %c0", machine->extruder.rams[ram].axis);

    /* Last, as G90 undoes it. */
    if (extruders(machine))
        gcode_lines_add(lines, "M83");
}

static void klipper_by_hand(const struct machine *machine, struct gcode_lines *sentences)
{
    for (int n = 0; n < queued_rams(machine); n++) {
        char name[DIALECT_STEPPER_BYTES];
        dialect_klipper_stepper(machine->extruder.rams[n].axis, name);
        if (machine->extruder.rams[n].axis != 'E')
            gcode_lines_add(sentences, "In printer.cfg, ram %d must be [manual_stepper %s].", n + 1,
                            name);
    }
    if (!extruders(machine))
        return;
    const struct ram_spec ram = slowest_ram(machine);
    gcode_lines_add(sentences, "In printer.cfg, give each ram's [extruder] these settings:");
    gcode_lines_add(sentences, "  min_extrude_temp: 0");
    gcode_lines_add(sentences, "  max_extrude_cross_section: 1000000");
    gcode_lines_add(sentences, "  max_extrude_only_velocity: %g", ram.max_speed_mm_s);
    gcode_lines_add(sentences, "  max_extrude_only_accel: %g", ram.accel_mm_s2);
    gcode_lines_add(sentences, "  instantaneous_corner_velocity: %g", ram.speed_jump_mm_s);
}

/* Marlin's limits for E bound a mixer's rams together. Its moves carry their own, lower limits. */
static void limits_by_hand(const struct machine *machine, struct gcode_lines *sentences)
{
    bool marlin = machine_firmware(machine) != FIRMWARE_REPRAP;
    double speed_mm_s = 0, accel_mm_s2 = 0;
    for (int ram = 0; ram < queued_rams(machine); ram++) {
        const struct ram_spec *spec = &machine->extruder.rams[ram];
        bool shared = marlin && machine_mixes(machine) && spec->axis == 'E';
        speed_mm_s = fmax(speed_mm_s, spec->max_speed_mm_s + (shared ? speed_mm_s : 0));
        accel_mm_s2 = fmax(accel_mm_s2, spec->accel_mm_s2 + (shared ? accel_mm_s2 : 0));
    }
    gcode_lines_add(sentences,
                    "Its limits for that axis must be %s%g mm/s (M203) and %g mm/s2 (M201).",
                    marlin ? "at least " : "", speed_mm_s, accel_mm_s2);
}

void dialect_by_hand(const struct machine *machine, struct gcode_lines *sentences)
{
    enum firmware firmware = machine_firmware(machine);
    sentences->count = 0;
    if (!queued_rams(machine))
        return;
    gcode_lines_add(sentences, "The printer must count a ram's axis in mm of the ram's travel.");
    if (firmware == FIRMWARE_KLIPPER)
        klipper_by_hand(machine, sentences);
    else
        limits_by_hand(machine, sentences);
    if (firmware == FIRMWARE_REPRAP && extruders(machine))
        gcode_lines_add(sentences, "config.g must define %s (M563).",
                        machine_mixes(machine) ? "tool 0 with a drive for each ram"
                                               : "a tool for each ram, from tool 0 on");
}
