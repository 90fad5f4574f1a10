#include "engine/motion/motion.h"
#include "tests/support/planned.h"
#include "tests/support/test.h"

#include <string.h>

#define AREA_MM2 0.44

static struct planned *mixer_block(int layers)
{
    struct planned *planned = planned_on("mixer");
    planned_block(planned, 50, 50, 20, 4, layers);
    return planned;
}

START_TEST(a_plan_purges_builds_and_parks)
{
    struct planned *planned = mixer_block(3);
    planned->memory.origin_mm[AXIS_X] = 10;
    planned->memory.origin_mm[AXIS_Z] = 30;
    const struct plan *plan = planned_plan(planned, "");
    const struct move *last = &plan->moves[plan->count - 1];
    ck_assert_int_eq(plan->moves[0].kind, MOVE_PURGE);
    ck_assert_float_eq(plan->moves[0].purge_mm3, 250);
    ck_assert_double_gt(plan->start_mm[AXIS_Z], 30);
    ck_assert(last->to_mm[AXIS_X] == 5 && last->to_mm[AXIS_Y] == 5);
    ck_assert_double_ge(last->to_mm[AXIS_Z] + 1e-4, 31.2 + planned->machine.gantry.clearance_mm);
    ck_assert_double_eq(plan->min_mm[AXIS_X], 60);
    ck_assert_uint_eq(plan->layer_count, 3);
    ck_assert_double_eq_tol(plan->layers[2].z_mm, 1.2, 1e-5);
    ck_assert_double_eq_tol(plan->layers[2].before_mm, 2 * 83.3, 1e-3);
    ck_assert_double_eq_tol(planned->part.preflight.volume_ml, 3 * 83.3 * AREA_MM2 / 1000, 1e-6);
    ck_assert_uint_eq(planned->part.preflight.warnings.count, 0);
}
END_TEST

START_TEST(travel_clears_all_paste_and_short_moves_keep_theirs)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    struct planned *planned = planned_on("mixer");
    planned_scribble(planned, &rng, 1);
    const struct plan *plan = planned_plan(planned, "");
    double top_mm = 0, from_mm[AXES];
    for (size_t i = 0; i < plan->count; i++) {
        const struct move *move = &plan->moves[i];
        plan_place_before(plan, i, from_mm);
        ck_assert_ptr_null(move_fault(move));
        if (move->kind == MOVE_BEAD) {
            top_mm = fmax(top_mm, fmax(from_mm[AXIS_Z], move->to_mm[AXIS_Z]));
            ck_assert_double_ge(plan_length_mm(plan, i), 0.0999);
            ck_assert_double_eq_tol(move->area_mm2 * move->speed_mm_s, AREA_MM2 * 12.7, 1e-4);
        } else if (move->to_mm[AXIS_X] != from_mm[AXIS_X] || move->kind == MOVE_WAIT) {
            ck_assert_double_gt(fmin(from_mm[AXIS_Z], move->to_mm[AXIS_Z]), top_mm + 0.1);
        }
    }
    ck_assert_uint_eq(planned_count(plan, MOVE_WAIT), 4);
    ck_assert_double_eq_tol(planned->part.preflight.volume_ml * 1000,
                            planned->part.measures.bead_mm * AREA_MM2, 0.02);
}
END_TEST

START_TEST(high_layers_wait_parked_also_inside_one_bead)
{
    struct planned *planned = planned_on("mixer");
    planned_add(planned, "G0 X50 Y50 Z0.4\n");
    for (int layer = 1; layer <= 40; layer++)
        planned_add(planned, "G1 Z%g\nG1 X60\nG1 Y60\nG1 X50\nG1 Y50\n", 0.4 * layer);
    const struct plan *plan = planned_plan(planned, "");
    ck_assert_uint_eq(plan->layer_count, 40);
    ck_assert_uint_eq(planned_count(plan, MOVE_WAIT), 2); /* after Z 15.2 and 15.6 */
    for (const struct move *move = plan->moves; move < plan->moves + plan->count; move++)
        if (move->kind == MOVE_WAIT)
            ck_assert(move->wait_s == 10 && move->to_mm[AXIS_X] == 5);
}
END_TEST

START_TEST(a_spiral_has_layers_but_stays_one_bead)
{
    struct planned *planned = planned_on("mixer");
    planned->contents[0].recipe.process.wait_above_mm = 0;
    planned_add(planned, "G0 X60 Y50 Z0.4\n");
    for (int turn = 1; turn <= 10; turn++)
        planned_add(planned, "G2 X60 Y50 I-10 J0 Z%g\n", 0.4 + 0.4 * turn);
    const struct plan *plan = planned_plan(planned, "");
    ck_assert_uint_eq(plan->layer_count, 10);
    ck_assert_uint_eq(planned_count(plan, MOVE_WAIT), 0);
    ck_assert(planned_says(&planned->part.preflight.warnings, "no wait for freezing"));
}
END_TEST

START_TEST(a_range_of_layers_stays_where_the_whole_part_has_it)
{
    struct planned *planned = mixer_block(30);
    planned->order.center = true;
    ck_assert(part_order_layers(&planned->order, "28-29", &planned->error));
    const struct plan *plan = planned_plan(planned, "");
    ck_assert_uint_eq(plan->layer_count, 2);
    ck_assert_double_eq_tol(plan->min_mm[AXIS_Z], 11.2, 1e-5);
    ck_assert_double_eq_tol(plan->min_mm[AXIS_X], 115, 1e-5);
    ck_assert_double_eq_tol(plan->layers[0].top_mm, 10.8, 1e-5);
    ck_assert_double_gt(plan->start_mm[AXIS_Z], 10.8);
    ck_assert(part_order_layers(&planned->order, "31-", &planned->error));
    ck_assert(!planned_try(planned, ""));
    ck_assert_ptr_nonnull(strstr(planned->error.text, "1 to 30"));
    const char *const bad[] = {"", "-", "0", "3-2", "1.5", "1-2-3", "a"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        ck_assert_msg(!part_order_layers(&planned->order, bad[i], &planned->error), "%s", bad[i]);
}
END_TEST

START_TEST(a_scaled_part_stays_dense)
{
    struct planned *planned = mixer_block(3);
    ck_assert(!part_order_scale(&planned->order, "1,2", &planned->error));
    ck_assert(part_order_scale(&planned->order, "1.1,1.2,1.25", &planned->error));
    const struct plan *plan = planned_plan(planned, "");
    ck_assert_double_eq_tol(plan->min_mm[AXIS_X], 49, 1e-4);
    ck_assert_double_eq_tol(plan->max_mm[AXIS_Y] - plan->min_mm[AXIS_Y], 3.3 * 1.2, 1e-4);
    ck_assert_double_eq_tol(plan->max_mm[AXIS_Z], 1.5, 1e-4);
    ck_assert_double_eq_tol(planned->part.preflight.volume_ml * 1000,
                            3 * 83.3 * AREA_MM2 * 1.1 * 1.2 * 1.25, 1e-2);
}
END_TEST

START_TEST(speed_and_volume_can_come_from_the_file)
{
    struct planned *planned = planned_on("mixer");
    planned_add(planned, "G0 X50 Y50 Z0.4\nG1 X60 E1 F300\n");
    planned->order.file_speed = planned->order.file_volume = true;
    ck_assert(!planned_try(planned, ""));
    ck_assert_ptr_nonnull(strstr(planned->error.text, "--filament"));
    planned->order.filament_mm = 2;
    const struct plan *plan = planned_plan(planned, "");
    const struct move *bead = &plan->moves[plan->count - 3];
    ck_assert_float_eq_tol(bead->speed_mm_s, 5, 1e-5F);
    ck_assert_double_eq_tol(bead->area_mm2, M_PI / 10, 1e-6);
}
END_TEST

START_TEST(part_and_support_merge_by_layer_with_offsets)
{
    struct planned *planned = planned_on("support");
    planned_block(planned, 50, 100, 20, 2, 3);
    planned_file(planned);
    planned_block(planned, 50, 110, 20, 2, 2);
    const struct plan *plan = planned_plan(planned, "");
    char order[16] = "";
    for (const struct move *move = plan->moves; move < plan->moves + plan->count; move++) {
        double tip_mm =
            move->to_mm[AXIS_Y] + planned->machine.extruder.rams[move->nozzle].offset_mm[AXIS_Y];
        if (move->kind == MOVE_PURGE)
            ck_assert_double_eq(tip_mm, planned->machine.gantry.purge_at_mm[AXIS_Y]);
        if (move->kind == MOVE_BEAD && move[-1].kind != MOVE_BEAD) {
            order[strlen(order)] = (char)((move->nozzle ? 'a' : 'A') + move->layer - 1);
            ck_assert_double_eq(tip_mm, move->nozzle ? 110 : 100);
        }
    }
    ck_assert_str_eq(order, "AaBbC");
    ck_assert_uint_eq(planned_count(plan, MOVE_PURGE), 2);
    ck_assert_int_eq(planned->part.measures.layers, 3);
}
END_TEST

static double queued_time_s(const struct plan *plan, const struct machine *machine)
{
    static struct motion motion;
    struct motion_limits limits = profile_limits(&machine->gantry);
    motion_init(&motion, &limits, plan->start_mm);
    for (const struct move *move = plan->moves; move < plan->moves + plan->count; move++) {
        struct segment segment = {.speed_mm_s = move->speed_mm_s,
                                  .dwell_s = move->kind == MOVE_WAIT ? move->wait_s : 0,
                                  .from_rest = move > plan->moves && move[-1].kind != move->kind};
        plan_place_before(plan, (size_t)(move - plan->moves) + 1, segment.to_mm);
        while (motion_room(&motion) < 2)
            motion_advance(&motion, 0.1);
        motion_push(&motion, &segment);
    }
    return motion.end_s;
}

START_TEST(the_estimate_is_that_of_the_motion_queue)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 1);
    struct planned *planned = planned_on("mixer");
    planned->contents[0].recipe.process.purge_ml = 0;
    planned->machine.gantry.travel_speed_mm_s =
        40; /* so that reloading hides in the first travel */
    planned_scribble(planned, &rng, 1);
    planned_add(planned, "G0 X50 Y50\n");
    for (int i = 1; i < 6000; i++)
        planned_add(planned, "G1 X%g Y%g\n", 49 + cos(i / 5.0), 50 + sin(i / 5.0));
    const struct plan *plan = planned_plan(planned, "");
    ck_assert_double_eq_tol(plan->time_s / queued_time_s(plan, &planned->machine), 1, 1e-3);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "plan", a_plan_purges_builds_and_parks, travel_clears_all_paste_and_short_moves_keep_theirs,
        high_layers_wait_parked_also_inside_one_bead, a_spiral_has_layers_but_stays_one_bead,
        a_range_of_layers_stays_where_the_whole_part_has_it, a_scaled_part_stays_dense,
        speed_and_volume_can_come_from_the_file, part_and_support_merge_by_layer_with_offsets,
        the_estimate_is_that_of_the_motion_queue);
}
