#include "tests/support/bench.h"

#include "engine/base/maths.h"
#include "engine/base/rng.h"

#define VIEW (bench.trial.view)
#define TRUE_RAM (bench.trial.truth.rams[0])
#define EXTRUDER (bench.trial.devices.extruder)
#define SPEC (&bench.setting.machine.extruder.rams[0])

static const char *const machines[] = {"single", "mixer", "support"};

static void start_mid_bead(const char *machine, bool attended)
{
    bench_prepare(machine);
    bench.setting.contents[0].recipe.process.purge_ml = 0.25; /* or a leak passes for thin paste */
    bench_open(attended);
    bench_build(bench_small_part(), NULL);
    bench_run_to_bead_mm(5);
}

static void expect_resumable(void)
{
    BENCH_DO(.kind = REQUEST_CLEAR);
    bench_run_s(1);
    ck_assert_int_eq(VIEW->state, STATE_PAUSED);
    BENCH_DO(.kind = REQUEST_RESUME);
    bench_run_to_rest();
    ck_assert_msg(VIEW->outcome == OUTCOME_DONE, "after \"%s\": %s", bench.events[1].text,
                  VIEW->alarms[0].text);
}

START_TEST(a_lesser_alarm_does_not_hide_the_cause_of_a_stop)
{
    const struct {
        enum alarm raised, chief;
    } turns[] = {{ALARM_DISK, ALARM_DISK},
                 {ALARM_TEMPERATURE, ALARM_DISK},
                 {ALARM_PASTE_LOW, ALARM_PASTE_LOW},
                 {ALARM_STOP_KEY, ALARM_STOP_KEY},
                 {ALARM_DEADLINE, ALARM_STOP_KEY}};
    start_mid_bead("mixer", true);
    ck_assert_ptr_null(snapshot_chief_alarm(VIEW));
    for (size_t i = 0; i < COUNT_OF(turns); i++) {
        engine_alarm(bench.trial.engine, turns[i].raised, "");
        ck_assert_int_eq(snapshot_chief_alarm(VIEW)->alarm, turns[i].chief);
    }
    bench_close();
}
END_TEST

START_TEST(a_stop_unloads_holds_and_keeps_its_first_cause)
{
    start_mid_bead("mixer", true);
    double loaded_mm = TRUE_RAM.position_mm;
    engine_alarm(bench.trial.engine, ALARM_STOP_KEY, "");
    trial_tick(&bench.trial);
    ck_assert_double_lt(VIEW->sample.rams[0].speed_mm_s, 0);
    engine_alarm(bench.trial.engine, ALARM_DEADLINE, "later");
    bench_run_to_rest();
    ck_assert_int_eq(VIEW->alarms[0].alarm, ALARM_STOP_KEY);
    ck_assert_double_lt(VIEW->progress.bead_mm, 5.6);
    ck_assert_double_lt(TRUE_RAM.force_n, 40);
    ck_assert_double_le(loaded_mm - TRUE_RAM.position_mm, SPEC->unload_mm);
    ck_assert(!BENCH_ASK(.kind = REQUEST_RESUME));

    bench_run_s(0.1);
    struct sample before = VIEW->sample;
    BENCH_DO(.kind = REQUEST_CLEAR);
    bench_run_s(5);
    ck_assert_double_eq(VIEW->sample.at_mm[AXIS_X], before.at_mm[AXIS_X]);
    ck_assert_double_eq_tol(VIEW->sample.rams[0].position_mm, before.rams[0].position_mm, 1e-3);
    expect_resumable();
    bench_close();
}
END_TEST

static const struct {
    enum sim_fault fault;
    enum alarm alarm;
    double within_s;
} faults[] = {
    {SIM_EMERGENCY_STOP, ALARM_EMERGENCY_STOP, 0.02},
    {SIM_RAM_LIMIT, ALARM_RAM_LIMIT, 0.02},
    {SIM_CELL_SILENT, ALARM_CELL_SILENT, 0.12},
    {SIM_CELL_SATURATED, ALARM_CELL_SATURATED, 0.05},
    {SIM_CELL_REVERSED, ALARM_CELL_REVERSED, 0.1},
    {SIM_CELL_STUCK, ALARM_CELL_STUCK, 4},
    {SIM_EXTRUDER_MUTE, ALARM_EXTRUDER_LOST, 0.12},
    {SIM_RAM_STALLED, ALARM_RAM_STALLED, 3},
    {SIM_CLOG, ALARM_CLOG, 15},
    {SIM_EMPTY, ALARM_EMPTY, 5},
    {SIM_LEAK, ALARM_LEAK, 15},
};

START_TEST(each_fault_latches_its_alarm_and_leaves_the_build_resumable)
{
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        const struct alarm_info *info = alarm_info(faults[i].alarm);
        start_mid_bead("mixer", true);
        sim_fault(EXTRUDER, faults[i].fault, 0, true);
        bench_run_s(faults[i].within_s);
        ck_assert_msg(VIEW->alarm_count && VIEW->alarms[0].alarm == faults[i].alarm,
                      "wanted %s, got \"%s\"", info->key, VIEW->alarms[0].text);
        double stopped_mm = TRUE_RAM.position_mm;
        bench_run_to_rest();
        if (info->reaction == REACT_FREEZE)
            ck_assert_double_eq_tol(TRUE_RAM.position_mm, stopped_mm, 0.05);
        else
            ck_assert_msg(TRUE_RAM.force_n < 50, "%s left %.0f N", info->key, TRUE_RAM.force_n);
        ck_assert_double_lt(TRUE_RAM.peak_force_n, 1.05 * SPEC->max_force_n);

        sim_fault(EXTRUDER, faults[i].fault, 0, false);
        if (faults[i].fault == SIM_EMPTY) {
            BENCH_DO(.kind = REQUEST_RETRACT);
            bench_run_to_rest();
            BENCH_DO(.kind = REQUEST_REFILL, .value = 40);
        }
        expect_resumable();
        bench_close();
    }
}
END_TEST

START_TEST(without_a_console_a_clog_ends_the_build)
{
    start_mid_bead("mixer", false);
    sim_fault(EXTRUDER, SIM_CLOG, 0, true);
    bench_run_to_rest();
    ck_assert_int_eq(bench.checkpoint.outcome, OUTCOME_FAULT);
    ck_assert_double_gt(bench.checkpoint.progress.bead_mm, 5);
    ck_assert_double_lt(TRUE_RAM.force_n, 50);
    bench_close();
}
END_TEST

START_TEST(a_stalled_gantry_or_a_late_tick_stops_the_paste)
{
    start_mid_bead("mixer", true);
    sim_gantry_fault(bench.trial.devices.gantry, ALARM_GANTRY_STALLED);
    bench_run_to_rest();
    ck_assert(bench_has_alarm(ALARM_GANTRY_STALLED));
    ck_assert_double_lt(TRUE_RAM.force_n, 40);
    expect_resumable();
    bench_close();

    start_mid_bead("mixer", true);
    bench.trial.now_s += 0.03;
    bench_run_s(0.1);
    ck_assert_int_eq(VIEW->alarm_count, 0);
    bench.trial.now_s += 0.3;
    bench_run_to_rest();
    ck_assert(bench_has_alarm(ALARM_DEADLINE));
    ck_assert_double_lt(TRUE_RAM.force_n, 40);
    expect_resumable();
    bench_close();
}
END_TEST

START_TEST(lone_stray_readings_disturb_nothing)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    bench_prepare("mixer");
    bench_open(false);
    bench_build(bench_small_part(), NULL);
    while (VIEW->busy) {
        sim_stray_reading(EXTRUDER, 0, rng_uniform(&rng, -2000, 2000));
        bench_run_s(0.37);
    }
    ck_assert_msg(VIEW->outcome == OUTCOME_DONE, "%s", VIEW->alarms[0].text);
    ck_assert_uint_eq(VIEW->progress.bubbles, 0);
    bench_close();
}
END_TEST

START_TEST(no_controller_acts_on_a_wild_reading)
{
    const char *const names[] = {"flow", "on-off", "adaptive", "tracking", "hybrid"};
    for (size_t trial = 0; trial < 2 * COUNT_OF(names); trial++) {
        bench_prepare("mixer");
        bench_open(false);
        bench_build(bench_small_part(), names[trial / 2]);
        bench_run_to_bead_mm(12);
        double before_n = TRUE_RAM.force_n;
        sim_stray_reading(EXTRUDER, 0, trial % 2 ? 300 : -before_n);
        bench_run_s(0.04);
        ck_assert_msg(fabs(TRUE_RAM.force_n - before_n) < 10, "%s went from %.0f N to %.0f N",
                      VIEW->controller, before_n, TRUE_RAM.force_n);
        bench_close();
    }
}
END_TEST

START_TEST(a_lying_load_cell_cannot_hide_a_high_force)
{
    const enum sim_fault lies[] = {SIM_CELL_STUCK, SIM_CELL_REVERSED};
    struct rng rng;
    rng_seed(&rng, test_seed(), 1);
    for (size_t trial = 0; trial < 60; trial++) {
        const char *machine = machines[trial % COUNT_OF(machines)];
        const char *controller = trial % 5 < 3 ? "flow" : trial % 5 == 3 ? "hybrid" : "tracking";
        double after_s = trial < 12 ? 0 : rng_uniform(&rng, 0, 25);
        bench_prepare(machine);
        bench_open(false);
        bench_build(bench_small_part(), controller);
        bench_run_s(after_s);
        sim_fault(EXTRUDER, lies[trial % 2], 0, true);
        bench_run_to_rest();
        ck_assert_msg(TRUE_RAM.peak_force_n < 1.05 * SPEC->max_force_n &&
                          VIEW->outcome == OUTCOME_FAULT,
                      "%s on %s, lie %zu after %.2f s: %.0f N, %s", controller, machine, trial % 2,
                      after_s, TRUE_RAM.peak_force_n, outcome_name(VIEW->outcome));
        bench_close();
    }
}
END_TEST

START_TEST(no_stray_reading_spoils_finding_contact)
{
    for (int after = 0; after < 4; after++) {
        bench_prepare("mixer");
        bench_open(false);
        bench_build(bench_small_part(), NULL);
        while (!(VIEW->sample.rams[0].force_n > 20) && trial_tick(&bench.trial))
            continue;
        for (int tick = 0; tick < after; tick++)
            trial_tick(&bench.trial);
        sim_stray_reading(EXTRUDER, 0, 700);
        bench_run_to_bead_mm(5);
        ck_assert_uint_eq(bench_count(EVENT_BUBBLE) + bench_count(EVENT_ALARM), 0);
        bench_close();
    }
}
END_TEST

START_TEST(lone_stray_positions_disturb_nothing)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 2);
    start_mid_bead("mixer", false);
    while (VIEW->busy) {
        sim_stray_position(EXTRUDER, 0, rng_uniform(&rng, -0.4, 0.4));
        bench_run_s(1.37);
    }
    ck_assert_msg(VIEW->outcome == OUTCOME_DONE, "%s", VIEW->alarms[0].text);
    ck_assert_uint_eq(VIEW->progress.bubbles, 0);
    bench_close();
}
END_TEST

START_TEST(a_load_cell_that_falls_low_cannot_hide_a_high_force)
{
    for (size_t trial = 0; trial < 12; trial++) {
        const char *machine = machines[trial % COUNT_OF(machines)];
        double gain = trial < 6 ? 0.2 : 0.45;
        bench_prepare(machine);
        bench.setting.contents[0].recipe.process.purge_ml = 0.25; /* in which the paste is learnt */
        bench_open(false);
        bench_build(bench_small_part(), trial % 2 ? "flow" : "tracking");
        bench_run_to_bead_mm(30);
        sim_cell_gain(EXTRUDER, 0, gain);
        bench_run_to_rest();
        ck_assert_msg(TRUE_RAM.peak_force_n < 1.05 * SPEC->max_force_n, "%s on %s at %g: %.0f N",
                      VIEW->controller, machine, gain, TRUE_RAM.peak_force_n);
        ck_assert_msg(VIEW->outcome == OUTCOME_FAULT, "%s on %s at %g went on", VIEW->controller,
                      machine, gain);
        bench_close();
    }
}
END_TEST

START_TEST(a_load_cell_that_is_low_from_the_start_cannot_hide_a_high_force)
{
    const double gains[] = {0.07, 0.2, 0.35};
    for (size_t trial = 0; trial < COUNT_OF(machines) * COUNT_OF(gains); trial++) {
        const char *machine = machines[trial % COUNT_OF(machines)];
        double gain = gains[trial / COUNT_OF(machines)];
        bench_prepare(machine);
        bench_open(false);
        sim_cell_gain(EXTRUDER, 0, gain);
        bench_build(bench_small_part(), NULL);
        bench_run_to_rest();
        ck_assert_msg(TRUE_RAM.peak_force_n < 1.05 * SPEC->max_force_n, "%s at %g: %.0f N", machine,
                      gain, TRUE_RAM.peak_force_n);
        bench_close();
    }
}
END_TEST

START_TEST(a_poor_fit_does_not_bound_the_force)
{
    bench_prepare("mixer");
    bench_open(false);
    struct ram_contents content = bench.setting.contents[0];
    content.fit.poor = true;
    content.fit.paste.consistency *= 0.3;
    content.fit.paste.compliance_mm_n /= 0.3;
    BENCH_DO(.kind = REQUEST_ASSIGN, .content = &content);
    sim_cell_gain(EXTRUDER, 0, 0.1);
    bench_build(bench_small_part(), NULL);
    bench_run_to_rest();
    ck_assert_double_lt(TRUE_RAM.peak_force_n, 1.05 * SPEC->max_force_n);
    bench_close();
}
END_TEST

START_TEST(a_low_load_cell_does_not_empty_the_syringe_in_a_long_purge)
{
    bench_prepare("mixer");
    bench.setting.contents[0].recipe.process.purge_ml = 3;
    bench_open(false);
    sim_cell_gain(EXTRUDER, 0, 0.07);
    bench_build(bench_small_part(), NULL);
    bench_run_to_rest();
    ck_assert_int_eq(VIEW->outcome, OUTCOME_FAULT);
    ck_assert_double_lt(bench.trial.now_s, 120);
    bench_close();
}
END_TEST

START_TEST(a_low_load_cell_cannot_hide_a_high_force_while_tuning)
{
    for (size_t trial = 0; trial < 2 * COUNT_OF(machines); trial++) {
        const char *machine = machines[trial % COUNT_OF(machines)];
        double after_s = trial % 2 ? 22 : 0;
        bench_prepare(machine);
        bench_open(false);
        struct tune *tune = tune_create(&bench.setting.machine);
        BENCH_DO(.kind = REQUEST_TUNE, .tune = tune);
        bench_run_s(after_s);
        sim_cell_gain(EXTRUDER, 0, 0.2);
        bench_run_to_rest();
        ck_assert_msg(TRUE_RAM.peak_force_n < 1.05 * SPEC->max_force_n, "%s after %g s: %.0f N",
                      machine, after_s, TRUE_RAM.peak_force_n);
        bench_close();
        tune_destroy(tune);
    }
}
END_TEST

START_TEST(tuning_mends_an_outdated_fit_and_still_names_a_clog)
{
    for (int clog = 0; clog < 2; clog++) {
        bench_prepare("single");
        bench_open(false);
        struct ram_contents content = bench.setting.contents[0];
        content.fit = (struct fit){.source = FIT_TUNE,
                                   .paste = content.fit.paste,
                                   .consistency_sd = 0.005,
                                   .exponent_sd = 0.02,
                                   .stored_sd = 0.005};
        content.fit.paste.consistency *= clog ? 1 : 2;
        BENCH_DO(.kind = REQUEST_ASSIGN, .content = &content);
        struct tune *tune = tune_create(&bench.setting.machine);
        BENCH_DO(.kind = REQUEST_TUNE, .tune = tune);
        bench_run_s(35);
        sim_fault(EXTRUDER, SIM_CLOG, 0, clog);
        bench_run_to_rest();
        ck_assert_msg(clog ? bench_has_alarm(ALARM_CLOG) : VIEW->completed, "%d: %s", clog,
                      VIEW->alarms[0].text);
        bench_close();
        tune_destroy(tune);
    }
}
END_TEST

START_TEST(a_reversed_encoder_is_named_before_the_syringe_is_loaded)
{
    for (size_t m = 0; m < COUNT_OF(machines); m++) {
        bench_prepare(machines[m]);
        bench_open(false);
        bench_run_s(1);
        double from_mm = TRUE_RAM.position_mm;
        bench_build(bench_small_part(), NULL);
        do
            sim_stray_position(EXTRUDER, 0, -2 * (TRUE_RAM.position_mm - from_mm));
        while (trial_tick(&bench.trial) && VIEW->busy);
        ck_assert_msg(VIEW->alarms[0].alarm == ALARM_RAM_STALLED, "%s: %s", machines[m],
                      VIEW->alarms[0].text);
        ck_assert_double_lt(TRUE_RAM.peak_force_n, 0.2 * SPEC->max_force_n);
        bench_close();
    }
}
END_TEST

START_TEST(a_load_cell_that_dies_leaves_no_load_and_no_bubble)
{
    start_mid_bead("mixer", false);
    sim_cell_gain(EXTRUDER, 0, 0);
    bench_run_to_rest();
    ck_assert_int_eq(VIEW->outcome, OUTCOME_FAULT);
    ck_assert_double_lt(TRUE_RAM.force_n, 50);
    ck_assert_uint_eq(VIEW->progress.bubbles + bench_count(EVENT_BUBBLE), 0);
    bench_close();
}
END_TEST

START_TEST(a_filling_with_more_air_than_its_fit_still_builds)
{
    for (size_t m = 0; m < COUNT_OF(machines); m++) {
        bench_prepare(machines[m]);
        bench.setting.contents[0].recipe.process.purge_ml = 0.25;
        bench_open(false);
        struct ram_contents content = bench.setting.contents[0];
        content.fit.paste.air_n_mm /= 2;
        BENCH_DO(.kind = REQUEST_ASSIGN, .content = &content);
        bench_build(bench_small_part(), NULL);
        bench_run_to_rest();
        ck_assert_msg(VIEW->outcome == OUTCOME_DONE, "%s: %s", machines[m], VIEW->alarms[0].text);
        bench_close();
    }
}
END_TEST

START_TEST(a_resume_after_a_freeze_unloads_before_it_travels)
{
    start_mid_bead("mixer", true);
    engine_alarm(bench.trial.engine, ALARM_WATCHDOG, "");
    bench_run_to_rest();
    BENCH_DO(.kind = REQUEST_CLEAR);
    ck_assert_double_gt(TRUE_RAM.force_n, 300);
    float z_mm = VIEW->sample.at_mm[AXIS_Z];
    BENCH_DO(.kind = REQUEST_RESUME);
    while (VIEW->sample.at_mm[AXIS_Z] == z_mm && trial_tick(&bench.trial))
        continue;
    ck_assert_double_lt(TRUE_RAM.force_n, 40);
    bench_close();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "safety", a_stop_unloads_holds_and_keeps_its_first_cause,
        a_lesser_alarm_does_not_hide_the_cause_of_a_stop,
        each_fault_latches_its_alarm_and_leaves_the_build_resumable,
        without_a_console_a_clog_ends_the_build, a_stalled_gantry_or_a_late_tick_stops_the_paste,
        lone_stray_readings_disturb_nothing, no_controller_acts_on_a_wild_reading,
        a_lying_load_cell_cannot_hide_a_high_force, no_stray_reading_spoils_finding_contact,
        lone_stray_positions_disturb_nothing, a_load_cell_that_falls_low_cannot_hide_a_high_force,
        a_load_cell_that_is_low_from_the_start_cannot_hide_a_high_force,
        a_poor_fit_does_not_bound_the_force,
        a_low_load_cell_does_not_empty_the_syringe_in_a_long_purge,
        a_low_load_cell_cannot_hide_a_high_force_while_tuning,
        tuning_mends_an_outdated_fit_and_still_names_a_clog,
        a_reversed_encoder_is_named_before_the_syringe_is_loaded,
        a_load_cell_that_dies_leaves_no_load_and_no_bubble,
        a_filling_with_more_air_than_its_fit_still_builds,
        a_resume_after_a_freeze_unloads_before_it_travels);
}
