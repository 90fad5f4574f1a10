#include "tests/support/bench.h"

#include "engine/base/maths.h"

#include <string.h>

#define VIEW (bench.trial.view)
#define TRUE_RAM (bench.trial.truth.rams[0])

static void start_homed(const char *machine)
{
    bench_prepare(machine);
    bench_open(true);
    BENCH_DO(.kind = REQUEST_HOME);
    bench_run_to_rest();
}

static void expect_refusal(bool taken, const char *reason)
{
    ck_assert(!taken);
    ck_assert_msg(strstr(bench.refusal.text, reason), "%s", bench.refusal.text);
}

START_TEST(a_jog_is_one_step_inside_the_travel)
{
    bench_prepare("mixer");
    bench_open(true);
    expect_refusal(BENCH_ASK(.kind = REQUEST_JOG, .value = 1), "home");
    bench_close();
    start_homed("mixer");
    expect_refusal(BENCH_ASK(.kind = REQUEST_JOG, .value = -1), "end of its travel");
    expect_refusal(BENCH_ASK(.kind = REQUEST_JOG, .value = NAN), "travel");
    BENCH_DO(.kind = REQUEST_JOG, .axis = AXIS_Y, .value = 10);
    bench_run_to_rest();
    ck_assert_double_eq_tol(VIEW->sample.at_mm[AXIS_Y], 10, 1e-4);
    BENCH_DO(.kind = REQUEST_SET_ORIGIN, .axis = AXIS_Y, .value = 2);
    ck_assert_double_eq_tol(bench.checkpoint.memory.origin_mm[AXIS_Y], 8, 1e-4);
    BENCH_DO(.kind = REQUEST_JOG, .axis = AXIS_Y, .value = 1000);
    bench_run_to_rest();
    ck_assert_double_eq_tol(VIEW->sample.at_mm[AXIS_Y], 250, 1e-4);
    bench_close();
}
END_TEST

/* 30 presses a second for two seconds. */
static void hold(const struct request *request)
{
    double period_s = machine_period_s(&bench.setting.machine);
    for (int press = 0, tick = 0; press < 60; press++) {
        for (; tick * period_s < press / 30.0; tick++)
            trial_tick(&bench.trial);
        ck_assert_msg(bench_ask(request), "%s", bench.refusal.text);
    }
    bench_run_s(0.2 + period_s);
}

START_TEST(a_held_key_queues_nothing)
{
    const char *const machines[] = {"mixer", "single"};
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        start_homed(machines[i]);
        hold(&(struct request){.kind = REQUEST_JOG, .value = 10});
        double x_mm = VIEW->sample.at_mm[AXIS_X];
        bench_run_s(2);
        ck_assert_double_gt(x_mm, 10);
        ck_assert_double_eq(VIEW->sample.at_mm[AXIS_X], x_mm);

        hold(&(struct request){.kind = REQUEST_JOG_RAM, .value = 1});
        double ram_mm = TRUE_RAM.position_mm;
        bench_run_s(2);
        ck_assert_double_gt(ram_mm, 1);
        ck_assert_double_eq_tol(TRUE_RAM.position_mm, ram_mm, 0.005);
        bench_close();
    }
}
END_TEST

/* A slow link hands over a held key's presses all at once. */
START_TEST(presses_within_one_tick_count_as_a_held_key)
{
    const char *const machines[] = {"mixer", "single"};
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        start_homed(machines[i]);
        BENCH_DO(.kind = REQUEST_JOG, .value = 50);
        BENCH_DO(.kind = REQUEST_JOG, .value = 50);
        bench_run_s(0.2 + machine_period_s(&bench.setting.machine));
        double x_mm = VIEW->sample.at_mm[AXIS_X];
        bench_run_to_rest();
        ck_assert_double_gt(x_mm, 1);
        ck_assert_double_eq(VIEW->sample.at_mm[AXIS_X], x_mm);

        BENCH_DO(.kind = REQUEST_JOG_RAM, .value = 5);
        BENCH_DO(.kind = REQUEST_JOG_RAM, .value = 5);
        bench_run_s(0.2 + machine_period_s(&bench.setting.machine));
        double ram_mm = TRUE_RAM.position_mm;
        bench_run_to_rest();
        ck_assert_double_gt(ram_mm, 0);
        ck_assert_double_eq_tol(TRUE_RAM.position_mm, ram_mm, 0.005);
        bench_close();
    }
}
END_TEST

START_TEST(a_syringe_is_loaded_step_by_step)
{
    start_homed("single");
    bench_run_s(3);
    BENCH_DO(.kind = REQUEST_ZERO);
    BENCH_DO(.kind = REQUEST_CONTACT);
    bench_run_to_rest();
    ck_assert(VIEW->rams[0].in_contact);
    ck_assert_double_lt(TRUE_RAM.force_n, 60);

    BENCH_DO(.kind = REQUEST_PRELOAD, .value = 300);
    expect_refusal(BENCH_ASK(.kind = REQUEST_HOME), "while preloading");
    bench_run_to_rest();
    ck_assert(VIEW->rams[0].preloaded);
    ck_assert_double_eq_tol(TRUE_RAM.force_n, 300, 15);
    expect_refusal(BENCH_ASK(.kind = REQUEST_ZERO), "under load");
    expect_refusal(BENCH_ASK(.kind = REQUEST_REFILL, .value = 20), "retract");
    expect_refusal(BENCH_ASK(.kind = REQUEST_PRELOAD, .value = 5000), "outside");

    double before_mm3 = bench.trial.truth.nozzles[0].total_mm3;
    BENCH_DO(.kind = REQUEST_PURGE, .value = 0.5);
    bench_run_to_rest();
    ck_assert_double_eq_tol(bench.trial.truth.nozzles[0].total_mm3 - before_mm3, 500, 50);
    ck_assert_double_lt(TRUE_RAM.force_n, 40);
    bench_close();
}
END_TEST

START_TEST(calibration_scales_the_reading)
{
    start_homed("mixer");
    bench_run_s(3);
    expect_refusal(BENCH_ASK(.kind = REQUEST_CALIBRATE, .value = 200), "zero");
    BENCH_DO(.kind = REQUEST_ZERO);
    expect_refusal(BENCH_ASK(.kind = REQUEST_CALIBRATE, .value = 200), "put the force on it");
    BENCH_DO(.kind = REQUEST_PRELOAD, .value = 150);
    bench_run_to_rest();
    bench_run_s(5);
    BENCH_DO(.kind = REQUEST_CALIBRATE, .value = 180);
    ck_assert_double_eq_tol(VIEW->memory.rams[0].cell_scale, 1.2, 0.1);
    bench_run_s(0.1);
    ck_assert_double_eq_tol(VIEW->sample.rams[0].force_n, 180, 15);
    bench_close();
}
END_TEST

START_TEST(pushing_that_lowers_the_force_is_refused)
{
    start_homed("mixer");
    sim_fault(bench.trial.devices.extruder, SIM_CELL_REVERSED, 0, true);
    BENCH_DO(.kind = REQUEST_PRELOAD);
    bench_run_to_rest();
    ck_assert(bench_has_alarm(ALARM_CELL_REVERSED));
    ck_assert_double_lt(TRUE_RAM.peak_force_n, 100);
    bench_close();
}
END_TEST

START_TEST(a_rams_place_is_remembered_apart_from_its_paste)
{
    start_homed("single");
    BENCH_DO(.kind = REQUEST_PURGE, .value = 2);
    bench_run_to_rest();
    const struct ram_memory *memory = &bench.checkpoint.memory.rams[0];
    ck_assert_double_eq_tol(memory->extended_mm, TRUE_RAM.position_mm, 0.05);
    BENCH_DO(.kind = REQUEST_RETRACT);
    bench_run_to_rest();
    ck_assert_double_eq_tol(memory->extended_mm, 0, 0.05);
    ck_assert_double_eq_tol(memory->paste_left_ml, TRUE_RAM.paste_left_ml, 0.3);
    bench_close();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("manual", a_rams_place_is_remembered_apart_from_its_paste,
                    a_jog_is_one_step_inside_the_travel, a_held_key_queues_nothing,
                    presses_within_one_tick_count_as_a_held_key, a_syringe_is_loaded_step_by_step,
                    calibration_scales_the_reading, pushing_that_lowers_the_force_is_refused);
}
