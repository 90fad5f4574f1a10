/* The papers' controllers under the real engine, judged by the simulator's truth. */
#include "engine/base/maths.h"
#include "engine/control/controllers.h"
#include "engine/textfile/text.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"
#include "src/compare/experiment.h"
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

static void follow(const char *controller, struct reference reference)
{
    ck_assert_msg(trial_open(&trial, &setting, &error) &&
                      trial_follow(&trial, controller_find(controller, &error), &reference, &error),
                  "%s", error.text);
    ram = &trial.view->sample.rams[0];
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
                  {"tracking", 18, 3.5},
                  {"hybrid", 18, 2}};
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
    tuning->on_off.ramp_under_n = 90;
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
    ck_assert_double_eq_tol(ram->target_n / early_n - 1, 10 * 0.022 / 360, 3e-5);
    finish();
}

START_TEST(tracking_does_not_wind_up_on_a_step_that_saturates_the_ram)
{
    choose("mixer", 1);
    setting.machine.extruder.rams[0].max_speed_mm_s = 0.5;
    follow("tracking", (struct reference){REFERENCE_STEP, 50, 700, 0, 10, 30});
    while (trial_tick(&trial))
        continue;
    ck_assert_double_eq_tol(trial.truth.rams[0].peak_force_n, 700, 20);
    finish();
}

static double two_lags(double tau1_s, double tau2_s, double time_s)
{
    return (tau1_s * exp(-time_s / tau1_s) - tau2_s * exp(-time_s / tau2_s)) / (tau1_s - tau2_s);
}

/* Steps from 200 to 500 N at 10 s, and back at 20 s. */
static void expect_step(const char *controller, double tau1_s, double tau2_s, bool quick_fall)
{
    follow(controller, (struct reference){REFERENCE_STEP, 200, 500, 0, 10, 30});
    double worst_n = 0;
    int samples = 0;
    while (trial_tick(&trial)) {
        double time_s = trial.view->done * 30 - 10, wanted_n;
        if (time_s < 0 || time_s >= 20)
            continue;
        if (time_s < 10)
            wanted_n = 500 - 300 * two_lags(tau1_s, tau2_s, time_s);
        else if (quick_fall)
            wanted_n = 200 + 300 * exp((10 - time_s) / fmin(tau1_s, tau2_s));
        else
            wanted_n = 200 + 300 * two_lags(tau1_s, tau2_s, time_s - 10);
        worst_n = fmax(worst_n, fabs(trial.truth.rams[0].load_n - wanted_n));
        samples++;
    }
    ck_assert_int_ge(samples, 199);
    ck_assert_msg(worst_n < 25, "%s with %g and %g s: %.1f N off", controller, tau1_s, tau2_s,
                  worst_n);
    finish();
}

START_TEST(a_step_follows_the_poles_when_the_ram_is_fast_enough)
{
    static const char *const machines[] = {"single", "mixer"};
    for (size_t m = 0; m < COUNT_OF(machines); m++) {
        choose(machines[m], 1);
        expect_step("tracking", 0.5, 0.05, false);
        expect_step("hybrid", 0.2, 0.4, true);

        struct tuning *tuning = choose(machines[m], 1);
        tuning->tracking.tau1_s = tuning->hybrid.tau2_s = 1.5;
        tuning->tracking.tau2_s = tuning->hybrid.tau1_s = 0.6;
        expect_step("tracking", 1.5, 0.6, false);
        expect_step("hybrid", 0.6, 1.5, true);
    }
}

/* The flow is about half way as the nozzle passes each end, however slow the poles are. */
START_TEST(the_leads_allow_for_the_poles)
{
    static const double taus_s[] = {0.1, 0.5, 1};
    for (size_t i = 0; i < COUNT_OF(taus_s); i++) {
        choose("mixer", 1)->tracking.tau1_s = taus_s[i];
        setting.machine.sim.lump_spread = 0;
        start("tracking", "G1 X50 Y100 Z0.4\nM101\nG1 X150\nM103\n");
        run_to(0.01);
        double flow_mm3_s = process_flow_mm3_s(&setting.contents[0].recipe.process);
        double tick_mm3 = flow_mm3_s * machine_period_s(&setting.machine);
        ck_assert_double_eq_tol(trial.truth.nozzles[0].volume_mm3 / tick_mm3, 0.55, 0.2);
        run_to(99.99);
        ck_assert_double_eq_tol(trial.truth.nozzles[0].volume_mm3 / tick_mm3, 0.35, 0.2);
        finish();
    }
}

static double mean_wave_error_n(void)
{
    struct reference wave = {REFERENCE_SINE, 311, 400, 0.5, 5, 30};
    follow("adaptive", wave);
    double sum_n = 0, count = 0;
    while (trial_tick(&trial)) {
        double time_s = trial.view->done * wave.duration_s;
        if (time_s < 10 || time_s >= wave.duration_s)
            continue;
        sum_n += fabs(trial.truth.rams[0].load_n - reference_force_n(&wave, time_s));
        count++;
    }
    finish();
    return sum_n / count;
}

/* Every syringe has the same fit, which is right for none. Zhao's mean error was 10.6 N. */
START_TEST(adaptive_tracks_from_the_papers_start_values)
{
    static const double compliances_mm_n[] = {0.002, 0.005, 0.0102};
    for (size_t i = 0; i < COUNT_OF(compliances_mm_n); i++) {
        choose("single", 1)->adaptive.start_from = START_FROM_PAPER;
        struct paste guess = setting.contents[0].fit.paste;
        variant_apply(&(struct variant){.compliance_mm_n = compliances_mm_n[i]}, &setting);
        setting.contents[0].fit = (struct fit){.paste = guess};
        ck_assert_double_lt(mean_wave_error_n(), 12);
    }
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
        /* The slow ends that the poles give a bead would hide it. */
        choose("single", 1)->step_shape = STEP_SHAPE_JUMP;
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
    tuning->stop_force_n = 50;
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

START_TEST(deusers_timing_dwells_to_start_and_stops_early)
{
    bool stood;
    ck_assert_double_eq_tol(start_lead_s(TIMING_DWELL_START, &stood), 0.4, 0.025);
    ck_assert(stood);

    struct tuning *tuning = choose("mixer", 1);
    tuning->timing = TIMING_DWELL_START;
    tuning->stop_lead_s = 0.2;
    start("hybrid", LINES);
    run_to(30);
    while (ram->target_n > 100)
        trial_tick(&trial);
    ck_assert_double_eq_tol(60 - trial.view->sample.bead_mm, 0.2 * 12.7, 0.5);
    double stopped_s = trial.now_s;
    while (trial.view->sample.at_mm[AXIS_Y] < 100.1 && trial.view->sample.at_mm[AXIS_Z] < 0.5)
        trial_tick(&trial);
    ck_assert_double_lt(trial.now_s - stopped_s, 0.3);
    finish();
}

/* `single` with every force times scale, and the same travels. */
static struct tuning *choose_scaled(double scale)
{
    struct tuning *tuning = choose("single", 1);
    struct machine *machine = &setting.machine;
    struct ram_spec *spec = &machine->extruder.rams[0];
    struct paste paste = setting.contents[0].fit.paste;
    paste.yield_n *= scale;
    paste.consistency *= scale;
    paste.air_n_mm *= scale;
    paste.friction_n *= scale;
    paste.compliance_mm_n /= scale;
    paste.creep_mm_n /= scale;
    machine->materials[machine->material_count++] = (struct material_spec){"alumina", paste};
    spec->bore_mm *= sqrt(scale);
    spec->max_force_n *= scale;
    spec->force_resolution_n *= scale;
    machine->sim.cell_noise_n *= scale;
    setting.contents[0].fit.paste = machine_paste(machine, 0, "alumina");
    return tuning;
}

/* The bead's error, and the force between beads as a share of that on them. */
static double lay_scaled_pct(const char *controller, double scale, double *stop_share)
{
    choose_scaled(scale);
    start(controller, LINES);
    run_to(30);
    double working_n = ram->target_n, stop_n = working_n;
    for (; trial.view->sample.bead_mm < 90; trial_tick(&trial))
        stop_n = fmin(stop_n, ram->target_n);
    *stop_share = stop_n / working_n;
    return finish().rms_pct;
}

static const double scales[] = {12.0 / 510, 3000.0 / 510};

START_TEST(the_defaults_serve_a_gel_and_a_clay_alike)
{
    static const char *const names[] = {"on-off", "adaptive", "tracking", "hybrid"};
    for (size_t c = 0; c < COUNT_OF(names); c++) {
        double usual_share, usual_pct = lay_scaled_pct(names[c], 1, &usual_share);
        for (size_t s = 0; s < COUNT_OF(scales); s++) {
            double share, pct = lay_scaled_pct(names[c], scales[s], &share);
            ck_assert_msg(pct < usual_pct + 3 && fabs(share - usual_share) < 0.02,
                          "%s at %g: %.1f %% against %.1f, stops at %.3f against %.3f", names[c],
                          scales[s], pct, usual_pct, share, usual_share);
        }
    }
}

START_TEST(hybrid_makes_up_for_a_bubble_in_a_gel_and_in_a_clay)
{
    for (size_t s = 0; s < COUNT_OF(scales); s++) {
        choose_scaled(scales[s]);
        start("hybrid", LONG_LINE);
        run_to(80);
        double before_n = trial.truth.rams[0].force_n;
        sim_bubble(trial.devices.extruder, 0,
                   sim_bubble_mm3(trial.devices.extruder, 0, before_n / 10));
        run_to(95);
        ck_assert_double_eq_tol(trial.truth.rams[0].force_n / before_n, 1, 0.025);
        finish();
    }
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
    ck_assert_double_lt(finish().rms_pct, 17);
}

START_TEST(hybrid_learns_an_untuned_mixers_channels_in_the_purge)
{
    choose("mixer", 2)->step_shape = STEP_SHAPE_JUMP;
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
        a_step_follows_the_poles_when_the_ram_is_fast_enough, the_leads_allow_for_the_poles,
        adaptive_tracks_from_the_papers_start_values,
        deusers_timing_dwells_to_start_and_stops_early, the_defaults_serve_a_gel_and_a_clay_alike,
        hybrid_makes_up_for_a_bubble_in_a_gel_and_in_a_clay,
        hybrid_holds_a_mix_through_many_starts_and_stops,
        hybrid_learns_an_untuned_mixers_channels_in_the_purge);
}
