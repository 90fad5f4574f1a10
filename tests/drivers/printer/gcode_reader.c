#include "tests/drivers/printer/gcode_reader.h"

#include "engine/base/maths.h"
#include "engine/printer/dialect.h"
#include "tests/drivers/marlin/fake_printer.h"
#include "tests/support/test.h"

#include <stdlib.h>

/* Of Marlin's 95, with a number of seven digits and a sum. */
enum { LONGEST_LINE = 95 - 9 - 4, MARLIN_LEAST_STEPS = 6 };
#define SLACK 1.001

static void read_rams(const struct gcode_reader *reader, const char *line, double by_mm[MAX_RAMS])
{
    const struct machine *machine = reader->machine;
    const char *list = strstr(line, " E");
    for (int ram = 0; ram < machine->extruder.ram_count; ram++) {
        char letter = machine->extruder.rams[ram].axis;
        double value = fake_word(line, letter);
        if (isnan(value))
            continue;
        if (letter != 'E') {
            by_mm[ram] = value - reader->ram_mm[ram];
        } else if (!machine_mixes(machine)) {
            by_mm[ram] = dialect_extruder(machine, ram) == reader->tool ? value : 0;
        } else if (machine_firmware(machine) == FIRMWARE_MARLIN) {
            by_mm[ram] = value * reader->mix[ram];
        } else {
            ck_assert_msg(list, "%s", line);
            by_mm[ram] = strtod(list + (ram ? 1 : 2), NULL);
            list = strchr(list + 1, ':');
        }
    }
}

static double length_mm(const struct gcode_reader *reader, double way_mm,
                        const double by_mm[MAX_RAMS])
{
    double axes_mm = 0, sum_mm = 0, most_mm = 0;
    for (int ram = 0; ram < reader->machine->extruder.ram_count; ram++) {
        if (reader->machine->extruder.rams[ram].axis != 'E')
            axes_mm = hypot(axes_mm, by_mm[ram]);
        sum_mm += fabs(by_mm[ram]);
        most_mm = fmax(most_mm, fabs(by_mm[ram]));
    }
    enum firmware firmware = machine_firmware(reader->machine);
    if (firmware == FIRMWARE_REPRAP && axes_mm > 0)
        return hypot(way_mm, axes_mm);
    if (way_mm > 0)
        return way_mm;
    return firmware == FIRMWARE_KLIPPER ? most_mm : axes_mm > 0 ? axes_mm : sum_mm;
}

static void move(struct gcode_reader *reader, const char *line)
{
    const struct machine *machine = reader->machine;
    double to_mm[AXES], by_mm[MAX_RAMS] = {0}, steps = 0;
    for (int axis = 0; axis < AXES; axis++) {
        double given_mm = fake_word(line, "XYZ"[axis]), per_mm = machine->gantry.steps_per_mm;
        to_mm[axis] = isnan(given_mm) ? reader->at_mm[axis] : given_mm;
        steps =
            fmax(steps, fabs(round(to_mm[axis] * per_mm) - round(reader->at_mm[axis] * per_mm)));
    }
    if (fake_word(line, 'F') > 0)
        reader->feed_mm_s = fake_word(line, 'F') / 60;
    read_rams(reader, line, by_mm);
    double way_mm = distance_mm(reader->at_mm, to_mm), along_mm = length_mm(reader, way_mm, by_mm);
    double z_share = fabs(to_mm[AXIS_Z] - reader->at_mm[AXIS_Z]) / along_mm;
    ck_assert_msg(reader->feed_mm_s * z_share <= SLACK * machine->gantry.z_speed_mm_s &&
                      reader->accel_mm_s2 * z_share <= SLACK * machine->gantry.z_accel_mm_s2,
                  "%s", line);
    for (int ram = 0; ram < machine->extruder.ram_count; ram++) {
        const struct ram_spec *spec = &machine->extruder.rams[ram];
        double share = fabs(by_mm[ram]) / along_mm;
        bool misread = machine_firmware(machine) == FIRMWARE_MARLIN && way_mm > 0 && share > 0 &&
                       steps < MARLIN_LEAST_STEPS;
        ck_assert_msg(!misread && reader->feed_mm_s * share <= SLACK * spec->max_speed_mm_s &&
                          (way_mm == 0 || reader->accel_mm_s2 * share <= SLACK * spec->accel_mm_s2),
                      "%s", line);
        reader->ram_mm[ram] += by_mm[ram];
    }
    memcpy(reader->at_mm, to_mm, sizeof to_mm);
    reader->time_s += along_mm / reader->feed_mm_s;
    reader->moves++;
}

static void commit_mix(struct gcode_reader *reader)
{
    double sum = reader->next_mix[0] + reader->next_mix[1] + reader->next_mix[2];
    for (int ram = 0; ram < MAX_RAMS; ram++)
        reader->mix[ram] = reader->next_mix[ram] / sum;
}

void gcode_reader_run(struct gcode_reader *reader, const struct gcode_lines *lines)
{
    for (int i = 0; i < lines->count; i++) {
        const char *line = lines->text[i];
        ck_assert_msg(strlen(line) <= LONGEST_LINE && !strstr(line, "nan") && !strstr(line, "inf"),
                      "%s", line);
        if (fake_is(line, "G1"))
            move(reader, line);
        else if (fake_is(line, "G4"))
            reader->time_s += fake_word(line, 'P') / 1000;
        else if (fake_is(line, "M204") && strchr(line, 'R'))
            ck_assert_double_le(fake_word(line, 'R'),
                                MAX_RAMS * reader->machine->extruder.rams[0].accel_mm_s2);
        else if (fake_is(line, "M204"))
            reader->accel_mm_s2 = fmax(fake_word(line, 'S'), fake_word(line, 'P'));
        else if (fake_is(line, "M163"))
            reader->next_mix[lround(fake_word(line, 'S'))] = fake_word(line, 'P');
        else if (fake_is(line, "M164"))
            commit_mix(reader);
        else if (fake_is(line, "ACTIVATE_EXTRUDER"))
            reader->tool = (int)strtol(strstr(line, "=extruder") + strlen("=extruder"), NULL, 10);
        else if (*line == 'T')
            reader->tool = (int)strtol(line + 1, NULL, 10);
        else
            ck_abort_msg("%s", line);
    }
}
