#include "engine/gradient/gradient.h"
#include "engine/plan/outlet_mix.h"
#include "tests/support/planned.h"
#include "tests/support/test.h"

#include <string.h>

#define AREA_MM2 0.44
#define MIXER_MM3 2335.0
#define CHANGEOVER_MM3 (0.2 * MIXER_MM3)
#define LAYER_MM (30 * 100 + 29 * 1.1)

static struct gradient gradient;
static struct error error;

START_TEST(the_grammar_gives_these_shares)
{
    static const struct {
        const char *text;
        double place, second_pct;
    } cases[] = {
        {"z:0,50,100", 0.33, 0},
        {"Z: 0 %, 50 %, 100 %", 0.34, 50},
        {"x:0..100", 0.3, 30},
        {"x:0.5..100.", 0, 0.5},
        {"x:0..100,step=25", 0.19, 0},
        {"x:0..100,step=25", 0.21, 25},
        {"x:0..100,step=25", 1, 100},
        {"y:0,0..100,100", 0.5, 50},
        {"path:0..100..0", 0.75, 50},
        {"x:10,50@-5,100@20", -6, 10},
        {"x:10,50@-5,100@20", 19, 50},
        {"x:20@10..60@20", 0, 20},
        {"x:20@10..60@20", 15, 40},
        {"x:20@10..60@20", 99, 60},
        {"radial:1/1/2,about=3/4,axis=x", 0, 25},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ck_assert_msg(gradient_read(&gradient, cases[i].text, &error), "%s", error.text);
        double found_pct = 100 * gradient_at(&gradient, cases[i].place).mix[1];
        ck_assert_msg(fabs(found_pct - cases[i].second_pct) < 1e-9, "%s: %g", cases[i].text,
                      found_pct);
    }
    ck_assert(gradient.about_mm[AXIS_Y] == 3 && gradient.about_mm[AXIS_Z] == 4);
}
END_TEST

START_TEST(bad_gradients_are_refused_with_their_cause)
{
    static const char *const cases[][2] = {
        {"w:0,100", "one of z:"},        {"z:", "no composition"},
        {"z:0,101", "at '101'"},         {"z:0,", "last comma"},
        {"z:0..", "expected a share"},   {"z:0/0/0", "no paste"},
        {"z:nan", "expected a share"},   {"z:1/2/3/4", "comma"},
        {"z:0@5,100@4", "must rise"},    {"z:0,50@3,100", "a place"},
        {"z:0,50,step=5", "a ramp"},     {"x:0,50,about=1/2", "about"},
        {"splice:0..100", "plain list"}, {"absent.csv", "absent.csv"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ck_assert_msg(!gradient_read(&gradient, cases[i][0], &error), "%s", cases[i][0]);
        ck_assert_msg(strstr(error.text, cases[i][1]), "%s: %s", cases[i][0], error.text);
    }
    ck_assert(!gradient_parse(&gradient, "g", "# bar\nz:\n0 # foot\n50\nx\n", &error));
    ck_assert_ptr_nonnull(strstr(error.text, "g:5: "));
    ck_assert(!gradient_parse(&gradient, "t", "x,paste 2\n0,0\n1,120\n", &error));
    ck_assert_ptr_nonnull(strstr(error.text, "t:3: "));
}
END_TEST

START_TEST(a_file_that_could_give_another_composition_is_refused)
{
    static const char *const cases[][2] = {
        {"z,paste_2_pct,paste 3 (wt%)\n0,0,9", "t:1: the heading 'paste 3 (wt%)'"},
        {"z,x (ft),paste_2_pct\n0,0,9", "use x_mm or x_cm"},
        {"z,paste_2_pct,paste_4_pct\n0,0,9", "paste 4"},
        {"z,paste_2\n0,0\n2,0.5\n4,1", "fractions or per cent"},
        {"# bar\nzz:0,50,100\n", "t:2: expected a table with a column paste_2_pct, or one of z:"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        ck_assert_msg(!gradient_parse(&gradient, "t", cases[i][0], &error), "%s", cases[i][0]);
        ck_assert_msg(strstr(error.text, cases[i][1]), "%s: %s", cases[i][0], error.text);
    }
}
END_TEST

static double second_paste_at(double x_mm, double y_mm)
{
    double mix[MAX_RAMS];
    composition_points_mix(gradient.table, (double[AXES]){x_mm, y_mm, 7}, mix);
    ck_assert_double_eq_tol(mix[0] + mix[1] + mix[2], 1, 1e-9);
    return mix[1];
}

START_TEST(a_table_is_linear_on_a_grid_and_exact_at_scattered_points)
{
    const char *grid = "X (mm);Y (mm);Paste 2 (%)\n0;0;0\n10;0;40\n0;10;20,0\n10;10;100\n";
    ck_assert_msg(gradient_read(&gradient, test_file("grid.csv", grid), &error), "%s", error.text);
    ck_assert_double_eq_tol(second_paste_at(5, 5), 0.4, 1e-9);
    ck_assert_double_eq_tol(second_paste_at(2.5, -3), 0.1, 1e-9);
    gradient_free(&gradient);

    struct planned *table = planned_on("mixer");
    struct rng rng;
    double x_mm[400], y_mm[400];
    rng_seed(&rng, test_seed(), 0);
    planned_add(table, "x,y,paste_2\n");
    for (size_t i = 0; i < COUNT_OF(x_mm); i++) {
        x_mm[i] = rng_uniform(&rng, 0, 100), y_mm[i] = rng_uniform(&rng, 0, 100);
        planned_add(table, "%.9f,%.9f,%.9f\n", x_mm[i], y_mm[i], x_mm[i]);
    }
    ck_assert(gradient_parse(&gradient, "t", table->order.texts[0], &error));
    for (size_t i = 0; i < COUNT_OF(x_mm); i++) {
        ck_assert_double_eq_tol(second_paste_at(x_mm[i], y_mm[i]), x_mm[i] / 100, 1e-6);
        ck_assert_double_eq_tol(second_paste_at(y_mm[i], x_mm[i]), y_mm[i] / 100, 0.2);
    }
    gradient_free(&gradient);
}
END_TEST

START_TEST(a_table_may_use_other_units)
{
    static const char *const tables[] = {
        "x (cm),paste 2 (vol%),paste_3_percent\n0,0,10\n1,80,10",
        "x,paste_2,paste_3\n0,0%,10%\n10,80%,10%",
        "x,paste_2_fraction,paste_3_fraction\n0,0,0.1\n10,0.8,0.1",
    };
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        double mix[MAX_RAMS];
        ck_assert_msg(gradient_parse(&gradient, "t", tables[i], &error), "%s", error.text);
        composition_points_mix(gradient.table, (double[AXES]){5}, mix);
        ck_assert_double_eq_tol(mix[1], 0.4, 1e-9);
        ck_assert_double_eq_tol(mix[2], 0.1, 1e-9);
        gradient_free(&gradient);
    }
}
END_TEST

static struct planned *slab(int layers)
{
    struct planned *planned = planned_on("mixer");
    planned_block(planned, 50, 50, 100, 30, layers);
    return planned;
}

/* Runs the plan's feed through a pipe of the mixer's volume, by other code than the planner's. */
static double piped_second(const struct plan *plan, double bead_mm)
{
    double out_mm3 = 0, mix[MAX_RAMS] = {1};
    for (size_t i = 0; i < plan->count && bead_mm > 0; i++) {
        double length_mm = plan->moves[i].kind == MOVE_BEAD ? plan_length_mm(plan, i) : 0;
        out_mm3 += plan_volume_mm3(plan, i) * (length_mm > bead_mm ? bead_mm / length_mm : 1);
        bead_mm -= length_mm;
    }
    for (size_t i = 0; out_mm3 > MIXER_MM3; i++) {
        move_mix(&plan->moves[i], mix);
        out_mm3 -= plan_volume_mm3(plan, i);
    }
    return mix[1];
}

static void expect_change(const struct plan *plan, double bead_mm, double before, double after)
{
    double mix[MAX_RAMS];
    ck_assert_double_eq(piped_second(plan, bead_mm - 0.5), before);
    ck_assert_double_eq(piped_second(plan, bead_mm + 0.5), after);
    ck_assert_double_eq_tol(outlet_mix_next_change_mm(plan, bead_mm - 10, mix), 10, 0.5);
    ck_assert_double_eq(mix[1], after);
}

START_TEST(changes_go_in_a_mixer_volume_early_whatever_the_pace)
{
    struct planned *planned = slab(6);
    planned->contents[0].recipe.process.wait_above_mm = 0;
    const struct plan *plan = planned_plan(planned, "z:0,50,100");
    double mix[MAX_RAMS];
    expect_change(plan, 2 * LAYER_MM, 0, 0.5);
    expect_change(plan, 4 * LAYER_MM, 0.5, 1);
    ck_assert(isinf(outlet_mix_next_change_mm(plan, 5 * LAYER_MM, mix)));
    ck_assert_double_eq_tol(planned->part.preflight.waste_ml, 0.25, 1e-6);
    ck_assert_double_eq_tol(plan->paste_ml[1] * 1000, 3 * LAYER_MM * AREA_MM2 + MIXER_MM3, 0.1);

    outlet_mix_at(plan, plan->layers[2].before_mm3, mix);
    ck_assert_double_eq_tol(mix[1], 0.25, 0.001);
    outlet_mix_at(plan, plan->layers[2].before_mm3 + LAYER_MM * AREA_MM2, mix);
    ck_assert_double_eq(mix[1], 0.5);
}
END_TEST

START_TEST(each_kind_puts_its_change_in_place)
{
    struct planned *planned = slab(1);
    expect_change(planned_plan(planned, "path:0,100@1234"), 1234, 0, 1);
    ck_assert_double_eq_tol(planned->part.preflight.waste_ml * 1000,
                            250 + MIXER_MM3 - 1234 * AREA_MM2, 0.3);
    expect_change(planned_plan(planned, "y:0,100"), LAYER_MM / 2, 0, 1);
    expect_change(planned_plan(planned, "x:0,100@80"), 30, 0, 1);
    expect_change(planned_plan(planned, "radial:0,100@40,about=50/50"), 40, 0, 1);
    expect_change(planned_plan(planned, "sphere:0,100@50,about=50/50/30.4"), 40, 0, 1);

    planned = slab(4);
    expect_change(planned_plan(planned, "z:0,100@1.2"), 2 * LAYER_MM, 0, 1);
    expect_change(planned_plan(planned, "layer:0,100@2"), LAYER_MM, 0, 1);
    planned->order.first_layer = 2;
    expect_change(planned_plan(planned, "z:0,100"), LAYER_MM, 0, 1);
}
END_TEST

START_TEST(tools_codes_and_files_name_pastes)
{
    struct planned *planned = slab(1);
    planned_add(planned, "T1\nG1 X150\nM165 A3 B1\nG1 X50\n");
    const struct plan *plan = planned_plan(planned, "");
    expect_change(plan, LAYER_MM, 0, 1);
    expect_change(plan, LAYER_MM + 100, 1, 0.25);
    expect_change(planned_plan(planned, "tool:50,75"), LAYER_MM, 0.5, 0.75);

    planned = slab(2);
    planned_file(planned);
    planned_block(planned, 50, 90, 100, 30, 2);
    expect_change(planned_plan(planned, ""), 2 * LAYER_MM, 1, 0);
    expect_change(planned_plan(planned, "splice:25,50"), 3 * LAYER_MM, 0.25, 0.5);
    ck_assert(!planned_try(planned, "splice:25"));
}
END_TEST

START_TEST(a_gradient_that_misses_the_part_is_pointed_out)
{
    static const char *const cases[][2] = {
        {"x:0,100@25", "composition 1 of the gradient, 100/0/0 %, falls on no bead: the part, as "
                       "written, spans 50.00 to 150.00 mm"},
        {"z:0@5..100@9", "composition 2 of the gradient, 0/100/0 %, falls on no bead"},
        {"z:0,50,100",
         "composition 2 of the gradient, 50/50/0 %, falls on no bead: the part has 2"},
        {"layer:0,100@3", "has 2 layers"},
    };
    static const char *const sound[] = {"z:0,100", "z:0..100", "x:0@0..100@200", "z:30",
                                        "y:0..100,step=25"};
    struct planned *planned = slab(2);
    const struct remarks *warnings = &planned->part.preflight.warnings;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        planned_plan(planned, cases[i][0]);
        ck_assert_msg(planned_says(warnings, cases[i][1]), "%s", cases[i][0]);
    }
    for (size_t i = 0; i < COUNT_OF(sound); i++) {
        planned_plan(planned, sound[i]);
        ck_assert_msg(!planned_says(warnings, "no bead"), "%s", sound[i]);
    }
    planned_plan(planned, test_file("beside.csv", "x,z,paste_2\n0,0,0\n40,0,100"));
    ck_assert(planned_says(warnings, "beside the part, which as written spans X 50.00"));
    planned->order.last_layer = 1;
    planned_plan(planned, "z:0,100");
    ck_assert(!planned_says(warnings, "no bead"));
}
END_TEST

START_TEST(what_the_mixer_holds_decides_the_first_purge)
{
    struct planned *planned = slab(1);
    const double *waste_ml = &planned->part.preflight.waste_ml, second[MAX_RAMS] = {0, 1};
    planned_plan(planned, "z:100");
    ck_assert_double_eq_tol(*waste_ml * 1000, 250 + MIXER_MM3 + CHANGEOVER_MM3, 0.1);
    mixer_push(&planned->memory.mixer, 1500, second);
    planned_plan(planned, "z:100");
    ck_assert_double_eq_tol(*waste_ml * 1000, 250 + MIXER_MM3 - 1500 + CHANGEOVER_MM3, 100);
    mixer_push(&planned->memory.mixer, 1500, second);
    planned_plan(planned, "z:100");
    ck_assert_double_eq_tol(*waste_ml, 0.25, 1e-6);
    planned_plan(planned, "");
    ck_assert_double_gt(*waste_ml * 1000, MIXER_MM3);
}
END_TEST

START_TEST(a_short_region_is_named_or_if_pure_purged_for)
{
    struct planned *planned = slab(3);
    const struct preflight *preflight = &planned->part.preflight;
    planned_plan(planned, "path:0,100@6000,0@6300");
    ck_assert_uint_eq(preflight->unreached_regions, 1);
    ck_assert(planned_says(&preflight->warnings, "0/100/0 % in layer 2 cannot reach"));

    const struct plan *plan = planned_plan(planned, "path:0,100pure@6000,0@6300");
    ck_assert_uint_eq(preflight->unreached_regions, 0);
    ck_assert_double_eq_tol(preflight->waste_ml * 1000, 250 + 2 * CHANGEOVER_MM3, 0.1);
    ck_assert_double_eq_tol(plan->bead_mm, 3 * LAYER_MM, 0.01);
    expect_change(plan, 6000, 0, 1);
    expect_change(plan, 6300, 1, 0);
    for (size_t i = 0; i < plan->count; i++)
        ck_assert(plan->moves[i].kind != MOVE_PURGE || plan->moves[i].to_mm[AXIS_X] == 5);

    planned_plan(planned, "path:0,100pure@6000,0@8000");
    ck_assert_double_eq_tol(preflight->waste_ml, 0.25, 1e-6);
}
END_TEST

START_TEST(a_smooth_gradient_lands_also_where_a_ram_cannot_go_so_slowly)
{
    struct planned *planned = slab(12);
    const struct plan *plan = planned_plan(planned, "path:0..100");
    double part_mm3 = plan->bead_mm * AREA_MM2, mix[MAX_RAMS];
    for (int pct = 2; pct <= 98; pct++) {
        outlet_mix_at(plan, planned->part.preflight.waste_ml * 1000 + part_mm3 * pct / 100, mix);
        ck_assert_double_eq_tol(100 * mix[1], pct, 1);
    }
    ck_assert_uint_eq(planned->part.preflight.unreached_regions, 0);
    planned_plan(planned, "x:0..100");
    ck_assert(planned_says(&planned->part.preflight.warnings, "faster than the mixer can follow"));
    planned_plan(planned, "z:100/0/0..0/100/0..0/0/100..1/1/1");
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "gradient", the_grammar_gives_these_shares, bad_gradients_are_refused_with_their_cause,
        a_file_that_could_give_another_composition_is_refused, a_table_may_use_other_units,
        a_gradient_that_misses_the_part_is_pointed_out,
        a_table_is_linear_on_a_grid_and_exact_at_scattered_points,
        changes_go_in_a_mixer_volume_early_whatever_the_pace, each_kind_puts_its_change_in_place,
        tools_codes_and_files_name_pastes, what_the_mixer_holds_decides_the_first_purge,
        a_short_region_is_named_or_if_pure_purged_for,
        a_smooth_gradient_lands_also_where_a_ram_cannot_go_so_slowly);
}
