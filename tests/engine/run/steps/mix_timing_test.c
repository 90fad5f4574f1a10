/* A change of mix lands in its place when more or less paste leaves than was planned. */
#include "engine/control/controllers.h"
#include "tests/support/laying.h"

#include <stdio.h>

/* A fifth of the shipped one, for a short test. It holds 1060 mm of bead. */
#define MIXER_MM3 467.0
#define MIXER_MM (MIXER_MM3 / 0.44)
#define CHANGEOVER_MM (0.2 * MIXER_MM)

static void prepare(void)
{
    laying_prepare("mixer", 2);
    bench.setting.machine.extruder.mixer_volume_mm3 = MIXER_MM3;
}

/* The change lies between two layers, nearly two mixer volumes into the part. */
static void start(const char *controller)
{
    static struct part_order order = {
        .file_count = 1, .files = {"plate.gcode"}, .gradient = "z:0,100"};
    struct error error;
    order.texts[0] = laying_raster(150, 13, 2);
    bench_open(false);
    ck_assert_msg(trial_build(&bench.trial, controller_find(controller, &error), &order, &error),
                  "%s", error.text);
    bench_run_to_bead_mm(1);
}

struct landing {
    double late_mm;
    double pushed_share; /* of the planned volume, on the way there */
};

static struct landing land(const char *label)
{
    const struct sim_nozzle_truth *nozzle = &bench.trial.truth.nozzles[0];
    double change_mm = bench.trial.part.plan.bead_mm / 2;
    bench_run_to_bead_mm(change_mm - MIXER_MM);
    double from_mm3 = nozzle->total_mm3, from_mm = VIEW->progress.bead_mm;
    while (nozzle->mix[1] < 0.5)
        ck_assert_msg(trial_tick(&bench.trial), "no change came: %s", VIEW->alarms[0].text);
    double at_mm = VIEW->progress.bead_mm;
    struct landing landing = {at_mm - change_mm,
                              (nozzle->total_mm3 - from_mm3) / (0.44 * (at_mm - from_mm))};
    printf("%-10s pushes %.0f %%, and the change is %+.0f mm late\n", label,
           100 * landing.pushed_share, landing.late_mm);
    fflush(stdout);
    bench_close();
    return landing;
}

/* Timed by the plan alone, these would be 354 mm late and 245 mm early. */
START_TEST(a_flow_override_does_not_move_a_change)
{
    static const double flows_pct[] = {75, 130};
    for (size_t i = 0; i < COUNT_OF(flows_pct); i++) {
        prepare();
        start("flow");
        BENCH_DO(.kind = REQUEST_OVERRIDE, .overrides = {flows_pct[i], 100, 0});
        struct landing landing = land("flow");
        ck_assert_double_eq_tol(100 * landing.pushed_share, flows_pct[i], 3);
        ck_assert_double_lt(fabs(landing.late_mm), CHANGEOVER_MM / 3);
    }
}
END_TEST

START_TEST(a_held_force_that_gives_another_flow_does_not_move_a_change)
{
    static const double forces_n[] = {470, 545};
    prepare();
    bench.setting.machine.sim.batch_spread = 0;
    laying_tune();
    for (size_t i = 0; i < COUNT_OF(forces_n); i++) {
        for (int ram = 0; ram < 2; ram++)
            bench.setting.contents[ram].recipe.tuning.start_force_n = forces_n[i];
        start("adaptive");
        struct landing landing = land("adaptive");
        ck_assert_double_gt(fabs(landing.pushed_share - 1), 0.12);
        double by_the_plan_mm = MIXER_MM * (1 / landing.pushed_share - 1);
        ck_assert_double_lt(fabs(landing.late_mm), fabs(by_the_plan_mm) / 2);
    }
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("mix timing", a_flow_override_does_not_move_a_change,
                    a_held_force_that_gives_another_flow_does_not_move_a_change);
}
