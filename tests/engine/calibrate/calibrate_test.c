/* Calibrating with a ruler or a scale, on machines of which fef knows only their sizes. */
#include "drivers/sim/operator.h"
#include "engine/base/maths.h"
#include "engine/calibrate/pattern_words.h"
#include "engine/setup/fit_origin.h"
#include "tests/support/calibrating.h"
#include "tests/support/laying.h"
#include "tests/support/made_up.h"
#include "tests/support/random_machine.h"

static struct pattern pattern, again;
static struct memory memory;
static struct calibration calibration;
static struct operator_report report;

static bool make(struct pattern *made, enum instrument instrument, const char *code)
{
    memory_init(&memory, calibrating_printer());
    return pattern_make(made, &(struct pattern_order){instrument, 0, code}, calibrating_printer(),
                        bench.setting.contents, &memory, &said);
}

static void lay_and_read(enum instrument instrument)
{
    ASSERT_OK(make(&pattern, instrument, NULL));
    struct device_setup setup = {.machine = calibrating_printer(),
                                 .contents = bench.setting.contents,
                                 .memory = &memory,
                                 .seed = bench.setting.seed};
    ASSERT_OK(operator_read(&setup, &pattern, &report, &said));
}

/* The bound on the force rests on this. */
static void assert_passes_furthest_slowly(void)
{
    const struct pattern_guess *guess = &pattern.guess;
    double furthest_mm = 0, at_mm = 0;
    for (size_t i = 0; i < pattern.step_count; i++) {
        const struct pattern_step *step = &pattern.steps[i];
        double speed_mm_s = (step->ram_mm - at_mm) / step->duration_s;
        ck_assert_double_le(fabs(speed_mm_s), pattern.spec.max_speed_mm_s);
        if (step->ram_mm > furthest_mm + 1e-5)
            ck_assert_double_le(speed_mm_s, 1.01 * guess->fastest * guess->working_mm_s + 1e-4);
        ck_assert_double_ge(step->ram_mm, -1e-6);
        furthest_mm = fmax(furthest_mm, at_mm = step->ram_mm);
    }
}

START_TEST(a_pattern_keeps_to_the_bed_and_to_speeds_that_bound_the_force)
{
    for (uint64_t number = 0; number < 40; number++) {
        calibrating_prepare(number, 1);
        enum instrument instrument = number % 2 ? BY_SCALE : BY_RULER;
        struct fit *fit = &bench.setting.contents[0].fit;
        ASSERT_OK(make(&pattern, instrument, NULL));
        assert_passes_furthest_slowly();
        double layer_mm = bench.setting.contents[0].recipe.process.layer_height_mm;
        for (size_t i = 0; i < pattern.segment_count; i++)
            for (int axis = 0; axis < AXES; axis++) {
                double at_mm = pattern.segments[i].to_mm[axis];
                ck_assert(at_mm > layer_mm - 1e-9 &&
                          at_mm <= bench.setting.machine.gantry.travel_mm[axis]);
            }

        /* Its code brings it back after the fit has changed. */
        fit->paste.air_n_mm *= 3;
        ASSERT_OK(make(&again, instrument, pattern.code));
        ck_assert_mem_eq(again.steps, pattern.steps, sizeof pattern.steps);
    }
    pattern.code[6] = pattern.code[6] == '0' ? '1' : '0';
    ASSERT_REFUSED(make(&again, BY_SCALE, pattern.code), "is not a pattern of this machine");
}
END_TEST

START_TEST(either_instrument_finds_the_time_constant_and_evens_short_beads)
{
    enum { MACHINES = 4 };
    double mean_log = 0, off_log = 0;
    for (uint64_t number = 0; number < MACHINES; number++) {
        struct calibrated result;
        calibrating_prepare(number, 1);
        ASSERT_OK(calibrating_run(number % 2 ? BY_SCALE : BY_RULER, &result, &said));
        const struct calibration *found = &result.calibration;
        double off = log(found->tau_s.value / random_machine_working_point(&bench.setting).tau_s);
        double error_pct = calibrating_dashes_pct(&found->fits[0]);
        printf("tau off by %.0f %% +- %.0f, beads %.1f %%\n", 100 * off, 100 * found->tau_s.sd,
               error_pct);
        ck_assert(fit_had_no_cell(&found->fits[0]) && !fit_is_own(&found->fits[0]));
        ck_assert_double_lt(fabs(off), 4 * found->tau_s.sd);
        ck_assert_double_lt(result.peak_force_n,
                            bench.setting.machine.extruder.rams[0].max_force_n);
        mean_log += log(error_pct) / MACHINES;
        off_log += fabs(off) / MACHINES;
    }
    ck_assert_double_lt(off_log, 0.3);
    ck_assert_double_lt(exp(mean_log), 15);
}
END_TEST

/* The guess here is far over the limit, and must not stop the pattern. */
START_TEST(a_simulated_printer_lays_what_the_simulated_operator_reads)
{
    bench_prepare("clay");
    bench.setting.machine.material_count = 0;
    bench.setting.contents[0].fit.paste.consistency *= 4;
    bench.setting.machine.sim.slack_mm = 0;
    laying_on_printer(false);
    lay_and_read(BY_SCALE);
    bench_open(false);
    BENCH_DO(.kind = REQUEST_PATTERN, .segments = pattern.segments,
             .segment_count = pattern.segment_count);
    double left_mm3 = 0, right_mm3 = 0,
           middle_mm = bench.setting.machine.gantry.travel_mm[AXIS_X] / 2;
    size_t after_heap = 0;
    while (pattern.segment_pieces[after_heap] != 1)
        after_heap++;
    while (trial_tick(&bench.trial))
        if (VIEW->sample.at_mm[AXIS_Y] > pattern.segments[after_heap - 1].to_mm[AXIS_Y])
            *(VIEW->sample.at_mm[AXIS_X] < middle_mm ? &left_mm3 : &right_mm3) +=
                bench.trial.truth.nozzles[0].volume_mm3;
    ASSERT_OK(trial_succeeded(&bench.trial, &said));
    const double *grams = report.readings;
    double ratio = (grams[2] + grams[3] + grams[4]) / grams[1];
    ck_assert_double_eq_tol(right_mm3 / left_mm3, ratio, 0.05 * ratio);
    bench_close();
}
END_TEST

START_TEST(readings_that_make_no_sense_are_refused)
{
    double readings[MOST_PIECES] = {0}, value;
    bench_prepare("clay");
    lay_and_read(BY_RULER);
    ASSERT_REFUSED(pattern_fit(&pattern, readings, &calibration, &said), "no paste came");
    ASSERT_REFUSED(pattern_parse_reading(&pattern, 1, "-3", &value, &said), "B cannot be under 0");
    ASSERT_REFUSED(pattern_parse_reading(&pattern, 2, "900", &value, &said), "the rows are");
    ASSERT_REFUSED(pattern_parse_reading(&pattern, 0, "4,5", &value, &said), "with a point");
    ASSERT_REFUSED(pattern_parse_reading(&pattern, 0, "nan", &value, &said), "must be a number");

    memcpy(readings, (const double[MOST_PIECES]){0, 100, 3, 0, 90, 1, 0, 130, 0}, sizeof readings);
    ASSERT_REFUSED(pattern_fit(&pattern, readings, &calibration, &said), "in mm");

    /* A bubble breaks one bead early. */
    memcpy(readings, report.readings, sizeof readings);
    readings[3] /= 5;
    ASSERT_REFUSED(pattern_fit(&pattern, readings, &calibration, &said), "D does not agree");
    readings[3] = NAN;
    ASSERT_OK(pattern_fit(&pattern, readings, &calibration, &said));
    readings[0] = readings[1] = NAN;
    ASSERT_REFUSED(pattern_fit(&pattern, readings, &calibration, &said), "at most 2");

    lay_and_read(BY_SCALE);
    for (int piece = 0; piece < pattern.piece_count; piece++)
        readings[piece] = report.readings[piece] / 28.35;
    ASSERT_REFUSED(pattern_fit(&pattern, readings, &calibration, &said), "in g");
}
END_TEST

START_TEST(a_pattern_that_cannot_be_laid_is_refused)
{
    struct machine *machine = &bench.setting.machine;
    bench_prepare("clay");
    machine->gantry.travel_mm[AXIS_Y] = 70;
    ASSERT_REFUSED(make(&pattern, BY_RULER, NULL), "does not fit");
    ASSERT_REFUSED(make(&pattern, BY_SCALE, NULL), "does not fit");
    bench_prepare("clay");
    machine->extruder.rams[0].max_force_n = 1000;
    ASSERT_REFUSED(make(&pattern, BY_RULER, NULL), "its limit is 1000 N");
    bench_prepare("clay");
    machine->extruder.rams[0].stroke_mm = 5;
    ASSERT_REFUSED(make(&pattern, BY_RULER, NULL), "too little is left");
    machine->extruder.rams[0].max_speed_mm_s = 0.001;
    ASSERT_REFUSED(make(&pattern, BY_RULER, NULL), "too slow");
}
END_TEST

START_TEST(a_mixers_slow_rams_are_calibrated_together)
{
    bench_prepare("mixer");
    struct calibrated result;
    ASSERT_OK(calibrating_run(BY_RULER, &result, &said));
    ck_assert(!result.calibration.fits[0].poor);
    for (int ram = 0; ram < bench.setting.machine.extruder.ram_count; ram++) {
        const struct fit *told = &bench.setting.contents[ram].fit,
                         *fit = &result.calibration.fits[ram];
        double true_mm = paste_stored_mm(&told->paste, fit->force_n);
        ck_assert_double_eq_tol(paste_stored_mm(&fit->paste, fit->force_n), true_mm, 0.3 * true_mm);
    }
}
END_TEST

START_TEST(a_borrowed_fit_keeps_the_pressure_of_each_flow)
{
    bench_prepare("clay");
    const struct ram_spec *own = &bench.setting.machine.extruder.rams[0];
    struct ram_spec half = *own;
    half.bore_mm /= 2;
    half.displacement_mm2 /= 4;
    struct fit fit = {.source = FIT_TUNE,
                      .paste = bench.setting.contents[0].fit.paste,
                      .force_n = 2000,
                      .paste_left_ml = ram_capacity_ml(own)};
    fit.paste.slip_mm_s_n = 1e-6;
    fit.tau_s = paste_tau_s(&fit.paste, fit.force_n);
    fit.gain_n_s_mm = paste_gain_n_s_mm(&fit.paste, fit.force_n);
    struct fit same = fit_borrow(&fit, "lab", own), other = fit_borrow(&fit, "lab", &half);
    ck_assert(fit_knows_travel(&same) && !fit_knows_travel(&other) && !fit_is_own(&same));
    ck_assert_mem_eq(&same.paste, &fit.paste, sizeof fit.paste);
    for (int step = 1; step < 8; step++) {
        double force_n = 500.0 * step;
        ck_assert_double_eq_tol(paste_outflow_mm_s(&other.paste, force_n / 4) / 4,
                                paste_outflow_mm_s(&fit.paste, force_n), 1e-9);
        ck_assert_double_eq_tol(paste_stored_mm(&other.paste, force_n / 4),
                                paste_stored_mm(&fit.paste, force_n), 1e-6);
    }
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "calibrate", a_pattern_keeps_to_the_bed_and_to_speeds_that_bound_the_force,
        either_instrument_finds_the_time_constant_and_evens_short_beads,
        a_simulated_printer_lays_what_the_simulated_operator_reads,
        readings_that_make_no_sense_are_refused, a_pattern_that_cannot_be_laid_is_refused,
        a_mixers_slow_rams_are_calibrated_together, a_borrowed_fit_keeps_the_pressure_of_each_flow);
}
