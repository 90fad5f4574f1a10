/* The engine on a simulated printer, whose paste is not what the fit says. */
#include "engine/base/maths.h"
#include "engine/base/rng.h"
#include "tests/support/laying.h"

#include <string.h>

#define SPEC (&bench.setting.machine.extruder.rams[0])
#define NOZZLE_MM3 (bench.trial.truth.nozzles[0].total_mm3)
#define LEFT_ML (VIEW->memory.rams[0].paste_left_ml)
#define AIR_ML 0.2  /* the air that the fit does not know of */
#define SENT_S 0.45 /* that the simulated printer runs on after a halt, with its braking */

static void prepare(bool load_cell)
{
    laying_prepare("mixer", 1);
    bench.setting.machine.extruder.mixer_volume_mm3 = 0;
    bench.setting.machine.extruder.ram_count = 1;
    bench.setting.machine.extruder.rams[0].accel_mm_s2 = 60;
    laying_paste(1.1 * bench.setting.contents[0].fit.paste.consistency,
                 1.1 * bench.setting.contents[0].fit.paste.air_n_mm,
                 bench.setting.contents[0].fit.paste.exponent);
    laying_on_printer(load_cell);
}

static void start_raster(void)
{
    bench_open(true);
    bench_build(laying_raster(40, 12, 2), NULL);
}

static void finish(void)
{
    bench_run_to_rest();
    ck_assert_msg(VIEW->outcome == OUTCOME_DONE, "%s", VIEW->alarms[0].text);
}

START_TEST(a_build_shows_an_estimate_counts_its_paste_and_ends_unloaded)
{
    prepare(false);
    start_raster();
    bench_run_to_bead_mm(300);
    while (!laying_mid_line(40))
        trial_tick(&bench.trial);
    double working_n = TRUE_RAM.load_n;
    ck_assert_double_eq_tol(VIEW->sample.rams[0].force_n, working_n, 0.2 * working_n);
    finish();
    ck_assert_double_eq_tol(bench.trial.now_s, bench.trial.part.plan.time_s, 3);
    ck_assert_double_lt(TRUE_RAM.force_n, 0.1 * working_n);
    ck_assert_double_eq_tol(LEFT_ML, TRUE_RAM.paste_left_ml, AIR_ML);
    ck_assert_double_lt(bead_score(bench.trial.bead).rms_pct, 4);
}
END_TEST

/* Wherever it comes, the bead has no gap, and no more than a blob where the gantry stood. */
START_TEST(a_stop_unloads_behind_the_sent_moves_and_the_build_resumes_in_place)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    prepare(false);
    start_raster();
    for (int stop = 0; stop < 5; stop++) {
        bench_run_to_bead_mm(VIEW->progress.bead_mm + rng_uniform(&rng, 20, 150));
        double working_n = TRUE_RAM.peak_force_n;
        engine_alarm(bench.trial.engine, ALARM_STOP_KEY, "");
        bench_run_s(rng_uniform(&rng, 0, 0.6));
        engine_alarm(bench.trial.engine, ALARM_STOP_KEY, "");
        bench_run_s(SENT_S + 0.1);
        struct sample stood = VIEW->sample;
        bench_run_to_rest();
        ck_assert_mem_eq(stood.at_mm, VIEW->sample.at_mm, sizeof stood.at_mm);
        ck_assert_double_lt(TRUE_RAM.force_n, 0.1 * working_n);
        bench_run_s(30);
        BENCH_DO(.kind = REQUEST_CLEAR);
        BENCH_DO(.kind = REQUEST_RESUME);
    }
    finish();
    struct bead_score score = bead_score(bench.trial.bead);
    ck_assert_double_eq_tol(score.bead_mm, bench.trial.part.plan.bead_mm, 1);
    ck_assert_double_lt(score.thin_mm, 10);
    size_t count, thick = 0;
    const struct bead_bin *bins = bead_bins(bench.trial.bead, &count);
    for (size_t i = 0; i < count; i++)
        thick += bins[i].laid_mm3 > 1.3 * bins[i].wanted_mm3;
    ck_assert_uint_le(thick, 10);
}
END_TEST

START_TEST(overrides_change_the_flow_and_a_dry_run_moves_no_ram)
{
    prepare(false);
    start_raster();
    bench_run_to_bead_mm(50);
    BENCH_DO(.kind = REQUEST_OVERRIDE, .overrides = {120, 80, 0.1});
    bench_run_to_bead_mm(100);
    double from_mm3 = NOZZLE_MM3, from_s = bench.trial.now_s;
    bench_run_to_bead_mm(400);
    ck_assert_double_eq_tol((NOZZLE_MM3 - from_mm3) / 300, 1.2 * 0.44, 0.02);
    ck_assert_double_eq_tol(300 / (bench.trial.now_s - from_s), 0.8 * 12.7, 0.5);
    finish();

    double position_mm = TRUE_RAM.position_mm;
    BENCH_DO(.kind = REQUEST_BUILD,
             .job = {.build = 2, .plan = &bench.trial.part.plan, .dry_run = true});
    finish();
    ck_assert_double_eq(TRUE_RAM.position_mm, position_mm);
}
END_TEST

START_TEST(a_syringe_is_purged_and_changed_by_hand)
{
    prepare(false);
    bench_open(true);
    ck_assert(!BENCH_ASK(.kind = REQUEST_ZERO));
    ck_assert_ptr_nonnull(strstr(bench.refusal.text, "no load cell"));
    BENCH_DO(.kind = REQUEST_PRELOAD);
    bench_run_to_rest();
    ck_assert(VIEW->rams[0].preloaded);
    double from_mm3 = NOZZLE_MM3;
    BENCH_DO(.kind = REQUEST_PURGE, .value = 2);
    bench_run_to_rest();
    ck_assert_double_eq_tol(NOZZLE_MM3 - from_mm3, 2000, 60);
    ck_assert_double_eq_tol(VIEW->purged_mm3, 2000, 20);

    BENCH_DO(.kind = REQUEST_RETRACT);
    bench_run_to_rest();
    ck_assert_double_eq_tol(TRUE_RAM.position_mm, 0, 0.01);
    BENCH_DO(.kind = REQUEST_PURGE, .value = 0.1);
    bench_run_to_rest();
    ck_assert(bench_has_alarm(ALARM_NO_CONTACT));
    ck_assert_double_eq_tol(TRUE_RAM.position_mm, 0, 0.01);

    BENCH_DO(.kind = REQUEST_CLEAR);
    BENCH_DO(.kind = REQUEST_JOG_RAM, .value = 1);
    bench_run_to_rest();
    BENCH_DO(.kind = REQUEST_RETRACT);
    bench_run_to_rest();
    ck_assert_double_eq_tol(TRUE_RAM.position_mm, 0, 0.01);

    BENCH_DO(.kind = REQUEST_JOG_RAM, .value = (ram_capacity_ml(SPEC) - TRUE_RAM.paste_left_ml) *
                                               MM3_PER_ML / SPEC->displacement_mm2);
    bench_run_to_rest();
    BENCH_DO(.kind = REQUEST_PURGE, .value = 0.3);
    bench_run_to_rest();
    ck_assert(VIEW->completed);
    ck_assert_double_eq_tol(LEFT_ML, TRUE_RAM.paste_left_ml, 2 * AIR_ML);
}
END_TEST

START_TEST(no_move_is_sent_that_would_pass_the_force_limit_or_the_stroke)
{
    prepare(false);
    bench_open(true);
    BENCH_DO(.kind = REQUEST_PRELOAD);
    bench_run_to_rest();
    BENCH_DO(.kind = REQUEST_JOG_RAM, .value = 10);
    bench_run_to_rest();
    ck_assert(bench_has_alarm(ALARM_OVER_FORCE));
    ck_assert_double_lt(TRUE_RAM.peak_force_n, SPEC->max_force_n);
    bench_close();

    SPEC->stroke_mm = 2.6;
    bench_open(false);
    bench_build(laying_raster(100, 30, 1), NULL);
    bench_run_to_rest();
    ck_assert(bench_has_alarm(ALARM_PASTE_LOW) || bench_has_alarm(ALARM_END_OF_STROKE));
    ck_assert_double_le(TRUE_RAM.position_mm, SPEC->stroke_mm);
}
END_TEST

START_TEST(two_nozzles_and_a_mixer_build_to_the_end)
{
    laying_prepare("support", 2);
    laying_on_printer(false);
    laying_start("T0\nG0 X60 Y60 Z0.4\nG1 X120\nT1\nG0 X60 Y70\nG1 X120\n"
                 "T0\nG0 X60 Y60 Z0.8\nG1 X120\n");
    ck_assert_double_eq_tol(laying_finish("two nozzles").bias_pct, 0, 10);
    bench_close();

    laying_prepare("mixer", 2);
    laying_on_printer(false);
    laying_start(laying_raster(40, 12, 1));
    ck_assert_double_lt(laying_finish("mixer").rms_pct, 8);
}
END_TEST

static double thin_after_a_bubble_mm(bool load_cell)
{
    prepare(load_cell);
    start_raster();
    bench_run_to_bead_mm(100);
    sim_bubble(EXTRUDER, 0, sim_bubble_mm3(EXTRUDER, 0, 0.25 * TRUE_RAM.force_n));
    finish();
    ck_assert_uint_eq(bench_count(EVENT_BUBBLE), load_cell);
    double thin_mm = bead_score(bench.trial.bead).thin_mm;
    bench_close();
    return thin_mm;
}

START_TEST(a_load_cell_shortens_the_thin_bead_after_a_bubble)
{
    ck_assert_double_lt(thin_after_a_bubble_mm(true), thin_after_a_bubble_mm(false) / 3);
}
END_TEST

START_TEST(a_load_cell_names_faults_and_keeps_the_force_limit)
{
    static const struct {
        enum sim_fault fault;
        enum alarm alarm;
    } faults[] = {{SIM_CLOG, ALARM_CLOG},
                  {SIM_LEAK, ALARM_LEAK},
                  {SIM_EMPTY, ALARM_EMPTY},
                  {SIM_CELL_SILENT, ALARM_CELL_SILENT},
                  {SIM_CELL_STUCK, ALARM_CELL_STUCK}};
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        prepare(true);
        start_raster();
        bench_run_to_bead_mm(100);
        sim_fault(EXTRUDER, faults[i].fault, 0, true);
        bench_run_to_rest();
        ck_assert_msg(bench_has_alarm(faults[i].alarm), "fault %zu: %s", i, VIEW->alarms[0].text);
        ck_assert_double_lt(TRUE_RAM.peak_force_n, SPEC->max_force_n);
        ck_assert_double_lt(TRUE_RAM.force_n, 0.2 * TRUE_RAM.peak_force_n);
        bench_close();
    }
}
END_TEST

/* A jog out of contact is the operator's own risk, so there is none here. */
START_TEST(no_sequence_of_requests_passes_a_limit_or_pushes_after_a_stop)
{
    static const enum request_kind kinds[] = {
        REQUEST_CLEAR, REQUEST_CLEAR,   REQUEST_RESUME,   REQUEST_RESUME,  REQUEST_BUILD,
        REQUEST_PAUSE, REQUEST_ABORT,   REQUEST_PURGE,    REQUEST_PRELOAD, REQUEST_UNLOAD,
        REQUEST_PARK,  REQUEST_JOG_RAM, REQUEST_OVERRIDE, REQUEST_RETRACT, REQUEST_ASSIGN};
    for (uint64_t round = 0; round < 6; round++) {
        struct rng rng;
        rng_seed(&rng, test_seed(), round);
        prepare(round % 2);
        start_raster();
        for (int turn = 0; turn < 120; turn++) {
            struct request request = {
                .kind = kinds[rng_next(&rng) % COUNT_OF(kinds)],
                .value = rng_uniform(&rng, -0.5, 1),
                .content = &bench.setting.contents[0],
                .overrides = {rng_uniform(&rng, 50, 150), rng_uniform(&rng, 50, 150), 0},
                .job = {.build = 2, .plan = &bench.trial.part.plan}};
            if (request.kind != REQUEST_JOG_RAM || VIEW->rams[0].in_contact)
                bench_ask(&request);
            bench_run_s(exp(rng_uniform(&rng, -4, 3)));
            if (rng_next(&rng) % 10)
                continue;
            engine_alarm(bench.trial.engine, ALARM_STOP_KEY, "");
            bench_run_s(SENT_S + 0.2);
            double position_mm = TRUE_RAM.position_mm;
            bench_run_to_rest();
            ck_assert_double_le(TRUE_RAM.position_mm, position_mm + 1e-9);
            ck_assert_double_lt(TRUE_RAM.force_n, 0.2 * SPEC->max_force_n);
        }
        ck_assert_double_lt(TRUE_RAM.peak_force_n, 1.05 * SPEC->max_force_n);
        bench_close();
    }
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("printer", a_build_shows_an_estimate_counts_its_paste_and_ends_unloaded,
                    a_stop_unloads_behind_the_sent_moves_and_the_build_resumes_in_place,
                    overrides_change_the_flow_and_a_dry_run_moves_no_ram,
                    a_syringe_is_purged_and_changed_by_hand,
                    no_move_is_sent_that_would_pass_the_force_limit_or_the_stroke,
                    two_nozzles_and_a_mixer_build_to_the_end,
                    a_load_cell_shortens_the_thin_bead_after_a_bubble,
                    a_load_cell_names_faults_and_keeps_the_force_limit,
                    no_sequence_of_requests_passes_a_limit_or_pushes_after_a_stop);
}
