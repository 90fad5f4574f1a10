#include "tests/support/planned.h"
#include "tests/support/test.h"

static void expect_problem(struct planned *planned, const char *gradient, const char *words)
{
    ck_assert_msg(planned_try(planned, gradient), "%s", planned->error.text);
    const struct remarks *problems = &planned->part.preflight.problems;
    ck_assert_msg(planned_says(problems, words), "no '%s', but '%s'", words, problems->text[0]);
}

static void expect_warning(struct planned *planned, const char *words)
{
    planned_plan(planned, "");
    const struct remarks *warnings = &planned->part.preflight.warnings;
    ck_assert_msg(planned_says(warnings, words), "no '%s', but '%s'", words, warnings->text[0]);
}

START_TEST(a_part_outside_the_travel_or_under_the_bed_can_be_centred)
{
    struct planned *planned = planned_on("mixer");
    planned_add(planned, "G0 X-10 Y50 Z-2\nG1 X10\n");
    planned->memory.origin_mm[AXIS_Z] = 20;
    expect_problem(planned, "", "X from -10.00 to 10.00");
    expect_problem(planned, "", "2.00 mm under the bed");
    planned->order.center = true;
    expect_warning(planned, "raises the part by 2.40 mm");
    ck_assert_double_eq_tol(planned->part.plan.min_mm[AXIS_Z], 20.4, 1e-5);
    ck_assert_double_eq(planned->part.measures.min_mm[AXIS_X], -10);
    planned_add(planned, "G1 X300\n");
    expect_problem(planned, "", "too large");
}
END_TEST

START_TEST(force_and_ram_speed_are_limited)
{
    struct planned *planned = planned_on("mixer");
    planned_block(planned, 50, 50, 20, 2, 1);
    planned_plan(planned, "");
    ck_assert_double_eq_tol(planned->part.preflight.force_n[0], 510, 15);
    planned->contents[0].fit.paste.consistency *= 2.2;
    expect_problem(planned, "", "ram 1 needs a force");
    planned->machine.extruder.rams[0].max_speed_mm_s = 0.009;
    expect_problem(planned, "", "ram 1 needs a speed");
}
END_TEST

START_TEST(what_the_machine_lacks_is_a_problem)
{
    struct planned *planned = planned_on("single");
    planned_add(planned, "G0 X50 Y50 Z0.5\nG1 X60\nT1\nG1 X70\n");
    expect_problem(planned, "", "part1.gcode:4: tool T1 needs ram 2");
    expect_problem(planned, "", "--gradient tool:0,0");
    expect_problem(planned, "z:0,100", "needs a mixer");
    expect_problem(planned, "tool:0,50", "has no mixer");
    planned_plan(planned, "tool:0,0");

    planned = planned_on("mixer");
    planned_add(planned, "G0 X50 Y50 Z0.4\nT3\nG1 X70\n");
    expect_problem(planned, "", "T3 needs ram 4");
    planned->contents[2].used = false;
    expect_problem(planned, "x:0,0/0/100", "ram 3, which has no recipe");
    expect_problem(planned, "x:0,5", "5 % of paste 2");
    planned_plan(planned, "x:10,90");
}
END_TEST

START_TEST(the_purge_place_must_be_off_the_part)
{
    struct planned *planned = planned_on("mixer");
    planned_block(planned, 0, 0, 20, 10, 1);
    expect_problem(planned, "", "inside the part's footprint");
    planned = planned_on("mixer");
    planned_add(planned, "G0 Z0.4\nG1 X20\nG1 Y20\nG1 X0\nG1 Y0\n");
    expect_warning(planned, "between the part's beads");
}
END_TEST

START_TEST(a_part_is_only_told_to_turn_if_that_helps)
{
    struct planned *planned = planned_on("support");
    planned_add(planned, "G0 X50 Y60 Z0.5\nG1 Y170\nG1 Y60\nT1\nG1 X60\n");
    expect_problem(planned, "", "turn the part");
    planned_add(planned, "G1 X170\n");
    expect_problem(planned, "", "in neither direction");
}
END_TEST

START_TEST(idle_nozzles_must_stay_out_of_the_part)
{
    struct planned *planned = planned_on("support");
    planned_block(planned, 50, 60, 10, 88, 1);
    planned_plan(planned, "");
    planned->machine.extruder.rams[2].offset_mm[AXIS_Z] = -1;
    expect_problem(planned, "", "idle nozzle 3 would drag on the bed");

    planned = planned_on("support");
    planned_block(planned, 50, 60, 10, 100, 2);
    planned_plan(planned, ""); /* they are always ahead of the paste */
    planned_add(planned, "G1 Y60\n");
    expect_problem(planned, "", "idle nozzle 2 would drag through the part in layer 2");
    planned->contents[1].used = planned->contents[2].used = false;
    expect_warning(planned, "take its syringe out");
    planned->machine.extruder.rams[1].offset_mm[AXIS_Z] = 1;
    planned_plan(planned, "");
    ck_assert_uint_eq(planned->part.preflight.warnings.count, 0);
}
END_TEST

START_TEST(the_travel_is_checked_with_offsets)
{
    struct planned *planned = planned_on("support");
    planned_add(planned, "G0 X50 Y20 Z0.5\nG1 X60\n");
    planned_plan(planned, "");
    planned_add(planned, "T1\nG1 X70\n");
    expect_problem(planned, "", "offsets, it needs Y from -29.50");
    planned->order.center = true;
    const struct plan *plan = planned_plan(planned, "");
    ck_assert_double_eq(plan->min_mm[AXIS_Y] + plan->max_mm[AXIS_Y], 254);
}
END_TEST

START_TEST(a_purge_line_is_found_and_can_be_left_out)
{
    struct planned *planned = planned_on("mixer");
    planned_add(planned, "G0 X20 Y20 Z0.3\nG1 X90\nG0 Y20.4\nG1 X20\n");
    planned_block(planned, 100, 100, 20, 4, 3);
    planned->order.center = true;
    expect_warning(planned, "part1.gcode:2: this looks like a slicer's purge line");
    ck_assert_double_eq(planned->part.plan.max_mm[AXIS_X], 135);
    planned->order.skip_strays = true;
    const struct plan *plan = planned_plan(planned, "");
    ck_assert_double_eq_tol(plan->bead_mm, 3 * 83.3, 1e-3);
    ck_assert_uint_eq(plan->layer_count, 3);
    ck_assert_double_eq_tol(planned->part.measures.bead_mm, 140 + 3 * 83.3, 1e-3);
}
END_TEST

START_TEST(beads_in_mid_air_are_found_and_can_be_left_out)
{
    struct planned *planned = planned_on("mixer");
    planned_add(planned, "G0 X100 Y100 Z10\nG1 Z0.4\nG1 X120\n");
    planned_block(planned, 100, 101, 20, 4, 8);
    planned_add(planned, "G0 X100 Y130\nG1 X110\nG0 X100 Y102\nG1 X110\nG1 Z20\n");
    expect_warning(planned, "part1.gcode:2: 36 mm of bead is in mid-air");
    planned->order.skip_strays = true;
    const struct plan *plan = planned_plan(planned, "");
    ck_assert_double_eq_tol(plan->bead_mm, 20 + 8 * 83.3 + 10, 1e-3);
    ck_assert_double_eq_tol(plan->max_mm[AXIS_Z], 3.2, 1e-5);
}
END_TEST

START_TEST(rows_of_lines_and_bridges_are_no_strays)
{
    struct planned *planned = planned_on("mixer");
    for (int line = 0; line < 4; line++)
        planned_add(planned, "G0 X50 Y%d Z0.4\nG1 X150\n", 50 + 10 * line);
    for (int layer = 2; layer <= 10; layer++)
        for (int line = 0; line < 4; line++)
            planned_add(planned, "G0 X50 Y%d Z%g\nG1 X150\n", 50 + 10 * line, 0.4 * layer);
    planned_add(planned, "G0 X60 Y45 Z4.4\nG1 Y46\nG1 Y85\n");
    planned_plan(planned, "");
    ck_assert_uint_eq(planned->part.preflight.warnings.count, 0);
}
END_TEST

START_TEST(steps_codes_and_an_empty_syringe_only_warn)
{
    struct planned *planned = planned_on("mixer");
    planned_add(planned, "M104 S200\nM106\nM104 S0\n");
    planned_block(planned, 50, 50, 100, 10, 5);
    planned_add(planned, "G0 Z2.7\nG1 X100\n");
    planned->memory.rams[0].paste_left_ml = 0.25 + 2.5 * 1009.9 * 0.44 / 1000;
    expect_warning(planned, "ignored codes: M104 M106");
    expect_warning(planned, "0.7 mm in layer 6");
    expect_warning(planned, "syringe 1 runs out in layer 3");
    ck_assert_uint_eq(planned->part.preflight.runs_out_layer[0], 3);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "preflight", a_part_outside_the_travel_or_under_the_bed_can_be_centred,
        force_and_ram_speed_are_limited, what_the_machine_lacks_is_a_problem,
        the_purge_place_must_be_off_the_part, idle_nozzles_must_stay_out_of_the_part,
        a_part_is_only_told_to_turn_if_that_helps, the_travel_is_checked_with_offsets,
        a_purge_line_is_found_and_can_be_left_out, beads_in_mid_air_are_found_and_can_be_left_out,
        rows_of_lines_and_bridges_are_no_strays, steps_codes_and_an_empty_syringe_only_warn);
}
