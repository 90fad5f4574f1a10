/* A simulated gantry that homes downwards, with a part on its bed. */
#include "tests/support/bench.h"

#include "engine/base/maths.h"
#include "engine/base/rng.h"

#include <string.h>

#define VIEW (bench.trial.view)
#define GANTRY (bench.trial.devices.gantry)
#define LAYER_MM 0.4
#define IN_LAYER_3_MM 190.0

static double lowest_mm;

static void watch_height(void *context, const struct record *record)
{
    (void)context;
    if (record->kind == RECORD_CHECKPOINT)
        bench.checkpoint = record->checkpoint;
    if (record->kind == RECORD_SAMPLE)
        lowest_mm = fmin(lowest_mm, sim_gantry_height_mm(GANTRY));
}

static void pause_in_layer_3(enum z_homing z_homes)
{
    bench_prepare("single");
    bench.setting.machine.gantry.z_homes = z_homes;
    bench.setting.emit = watch_height;
    bench_open(true);
    bench_build(bench_small_part(), "velocity");
    bench_run_to_bead_mm(IN_LAYER_3_MM);
    BENCH_DO(.kind = REQUEST_PAUSE);
    bench_run_to_rest();
    lowest_mm = INFINITY;
}

static void cut_power(double sink_mm)
{
    sim_gantry_lose_place(GANTRY, sink_mm);
    bench_run_s(0.2);
}

static void expect_refusal(enum request_kind kind, const char *words)
{
    ck_assert(!BENCH_ASK(.kind = kind, .job = {.build = 2, .plan = &bench.trial.part.plan}));
    ck_assert_msg(strstr(bench.refusal.text, words), "%s", bench.refusal.text);
}

static void carry_out(enum request_kind kind, double value)
{
    BENCH_DO(.kind = kind, .axis = AXIS_Z, .value = value);
    bench_run_to_rest();
}

static void expect_to_finish_on_the_part(void)
{
    BENCH_DO(.kind = REQUEST_RESUME);
    bench_run_to_bead_mm(IN_LAYER_3_MM + 10);
    ck_assert_double_eq_tol(sim_gantry_height_mm(GANTRY), 3 * LAYER_MM, 1e-6);
    bench_run_to_rest();
    ck_assert_int_eq(VIEW->outcome, OUTCOME_DONE);
    ck_assert_double_ge(lowest_mm, 3 * LAYER_MM - 1e-6);
}

START_TEST(a_gantry_that_is_still_homed_goes_on_but_does_not_home)
{
    pause_in_layer_3(Z_HOMES_DOWN);
    expect_refusal(REQUEST_HOME, "--bed-empty");
    ck_assert(bench.checkpoint.memory.bed.occupied && isnan(bench.checkpoint.memory.bed.nozzle_mm));
    carry_out(REQUEST_HOME_XY, 0);
    expect_to_finish_on_the_part();
    bench_close();
}
END_TEST

START_TEST(a_lost_height_is_found_by_touching_the_part)
{
    pause_in_layer_3(Z_HOMES_DOWN);
    cut_power(1.7);
    expect_refusal(REQUEST_RESUME, "--touching");
    expect_refusal(REQUEST_HOME_XY, "in doubt");
    carry_out(REQUEST_FIND_HEIGHT, 3);
    ck_assert(VIEW->finding_height && !VIEW->homed);
    expect_refusal(REQUEST_RESUME, "--touching");
    expect_refusal(REQUEST_PARK, "not found yet");
    carry_out(REQUEST_JOG, 3 * LAYER_MM - sim_gantry_height_mm(GANTRY));
    carry_out(REQUEST_SET_HEIGHT, VIEW->memory.bed.last_bead_mm);
    expect_to_finish_on_the_part();
    bench_close();
}
END_TEST

START_TEST(nothing_homes_until_the_bed_is_said_to_be_empty)
{
    pause_in_layer_3(Z_HOMES_DOWN);
    carry_out(REQUEST_ABORT, 0);
    cut_power(0);
    expect_refusal(REQUEST_BUILD, "--bed-empty");
    expect_refusal(REQUEST_TUNE, "--bed-empty");
    expect_refusal(REQUEST_TRY, "--bed-empty");
    carry_out(REQUEST_FIND_HEIGHT, 5);
    carry_out(REQUEST_BED_EMPTY, 0);
    ck_assert(!VIEW->homed);
    carry_out(REQUEST_HOME, 0);
    ck_assert(VIEW->homed);
    ck_assert_double_eq_tol(sim_gantry_height_mm(GANTRY), 0, 1e-6);
    bench_close();
}
END_TEST

START_TEST(an_open_build_knows_of_its_part_whatever_was_said)
{
    pause_in_layer_3(Z_HOMES_DOWN);
    carry_out(REQUEST_BED_EMPTY, 0);
    cut_power(0);
    expect_refusal(REQUEST_RESUME, "in doubt");
    bench_close();
}
END_TEST

START_TEST(a_gantry_that_homes_up_needs_no_help)
{
    pause_in_layer_3(Z_HOMES_UP);
    cut_power(1.7);
    expect_to_finish_on_the_part();
    bench_close();
}
END_TEST

/* The operator never lies, and never jogs or starts a part, which would go lower by right. */
START_TEST(no_sequence_of_requests_and_faults_lowers_the_nozzle_into_the_part)
{
    static const enum request_kind kinds[] = {
        REQUEST_HOME,  REQUEST_HOME_XY, REQUEST_FIND_HEIGHT, REQUEST_PARK,  REQUEST_RESUME,
        REQUEST_PAUSE, REQUEST_UNLOAD,  REQUEST_CLEAR,       REQUEST_CLEAR, REQUEST_SET_HEIGHT};
    struct rng rng;
    rng_seed(&rng, test_seed(), 5);
    pause_in_layer_3(Z_HOMES_DOWN);
    for (int turn = 0; turn < 1500; turn++) {
        enum request_kind kind = kinds[rng_next(&rng) % COUNT_OF(kinds)];
        double dice = rng_uniform(&rng, 0, 1), height_mm = sim_gantry_height_mm(GANTRY);
        if (dice < 0.1) {
            sim_gantry_fault(GANTRY, ALARM_GANTRY_RESET);
            cut_power(fmin(rng_uniform(&rng, 0, 2), height_mm - 3 * LAYER_MM));
        } else if (dice < 0.15) {
            engine_alarm(bench.trial.engine, ALARM_STOP_KEY, "");
        } else {
            BENCH_ASK(.kind = kind, .value = kind == REQUEST_SET_HEIGHT ? height_mm : 1);
        }
        bench_run_s(exp(rng_uniform(&rng, -3, 1)));
        ck_assert_double_ge(lowest_mm, 3 * LAYER_MM - 1e-6);
        if (VIEW->homed)
            ck_assert_double_eq_tol(VIEW->sample.at_mm[AXIS_Z], sim_gantry_height_mm(GANTRY), 1e-3);
    }
    bench_close();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("homing", a_gantry_that_is_still_homed_goes_on_but_does_not_home,
                    a_lost_height_is_found_by_touching_the_part,
                    nothing_homes_until_the_bed_is_said_to_be_empty,
                    an_open_build_knows_of_its_part_whatever_was_said,
                    a_gantry_that_homes_up_needs_no_help,
                    no_sequence_of_requests_and_faults_lowers_the_nozzle_into_the_part);
}
