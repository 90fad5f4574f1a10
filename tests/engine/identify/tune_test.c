/* The tuning experiment and its fit, against the simulator's truth. */
#include "engine/base/maths.h"
#include "engine/identify/tune.h"
#include "tests/support/laying.h"

#include <stdio.h>
#include <string.h>

static struct tune *tune;
static struct fit fits[MAX_RAMS];
static struct sim_truth fresh;
static struct error error;

static void run_experiment(void)
{
    bench_open(false);
    fresh = bench.trial.truth;
    tune = tune_create(&bench.setting.machine);
    BENCH_DO(.kind = REQUEST_TUNE, .tune = tune);
    bench_run_to_rest();
}

static void end(void)
{
    bench_close();
    tune_destroy(tune);
}

static void expect_thrift(int rams)
{
    ck_assert_double_lt(bench.trial.now_s, 300 * rams);
    for (int ram = 0; ram < rams; ram++) {
        const struct sim_ram_truth *truth = &bench.trial.truth.rams[ram];
        ck_assert_double_lt(fresh.rams[ram].paste_left_ml - truth->paste_left_ml, 1.5);
        ck_assert_double_lt(truth->peak_force_n,
                            0.95 * bench.setting.machine.extruder.rams[ram].max_force_n);
        ck_assert_double_lt(truth->force_n, 40);
    }
}

/* Several sets of yield force, slip and exponent give one curve, so only its slope can be checked.
 */
static double steepness(const struct paste *paste, double force_n)
{
    return log(paste_outflow_mm_s(paste, 1.01 * force_n) / paste_outflow_mm_s(paste, force_n)) /
           log(1.01);
}

/* The errors must be small, and no more than the stated doubts allow. */
static void expect_truth(int ram)
{
    const struct fit *fit = &fits[ram];
    const struct paste *paste = &fresh.rams[ram].paste;
    double speed_mm_s = process_flow_mm3_s(&bench.setting.contents[0].recipe.process) /
                        bench.setting.machine.extruder.rams[ram].displacement_mm2;
    double force_n = paste_steady_force_n(paste, speed_mm_s);
    double force_off = fit->force_n / force_n - 1;
    double tau_off = fit->tau_s / paste_tau_s(paste, force_n) - 1;
    printf("%-8s %.0f s, %.2f ml: force %+.1f %% (sd %.1f), tau %+.1f %%, residual %.1f N\n",
           bench.setting.machine.name, bench.trial.now_s, VIEW->purged_mm3 / MM3_PER_ML,
           100 * force_off, 100 * fit->consistency_sd, 100 * tau_off, fit->residual_n);
    fflush(stdout);
    ck_assert(!fit->poor);
    ck_assert_double_lt(fabs(force_off), fmax(0.05, 3 * fit->consistency_sd));
    ck_assert_double_lt(fit->consistency_sd, ram == 0 ? 0.02 : 0.08);

    /* A rigid syringe does not show how the load divides between the paste and the seal. */
    double load_off = (fit->force_n + paste_friction_n(&fit->paste, fit->force_n)) /
                          (force_n + paste_friction_n(paste, force_n)) -
                      1;
    ck_assert_double_lt(fabs(load_off), 4 * fit->consistency_sd + 0.005);
    ck_assert_double_lt(fabs(tau_off), 0.15);
    ck_assert_double_lt(fabs(steepness(&fit->paste, fit->force_n) / steepness(paste, force_n) - 1),
                        4 * fit->exponent_sd + 0.02);
    ck_assert_double_gt(fit->residual_n, bench.setting.machine.sim.cell_noise_n);
    ck_assert_double_lt(fit->residual_n, 4);
}

static void expect_good_fit(int rams)
{
    run_experiment();
    ck_assert_msg(trial_succeeded(&bench.trial, &error) && tune_fit(tune, fits, &error), "%s",
                  error.text);
    expect_thrift(rams);
    for (int ram = 0; ram < rams; ram++)
        expect_truth(ram);
    end();
}

START_TEST(each_shipped_machine_is_identified)
{
    laying_prepare("single", 1);
    expect_good_fit(1);
    laying_prepare("support", 1);
    expect_good_fit(1);
    laying_prepare("mixer", 2);
    expect_good_fit(2);
}
END_TEST

START_TEST(pastes_far_from_the_default_are_identified)
{
    laying_prepare("mixer", 1);
    laying_paste(2700, 60, 3.4);
    expect_good_fit(1);
    laying_prepare("single", 1);
    laying_paste(1200, 200, 2.6);
    expect_good_fit(1);
}
END_TEST

START_TEST(a_very_thin_paste_is_no_leak)
{
    for (uint64_t round = 0; round < 3; round++) {
        laying_prepare("mixer", 1);
        laying_paste(500, 109, 3.2);
        bench.setting.seed = test_seed() + round;
        run_experiment();
        ck_assert_msg(VIEW->alarm_count == 0, "%s", VIEW->alarms[0].text);
        ck_assert_double_gt(bench.trial.now_s, 150);
        end();
    }
}
END_TEST

START_TEST(a_wide_bead_shortens_the_experiment)
{
    laying_prepare("single", 1);
    bench.setting.contents[0].recipe.process.bead_width_mm *= 4;
    expect_good_fit(1);
}
END_TEST

START_TEST(a_bubble_does_not_spoil_the_fit)
{
    laying_prepare("single", 1);
    bench.setting.machine.sim.bubble_count = 1;
    bench.setting.machine.sim.bubbles_at_mm3[0] = 200;
    expect_good_fit(1);
}
END_TEST

START_TEST(a_frothy_paste_or_a_noisy_cell_gives_no_good_fit)
{
    for (int noisy = 0; noisy < 2; noisy++) {
        laying_prepare("single", 1);
        bench.setting.machine.sim.bubbles_per_ml = noisy ? 0 : 60;
        bench.setting.machine.sim.cell_noise_n = noisy ? 18 : 1.5;
        run_experiment();
        ck_assert(!tune_fit(tune, fits, &error) || fits[0].poor);
        end();
    }
}
END_TEST

START_TEST(a_clog_ends_the_experiment_without_a_fit)
{
    laying_prepare("mixer", 1);
    bench.setting.machine.sim.clog_at_ml = 0.2;
    run_experiment();
    expect_thrift(1);
    ck_assert(!tune_fit(tune, fits, &error));
    ck_assert_msg(bench_has_alarm(ALARM_CLOG) || strstr(error.text, "clear the nozzle"), "%s",
                  error.text);
    end();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("tune", each_shipped_machine_is_identified,
                    pastes_far_from_the_default_are_identified, a_very_thin_paste_is_no_leak,
                    a_wide_bead_shortens_the_experiment, a_bubble_does_not_spoil_the_fit,
                    a_frothy_paste_or_a_noisy_cell_gives_no_good_fit,
                    a_clog_ends_the_experiment_without_a_fit);
}
