#include "engine/run/state/core.h"
#include "tests/support/bench.h"

#include "engine/base/maths.h"
#include "engine/control/controllers.h"

#include <stdio.h>
#include <string.h>

#define VIEW (bench.trial.view)
#define PLAN (&bench.trial.part.plan)
#define TRUE_N (bench.trial.truth.rams[0].force_n)
#define BEAD_MM2 0.44

static const char *const machines[] = {"single", "mixer", "support"};

static void start(const char *machine, bool attended)
{
    bench_prepare(machine);
    bench_open(attended);
    bench_build(bench_small_part(), NULL);
}

static void expect_done(void)
{
    bench_run_to_rest();
    ck_assert_msg(VIEW->outcome == OUTCOME_DONE, "%s", VIEW->alarms[0].text);
    ck_assert_int_eq(bench.checkpoint.outcome, OUTCOME_DONE);
    ck_assert_double_eq_tol(VIEW->progress.bead_mm, PLAN->bead_mm, 0.01);
    ck_assert_double_lt(TRUE_N, 40);
}

START_TEST(every_controller_builds_on_every_machine_in_the_estimated_time)
{
    for (size_t m = 0; m < COUNT_OF(machines); m++)
        for (size_t c = 0; controllers[c]; c++) {
            bench_prepare(machines[m]);
            bench_open(false);
            bench_build(bench_small_part(), controllers[c]->name);
            expect_done();
            double took_s = (double)VIEW->progress.ticks * machine_period_s(&bench.setting.machine);
            ck_assert_msg(fabs(took_s / PLAN->time_s - 1) < 0.03, "%s on %s took %.2f s for %.2f s",
                          controllers[c]->name, machines[m], took_s, PLAN->time_s);
            bench_close();
        }
}
END_TEST

static bool over_part(void)
{
    const float *at_mm = VIEW->sample.at_mm;
    return at_mm[AXIS_X] > 99 && at_mm[AXIS_X] < 121 && at_mm[AXIS_Y] > 99 && at_mm[AXIS_Y] < 105;
}

START_TEST(a_pause_parks_and_the_bead_goes_on_where_it_ended)
{
    start("mixer", true);
    bench_run_to_bead_mm(95);
    BENCH_DO(.kind = REQUEST_PAUSE);
    double paused_mm = VIEW->progress.bead_mm;
    bench_run_to_rest();
    bench_run_s(60);
    ck_assert_int_eq(VIEW->state, STATE_PAUSED);
    ck_assert(!over_part());
    ck_assert_double_lt(TRUE_N, 40);

    BENCH_DO(.kind = REQUEST_JOG, .axis = AXIS_Z, .value = -100);
    bench_run_to_rest();
    BENCH_DO(.kind = REQUEST_PURGE, .value = 0.02);
    bench_run_to_rest();
    BENCH_DO(.kind = REQUEST_RESUME);
    while (!VIEW->sample.laying && trial_tick(&bench.trial))
        if (over_part())
            ck_assert_double_ge(VIEW->sample.at_mm[AXIS_Z], 0.799);
    ck_assert_double_eq_tol(VIEW->progress.bead_mm, paused_mm, 0.05);
    ck_assert_double_eq_tol(VIEW->sample.at_mm[AXIS_X], 100 + paused_mm - 82.2, 0.05);
    expect_done();
    ck_assert_double_eq_tol(bead_score(bench.trial.bead).bead_mm, PLAN->bead_mm, 0.3);
    bench_close();
}
END_TEST

static void pause_and_purge(int ram, double volume_ml)
{
    BENCH_DO(.kind = REQUEST_PAUSE);
    bench_run_to_rest();
    BENCH_DO(.kind = REQUEST_PURGE, .ram = ram, .value = volume_ml);
    bench_run_to_rest();
    BENCH_DO(.kind = REQUEST_RESUME);
}

/* A graded plate that takes about twice the mixer's volume. */
static void start_graded(void)
{
    static char gcode[8192];
    struct part_order order = {
        .file_count = 1, .files = {"plate.gcode"}, .texts = {gcode}, .gradient = "z:0,100"};
    char *end = gcode;
    for (int layer = 1; layer <= 2; layer++) {
        end += sprintf(end, "G0 X50 Y50 Z%.1f\n", 0.4 * layer);
        for (int line = 0; line < 40; line++)
            end += sprintf(end, "G1 X%d\nG1 Y%.1f\n", line % 2 ? 50 : 200, 51.1 + 1.1 * line);
    }
    struct error error;
    bench_prepare("mixer");
    bench_open(true);
    ck_assert_msg(trial_build(&bench.trial, controller_find(NULL, &error), &order, &error), "%s",
                  error.text);
}

START_TEST(a_gradient_lands_in_its_place_whatever_was_purged_in_a_pause)
{
    const double *mix = bench.trial.truth.nozzles[0].mix;
    start_graded();
    double change_mm = PLAN->bead_mm / 2;
    bench_run_to_bead_mm(change_mm - 2500);
    pause_and_purge(0, 0.01);
    bench_run_to_bead_mm(change_mm - 2400);
    ck_assert_uint_eq(bench_count(EVENT_INFO), 0);

    pause_and_purge(1, 2);
    bench_run_to_bead_mm(change_mm - 2300);
    while (mix[1] < 0.5 && trial_tick(&bench.trial))
        continue;
    ck_assert_double_eq_tol(VIEW->progress.bead_mm, change_mm, 120);
    bench_close();
}
END_TEST

/* Returns the true force in the middle of the wait. What oozes meanwhile must make no blob: it is
 * held to about a third of the bead's width. */
static double wait_between_layers(double wait_s)
{
    const double *out_mm3 = &bench.trial.truth.nozzles[0].total_mm3;
    bench_prepare("mixer");
    bench.setting.contents[0].recipe.process.layer_wait_s = wait_s;
    bench.setting.contents[0].recipe.process.wait_above_mm = 0;
    bench_open(false);
    bench_build(bench_small_part(), NULL);
    bench_run_to_bead_mm(82);
    while (!strstr(VIEW->activity, "freeze") && trial_tick(&bench.trial))
        continue;
    double before_mm3 = *out_mm3;
    bench_run_s(wait_s / 2);
    ck_assert(!over_part());
    double force_n = TRUE_N;
    while (strstr(VIEW->activity, "freeze") && trial_tick(&bench.trial))
        continue;
    double oozed_mm = (*out_mm3 - before_mm3) / BEAD_MM2;
    printf("a wait of %g s: %.0f N, and %.3f mm of bead oozes\n", wait_s, force_n, oozed_mm);
    fflush(stdout);
    ck_assert_double_lt(oozed_mm, 0.4);
    expect_done();
    ck_assert_double_eq_tol(VIEW->progress.time_s / PLAN->time_s, 1, 0.03);
    bench_close();
    return force_n;
}

START_TEST(a_short_wait_between_layers_is_parked_under_a_light_force)
{
    for (int wait_s = 10; wait_s <= 28; wait_s += 18) {
        double force_n = wait_between_layers(wait_s);
        ck_assert_double_gt(force_n, 40);
        ck_assert_double_lt(force_n, 120);
    }
}
END_TEST

START_TEST(a_long_wait_between_layers_is_parked_and_unloaded)
{
    ck_assert_double_lt(wait_between_layers(40), 40);
}
END_TEST

START_TEST(overrides_are_bounded_logged_and_obeyed)
{
    /* An untuned paste is learnt in the purge, so the flow is right only after a whole one. */
    bench_prepare("mixer");
    bench.setting.contents[0].recipe.process.purge_ml = 0.25;
    bench_open(true);
    bench_build(bench_small_part(), NULL);
    bench_run_to_bead_mm(1);
    ck_assert(!BENCH_ASK(.kind = REQUEST_OVERRIDE, .overrides = {400, 100, 0}));
    ck_assert(!BENCH_ASK(.kind = REQUEST_OVERRIDE, .overrides = {100, 100, NAN}));
    BENCH_DO(.kind = REQUEST_OVERRIDE, .overrides = {120, 50, 0.1});
    ck_assert_uint_eq(bench_count(EVENT_OVERRIDE), 1);
    bench_run_to_bead_mm(85);
    double from_mm3 = bench.trial.truth.nozzles[0].total_mm3;
    bench_run_s(2);
    ck_assert_double_eq_tol(VIEW->progress.bead_mm, 85 + 12.7, 0.2);
    ck_assert_double_eq_tol(VIEW->sample.at_mm[AXIS_Z], 0.9, 1e-4);
    ck_assert_double_eq_tol((bench.trial.truth.nozzles[0].total_mm3 - from_mm3) / (12.7 * 0.44),
                            1.2, 0.12);
    bench_close();
}
END_TEST

START_TEST(a_dry_run_leaves_the_rams_alone)
{
    start("mixer", true);
    BENCH_DO(.kind = REQUEST_ABORT);
    bench_run_to_rest();
    ck_assert_int_eq(VIEW->outcome, OUTCOME_STOPPED);
    BENCH_DO(.kind = REQUEST_BUILD, .job = {.build = 2, .plan = PLAN, .dry_run = true});
    expect_done();
    ck_assert_double_eq_tol(bench.trial.truth.rams[0].position_mm, 0, 1e-3);
    bench_close();
}
END_TEST

START_TEST(a_bubble_is_an_event_with_its_place)
{
    start("mixer", false);
    bench_run_to_bead_mm(92.2);
    void *extruder = bench.trial.devices.extruder;
    sim_bubble(extruder, 0, sim_bubble_mm3(extruder, 0, 60));
    expect_done();
    ck_assert_uint_eq(VIEW->progress.bubbles, 1);
    ck_assert_uint_eq(bench_count(EVENT_BUBBLE), 1);
    const struct event *event = bench.events;
    while (event->kind != EVENT_BUBBLE)
        event++;
    ck_assert_uint_eq(event->layer, 2);
    ck_assert_double_eq_tol(event->at_mm[AXIS_X], 110, 1);
    bench_close();
}
END_TEST

static void change_syringe(double volume_ml)
{
    BENCH_DO(.kind = REQUEST_RETRACT);
    bench_run_to_rest();
    bench_run_s(2);
    BENCH_DO(.kind = REQUEST_REFILL, .value = volume_ml);
}

START_TEST(the_build_pauses_for_a_syringe_at_the_end_of_a_bead)
{
    bench_prepare("single");
    bench_open(true);
    change_syringe(0.32);
    bench_build(bench_small_part(), NULL);
    bench_run_to_rest();
    ck_assert_msg(bench_has_alarm(ALARM_PASTE_LOW), "%s", VIEW->alarms[0].text);
    ck_assert_int_eq(VIEW->state, STATE_PAUSED);
    ck_assert_double_gt(VIEW->progress.bead_mm, 1);
    ck_assert_double_eq_tol(remainder(VIEW->progress.bead_mm, 41.1), 0, 0.01);
    ck_assert_double_gt(bench.trial.truth.rams[0].paste_left_ml, 0);
    ck_assert(!BENCH_ASK(.kind = REQUEST_RESUME));

    change_syringe(30);
    BENCH_DO(.kind = REQUEST_CLEAR);
    BENCH_DO(.kind = REQUEST_RESUME);
    expect_done();
    ck_assert_double_eq_tol(VIEW->memory.rams[0].paste_left_ml,
                            bench.trial.truth.rams[0].paste_left_ml, 0.2);
    bench_close();
}
END_TEST

START_TEST(losing_the_console_ends_all_but_a_build)
{
    start("mixer", true);
    bench_run_to_bead_mm(10);
    BENCH_DO(.kind = REQUEST_UNATTEND);
    expect_done();

    BENCH_DO(.kind = REQUEST_PURGE, .value = 5);
    bench_run_s(20);
    ck_assert_double_gt(TRUE_N, 300);
    BENCH_DO(.kind = REQUEST_UNATTEND);
    bench_run_s(3);
    ck_assert(!VIEW->busy);
    ck_assert_double_lt(TRUE_N, 40);
    bench_close();
}
END_TEST

START_TEST(a_warm_chamber_is_an_alarm_that_stops_nothing)
{
    start("mixer", true);
    BENCH_DO(.kind = REQUEST_PAUSE);
    BENCH_DO(.kind = REQUEST_SET_TEMPERATURE, .zone = ZONE_CHAMBER, .value = 20);
    bench_run_s(900);
    ck_assert(bench_has_alarm(ALARM_TEMPERATURE));
    ck_assert(!VIEW->in_band);
    BENCH_DO(.kind = REQUEST_RESUME);
    expect_done();
    bench_close();
}
END_TEST

START_TEST(paste_follows_an_outside_controllers_signal)
{
    bench_prepare("mixer");
    bench_open(false);
    BENCH_DO(.kind = REQUEST_BUILD, .job = {.build = 1});
    bench_run_s(10);
    ck_assert_double_lt(bench.trial.truth.nozzles[0].total_mm3, 2);
    sim_fault(bench.trial.devices.extruder, SIM_GATE, 0, true);
    bench_run_s(30);
    sim_fault(bench.trial.devices.extruder, SIM_GATE, 0, false);
    bench_run_s(30);
    ck_assert_double_eq_tol(bench.trial.truth.nozzles[0].total_mm3 / (30 * 5.588), 1, 0.25);
    BENCH_DO(.kind = REQUEST_ABORT);
    bench_run_to_rest();
    ck_assert_int_eq(VIEW->outcome, OUTCOME_DONE);
    bench_close();
}
END_TEST

START_TEST(the_observer_hears_each_command_though_an_answer_is_missing)
{
    bench_prepare("mixer");
    bench_open(true);
    bench_build(bench_small_part(), NULL);
    bench_run_to_bead_mm(5);
    const struct ram_sample *ram = &bench.trial.view->sample.rams[0];
    while (ram->speed_mm_s > -0.1 && bench.trial.view->busy)
        trial_tick(&bench.trial);
    ck_assert(bench.trial.view->busy);
    sim_fault(bench.trial.devices.extruder, SIM_EXTRUDER_MUTE, 0, true);
    for (int tick = 0; tick < 3; tick++) {
        double commanded_mm_s = ram->speed_mm_s;
        trial_tick(&bench.trial);
        ck_assert_double_eq_tol(bench.trial.engine->nozzle_states[0].sensed.last_speed_mm_s[0],
                                commanded_mm_s, 1e-5);
    }
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "build", the_observer_hears_each_command_though_an_answer_is_missing,
        every_controller_builds_on_every_machine_in_the_estimated_time,
        a_pause_parks_and_the_bead_goes_on_where_it_ended,
        a_gradient_lands_in_its_place_whatever_was_purged_in_a_pause,
        a_short_wait_between_layers_is_parked_under_a_light_force,
        a_long_wait_between_layers_is_parked_and_unloaded, overrides_are_bounded_logged_and_obeyed,
        a_dry_run_leaves_the_rams_alone, a_bubble_is_an_event_with_its_place,
        the_build_pauses_for_a_syringe_at_the_end_of_a_bead,
        losing_the_console_ends_all_but_a_build, a_warm_chamber_is_an_alarm_that_stops_nothing,
        paste_follows_an_outside_controllers_signal);
}
