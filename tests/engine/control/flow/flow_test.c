/* The bead that flow really lays on the simulator. */
#include "engine/base/maths.h"
#include "engine/control/controllers.h"
#include "tests/support/laying.h"

#define LINE_MM 38.1

static struct bead_score lay(const char *label, const char *gcode)
{
    laying_start(gcode);
    struct bead_score score = laying_finish(label);
    ck_assert_uint_eq(VIEW->progress.bubbles, 0);
    bench_close();
    return score;
}

static void expect_even(double raster_pct, double dashes_pct)
{
    struct bead_score raster = lay("raster", laying_raster(LINE_MM, 34, 2));
    struct bead_score dashes = lay("dashes", laying_dashes(8));
    ck_assert_double_lt(raster.rms_pct, raster_pct);
    ck_assert_double_lt(dashes.rms_pct, dashes_pct);
    ck_assert_double_lt(dashes.stray_mm, 0.1);
}

static double thin_mm_a_bubble(void)
{
    struct sim_spec *sim = &bench.setting.machine.sim;
    sim->bubble_count = 5;
    for (int i = 0; i < sim->bubble_count; i++)
        sim->bubbles_at_mm3[i] = 300 + 90 * i;
    laying_start(laying_raster(150, 8, 1));
    struct bead_score score = laying_finish("five bubbles");
    ck_assert_uint_eq(score.bubbles, 5);
    ck_assert_uint_eq(VIEW->progress.bubbles, 5);
    bench_close();
    sim->bubble_count = 0;
    return score.thin_mm / 5;
}

START_TEST(a_tuned_batch_gives_an_even_bead_at_100_hz)
{
    laying_prepare("mixer", 1);
    laying_tune();
    expect_even(3, 3);
    ck_assert_double_le(thin_mm_a_bubble(), 2);
}
END_TEST

START_TEST(a_tuned_batch_gives_an_even_bead_at_10_hz)
{
    laying_prepare("single", 1);
    laying_tune();
    expect_even(4, 6);
    ck_assert_double_le(thin_mm_a_bubble(), 4.5);

    laying_prepare("support", 1);
    laying_tune();
    expect_even(1.5, 6);
}
END_TEST

START_TEST(a_lagging_load_cell_is_allowed_for)
{
    laying_prepare("mixer", 1);
    bench.setting.machine.extruder.rams[0].force_lag_ms = 30;
    laying_tune();
    expect_even(3.3, 3.3);
    ck_assert_double_le(thin_mm_a_bubble(), 2.6);
}
END_TEST

START_TEST(a_sluggish_ram_or_a_soft_syringe_does_not_swing_at_corners)
{
    for (int soft = 0; soft < 2; soft++) {
        laying_prepare("mixer", 1);
        laying_paste(2700, 160, 2.9);
        bench.setting.machine.extruder.rams[0].accel_mm_s2 = soft ? 200 : 80;
        bench.setting.machine.materials[0].paste.compliance_mm_n *= 1 + soft;
        struct bead_score score = lay("raster", laying_raster(LINE_MM, 34, 2));
        ck_assert_double_lt(score.rms_pct, 4);
    }
}
END_TEST

/* At the default's force they give from a quarter to five times its flow. */
static const struct {
    double consistency, air_n_mm, exponent;
} unknown_pastes[] = {{1400, 160, 2.9}, {1400, 60, 3.4}, {2700, 160, 2.9}, {2700, 60, 3.4}};

START_TEST(an_unknown_paste_is_learnt_in_the_purge)
{
    for (size_t i = 0; i < 3 * COUNT_OF(unknown_pastes); i++) {
        size_t paste = i / 3;
        laying_prepare(i % 3 ? "mixer" : "single", i % 3 == 2 ? 3 : 1);
        laying_paste(unknown_pastes[paste].consistency, unknown_pastes[paste].air_n_mm,
                     unknown_pastes[paste].exponent);
        laying_start(laying_raster(LINE_MM, 20, 1));
        struct bead_score score = laying_finish("untuned");
        ck_assert_double_lt(score.rms_pct, 5);
        ck_assert_double_lt(fabs(score.bias_pct), 3);
        ck_assert_uint_eq(bench_count(EVENT_BUBBLE), 0);

        /* The first guess is 510 N. */
        double working_n = paste_steady_force_n(&TRUE_RAM.paste, 0.01);
        ck_assert_double_lt(TRUE_RAM.peak_force_n, 1.35 * fmax(working_n, 450));
        bench_close();
    }
}
END_TEST

START_TEST(drift_is_followed)
{
    laying_prepare("mixer", 1);
    bench.setting.machine.sim.drift_per_ml = 0.05;
    laying_start(laying_raster(150, 30, 1));
    struct bead_score score = laying_finish("10 % of drift");
    ck_assert_double_lt(score.rms_pct, 4);
    ck_assert_double_lt(fabs(score.bias_pct), 3);
    ck_assert_uint_eq(bench_count(EVENT_LUMP), 0);
    bench_close();
}
END_TEST

START_TEST(the_table_slows_for_a_paste_that_is_too_stiff)
{
    laying_prepare("mixer", 1);
    laying_paste(4200, 109, 3.2);
    laying_start(laying_raster(100, 6, 1));
    struct bead_score score = laying_finish("too stiff");
    ck_assert_uint_eq(bench_count(EVENT_SLOWED), 1);
    ck_assert_double_gt(score.time_s, 1.5 * score.bead_mm / 12.7);
    ck_assert_double_lt(score.rms_pct, 6);
    ck_assert_double_lt(TRUE_RAM.peak_force_n, 950);
    bench_close();
}
END_TEST

/* Swinging would wear the ram. A bubble must not set it off either. */
START_TEST(on_a_straight_line_the_ram_just_feeds)
{
    const char *const machines[] = {"mixer", "single"};
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        laying_prepare(machines[i], 1);
        laying_start(laying_raster(150, 6, 1));
        bench_run_to_bead_mm(30);
        sim_bubble(EXTRUDER, 0, 39);
        bench_run_s(1.5);
        double speeds_mm_s = 0, ticks = 0;
        while (trial_tick(&bench.trial))
            if (laying_mid_line(150)) {
                speeds_mm_s += fabsf(VIEW->sample.rams[0].speed_mm_s);
                ticks++;
            }
        ck_assert_double_gt(ticks, 500);
        ck_assert_double_eq_tol(speeds_mm_s / ticks, 0.012, 0.004);
        bench_close();
    }
}
END_TEST

START_TEST(the_target_is_what_the_load_cell_should_read)
{
    laying_prepare("mixer", 1);
    laying_start(laying_raster(150, 2, 1));
    double off_n = 0, ticks = 0;
    while (trial_tick(&bench.trial))
        if (laying_mid_line(150)) {
            off_n += TRUE_RAM.load_n - VIEW->sample.rams[0].target_n;
            ticks++;
        }
    ck_assert_double_lt(fabs(off_n / ticks), 1.5);
    bench_close();
}
END_TEST

START_TEST(a_reference_is_followed_as_the_load_cell_reads_it)
{
    laying_prepare("mixer", 1);
    bench_open(false);
    BENCH_DO(.kind = REQUEST_TRY, .controller = controller_find("flow", &bench.refusal),
             .reference = {.shape = REFERENCE_SINE,
                           .low_n = 300,
                           .high_n = 400,
                           .frequency_hz = 0.2,
                           .duration_s = 20});
    bench_run_s(10);
    double off_n = 0;
    for (int tick = 0; tick < 500; tick++) {
        trial_tick(&bench.trial);
        off_n += fabs(TRUE_RAM.load_n - VIEW->sample.rams[0].target_n) / 500;
    }
    ck_assert_double_gt(TRUE_RAM.load_n, 290);
    ck_assert_double_lt(off_n, 2);
    bench_close();
}
END_TEST

START_TEST(a_mixer_holds_its_ratio_by_net_travel)
{
    static struct part_order order = {
        .file_count = 1, .files = {"raster.gcode"}, .gradient = "z:25,25"};
    struct error error;
    laying_prepare("mixer", 3);
    order.texts[0] = laying_raster(LINE_MM, 20, 4);
    bench_open(false);
    ck_assert_msg(trial_build(&bench.trial, controller_find("flow", &error), &order, &error), "%s",
                  error.text);
    bench_run_to_bead_mm(1);
    struct sim_truth first = bench.trial.truth;
    struct bead_score score = laying_finish("25 % of paste 2");
    ck_assert_double_lt(score.rms_pct, 3.3);

    double used_ml[MAX_RAMS];
    for (int ram = 0; ram < MAX_RAMS; ram++)
        used_ml[ram] = first.rams[ram].paste_left_ml - bench.trial.truth.rams[ram].paste_left_ml;
    ck_assert_double_eq_tol(used_ml[1] / (used_ml[0] + used_ml[1]), 0.25, 0.01);
    ck_assert_double_lt(fabs(used_ml[2]), 0.015);
    ck_assert_double_eq_tol(bench.trial.truth.nozzles[0].mix[1], 0.25, 0.01);
    bench_close();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "flow", a_tuned_batch_gives_an_even_bead_at_100_hz,
        a_tuned_batch_gives_an_even_bead_at_10_hz, a_lagging_load_cell_is_allowed_for,
        a_sluggish_ram_or_a_soft_syringe_does_not_swing_at_corners,
        an_unknown_paste_is_learnt_in_the_purge, drift_is_followed,
        the_table_slows_for_a_paste_that_is_too_stiff, on_a_straight_line_the_ram_just_feeds,
        the_target_is_what_the_load_cell_should_read,
        a_reference_is_followed_as_the_load_cell_reads_it, a_mixer_holds_its_ratio_by_net_travel);
}
