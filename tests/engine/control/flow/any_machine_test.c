/* Tuning and building on machines of which the engine knows only what an operator would. */
#include "engine/base/maths.h"
#include "tests/support/laying.h"
#include "tests/support/random_machine.h"

#include <stdio.h>
#include <stdlib.h>

#define EDGE_MM 30.0

/* The parts are scaled to the bead, so these lengths are in bead widths. */
#define LINE 35.0
#define DASH 11.5
#define DASH_PITCH 16.0
#define ROW_PITCH 3.0
#define SCORER_WIDTH_MM 1.1
#define REST_MS 10000
enum { LINES = 20, DASHES_A_ROW = 4 };
enum part_kind { RASTER, DASHES, RESTS, PART_KINDS };

static const char *const part_names[] = {"raster", "dashes", "rests"};

static const char *part_text(enum part_kind kind)
{
    static char gcode[8192];
    const struct process *process = &bench.setting.contents[0].recipe.process;
    double width_mm = process->bead_width_mm;
    FILE *text = fmemopen(gcode, sizeof gcode, "w");
    fprintf(text, "G0 X%g Y%g Z%g\n", EDGE_MM, EDGE_MM, process->layer_height_mm);
    for (int line = 0; kind == RASTER && line < LINES; line++)
        fprintf(text, "G1 Y%g\nG1 X%g\n", EDGE_MM + line * width_mm,
                EDGE_MM + (line % 2 ? 0 : LINE) * width_mm);
    for (int row = 0; kind != RASTER && row < (kind == DASHES ? 8 : 3); row++)
        for (int dash = 0; dash < DASHES_A_ROW; dash++) {
            double x_mm = EDGE_MM + dash * DASH_PITCH * width_mm;
            fprintf(text, "G0 X%g Y%g\nG4 P%d\nG1 X%g\n", x_mm,
                    EDGE_MM + row * ROW_PITCH * width_mm, kind == RESTS ? REST_MS : 0,
                    x_mm + DASH * width_mm);
        }
    ck_assert_int_eq(fclose(text), 0);
    return gcode;
}

static void start(enum part_kind kind)
{
    bench.event_count = 0;
    bench_open(false);
    bead_scale(bench.trial.bead,
               bench.setting.contents[0].recipe.process.bead_width_mm / SCORER_WIDTH_MM);
    bench_build(part_text(kind), "flow");
}

/* Any alarm fails the build, and so the test. */
static double error_pct(enum part_kind kind)
{
    start(kind);
    double rms_pct = laying_finish(part_names[kind]).rms_pct;
    bench_close();
    return rms_pct;
}

static void prepare_template(const char *name)
{
    bench_prepare(name);
    struct process *process = &bench.setting.contents[0].recipe.process;
    process->purge_ml = 40 * process_flow_mm3_s(process) / MM3_PER_ML;
    laying_tune();
}

static void purge_as_advised(void)
{
    struct ram_contents *content = &bench.setting.contents[0];
    struct process *process = &content->recipe.process;
    process->purge_ml =
        fmax(process->purge_ml, 2 * content->fit.tau_s * process_flow_mm3_s(process) / MM3_PER_ML);
}

enum rams { OWN_RAMS, PRINTER_WITH_CELL, PRINTER_WITHOUT };

/* A printer without a load cell has the fit from the same pump with one. FEF_MACHINES=40 gives the
 * figures in the manual. */
static void judge_machines(enum rams rams, long machines, const double typical_pct[PART_KINDS],
                           const double worst_pct[PART_KINDS])
{
    const char *given = getenv("FEF_MACHINES");
    machines = given ? strtol(given, NULL, 10) : machines;
    double mean_log[PART_KINDS] = {0}, most_pct[PART_KINDS] = {0};
    for (long number = 0; number < machines; number++) {
        struct rng rng;
        rng_seed(&rng, test_seed(), (uint64_t)number);
        bench_prepare("mixer");
        random_machine(&bench.setting, &rng);
        random_machine_print(&bench.setting, stdout);
        if (rams == PRINTER_WITH_CELL)
            laying_on_printer(true);
        laying_tune();
        if (rams == PRINTER_WITHOUT)
            laying_on_printer(false);
        purge_as_advised();
        for (int kind = 0; kind < PART_KINDS; kind++) {
            double rms_pct = error_pct((enum part_kind)kind);
            mean_log[kind] += log(rms_pct) / (double)machines;
            most_pct[kind] = fmax(most_pct[kind], rms_pct);
        }
    }
    for (int kind = 0; kind < PART_KINDS; kind++)
        printf("%s: typically %.1f %%, at most %.1f %%\n", part_names[kind], exp(mean_log[kind]),
               most_pct[kind]);
    fflush(stdout);
    for (int kind = 0; kind < PART_KINDS; kind++) {
        ck_assert_double_lt(exp(mean_log[kind]), typical_pct[kind]);
        ck_assert_double_lt(most_pct[kind], worst_pct[kind]);
    }
}

START_TEST(any_machine_is_tuned_and_lays_an_even_bead_with_no_alarm)
{
    judge_machines(OWN_RAMS, 6, (const double[]){3, 4.5, 9}, (const double[]){8, 12, 25});
}
END_TEST

START_TEST(any_printer_lays_an_even_bead_without_a_load_cell)
{
    judge_machines(PRINTER_WITHOUT, 3, (const double[]){4, 6, 10}, (const double[]){8, 12, 25});
}
END_TEST

START_TEST(any_printer_with_a_load_cell_is_tuned_through_its_queue)
{
    judge_machines(PRINTER_WITH_CELL, 2, (const double[]){4, 6, 10}, (const double[]){8, 12, 40});
}
END_TEST

static const char *const templates[] = {"small", "clay"};

START_TEST(a_small_syringe_and_a_clay_ram_lay_an_even_bead)
{
    for (size_t i = 0; i < COUNT_OF(templates); i++) {
        prepare_template(templates[i]);
        ck_assert_double_lt(error_pct(RASTER), 3);
        ck_assert_double_lt(error_pct(DASHES), 5);
        ck_assert_double_lt(error_pct(RESTS), 8);
    }
}
END_TEST

START_TEST(faults_are_named_at_ten_newtons_as_at_thousands)
{
    static const struct {
        enum sim_fault fault;
        enum alarm alarm;
    } faults[] = {{SIM_CLOG, ALARM_CLOG}, {SIM_LEAK, ALARM_LEAK}, {SIM_EMPTY, ALARM_EMPTY}};
    for (size_t i = 0; i < COUNT_OF(templates); i++) {
        prepare_template(templates[i]);
        for (size_t k = 0; k < COUNT_OF(faults); k++) {
            start(RASTER);
            bench_run_to_bead_mm(1.5 * LINE *
                                 bench.setting.contents[0].recipe.process.bead_width_mm);
            sim_fault(EXTRUDER, faults[k].fault, 0, true);
            double from_s = bench.trial.now_s;
            while (VIEW->alarm_count == 0 && bench.trial.now_s < from_s + 20)
                trial_tick(&bench.trial);
            printf("%-8s after %.1f s: %s\n", templates[i], bench.trial.now_s - from_s,
                   VIEW->alarms[0].text);
            fflush(stdout);
            ck_assert_int_eq(VIEW->alarm_count, 1);
            ck_assert_int_eq(VIEW->alarms[0].alarm, faults[k].alarm);
            bench_close();
        }
    }
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("any machine", any_machine_is_tuned_and_lays_an_even_bead_with_no_alarm,
                    any_printer_lays_an_even_bead_without_a_load_cell,
                    any_printer_with_a_load_cell_is_tuned_through_its_queue,
                    a_small_syringe_and_a_clay_ram_lay_an_even_bead,
                    faults_are_named_at_ten_newtons_as_at_thousands);
}
