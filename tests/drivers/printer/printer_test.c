/* The G-code for every firmware and arrangement of rams, and the core that cuts it up. */
#include "drivers/marlin/reply.h"
#include "drivers/marlin/report.h"
#include "drivers/printer/core.h"
#include "engine/base/maths.h"
#include "engine/base/rng.h"
#include "tests/drivers/printer/gcode_reader.h"
#include "tests/support/test.h"

#include <stdio.h>

#define TICK_S 0.01
#define OWED_MM 0.08 /* Marlin's six steps */

static const struct layout {
    const char *driver, *axes;
    bool mixes;
} layouts[] = {
    {"marlin", "E", false},          {"marlin", "EEE", false},
    {"marlin", "EEE", true},         {"marlin", "ABC", true},
    {"marlin", "EB", false},         {"klipper", "EE", false},
    {"klipper", "EA", true},         {"reprapfirmware", "EE", false},
    {"reprapfirmware", "EEE", true}, {"reprapfirmware", "UV", false},
};

static struct machine machine;
static struct gcode_reader reader;
static struct rng rng;

static void prepare(const struct layout *layout)
{
    machine = (struct machine){.gantry = {.travel_mm = {300, 300, 200},
                                          .max_speed_mm_s = 100,
                                          .accel_mm_s2 = 500,
                                          .z_speed_mm_s = 5,
                                          .z_accel_mm_s2 = 100,
                                          .corner_speed_mm_s = 5,
                                          .jog_speed_mm_s = 20,
                                          .steps_per_mm = 80},
                               .extruder = {.driver = "printer",
                                            .ram_count = (int)strlen(layout->axes),
                                            .mixer_volume_mm3 = layout->mixes ? 100 : 0}};
    snprintf(machine.gantry.driver, NAME_BYTES, "%s", layout->driver);
    for (int ram = 0; ram < machine.extruder.ram_count; ram++)
        machine.extruder.rams[ram] = (struct ram_spec){.axis = layout->axes[ram],
                                                       .max_speed_mm_s = 3,
                                                       .accel_mm_s2 = 50,
                                                       .speed_jump_mm_s = 0.5};
    reader =
        (struct gcode_reader){.machine = &machine, .at_mm = {150, 150, 100}, .accel_mm_s2 = 500};
    rng_seed(&rng, test_seed(), (uint64_t)(layout - layouts));
}

static double any_size(double least, double most)
{
    return exp(rng_uniform(&rng, log(least), log(most)));
}

static struct segment any_segment(const double from_mm[AXES])
{
    const struct motion_limits limits = profile_machine_limits(&machine);
    struct segment segment = {.speed_mm_s = any_size(1, 60)};
    double length_mm = any_size(0.01, 8), angle = rng_uniform(&rng, 0, 2 * M_PI);
    double push_mm = (rng_next(&rng) % 4 ? 1 : -1) * length_mm * any_size(0.0005, 0.04);
    segment.nozzle = (int)(rng_next(&rng) % (uint64_t)machine_nozzles(&machine));
    for (int ram = 0; ram < limits.ram_count; ram++)
        if (machine_nozzle_of(&machine, ram) == segment.nozzle)
            segment.ram_mm[ram] = push_mm * rng_uniform(&rng, 0.1, 1);
    memcpy(segment.to_mm, from_mm, sizeof segment.to_mm);
    uint64_t kind = rng_next(&rng) % 10;
    if (kind == 0)
        return (struct segment){.dwell_s = any_size(0.002, 1)};
    if (kind == 1) {
        segment_of_rams_alone(&segment, &limits, any_size(0.05, 3));
    } else if (kind == 2) {
        segment.to_mm[AXIS_Z] += rng_uniform(&rng, -1, 1);
        segment.speed_mm_s = fmin(segment.speed_mm_s, 5);
        memset(segment.ram_mm, 0, sizeof segment.ram_mm);
    } else {
        segment.to_mm[AXIS_X] += length_mm * cos(angle);
        segment.to_mm[AXIS_Y] += length_mm * sin(angle);
    }
    return segment;
}

/* Marlin's mix is changed only now and then, and what that leaves owing waits for a later move. */
static void expect_reader_at(const double at_mm[AXES], const double ram_mm[MAX_RAMS])
{
    for (int axis = 0; axis < AXES; axis++)
        ck_assert_double_eq_tol(reader.at_mm[axis], at_mm[axis], axis == AXIS_Z ? 0.002 : OWED_MM);
    for (int ram = 0; ram < machine.extruder.ram_count; ram++)
        ck_assert_double_eq_tol(reader.ram_mm[ram], ram_mm[ram],
                                machine_mixes(&machine) ? 0.02 : 2e-6);
}

START_TEST(each_firmware_reads_the_moves_as_they_were_planned)
{
    for (const struct layout *layout = layouts; layout < layouts + COUNT_OF(layouts); layout++) {
        struct move_writer writer;
        struct gcode_lines lines;
        double at_mm[AXES], ram_mm[MAX_RAMS] = {0}, time_s = 0;
        prepare(layout);
        memcpy(at_mm, reader.at_mm, sizeof at_mm);
        move_writer_start(&writer, &machine, at_mm);
        for (int i = 0; i < 600; i++) {
            const struct segment segment = any_segment(at_mm);
            move_writer_lines(&writer, &segment, &lines);
            gcode_reader_run(&reader, &lines);
            double way_mm =
                segment.dwell_s > 0 ? segment_ram_mm(&segment) : distance_mm(at_mm, segment.to_mm);
            time_s += way_mm > 0 ? way_mm / segment.speed_mm_s : segment.dwell_s;
            if (!(segment.dwell_s > 0))
                memcpy(at_mm, segment.to_mm, sizeof at_mm);
            for (int ram = 0; ram < MAX_RAMS; ram++)
                ram_mm[ram] += segment.ram_mm[ram];
        }
        move_writer_finish(&writer, &lines);
        gcode_reader_run(&reader, &lines);
        expect_reader_at(at_mm, ram_mm);
        ck_assert_msg(fabs(reader.time_s / time_s - 1) < 0.01, "%s %s: %g s, not %g",
                      layout->driver, layout->axes, reader.time_s, time_s);
    }
}

START_TEST(the_setup_fits_marlins_lines_and_ends_in_relative_extrusion)
{
    for (const struct layout *layout = layouts; layout < layouts + COUNT_OF(layouts); layout++) {
        struct gcode_lines lines;
        prepare(layout);
        dialect_setup(&machine, &lines);
        for (int i = 0; i < lines.count && machine_firmware(&machine) == FIRMWARE_MARLIN; i++)
            ck_assert_uint_le(strlen(lines.text[i]), 80);
        ck_assert((strcmp(lines.text[lines.count - 1], "M83") == 0) == !!strchr(layout->axes, 'E'));
    }
}

START_TEST(a_dense_curve_is_merged_to_what_a_link_can_carry)
{
    struct move_writer writer;
    struct gcode_lines lines;
    prepare(&layouts[7]);
    move_writer_start(&writer, &machine, reader.at_mm);
    writer.least_s = 0.01;
    for (int i = 1; i <= 2000; i++) {
        double angle = i * 0.002;
        move_writer_lines(
            &writer,
            &(struct segment){.to_mm = {140 + 10 * cos(angle), 150 + 10 * sin(angle), 100},
                              .speed_mm_s = 20},
            &lines);
        gcode_reader_run(&reader, &lines);
    }
    ck_assert_double_eq_tol(reader.time_s, 2, 0.02);
    ck_assert(reader.moves > 150 && reader.moves <= 200);
}

static void stay_quiet(struct printer_core *core)
{
    (void)core;
}

static void run_all_due(struct printer_core *core)
{
    struct printer_piece piece;
    while (printer_core_next(core, &piece))
        gcode_reader_run(&reader, &piece.lines);
    if (printer_core_awaits_rest(core))
        printer_core_rested(core, core->pieces);
}

/* Returns whether it is busy. */
static bool tick(struct printer_core *core)
{
    struct motion_point before, after;
    struct gantry_reading reading;
    motion_at(&core->motion, 0, &before);
    if (rng_next(&rng) % 150 == 0) {
        printer_core_halt(core);
        ck_assert_double_lt(motion_left_s(&core->motion), 0.75);
    }
    printer_core_write(core, core->now_s);
    printer_core_read(core, core->now_s + TICK_S, &reading);
    motion_at(&core->motion, 0, &after);
    ck_assert_double_le(distance_mm(before.at_mm, after.at_mm), 60.1 * TICK_S);
    for (int ram = 0; ram < MAX_RAMS; ram++)
        ck_assert_double_le(fabs(after.ram_mm[ram] - before.ram_mm[ram]), 3.01 * TICK_S);
    return reading.busy;
}

START_TEST(whatever_is_queued_and_halted_the_mirror_ends_where_the_printer_does)
{
    static const struct printer_protocol protocol = {.listen = stay_quiet, .speak = run_all_due};
    static struct printer_core core;
    for (const struct layout *layout = layouts; layout < layouts + COUNT_OF(layouts); layout++) {
        prepare(layout);
        memset(&core, 0, sizeof core);
        printer_core_init(&core, &machine, &protocol,
                          &(struct printer_traits){.lead_s = 0.25,
                                                   .piece_s = 0.06,
                                                   .ram_piece_s = 0.06,
                                                   .least_s = 0.008,
                                                   .start_s = 0.01,
                                                   .ram_step_mm = 1 / 1600.0});
        printer_core_ready(&core, reader.at_mm);
        core.now_s = 0;
        for (int round = 0; round < 40; round++) {
            for (int i = 0; i < 60; i++) {
                const struct segment segment = any_segment(core.motion.end_mm);
                if (motion_left_s(&core.motion) < 2)
                    printer_core_queue(&core, &segment);
                tick(&core);
            }
            while (tick(&core))
                continue;
            expect_reader_at(core.motion.end_mm, core.motion.end_ram_mm);
        }
    }
}

START_TEST(reports_of_other_builds_are_read)
{
    static const char *const lines[] = {
        "Cap:EMERGENCY_PARSER:1",
        "echo:  M92 X80.00 Y80.00 Z400.00 B3200.00",
        "echo:  M92 T0 E1600.00",
        "echo:  M92 T1 E800.00",
        "echo:  M205 B20000.00 S0.00 T0.00 X10.00 Y10.00 Z0.30 E5.00",
        "echo:Soft endstops: On  Min:  X-3.00 Y0.00 Z0.00   Max:  X235.00 Y220.00 Z250.00",
        "z_max: open",
    };
    struct printer_settings settings;
    ck_assert(marlin_report_name(&settings, "FIRMWARE_NAME:Marlin 2.0.7.2 SOURCE_CODE_URL:x "
                                            "EXTRUDER_COUNT:2 AXIS_COUNT:4"));
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        marlin_report_read(&settings, lines[i]);
    ck_assert_str_eq(settings.name, "Marlin 2.0.7.2");
    ck_assert(printer_settings_axis(&settings, 'B')->steps_per_mm == 3200);
    ck_assert(isnan(printer_settings_axis(&settings, 'B')->jump_mm_s) && settings.extra_count == 1);
    ck_assert(settings.extruders[1].steps_per_mm == 800 && settings.extruders[1].jump_mm_s == 5);
    ck_assert(settings.axes[AXIS_X].min_mm == -3 && settings.axes[AXIS_X].max_mm == 235);
    ck_assert(settings.z_homes == Z_HOMES_UP && settings.emergency_parser);

    struct marlin_reply reply =
        marlin_reply_read("X:3.00 Y:1.00 Z:0.00 E:0.00 Count A:320B:160 Z:0");
    ck_assert(reply.steps[AXIS_X] == 240 && reply.steps[AXIS_Y] == 80);
    ck_assert_int_eq(marlin_reply_read("echo:Home XY First").kind, MARLIN_REFUSED);
    ck_assert_int_eq(marlin_reply_read("ok N7 P14 B3").kind, MARLIN_OK);
}

START_TEST(a_mixer_a_tool_or_a_bed_that_does_not_fit_is_found)
{
    static const struct {
        size_t layout;
        const char *lines[4], *words;
    } cases[] = {
        {2, {"FIRMWARE_NAME:Marlin 2.1", "echo:Unknown command: \"M163 S99\""}, "drives 1 of"},
        {2, {"FIRMWARE_NAME:Marlin 2.1", "M203 E5"}, "at least M203 E9 and M201 E150"},
        {4, {"FIRMWARE_NAME:Marlin 2.1"}, "no such axis for ram 2"},
        {0, {"FIRMWARE_NAME:Marlin 2.1 KINEMATICS:DELTA"}, "round"},
        {0, {"FIRMWARE_NAME:Marlin 2.1", "M92 X40 Y40"}, "Set it to 40"},
        {0, {"FIRMWARE_NAME:Marlin 2.1", "M92 E10"}, "3.2 mm/s at least"},
        {7,
         {"FIRMWARE_NAME: RepRapFirmware", "Steps/mm: E: 1.0:1.0", "Tool 0 - drives: 1; no heaters",
          "Tool 1 - drives: 0; no heaters"},
         "in their order"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct printer_settings settings;
        struct error error = {0};
        prepare(&layouts[cases[i].layout]);
        marlin_report_name(&settings, cases[i].lines[0]);
        for (size_t line = 1; line < COUNT_OF(cases[i].lines) && cases[i].lines[line]; line++)
            marlin_report_read(&settings, cases[i].lines[line]);
        ck_assert(!printer_settings_suit(&settings, &machine, &error));
        ck_assert_msg(strstr(error.text, cases[i].words), "%s", error.text);
    }
}

START_TEST(what_is_not_reported_refuses_nothing)
{
    static const char *const names[] = {"FIRMWARE_NAME:Marlin 2.1",
                                        "FIRMWARE_NAME: RepRapFirmware"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct printer_settings settings;
        struct error error = {0};
        prepare(&(struct layout){i ? "reprapfirmware" : "marlin", "E", false});
        marlin_report_name(&settings, names[i]);
        ck_assert_msg(printer_settings_suit(&settings, &machine, &error), "%s", error.text);
    }
}

Suite *test_suite(void)
{
    return SUITE_OF("printer", each_firmware_reads_the_moves_as_they_were_planned,
                    the_setup_fits_marlins_lines_and_ends_in_relative_extrusion,
                    a_dense_curve_is_merged_to_what_a_link_can_carry,
                    whatever_is_queued_and_halted_the_mirror_ends_where_the_printer_does,
                    reports_of_other_builds_are_read, what_is_not_reported_refuses_nothing,
                    a_mixer_a_tool_or_a_bed_that_does_not_fit_is_found);
}
