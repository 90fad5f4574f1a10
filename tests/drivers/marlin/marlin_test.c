/* The drivers for Marlin and RepRapFirmware under the whole engine, in good order and at fault. */
#include "drivers/marlin/survey.h"
#include "engine/base/maths.h"
#include "tests/drivers/marlin/printer_bench.h"

#include <stdio.h>

#define VIEW (bench.trial.view)
#define RAM_STEPS_MM (6 / 1600.0) /* Marlin may owe the ram this much */

static const struct peer_kind *const kinds[] = {&fake_marlin, &fake_reprap, NULL};

static void carry_out(enum request_kind kind, int axis, double value)
{
    BENCH_DO(.kind = kind, .axis = axis, .value = value);
    gantry_bench_run_to_rest();
}

static void start_building(const struct peer_kind *kind)
{
    printer_bench_prepare(kind, true);
    gantry_bench_start_building();
}

static void expect_in_step(void)
{
    ck_assert_double_lt(gantry_bench_misplaced_mm(), 0.02);
    ck_assert_double_lt(printer_bench_ram_misplaced_mm(), RAM_STEPS_MM);
}

static void resume_and_finish(void)
{
    gantry_bench_clear();
    BENCH_DO(.kind = REQUEST_RESUME);
    gantry_bench_finish();
    expect_in_step();
    gantry_bench_close();
}

START_TEST(the_survey_reads_the_settings_and_sets_nothing)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        struct printer_settings settings;
        struct error error;
        int baud = 0;
        printer_bench_prepare(*kind, true);
        fake_printer.min_mm[AXIS_X] = -8;
        fake_printer.max_mm[AXIS_Z] = 180;
        fake_printer.extruders = fake_printer.tools = 2;
        ck_assert_msg(marlin_survey(peer.pty.path, &baud, &settings, &error), "%s", error.text);
        ck_assert_str_eq(settings.name,
                         *kind == &fake_marlin ? "Marlin bugfix-2.1.x" : "RepRapFirmware 3.5.3");
        ck_assert(settings.axes[AXIS_X].min_mm == -8 && settings.axes[AXIS_Z].max_mm == 180);
        ck_assert(settings.axes[AXIS_Z].speed_mm_s == 5 &&
                  settings.axes[AXIS_Z].accel_mm_s2 == 100);
        ck_assert(settings.extruder_count == 2 && settings.extruders[1].steps_per_mm == 1600);
        ck_assert(settings.mixed_count == 1 && !settings.tools_crossed && !settings.extra_count);
        ck_assert(fake_printer.cold && fake_printer.path_accel_mm_s2 == 3000);
        pty_unplug(&peer.pty);
    }
}

START_TEST(what_the_firmware_would_clip_or_drop_is_refused_at_the_start)
{
    const struct {
        double *setting, value;
        const char *words;
    } cases[] = {
        {&fake_printer.max_mm[AXIS_Y], 180, "Y ends at 180 mm"},
        {&fake_printer.min_mm[AXIS_X], 4, "X begins at 4 mm"},
        {&fake_printer.speed_mm_s[AXIS_Z], 4, "gantry.z_speed_mm_s to 4"},
        {&fake_printer.accel_mm_s2[AXIS_X], 300, "gantry.accel_mm_s2 to 300"},
        {&fake_printer.speed_mm_s[FAKE_E], 2, "ram 1 to 2 mm/s (M203)"},
        {&fake_printer.steps_per_mm[FAKE_E], 93, "93 steps for each mm of ram 1"},
    };
    for (const struct peer_kind *const *kind = kinds; *kind; kind++)
        for (size_t i = 0; i < COUNT_OF(cases); i++) {
            printer_bench_prepare(*kind, true);
            *cases[i].setting = cases[i].value;
            gantry_bench_expect_refusal(cases[i].words);
        }
    printer_bench_prepare(&fake_reprap, true);
    fake_printer.tools = 0;
    gantry_bench_expect_refusal("no tool 0");
    printer_bench_prepare(&fake_marlin, true);
    fake_printer.extruders = 0;
    gantry_bench_expect_refusal("no extruder for ram 1");
    printer_bench_prepare(&fake_reprap, true);
    strcpy(bench.setting.machine.gantry.driver, "marlin");
    gantry_bench_expect_refusal("runs RepRapFirmware");
    printer_bench_prepare(&fake_marlin, true);
    peer.cut = true;
    gantry_bench_expect_refusal("no printer answers");
    printer_bench_prepare(&fake_marlin, true);
    peer_say("Error:MINTEMP triggered, system stopped! Heater_ID: E0\n");
    peer_say("Error:Printer halted. kill() called!\n");
    gantry_bench_expect_refusal("must be reset: MINTEMP");
}

START_TEST(it_jogs_before_homing_and_homes_into_its_travel)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        printer_bench_prepare(*kind, true);
        fake_printer.min_mm[AXIS_X] = -8;
        gantry_bench_open();
        carry_out(REQUEST_JOG, AXIS_Z, 2);
        ck_assert(!VIEW->homed && VIEW->homes_down);
        ck_assert_double_eq_tol(peer.at_mm[AXIS_Z], 3, 1e-6);
        carry_out(REQUEST_HOME, 0, 0);
        ck_assert_double_lt(distance_mm(peer.at_mm, (double[AXES]){0}), 1e-6);
        carry_out(REQUEST_JOG, AXIS_Y, 10);
        carry_out(REQUEST_JOG, AXIS_Z, 0.05);
        ck_assert_double_lt(distance_mm(peer.at_mm, (double[AXES]){0, 10, 0.05}), 1e-6);
        gantry_bench_close();
    }
}

START_TEST(a_pause_stops_it_soon_and_the_build_goes_on_from_there)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        start_building(*kind);
        double loaded_mm = fake_printer.ram_mm;
        BENCH_DO(.kind = REQUEST_PAUSE);
        double stop_s = printer_bench_time_to_stand_s();
        printf("%s stands %.2f s after a pause\n", (*kind)->name, stop_s);
        ck_assert_double_lt(stop_s, 0.4);
        gantry_bench_run_to_rest();
        ck_assert_double_lt(fake_printer.ram_mm, loaded_mm - 0.1);
        expect_in_step();
        resume_and_finish();
    }
}

START_TEST(as_the_gantry_alone_it_is_where_the_mirror_says_at_the_time)
{
    static const double periods_ms[] = {10, 100};
    for (const struct peer_kind *const *kind = kinds; *kind; kind++)
        for (size_t i = 0; i < COUNT_OF(periods_ms); i++) {
            printer_bench_prepare(*kind, false);
            bench.setting.machine.period_ms = periods_ms[i];
            peer.pace = 0.99;
            gantry_bench_open();
            bench_build(i ? gantry_bench_raster() : gantry_bench_rings(6, 0.3), NULL);
            gantry_bench_finish();
            printf("%s at %g ms: %.3f mm out now, %.3f mm out ahead\n", (*kind)->name,
                   periods_ms[i], gantry_bench.worst_now_mm, gantry_bench.worst_ahead_mm);
            ck_assert_uint_gt(gantry_bench.compared, 20);
            ck_assert_double_lt(gantry_bench.worst_now_mm, i ? 1 : 0.3);
            gantry_bench_close();
        }
}

START_TEST(marlin_gets_every_line_once_over_a_bad_link)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 1);
    start_building(&fake_marlin);
    peer.noise = (struct peer_noise){.garbled = 0.02, .missing = 0.02};
    while (VIEW->busy && !VIEW->alarm_count && VIEW->progress.layer < 2) {
        peer.spoil[0] = "NG1X*\n"[rng_next(&rng) % 6];
        peer.spoil[1] = '7';
        gantry_bench_run_s(rng_uniform(&rng, 0.02, 0.3));
    }
    gantry_bench_finish();
    ck_assert(fake_printer.resends > 10 && peer.spoilt_replies > 5);
    expect_in_step();
    gantry_bench_close();
}

START_TEST(dropped_extrusion_is_a_fault)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        start_building(*kind);
        fake_printer.cold = true;
        gantry_bench_expect_alarm(
            ALARM_GANTRY_ERROR, *kind == &fake_marlin ? "extrusion prevented" : "not driven", 0.2);
        ck_assert_double_lt(printer_bench_time_to_stand_s(), 0.4);
        ck_assert(VIEW->homed);
        gantry_bench_close();
    }
}

START_TEST(a_clipped_move_is_a_fault_after_which_the_ram_is_unloaded)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        start_building(*kind);
        double loaded_mm = fake_printer.ram_mm;
        fake_printer.max_mm[AXIS_X] = fake_printer.place_mm[AXIS_X] + 0.5;
        gantry_bench_expect_alarm(ALARM_GANTRY_STALLED, "it went to", 0.6);
        gantry_bench_run_s(3);
        ck_assert_double_lt(fake_printer.ram_mm, loaded_mm - 0.1);
        expect_in_step();
        fake_printer.max_mm[AXIS_X] = 200;
        resume_and_finish();
    }
}

START_TEST(a_printer_that_is_paused_or_kept_busy_is_at_fault)
{
    start_building(&fake_marlin);
    fake_printer.busy_with = "paused for user";
    gantry_bench_expect_alarm(ALARM_GANTRY_ERROR, "its own panel", 1.3);
    fake_printer.busy_with = NULL;
    gantry_bench_run_s(3);
    gantry_bench_clear();
    BENCH_DO(.kind = REQUEST_RESUME);
    gantry_bench_run_to_bead_mm(20);
    fake_printer.busy_with = "processing";
    gantry_bench_expect_alarm(ALARM_GANTRY_STALLED, "busy with something else", 2.3);
    fake_printer.busy_with = NULL;
    gantry_bench_run_s(3);
    resume_and_finish();
}

/* The part is on the bed, so only X and Y may home. */
static void find_the_part_and_finish(void)
{
    gantry_bench_run_s(2);
    gantry_bench_clear();
    ck_assert(!VIEW->homed && !BENCH_ASK(.kind = REQUEST_JOG, .axis = AXIS_X, .value = 1));
    double loaded_mm = fake_printer.ram_mm;
    carry_out(REQUEST_UNLOAD, 0, 0);
    ck_assert_double_lt(fake_printer.ram_mm, loaded_mm - 0.1);
    double bead_mm = VIEW->memory.bed.last_bead_mm;
    fake_printer.lowest_z_mm = INFINITY;
    carry_out(REQUEST_FIND_HEIGHT, 0, 2);
    carry_out(REQUEST_JOG, AXIS_Z, bead_mm - peer.at_mm[AXIS_Z]);
    carry_out(REQUEST_SET_HEIGHT, 0, bead_mm);
    BENCH_DO(.kind = REQUEST_RESUME);
    gantry_bench_finish();
    ck_assert_double_gt(fake_printer.lowest_z_mm, bead_mm - 0.01);
    gantry_bench_close();
}

START_TEST(a_board_that_resets_is_set_up_again)
{
    start_building(&fake_marlin);
    peer.kind->power_on(); /* the lines that follow keep it in its bootloader */
    gantry_bench_expect_alarm(ALARM_GANTRY_LOST, "stopped answering", 2.2);
    peer.kind->power_on(); /* as opening the port again does */
    find_the_part_and_finish();

    start_building(&fake_marlin);
    peer.boot_s = 0;
    peer.kind->power_on();
    gantry_bench_expect_alarm(ALARM_GANTRY_RESET, "lost its place", 0.05);
    find_the_part_and_finish();
}

START_TEST(a_printer_that_goes_silent_or_is_unplugged_is_lost)
{
    for (const struct peer_kind *const *kind = kinds; *kind; kind++) {
        start_building(*kind);
        peer.cut = true;
        ck_assert_double_lt(printer_bench_time_to_stand_s(), 0.6);
        gantry_bench_expect_alarm(ALARM_GANTRY_LOST, "stopped answering", 2);
        peer.cut = false;
        find_the_part_and_finish();

        start_building(*kind);
        pty_unplug(&peer.pty);
        gantry_bench_expect_alarm(ALARM_GANTRY_LOST, "", 0.05);
        ck_assert_double_lt(printer_bench_time_to_stand_s(), 0.4);
        gantry_bench_close();
    }
}

START_TEST(a_line_that_reprapfirmware_drops_is_not_sent_again)
{
    start_building(&fake_reprap);
    gantry_bench_spoil('X', 'Y');
    ck_assert_double_lt(printer_bench_time_to_stand_s(), 0.4);
    gantry_bench_expect_alarm(ALARM_GANTRY_LOST, "stopped answering", 2);
    gantry_bench_close();
}

START_TEST(a_switch_or_a_halt_costs_the_homing_until_it_is_mended)
{
    static const struct {
        const char *said, *words;
        enum alarm alarm;
    } cases[] = {
        {"echo:endstops hit:  X:3.20\n", "X:3.20", ALARM_GANTRY_LIMIT},
        {"Error:Printer stopped due to errors.\n", "has stopped", ALARM_GANTRY_ERROR},
        {"Error:Printer halted. kill() called!\n", "must be reset", ALARM_GANTRY_ERROR},
    };
    printer_bench_prepare(&fake_marlin, true);
    gantry_bench_open();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        carry_out(REQUEST_HOME, 0, 0);
        peer_say("%s", cases[i].said);
        gantry_bench_expect_alarm(cases[i].alarm, cases[i].words, 0.05);
        ck_assert(!VIEW->homed);
        gantry_bench_clear();
    }
    gantry_bench_close();
}

START_TEST(a_stop_ends_marlins_homing_at_once)
{
    printer_bench_prepare(&fake_marlin, true);
    gantry_bench_open();
    BENCH_DO(.kind = REQUEST_HOME);
    gantry_bench_run_s(0.3);
    BENCH_DO(.kind = REQUEST_UNLOAD);
    ck_assert_double_lt(printer_bench_time_to_stand_s(), 0.015);
    gantry_bench_expect_alarm(ALARM_GANTRY_ERROR, "M112", 0.05);
    peer.kind->power_on();
    gantry_bench_run_s(2);
    gantry_bench_clear();
    carry_out(REQUEST_HOME, 0, 0);
    ck_assert(VIEW->homed);
    gantry_bench_close();
}

Suite *test_suite(void)
{
    return SUITE_OF(
        "marlin", the_survey_reads_the_settings_and_sets_nothing,
        what_the_firmware_would_clip_or_drop_is_refused_at_the_start,
        it_jogs_before_homing_and_homes_into_its_travel,
        a_pause_stops_it_soon_and_the_build_goes_on_from_there,
        as_the_gantry_alone_it_is_where_the_mirror_says_at_the_time,
        marlin_gets_every_line_once_over_a_bad_link, dropped_extrusion_is_a_fault,
        a_clipped_move_is_a_fault_after_which_the_ram_is_unloaded,
        a_printer_that_is_paused_or_kept_busy_is_at_fault, a_board_that_resets_is_set_up_again,
        a_printer_that_goes_silent_or_is_unplugged_is_lost,
        a_line_that_reprapfirmware_drops_is_not_sent_again,
        a_switch_or_a_halt_costs_the_homing_until_it_is_mended, a_stop_ends_marlins_homing_at_once);
}
