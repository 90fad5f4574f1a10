/* Each gantry driver in good order: it goes where it is sent, and knows when it will be there. */
#include "engine/base/maths.h"
#include "tests/drivers/remote/gantry_bench.h"
#include "tests/drivers/remote/kinds.h"

#include <stdio.h>

static void expect_at(double x_mm, double y_mm, double z_mm)
{
    ck_assert_msg(distance_mm(peer.at_mm, (double[AXES]){x_mm, y_mm, z_mm}) < 0.01,
                  "%s is at %.3f, %.3f, %.3f", peer.kind->name, peer.at_mm[0], peer.at_mm[1],
                  peer.at_mm[2]);
    ck_assert_double_lt(gantry_bench_misplaced_mm(), 0.01);
}

static void home(void)
{
    BENCH_DO(.kind = REQUEST_HOME);
    gantry_bench_run_to_rest();
    ck_assert(bench.trial.view->homed);
    expect_at(0, 0, 12);
}

static void build_and_expect(const char *what, const char *gcode, double within_mm)
{
    gantry_bench_open();
    bench_build(gcode, NULL);
    gantry_bench_finish();
    struct bead_score score = bead_score(bench.trial.bead);
    printf("%s, %s: %.3f mm out at %.1f s ahead, %.3f mm now; bead %.1f %% rms in %.1f s\n",
           peer.kind->name, what, gantry_bench.worst_ahead_mm, GANTRY_BENCH_AHEAD_S,
           gantry_bench.worst_now_mm, score.rms_pct, score.time_s);
    fflush(stdout);
    ck_assert_uint_gt(gantry_bench.compared, 20);
    ck_assert_double_lt(gantry_bench.worst_ahead_mm, within_mm);
    ck_assert_double_lt(gantry_bench.worst_now_mm, within_mm);
    gantry_bench_close();
}

START_TEST(opening_moves_nothing_and_leaves_it_ready_but_not_homed)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        gantry_bench_prepare(*kind);
        double at_mm[AXES] = {peer.at_mm[0], peer.at_mm[1], peer.at_mm[2]};
        gantry_bench_open();
        ck_assert(!bench.trial.view->busy && !bench.trial.view->homed);
        gantry_bench_run_s(1);
        BENCH_DO(.kind = REQUEST_PURGE, .value = 0.005);
        gantry_bench_run_to_rest();
        ck_assert(bench.trial.view->completed);
        ck_assert_double_eq(distance_mm(at_mm, peer.at_mm), 0);
        gantry_bench_close();
    }
}

START_TEST(it_homes_and_jogs_each_axis)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        gantry_bench_prepare(*kind);
        gantry_bench_open();
        home();
        const double steps_mm[AXES] = {10, 0.1, -1};
        for (int axis = 0; axis < AXES; axis++) {
            BENCH_DO(.kind = REQUEST_JOG, .axis = axis, .value = steps_mm[axis]);
            gantry_bench_run_to_rest();
        }
        expect_at(10, 0.1, 11);
        home();
        gantry_bench_close();
    }
}

START_TEST(a_held_key_jogs_steadily_and_stops_when_let_go)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        gantry_bench_prepare(*kind);
        gantry_bench_open();
        home();
        for (int press = 0; press < 100; press++) {
            BENCH_DO(.kind = REQUEST_JOG, .axis = AXIS_X, .value = 1);
            gantry_bench_run_s(0.03);
        }
        gantry_bench_run_s(0.25);
        double rest_mm = peer.at_mm[AXIS_X];
        printf("%s: a key held for 3 s jogs %.1f mm\n", peer.kind->name, rest_mm);
        ck_assert_double_gt(rest_mm, 20);
        gantry_bench_run_to_rest();
        expect_at(rest_mm, 0, 12);
        gantry_bench_close();
    }
}

START_TEST(a_raster_is_foreseen_within_a_tenth_of_a_millimetre)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        gantry_bench_prepare(*kind);
        build_and_expect("raster", gantry_bench_raster(), 0.1);
    }
}

/* A ceramic resonator may be out by 0.5 %, which is 0.6 mm over this bead if nothing corrects it.
 */
START_TEST(reports_correct_a_controller_whose_clock_is_out)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        for (int sign = -1; sign <= 1; sign += 2) {
            gantry_bench_prepare(*kind);
            peer.pace = 1 + sign * 0.005;
            build_and_expect("clock out by 0.5 %", "G0 X10 Y10 Z0.4\nG1 X70\nG1 Y11.1\nG1 X10\n",
                             0.1);
        }
    }
}

START_TEST(short_chords_run_at_speed_and_are_foreseen)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        gantry_bench_prepare(*kind);
        build_and_expect("chords of 0.3 mm", gantry_bench_rings(5, 0.3), 0.1);
        gantry_bench_prepare(*kind);
        build_and_expect("chords of 0.03 mm", gantry_bench_rings(5, 0.03), 0.1);
        gantry_bench_prepare(*kind);
        bench.setting.machine.period_ms = 2;
        build_and_expect("the same with a period of 2 ms", gantry_bench_rings(2, 0.03), 0.1);
    }
}

START_TEST(a_slow_loop_and_a_slow_table_are_followed)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        gantry_bench_prepare(*kind);
        bench.setting.machine.period_ms = 100;
        build_and_expect("period of 100 ms", gantry_bench_raster(), 0.1);
        gantry_bench_prepare(*kind);
        bench.setting.contents[0].recipe.process.table_speed_mm_s = 1.5;
        build_and_expect("1.5 mm/s", "G0 X10 Y10 Z0.4\nG1 X15\nG1 Y11.1\nG1 X10\n", 0.1);
    }
}

START_TEST(a_pause_at_any_moment_keeps_the_place_and_resumes_there)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 1);
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        gantry_bench_prepare(*kind);
        gantry_bench_open();
        bench_build(gantry_bench_raster(), NULL);
        for (int pause = 0; pause < 5; pause++) {
            gantry_bench_run_to_bead_mm(bench.trial.view->progress.bead_mm +
                                        rng_uniform(&rng, 1, 12));
            gantry_bench_run_s(rng_uniform(&rng, 0, 0.3));
            BENCH_DO(.kind = REQUEST_PAUSE);
            const double *end_mm = trial_motion(&bench.trial)->end_mm;
            double foreseen_mm[AXES] = {end_mm[0], end_mm[1], end_mm[2]};
            gantry_bench_run_s(motion_left_s(trial_motion(&bench.trial)) + 0.02);
            ck_assert_double_lt(distance_mm(foreseen_mm, peer.at_mm), 0.2);
            gantry_bench_run_to_rest();
            ck_assert(bench.trial.view->homed);
            ck_assert_double_lt(gantry_bench_misplaced_mm(), 0.02);
            BENCH_DO(.kind = REQUEST_RESUME);
        }
        gantry_bench_finish();
        gantry_bench_close();
    }
}

START_TEST(a_stop_ends_homing_and_a_fast_travel)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        gantry_bench_prepare(*kind);
        gantry_bench_open();
        BENCH_DO(.kind = REQUEST_HOME);
        gantry_bench_run_s(0.3);
        BENCH_DO(.kind = REQUEST_UNLOAD);
        gantry_bench_run_to_rest();
        ck_assert(!bench.trial.view->homed);

        bench_build("G0 X150 Y150 Z0.4\nG1 X160\n", NULL);
        while (!bench.trial.view->homed || peer.at_mm[AXIS_X] < 60)
            gantry_bench_run_to_bead_mm(0);
        BENCH_DO(.kind = REQUEST_ABORT);
        gantry_bench_run_s(0.35);
        ck_assert_double_lt(peer.at_mm[AXIS_X], 70);
        gantry_bench_run_to_rest();
        ck_assert(bench.trial.view->homed && bench.trial.view->outcome == OUTCOME_STOPPED);
        ck_assert_double_lt(gantry_bench_misplaced_mm(), 0.02);
        gantry_bench_close();
    }
}

Suite *test_suite(void)
{
    return SUITE_OF("gantries", opening_moves_nothing_and_leaves_it_ready_but_not_homed,
                    it_homes_and_jogs_each_axis, a_held_key_jogs_steadily_and_stops_when_let_go,
                    a_raster_is_foreseen_within_a_tenth_of_a_millimetre,
                    reports_correct_a_controller_whose_clock_is_out,
                    short_chords_run_at_speed_and_are_foreseen,
                    a_slow_loop_and_a_slow_table_are_followed,
                    a_pause_at_any_moment_keeps_the_place_and_resumes_there,
                    a_stop_ends_homing_and_a_fast_travel);
}
