#include "engine/motion/motion.h"

#include "engine/base/maths.h"
#include "engine/base/rng.h"
#include "engine/setup/machine.h"
#include "tests/support/test.h"

#define STEP_S 0.001

static const struct gantry_spec gantry = {
    .max_speed_mm_s = 100, .accel_mm_s2 = 250, .corner_speed_mm_s = 5};
static struct motion motion;

static void start(void)
{
    struct motion_limits limits = profile_limits(&gantry);
    motion_init(&motion, &limits, (double[AXES]){0});
}

static void bead_to(double x_mm, double y_mm)
{
    motion_push(&motion,
                &(struct segment){.to_mm = {x_mm, y_mm}, .speed_mm_s = 10, .area_mm2 = 0.5});
}

START_TEST(a_line_takes_its_length_plus_one_ramp)
{
    start();
    bead_to(4, 0);
    bead_to(10, 0);
    ck_assert_double_eq_tol(motion_left_s(&motion), 1 + 10.0 / 250, 1e-9);
    struct motion_point end;
    motion_at(&motion, 5, &end);
    ck_assert_double_eq_tol(end.volume_mm3[0], 5, 1e-9);
    ck_assert_ptr_null(end.segment);
}
END_TEST

START_TEST(a_curve_is_run_without_stopping)
{
    start();
    for (int i = 1; i <= 100; i++)
        bead_to(10 * sin(i * M_PI / 50), 10 - 10 * cos(i * M_PI / 50));
    ck_assert_double_eq_tol(motion_left_s(&motion), 2 * M_PI + 0.04, 0.01);
    ck_assert(isinf(motion_next_corner_s(&motion, 0)));
}
END_TEST

START_TEST(a_right_angle_is_taken_at_the_corner_speed)
{
    start();
    bead_to(10, 0);
    bead_to(10, 10);
    struct motion_point corner;
    motion_at(&motion, motion_next_corner_s(&motion, 0), &corner);
    ck_assert_double_eq_tol(corner.at_mm[AXIS_X], 10, 1e-6);
    ck_assert_double_eq_tol(corner.speed_mm_s, 5, 1e-6);
}
END_TEST

START_TEST(starts_and_stops_are_seen_ahead)
{
    start();
    motion_push(&motion, &(struct segment){.dwell_s = 1});
    motion_push(&motion, &(struct segment){.dwell_s = 2, .flow_mm3_s = 3, .nozzle = 1});
    motion_push(&motion, &(struct segment){.dwell_s = 1});
    motion_advance(&motion, 0.25);
    ck_assert_double_eq_tol(motion_next_start_s(&motion, 1, 0), 0.75, 1e-9);
    ck_assert_double_eq_tol(motion_next_stop_s(&motion, 1, 1), 2.75, 1e-9);
    ck_assert(isinf(motion_next_start_s(&motion, 0, 0)));
}
END_TEST

static void push_random(struct rng *rng)
{
    struct segment segment = {.speed_mm_s = rng_uniform(rng, 5, 200), .area_mm2 = 1};
    double size_mm = exp(rng_uniform(rng, -4, 2));
    for (int axis = 0; axis < AXES; axis++)
        segment.to_mm[axis] = motion.end_mm[axis] + size_mm * rng_uniform(rng, -0.3, 1);
    if (rng_uniform(rng, 0, 1) < 0.02)
        segment.dwell_s = 0.05;
    motion_push(&motion, &segment);
}

START_TEST(limits_hold_whenever_moves_and_halts_arrive)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    start();
    struct motion_point last = {0};
    bool halting = false;
    for (int step = 0; step < 100000; step++) {
        halting = halting && motion_left_s(&motion) > 0;
        while (!halting && motion_left_s(&motion) < 1 && rng_uniform(&rng, 0, 1) < 0.1)
            push_random(&rng);
        if (rng_uniform(&rng, 0, 1) < 0.001) {
            motion_halt(&motion);
            halting = true;
            ck_assert_double_le(motion_left_s(&motion), last.speed_mm_s / 250 + 1e-6);
        }
        motion_advance(&motion, STEP_S);
        struct motion_point now;
        motion_at(&motion, 0, &now);
        double gone_mm = distance_mm(now.at_mm, last.at_mm);
        double most_mm_s = sqrt(AXES) * 250 * STEP_S + 1e-4;
        bool smooth = fabs(now.speed_mm_s - last.speed_mm_s) <= most_mm_s &&
                      gone_mm <= (last.speed_mm_s + most_mm_s) * STEP_S &&
                      fabs(now.at_mm[AXIS_X] - last.at_mm[AXIS_X]) <= 100 * STEP_S + 1e-6 &&
                      now.volume_mm3[0] - last.volume_mm3[0] >= gone_mm - 1e-6;
        if (!smooth)
            ck_abort_msg("a limit is passed at step %d", step);
        last = now;
    }
    ck_assert_double_gt(last.volume_mm3[0], 100);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("motion", a_line_takes_its_length_plus_one_ramp,
                    a_curve_is_run_without_stopping, a_right_angle_is_taken_at_the_corner_speed,
                    starts_and_stops_are_seen_ahead, limits_hold_whenever_moves_and_halts_arrive);
}
