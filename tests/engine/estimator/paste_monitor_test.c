/* Bubbles, lumps, clogs, leaks and empty syringes: each found as what it is, and none made up. */
#include "engine/base/maths.h"
#include "engine/base/rng.h"
#include "engine/control/controllers.h"
#include "tests/support/laying.h"

#include <stdio.h>
#include <stdlib.h>

#define LINE_MM 38.1

static const struct {
    const char *machine;
    int rams;
} setups[] = {{"mixer", 1}, {"mixer", 3}, {"single", 1}, {"support", 1}};

static void start_on(size_t setup, double bead_mm)
{
    laying_prepare(setups[setup].machine, setups[setup].rams);
    laying_start(laying_raster(LINE_MM, 20, 1));
    bench_run_to_bead_mm(bead_mm);
}

static bool finds_bubble_within(double drop_n, double time_s)
{
    uint32_t before = VIEW->progress.bubbles;
    sim_bubble(EXTRUDER, 0, sim_bubble_mm3(EXTRUDER, 0, drop_n));
    bench_run_s(time_s);
    return VIEW->progress.bubbles > before;
}

START_TEST(bubbles_of_30_n_are_found_within_50_ms)
{
    for (int rams = 1; rams <= 3; rams += 2) {
        laying_prepare("mixer", rams);
        laying_start(laying_raster(LINE_MM, 34, 2));
        unsigned made = 0, prompt = 0;
        while (trial_tick(&bench.trial))
            if (laying_mid_line(LINE_MM)) {
                made++;
                prompt += finds_bubble_within(30, 0.05);
                bench_run_s(1.37);
            }
        printf("%u of %u bubbles within 50 ms\n", prompt, made);
        fflush(stdout);
        ck_assert_uint_gt(made, 100);
        ck_assert_double_ge(prompt, 0.95 * made);
        ck_assert_uint_eq(VIEW->progress.bubbles, made);
        ck_assert_int_eq(VIEW->outcome, OUTCOME_DONE);
        bench_close();
    }
}
END_TEST

START_TEST(a_bubble_is_one_event_with_its_drop_and_place)
{
    const double drops_n[] = {50, 150, 400};
    for (size_t i = 0; i < COUNT_OF(drops_n); i++) {
        start_on(0, 20);
        ck_assert(finds_bubble_within(drops_n[i], drops_n[i] < 400 ? 3 : 6));
        ck_assert_uint_eq(bench_count(EVENT_BUBBLE), 1);
        const struct event *event = &bench.events[bench.event_count - 1];
        ck_assert_int_eq(event->kind, EVENT_BUBBLE);
        ck_assert_double_eq_tol(event->value / drops_n[i], 1, 0.35);
        ck_assert_double_eq_tol(event->at_mm[AXIS_X], 70.3, 0.6);
        ck_assert_int_eq(VIEW->alarm_count, 0);
        bench_close();
    }
}
END_TEST

/* Deuser (2013) injected as much. It takes all of the force. */
START_TEST(a_millilitre_of_air_is_a_bubble_and_the_gantry_waits_for_paste)
{
    for (size_t setup = 0; setup < 3; setup++) {
        start_on(setup, 100);
        sim_bubble(EXTRUDER, 0, 1000);
        ck_assert_double_lt(laying_finish("a millilitre of air").thin_mm, setup == 1 ? 60 : 15);
        ck_assert_uint_eq(bench_count(EVENT_BUBBLE), 1);
        bench_close();
    }
}
END_TEST

/* In a corner a bubble can cancel a push, or be too small to name among three syringes. It
 * then passes for paste, and the bead is thin for a while. */
START_TEST(bubbles_in_corners_raise_no_alarm)
{
    for (size_t setup = 0; setup < 2; setup++) {
        laying_prepare(setups[setup].machine, setups[setup].rams);
        bench.setting.machine.sim.bubbles_per_ml = 20;
        laying_start(laying_raster(3, 100, 20));
        ck_assert_double_lt(laying_finish("bubbles in corners").rms_pct, setup == 0 ? 8 : 14);
        bench_close();
    }
}
END_TEST

/* FEF_HOURS=8 gives the figure in the manual. The syringes are made to last. */
START_TEST(nothing_is_found_in_sound_paste)
{
    const char *given = getenv("FEF_HOURS");
    double hours = given ? strtod(given, NULL) : 0.15;
    for (size_t setup = 0; setup < COUNT_OF(setups); setup++) {
        laying_prepare(setups[setup].machine, setups[setup].rams);
        struct machine *machine = &bench.setting.machine;
        machine->sim.drift_per_ml /= 1 + hours;
        for (int ram = 0; ram < machine->extruder.ram_count; ram++)
            machine->extruder.rams[ram].stroke_mm *= 1 + hours;
        double bead_mm = hours * 3600 * bench.setting.contents[0].recipe.process.table_speed_mm_s;
        laying_start(laying_raster(LINE_MM, 34, (int)ceil(bead_mm / (34 * LINE_MM))));
        laying_finish("sound paste");
        ck_assert_uint_eq(bench_count(EVENT_BUBBLE) + bench_count(EVENT_LUMP), 0);
        bench_close();
    }
}
END_TEST

START_TEST(no_controller_makes_sound_paste_look_faulty)
{
    for (const struct controller *const *each = controllers; *each; each++)
        for (size_t setup = 0; setup < COUNT_OF(setups); setup++) {
            laying_prepare(setups[setup].machine, setups[setup].rams);
            bench_open(false);
            bench_build(laying_dashes(2), (*each)->name);
            laying_finish((*each)->name);
            ck_assert_uint_eq(bench_count(EVENT_BUBBLE), 0);
            bench_close();
        }
}
END_TEST

START_TEST(a_lone_stray_reading_is_no_bubble)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    for (size_t setup = 0; setup < COUNT_OF(setups); setup++) {
        start_on(setup, 1);
        while (VIEW->busy) {
            sim_stray_reading(EXTRUDER, 0, -exp(rng_uniform(&rng, 3, 6.5)));
            bench_run_s(1.3);
        }
        struct bead_score score = laying_finish("stray readings");
        ck_assert_double_lt(score.rms_pct, 4.5);
        ck_assert_uint_eq(bench_count(EVENT_BUBBLE), 0);
        bench_close();
    }
}
END_TEST

START_TEST(a_noisy_load_cell_is_not_called_stuck)
{
    laying_prepare("mixer", 1);
    bench.setting.machine.sim.cell_noise_n = 10;
    laying_start(laying_raster(5, 100, 4));
    ck_assert_double_lt(laying_finish("a noisy cell").rms_pct, 6);
    bench_close();
}
END_TEST

START_TEST(a_lump_is_an_event_and_the_build_goes_on)
{
    for (size_t setup = 0; setup < COUNT_OF(setups); setup++) {
        start_on(setup, 200);
        sim_lump(EXTRUDER, 0, 1.2, 30);
        laying_finish("a lump");
        ck_assert_uint_eq(bench_count(EVENT_LUMP), 1);
        ck_assert_uint_eq(bench_count(EVENT_BUBBLE), 0);
        bench_close();
    }
}
END_TEST

static void expect_alarm(enum alarm alarm, double within_s)
{
    double from_s = bench.trial.now_s;
    while (VIEW->alarm_count == 0 && bench.trial.now_s < from_s + within_s)
        trial_tick(&bench.trial);
    printf("%-8s after %.1f s: %s\n", bench.setting.machine.name, bench.trial.now_s - from_s,
           VIEW->alarms[0].text);
    fflush(stdout);
    ck_assert_int_eq(VIEW->alarm_count, 1);
    ck_assert_int_eq(VIEW->alarms[0].alarm, alarm);
    bench_close();
}

START_TEST(a_clog_a_leak_and_an_empty_syringe_are_told_apart)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 1);
    for (size_t setup = 0; setup < COUNT_OF(setups); setup++) {
        int ram = setups[setup].rams - 1;
        start_on(setup, rng_uniform(&rng, 5, 200));
        bool rigid = bench.setting.contents[0].fit.paste.compliance_mm_n == 0;
        sim_fault(EXTRUDER, SIM_CLOG, 0, true);
        expect_alarm(rigid ? ALARM_OVER_FORCE : ALARM_CLOG, ram > 0 ? 20 : 12);

        start_on(setup, rng_uniform(&rng, 5, 200));
        sim_fault(EXTRUDER, SIM_LEAK, ram, true);
        expect_alarm(ALARM_LEAK, ram > 0 ? 45 : 12); /* an idle ram's shows less */

        start_on(setup, rng_uniform(&rng, 5, 200));
        sim_fault(EXTRUDER, SIM_EMPTY, ram, true);
        expect_alarm(ALARM_EMPTY, 15); /* until then it may be a large bubble */
    }
}
END_TEST

START_TEST(a_nozzle_that_never_flowed_is_found_clogged)
{
    for (size_t setup = 0; setup < 3; setup++) {
        start_on(setup, 0);
        sim_fault(EXTRUDER, SIM_CLOG, 0, true);
        expect_alarm(ALARM_CLOG, 60);
    }
}
END_TEST

START_TEST(a_clog_that_grows_slowly_does_not_slow_the_table_for_ever)
{
    laying_prepare("single", 1);
    bench.setting.machine.sim.drift_per_ml = 2;
    laying_start(laying_raster(150, 100, 1));
    expect_alarm(ALARM_CLOG, 3600);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("paste monitor", bubbles_of_30_n_are_found_within_50_ms,
                    a_bubble_is_one_event_with_its_drop_and_place,
                    a_millilitre_of_air_is_a_bubble_and_the_gantry_waits_for_paste,
                    bubbles_in_corners_raise_no_alarm, nothing_is_found_in_sound_paste,
                    no_controller_makes_sound_paste_look_faulty, a_lone_stray_reading_is_no_bubble,
                    a_noisy_load_cell_is_not_called_stuck, a_lump_is_an_event_and_the_build_goes_on,
                    a_clog_a_leak_and_an_empty_syringe_are_told_apart,
                    a_nozzle_that_never_flowed_is_found_clogged,
                    a_clog_that_grows_slowly_does_not_slow_the_table_for_ever);
}
