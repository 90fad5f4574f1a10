/* The live estimates, against the simulator's truth. */
#include "engine/base/maths.h"
#include "engine/estimator/observer.h"
#include "tests/support/laying.h"

#define SAMPLE (VIEW->sample.rams[0])

static const char *const machines[] = {"single", "mixer", "support"};
static struct fit learnt;

static void keep_fit(void *context, const struct record *record)
{
    (void)context;
    if (record->kind == RECORD_FIT && record->learnt.ram == 0)
        learnt = record->learnt.fit;
}

static double true_working_n(void)
{
    const struct ram_spec *spec = &bench.setting.machine.extruder.rams[0];
    double flow_mm3_s = process_flow_mm3_s(&bench.setting.contents[0].recipe.process);
    return paste_steady_force_n(&TRUE_RAM.paste, flow_mm3_s / spec->displacement_mm2);
}

static void expect_true(double tau_s, double gain_n_s_mm, double within)
{
    double force_n = true_working_n();
    ck_assert_double_eq_tol(tau_s / paste_tau_s(&TRUE_RAM.paste, force_n), 1, within);
    ck_assert_double_eq_tol(gain_n_s_mm / paste_gain_n_s_mm(&TRUE_RAM.paste, force_n), 1, within);
}

START_TEST(tau_and_gain_come_within_a_quarter_whatever_the_first_guess)
{
    for (size_t i = 0; i < 2 * COUNT_OF(machines); i++) {
        laying_prepare(machines[i / 2], 1);
        struct paste *guess = &bench.setting.contents[0].fit.paste;
        guess->consistency *= i % 2 ? 0.75 : 1.1;
        guess->air_n_mm *= i % 2 ? 1.5 : 0.6;
        laying_start(laying_raster(38.1, 10, 2));
        bench_run_to_bead_mm(1);
        while (VIEW->progress.bead_mm < 700 && VIEW->busy) {
            expect_true(SAMPLE.tau_s, SAMPLE.gain_n_s_mm, 0.25);
            bench_run_s(1);
        }
        laying_finish("a wrong guess");
        bench_close();
    }
}
END_TEST

START_TEST(estimates_are_held_while_the_force_stands)
{
    laying_prepare("mixer", 1);
    laying_start(laying_raster(180, 2, 1));
    bench_run_to_bead_mm(10);
    ck_assert(!SAMPLE.held);
    bench_run_to_bead_mm(130);
    ck_assert(SAMPLE.held);
    float tau_s = SAMPLE.tau_s;
    bench_run_s(1);
    ck_assert_float_eq(SAMPLE.tau_s, tau_s);
    bench_run_to_bead_mm(190);
    ck_assert(!SAMPLE.held);
    bench_close();
}
END_TEST

/* A rigid syringe settles within a tick, which makes noise look most like news. */
START_TEST(a_long_steady_flow_teaches_nothing_false)
{
    for (uint64_t round = 0; round < 6; round++) {
        laying_prepare("support", 1);
        bench.setting.seed = 10 * test_seed() + round;
        bench.setting.emit = keep_fit;
        bench.setting.contents[0].recipe.process.purge_ml = 2;
        laying_start(laying_dashes(1));
        laying_finish("after a long purge");
        ck_assert_uint_eq(VIEW->progress.bubbles, 0);
        ck_assert_double_eq_tol(learnt.paste.exponent / TRUE_RAM.paste.exponent, 1, 0.1);
        bench_close();
    }
}
END_TEST

/* Every corner repeats the same flaw of the seal's model, which a filter could take for news. */
START_TEST(thousands_of_corners_teach_nothing_false)
{
    laying_prepare("mixer", 1);
    bench.setting.emit = keep_fit;
    laying_start(laying_raster(5, 100, 12));
    ck_assert_double_lt(laying_finish("a narrow wall").rms_pct, 3.4);
    expect_true(learnt.tau_s, learnt.gain_n_s_mm, 0.15);
    bench_close();
}
END_TEST

START_TEST(a_build_leaves_a_true_fit)
{
    laying_prepare("mixer", 1);
    laying_paste(2400, 80, 3.2);
    bench.setting.emit = keep_fit;
    laying_start(laying_raster(38.1, 20, 1));
    laying_finish("a stiff paste");
    ck_assert_int_eq(learnt.source, FIT_BUILD);
    ck_assert_double_eq_tol(learnt.force_n / true_working_n(), 1, 0.1);
    expect_true(learnt.tau_s, learnt.gain_n_s_mm, 0.2);
    bench_close();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("observer", tau_and_gain_come_within_a_quarter_whatever_the_first_guess,
                    estimates_are_held_while_the_force_stands,
                    a_long_steady_flow_teaches_nothing_false,
                    thousands_of_corners_teach_nothing_false, a_build_leaves_a_true_fit);
}
