/* The papers' controllers under the real engine, judged by the simulator's truth. */
#include "engine/base/maths.h"
#include "engine/control/controllers.h"
#include "engine/textfile/text.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"
#include "src/compare/trial.h"
#include "tests/support/test.h"

#define LINES "G1 X50 Y100 Z0.4\nM101\nG1 X110\nM103\nG1 Y110\nM101\nG1 X50\nM103\n"
#define CORNER "G1 X50 Y100 Z0.4\nM101\nG1 X110\nG1 Y160\nM103\n"
#define LONG_LINE "G1 X30 Y100 Z0.4\nM101\nG1 X240\nM103\n"

static struct trial_setting setting;
static struct trial trial;
static struct error error;
static const struct ram_sample *ram;

/* The pastes are as the machine file says, so no tuning is needed. */
static struct tuning *choose(const char *machine, int rams)
{
    setting = (struct trial_setting){.seed = test_seed()};
    ck_assert_msg(machine_read(&setting.machine, machine, NULL, &error), "%s", error.text);
    trial_simulate(&setting);
    setting.machine.sim.batch_spread = 0;
    for (int i = 0; i < rams && i < setting.machine.extruder.ram_count; i++) {
        struct ram_contents *content = &setting.contents[i];
        ck_assert(
            recipe_read(&content->recipe, setting.machine.extruder.rams[i].recipe, NULL, &error));
        content->used = true;
        content->fit.paste = machine_paste(&setting.machine, i, content->recipe.material);
        content->fit.paste.channel_share = 0.14;
        content->fit.source = FIT_TUNE;
    }
    return &setting.contents[0].recipe.tuning;
}

static void start_graded(const char *controller, const char *gcode, const char *gradient)
{
    struct part_order order = {.file_count = 1, .files = {"part"}, .texts = {gcode}};
    text_copy(order.gradient, sizeof order.gradient, gradient);
    ck_assert_msg(trial_open(&trial, &setting, &error) &&
                      trial_build(&trial, controller_find(controller, &error), &order, &error),
                  "%s", error.text);
    ram = &trial.view->sample.rams[0];
}

static void start(const char *controller, const char *gcode)
{
    start_graded(controller, gcode, "");
}

static void run_to(double bead_mm)
{
    while (trial.view->sample.bead_mm < bead_mm)
        if (!trial_tick(&trial))
            ck_abort_msg("the build ended at %g mm: %s", trial.view->sample.bead_mm,
                         trial_succeeded(&trial, &error) ? "done" : error.text);
}

static struct bead_score finish(void)
{
    while (trial_tick(&trial))
        continue;
    ck_assert_msg(trial_succeeded(&trial, &error), "%s", error.text);
    struct bead_score score = bead_score(trial.bead);
    trial_close(&trial);
    return score;
}

START_TEST(each_lays_a_bead_on_each_machine)
{
    static const char *const machines[] = {"single", "mixer", "support"};
    static const struct {
        const char *name;
        double rms_pct, stray_mm;
    } limits[] = {{"velocity", 45, 40},
                  {"on-off", 30, 3},
                  {"adaptive", 15, 0.3},
                  {"tracking", 15, 0.3},
                  {"hybrid", 15, 0.3}};
    for (size_t m = 0; m < COUNT_OF(machines); m++) {
        for (size_t c = 0; c < COUNT_OF(limits); c++) {
            choose(machines[m], 2);
            start(limits[c].name, LINES);
            struct bead_score score = finish();
            ck_assert_msg(score.rms_pct < limits[c].rms_pct && score.stray_mm < limits[c].stray_mm,
                          "%s on %s: %.1f %%, %.2f mm", limits[c].name, machines[m], score.rms_pct,
                          score.stray_mm);
        }
    }
}

START_TEST(velocity_runs_at_one_speed_and_stands_between_beads)
{
    choose("mixer", 1);
    start("velocity", LINES);
    for (run_to(1); trial.view->sample.bead_mm < 59; trial_tick(&trial))
        ck_assert_float_eq_tol(ram->speed_mm_s, 0.010056F, 1e-5F);
    while (trial.view->sample.laying)
        trial_tick(&trial);
    ck_assert_float_eq(ram->speed_mm_s, 0);
    finish();
}

START_TEST(on_off_uses_its_three_speeds_five_times_a_second)
{
    struct tuning *tuning = choose("mixer", 1);
    tuning->start_force_n = 480;
    tuning->on_off.band_n = 10;
    tuning->on_off.ramp_mm_s = 0.5;
    tuning->on_off.low_mm_s = 0.0625;
    tuning->on_off.over_mm_s = 0;
    start("on-off", LONG_LINE);
    run_to(50);
    sim_bubble(trial.devices.extruder, 0, sim_bubble_mm3(trial.devices.extruder, 0, 150));
    int seen = 0;
    long changed_tick = -1;
    for (float last = ram->speed_mm_s; trial.view->sample.bead_mm < 190; last = ram->speed_mm_s) {
        trial_tick(&trial);
        if (ram->speed_mm_s == last)
            continue;
        long tick = (long)trial.view->sample.tick;
        ck_assert(changed_tick < 0 || (tick - changed_tick) % 20 == 0);
        changed_tick = tick;
        int level = ram->force_n < 390 ? 0 : ram->force_n < 480 ? 1 : 2;
        ck_assert_float_eq(ram->speed_mm_s, ((const float[]){0.5F, 0.0625F, 0})[level]);
        seen |= 1 << level;
    }
    ck_assert_int_eq(seen, 7);
    finish();
}

START_TEST(adaptive_rises_and_ramps_down_at_a_corner)
{
    struct tuning *tuning = choose("single", 1);
    tuning->start_force_n = 311;
    tuning->adaptive.corner_force_n = 89;
    tuning->adaptive.rise_n_s = 0;
    start("adaptive", CORNER);
    run_to(40);
    ck_assert_float_eq(ram->target_n, 311);
    double lowest_n = INFINITY;
    for (; trial.view->sample.bead_mm < 80; trial_tick(&trial))
        lowest_n = fmin(lowest_n, ram->force_n);
    ck_assert_double_lt(lowest_n, 200);
    ck_assert_float_eq_tol(ram->force_n, 311, 10);
    finish();

    choose("single", 1);
    start("adaptive", LONG_LINE);
    run_to(50);
    double early_n = ram->target_n;
    run_to(177);
    ck_assert_double_eq_tol(ram->target_n - early_n, 0.22, 0.01);
    finish();
}

START_TEST(tracking_does_not_wind_up_on_a_step_that_saturates_the_ram)
{
    choose("mixer", 1);
    setting.machine.extruder.rams[0].max_speed_mm_s = 0.5;
    struct reference step = {REFERENCE_STEP, 50, 700, 0, 10, 30};
    ck_assert(trial_open(&trial, &setting, &error) &&
              trial_follow(&trial, controller_find("tracking", &error), &step, &error));
    while (trial_tick(&trial))
        continue;
    ck_assert_double_eq_tol(trial.truth.rams[0].peak_force_n, 700, 20);
    finish();
}

static double force_after_bubble_n(const char *controller, float speed_mm_s)
{
    choose("mixer", 1);
    start(controller, LONG_LINE);
    run_to(80);
    double before_n = trial.truth.rams[0].force_n;
    ck_assert_float_eq_tol(ram->speed_mm_s, speed_mm_s, 5e-5F);
    sim_bubble(trial.devices.extruder, 0, sim_bubble_mm3(trial.devices.extruder, 0, 50));
    run_to(90);
    double change_n = trial.truth.rams[0].force_n - before_n;
    ck_assert_float_eq_tol(ram->speed_mm_s, speed_mm_s, 5e-5F);
    finish();
    return change_n;
}

START_TEST(hybrid_makes_up_for_a_bubble_and_returns_to_speed_control)
{
    ck_assert_double_lt(force_after_bubble_n("velocity", 0.010056F), -40);
    ck_assert_double_eq_tol(force_after_bubble_n("hybrid", 0.00984F), 0, 12);
}

START_TEST(hybrid_gives_the_wanted_flow_by_speed_alone)
{
    choose("mixer", 1);
    setting.machine.sim.lump_spread = setting.machine.sim.drift_per_ml = 0;
    start("hybrid", "G1 X30 Y30 Z0.4\nM101\nG1 X240\nY240\nX30\nY31\nX239\nY239\nX31\nY32\nM103\n");
    run_to(1640);
    double flow_mm3_s = trial.truth.nozzles[0].volume_mm3 / machine_period_s(&setting.machine);
    ck_assert_double_eq_tol(flow_mm3_s / process_flow_mm3_s(&setting.contents[0].recipe.process), 1,
                            0.008);
    finish();
}

START_TEST(a_slow_loop_leaves_no_gap_at_a_change_of_layer)
{
    static const char *const names[] = {"adaptive", "tracking", "hybrid"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        choose("single", 1);
        start(names[i], "G1 X50 Y100 Z0.4\nM101\nG1 X110\nM103\nG1 Z0.8\nM101\nG1 X50\nM103\n"
                        "G1 Z1.2\nM101\nG1 X110\nM103\nG1 Z1.6\nM101\nG1 X50\nM103\n");
        struct bead_score score = finish();
        ck_assert_msg(score.rms_pct < 10, "%s: %.1f %%", names[i], score.rms_pct);
    }
}

/* How long before the gantry sets off on the second bead the force is raised. */
static double start_lead_s(enum timing timing, bool *stood)
{
    struct tuning *tuning = choose("mixer", 1);
    tuning->timing = timing;
    tuning->start_lead_s = 0.4;
    tuning->stop_lead_s = 0.02;
    start("hybrid", "G1 X50 Y100 Z0.4\nM101\nG1 X70\nM103\nG1 Y200\nM101\nG1 X50\nM103\n");
    run_to(19.999);
    while (ram->target_n > 50)
        trial_tick(&trial);
    while (ram->target_n == 50)
        trial_tick(&trial);
    double raised_s = trial.now_s;
    *stood = trial.view->sample.at_mm[AXIS_Y] > 199.9;
    run_to(20.001);
    double lead_s = trial.now_s - raised_s;
    finish();
    return lead_s;
}

START_TEST(starts_are_timed_by_dwell_or_by_trajectory)
{
    bool stood;
    ck_assert_double_eq_tol(start_lead_s(TIMING_DWELL, &stood), 0.4, 0.025);
    ck_assert(stood);
    ck_assert_double_eq_tol(start_lead_s(TIMING_TRAJECTORY, &stood), 0.4, 0.025);
    ck_assert(!stood);
}

START_TEST(hybrid_holds_a_mix_through_many_starts_and_stops)
{
    static char gcode[4096];
    size_t used = 0;
    for (int line = 0; line < 40; line++)
        used += (size_t)snprintf(gcode + used, sizeof gcode - used,
                                 "G1 X50 Y%d Z0.4\nM101\nG1 X80\nM103\n", 50 + 2 * line);
    choose("mixer", 3);
    start_graded("hybrid", gcode, "z:30");
    run_to(45);
    struct sim_truth from = trial.truth;
    run_to(1185);
    double given_ml[MAX_RAMS];
    for (int i = 0; i < MAX_RAMS; i++)
        given_ml[i] = from.rams[i].paste_left_ml - trial.truth.rams[i].paste_left_ml;
    double total_ml = given_ml[0] + given_ml[1] + given_ml[2];
    ck_assert_double_eq_tol(given_ml[1] / total_ml, 0.3, 0.02);
    ck_assert_double_eq_tol(given_ml[2] / total_ml, 0, 0.03);
    ck_assert_double_lt(finish().rms_pct, 10);
}

START_TEST(hybrid_learns_an_untuned_mixers_channels_in_the_purge)
{
    choose("mixer", 2);
    for (int i = 0; i < 2; i++) {
        setting.contents[i].fit.source = FIT_DEFAULT;
        setting.contents[i].fit.paste.channel_share = 0;
    }
    double mean_pct = 0;
    for (int filling = 0; filling < 4; filling++, setting.seed++) {
        start("hybrid", LINES);
        mean_pct += finish().rms_pct / 4;
    }
    ck_assert_double_lt(mean_pct, 12);
}

Suite *test_suite(void)
{
    return SUITE_OF(
        "the papers' controllers", each_lays_a_bead_on_each_machine,
        velocity_runs_at_one_speed_and_stands_between_beads,
        on_off_uses_its_three_speeds_five_times_a_second, adaptive_rises_and_ramps_down_at_a_corner,
        tracking_does_not_wind_up_on_a_step_that_saturates_the_ram,
        hybrid_makes_up_for_a_bubble_and_returns_to_speed_control,
        hybrid_gives_the_wanted_flow_by_speed_alone, a_slow_loop_leaves_no_gap_at_a_change_of_layer,
        starts_are_timed_by_dwell_or_by_trajectory,
        hybrid_holds_a_mix_through_many_starts_and_stops,
        hybrid_learns_an_untuned_mixers_channels_in_the_purge);
}
