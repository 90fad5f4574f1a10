#include "engine/base/maths.h"
#include "engine/base/rng.h"
#include "engine/control/controllers.h"
#include "engine/control/published/poles.h"
#include "engine/control/published/rls.h"
#include "engine/control/shared/speed_loop.h"
#include "tests/support/test.h"

#include <string.h>

START_TEST(the_tracking_law_has_the_right_gains_and_poles)
{
    double p1 = exp(-0.1 / 0.5), p2 = exp(-0.1 / 0.05);
    struct tracker tracker;
    tracker_design(&tracker, 0.931, 27.86, p1, p2);
    ck_assert_double_eq_tol(tracker.g1, -0.977, 0.001);
    ck_assert_double_eq_tol(tracker.g0, 0.820, 0.001);

    /* The plant starts 50 N off, and has a load that the law does not know of. */
    double force_n = 50, errors_n[40];
    tracker_settle(&tracker, 100, 0);
    for (size_t k = 0; k < COUNT_OF(errors_n); k++) {
        errors_n[k] = tracker.reference - force_n;
        double next_n = 100 + 50 * sin((double)k);
        force_n = 0.931 * force_n + 27.86 * tracker_step(&tracker, next_n, force_n) - 20;
        if (k >= 2)
            ck_assert_double_eq_tol(errors_n[k],
                                    (p1 + p2) * errors_n[k - 1] - p1 * p2 * errors_n[k - 2], 1e-9);
    }
}

START_TEST(the_speed_loop_keeps_within_its_volts_and_does_not_wind_up)
{
    const struct servo_spec servo = {
        .tau_s = 0.0036, .gain_mm_s_v = 11.95, .friction_mm_s = 0.934, .max_v = 0.61};
    struct speed_loop loop;
    speed_loop_init(&loop, &servo, 0.001, 5);
    double volts = 0;
    for (int k = 0; k < 10000; k++) {
        volts = speed_loop_step(&loop, 3, 5);
        ck_assert_double_le(fabs(volts), 0.61);
    }
    ck_assert_double_eq(volts, 0.61);
    ck_assert_double_lt(speed_loop_step(&loop, -3, 5), 0);
}

START_TEST(least_squares_finds_a_stirred_plant_and_follows_its_change)
{
    struct rls rls;
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    rls_init(&rls, 0.9, 40, 1);
    double y = 0;
    for (int k = 0; k < 3000; k++) {
        double u = rng_uniform(&rng, -1, 1), next = 0.931 * y + (k < 1500 ? 60 : 27.86) * u + 3;
        rls_update(&rls, y, u, next + rng_gauss(&rng));
        y = next;
    }
    ck_assert_double_eq_tol(rls.theta[RLS_A], 0.931, 0.01);
    ck_assert_double_eq_tol(rls.theta[RLS_B], 27.86, 1);
    ck_assert_double_eq_tol(rls.theta[RLS_C], 3, 0.5);
}

/* Zhao's four batches, under his law and his sine, with his load cell's steps. */
START_TEST(least_squares_converges_in_the_loop_from_zhaos_start_values)
{
    static const struct {
        double tau_s, gain_n_mv;
    } batches[] = {{108, 761}, {184, 410}, {125, 825}, {164, 550}};
    const struct reference wave = {REFERENCE_SINE, 311, 400, 0.5, 0, 10};
    for (size_t i = 0; i < COUNT_OF(batches); i++) {
        double a = exp(-0.1 / batches[i].tau_s), b = batches[i].gain_n_mv * (1 - a);
        double force_n = 0, read_n = 0;
        struct rls rls;
        rls_init_blind(&rls, 0.8, 0.4, 1000, 1, 1);
        for (int k = 0; k < 100; k++) {
            double error_n = reference_force_n(&wave, 0.1 * k) - read_n, last_n = read_n;
            double aim_n = reference_force_n(&wave, 0.1 * (k + 1)) - exp(-1) * error_n;
            double mv = clamp((aim_n - rls.theta[RLS_A] * read_n) / rls.theta[RLS_B], -610, 610);
            force_n = a * force_n + b * mv;
            read_n = 2.2 * round(force_n / 2.2);
            rls_update(&rls, last_n, mv, read_n);

            /* His estimates settled in 3.2 s. */
            if (k >= 32) {
                ck_assert_double_eq_tol(rls.theta[RLS_A], a, 0.002);
                ck_assert_double_eq_tol(rls.theta[RLS_B] / b, 1, 0.03);
                ck_assert_double_lt(fabs(error_n), 4);
            }
        }
    }
}

START_TEST(equal_poles_decay_alike_at_any_period)
{
    const struct poles poles = {0.3, 0.3, .longest_s = INFINITY};
    for (int periods = 1; periods <= 100; periods *= 10) {
        struct decay decay = decay_of(&poles, 100, 0.6 / periods);
        for (int k = 0; k < periods; k++)
            decay_step(&decay);
        ck_assert_double_eq_tol(decay.error_n, 100 * (1 + 2) * exp(-2), 1e-9);
    }
}

START_TEST(least_squares_stays_usable_on_nonsense)
{
    struct rls rls;
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    rls_init(&rls, 0.995, 70, 1);
    for (int k = 0; k < 5000; k++) {
        double y = 100 * rng_gauss(&rng), u = k < 2500 ? rng_gauss(&rng) : 0;
        rls_update(&rls, y, u, 1.5 * y - 70 * u);
        if (!(rls.theta[RLS_A] > 0 && rls.theta[RLS_A] < 1 && rls.theta[RLS_B] > 0))
            ck_abort_msg("a = %g, b = %g", rls.theta[RLS_A], rls.theta[RLS_B]);
    }
    ck_assert_double_le(rls.cov[RLS_B][RLS_B], rls.first_variance[RLS_B]);
}

START_TEST(references_have_their_shapes)
{
    struct reference reference = {REFERENCE_STEP, 100, 200, 0.25, 2, 22};
    static const double wanted_n[][4] = {[REFERENCE_STEP] = {100, 200, 200, 100},
                                         [REFERENCE_SINE] = {100, 114.64, 185.36, 150},
                                         [REFERENCE_TRIANGLE] = {100, 125, 175, 150},
                                         [REFERENCE_SQUARE] = {100, 200, 100, 100}};
    static const double times_s[] = {1.9, 2.5, 4.5, 13};
    for (; reference.shape < COUNT_OF(wanted_n); reference.shape++)
        for (size_t i = 0; i < COUNT_OF(times_s); i++)
            ck_assert_double_eq_tol(reference_force_n(&reference, times_s[i]),
                                    wanted_n[reference.shape][i], 0.01);
}

START_TEST(controllers_are_found_by_name)
{
    struct error error;
    ck_assert_str_eq(controller_find("on-off", &error)->name, "on-off");
    ck_assert_str_eq(controller_find("", &error)->name, DEFAULT_CONTROLLER);
    ck_assert_ptr_null(controller_find("pid", &error));
    ck_assert_ptr_nonnull(strstr(error.text, "hybrid"));
}

Suite *test_suite(void)
{
    return SUITE_OF("control laws", the_tracking_law_has_the_right_gains_and_poles,
                    the_speed_loop_keeps_within_its_volts_and_does_not_wind_up,
                    least_squares_finds_a_stirred_plant_and_follows_its_change,
                    least_squares_converges_in_the_loop_from_zhaos_start_values,
                    equal_poles_decay_alike_at_any_period, least_squares_stays_usable_on_nonsense,
                    references_have_their_shapes, controllers_are_found_by_name);
}
