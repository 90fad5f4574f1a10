/* What is particular to Grbl: its lines, its settings and its alarms. */
#include "drivers/grbl/reply.h"
#include "tests/drivers/grbl/fake_grbl.h"
#include "tests/drivers/remote/gantry_bench.h"

#include <math.h>
#include <string.h>

static double *const settings = fake_grbl_setup.settings;

START_TEST(reports_are_read_and_unknown_fields_skipped)
{
    struct grbl_reply reply =
        grbl_parse("<Hold:1|WPos:-1.250,2.000,0.004,9.000|Ln:7|FS:450,0|Pn:PYZ|WCO:5.000,-6.5,0>");
    ck_assert(reply.kind == GRBL_STATUS && reply.status.state == GRBL_BRAKING);
    ck_assert(reply.status.from_offset && reply.status.offset_given && reply.status.limit == 'Y');
    ck_assert_double_eq(reply.status.place_mm[AXIS_X], -1.25);
    ck_assert_double_eq(reply.status.offset_mm[AXIS_Y], -6.5);
    ck_assert_int_eq(grbl_parse("<Alarm:11|MPos:0,0,0>").status.state, GRBL_LOCKED);
    ck_assert_int_eq(grbl_parse("<Door:2|MPos:0,0,0>").status.state, GRBL_BRAKING);
    reply = grbl_parse("[OPT:VNMSL,35,1024,3,0]");
    ck_assert(reply.kind == GRBL_OPTIONS && reply.number == 35 && reply.value == 1024);
}

START_TEST(damaged_lines_are_not_taken)
{
    static const char *const lines[] = {
        "<Run|MPos:1.000,2.000>",
        "<Run|MPos:1.000,2.000,3.000",
        "<Run|MPos:1e9,2,3>",
        "<Run|MPos:nan,2,3>",
        "<Run|MPos:1.,2,3>",
        "<Runs|MPos:1,2,3>",
        "<Run|MPos:1,2,3>ok",
        "<Run|MPos:1,2, 3>",
        "okay",
        "<Run|MPos:1,2,3?4|FS:0>",
        "ALARM:",
        ">:error:7",
        "$11=0.0?0",
        "error:99999999999",
        "<",
    };
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        ck_assert_msg(grbl_parse(lines[i]).kind == GRBL_OTHER, "%s", lines[i]);
}

START_TEST(settings_that_do_not_suit_are_refused_with_the_remedy)
{
    static const struct {
        int number;
        double value;
        const char *words;
    } cases[] = {
        {13, 1, "set $13=0"},
        {22, 0, "set $22=1"},
        {111, 500, "allows 8.333 mm/s; lower it, or set $111=6000"},
        {120, 10, "set $120=250"},
        {130, 200, "gives X 200 mm, but Grbl allows 198.9; lower it, or raise $130"},
        {132, 10, "raise $132"},
        {101, 0, "$101=0; set it above 0"},
        {11, NAN, "does not list $11"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        gantry_bench_prepare(&fake_grbl);
        settings[cases[i].number] = cases[i].value;
        gantry_bench_expect_refusal(cases[i].words);
    }
}

START_TEST(another_device_is_refused_with_what_it_said)
{
    gantry_bench_prepare(&fake_grbl);
    fake_grbl_setup.banner = "Grbl 0.9j";
    gantry_bench_expect_refusal("this is Grbl 0.9; flash Grbl 1.1h");
    gantry_bench_prepare(&fake_grbl);
    peer.babbling = true;
    gantry_bench_expect_refusal("this is not Grbl: it says \"~~~");
}

START_TEST(a_board_that_opening_does_not_reset_is_reset_and_read_despite_noise)
{
    gantry_bench_prepare(&fake_grbl);
    peer_run(2);
    while (channel_line(&(struct channel){.in_fd = peer.pty.port_fd}))
        continue;
    peer.noise.garbled = 0.01;
    gantry_bench_start_building();
    gantry_bench_finish();
    ck_assert_double_lt(gantry_bench.worst_ahead_mm, 0.1);
    gantry_bench_close();
}

START_TEST(work_offsets_and_the_report_mask_make_no_difference)
{
    gantry_bench_prepare(&fake_grbl);
    settings[10] = 2;
    settings[1] = 255;
    fake_grbl_setup.offset_mm[AXIS_X] = -70;
    gantry_bench_start_building();
    BENCH_DO(.kind = REQUEST_PAUSE);
    gantry_bench_resume_and_finish();
}

START_TEST(homing_that_fails_says_why_and_can_be_tried_again)
{
    gantry_bench_prepare(&fake_grbl);
    fake_grbl_setup.switch_broken = true;
    gantry_bench_open();
    bench_build(gantry_bench_raster(), NULL);
    gantry_bench_expect_alarm(ALARM_GANTRY_ERROR, "homing found no switch", 2);
    fake_grbl_setup.switch_broken = false;
    gantry_bench_resume_and_finish();
}

START_TEST(a_switch_is_seen_with_hard_limits_off)
{
    gantry_bench_prepare(&fake_grbl);
    settings[21] = 0;
    gantry_bench_start_building();
    peer.on_limit = true;
    gantry_bench_expect_alarm(ALARM_GANTRY_LIMIT, "the switch of X", 0.1);
    gantry_bench_resume_and_finish();
}

START_TEST(a_soft_limit_and_grblhals_emergency_stop_are_named)
{
    gantry_bench_prepare(&fake_grbl);
    gantry_bench_start_building();
    gantry_bench_spoil('-', '0');
    gantry_bench_expect_alarm(ALARM_GANTRY_LIMIT, "soft limits", 1);
    gantry_bench_resume_and_finish();

    gantry_bench_prepare(&fake_grbl_hal);
    gantry_bench_start_building();
    fake_grbl_setup.emergency_stop = true;
    gantry_bench_expect_alarm(ALARM_EMERGENCY_STOP, "ALARM:10", 0.02);
    BENCH_DO(.kind = REQUEST_CLEAR);
    gantry_bench_run_s(2);
    ck_assert(bench_has_alarm(ALARM_EMERGENCY_STOP));
    fake_grbl_setup.emergency_stop = false;
    gantry_bench_resume_and_finish();
}

START_TEST(a_wrong_digit_on_the_way_to_grbl_is_caught_off_the_path)
{
    gantry_bench_prepare(&fake_grbl);
    gantry_bench_start_building();
    gantry_bench_spoil('Y', 'X');
    gantry_bench_expect_alarm(ALARM_GANTRY_STALLED, "at X", 1.5);
    gantry_bench_resume_and_finish();
}

START_TEST(a_feed_hold_that_is_lost_is_sent_again)
{
    gantry_bench_prepare(&fake_grbl);
    gantry_bench_start_building();
    peer.spoil[0] = '!';
    peer.spoil[1] = ' ';
    BENCH_DO(.kind = REQUEST_PAUSE);
    gantry_bench_run_s(0.2);
    ck_assert_double_lt(gantry_bench_misplaced_mm(), 1);
    gantry_bench_resume_and_finish();
}

static void build_with_a_pause(void)
{
    gantry_bench_start_building();
    BENCH_DO(.kind = REQUEST_PAUSE);
    gantry_bench_resume_and_finish();
    ck_assert_double_lt(gantry_bench.worst_now_mm, 0.1);
}

static void home(void)
{
    BENCH_DO(.kind = REQUEST_HOME);
    gantry_bench_run_to_rest();
    ck_assert(bench.trial.view->homed);
}

static void lose_place_in_a_part(void)
{
    gantry_bench_start_building();
    fake_grbl_setup.lowest_z_mm = INFINITY;
    peer.kind->power_on();
    gantry_bench_run_s(2);
    gantry_bench_clear();
    ck_assert(!BENCH_ASK(.kind = REQUEST_HOME) && !BENCH_ASK(.kind = REQUEST_RESUME));
}

START_TEST(a_gantry_that_cannot_home_clear_of_a_part_does_not_home)
{
    gantry_bench_prepare(&fake_grbl);
    settings[23] = 7;
    lose_place_in_a_part();
    ck_assert_ptr_nonnull(strstr(bench.refusal.text, "on its plate"));
    gantry_bench_close();

    /* Z goes up, but only while X and Y drag the nozzle along. */
    gantry_bench_prepare(&fake_grbl_hal);
    settings[44] = 7;
    lose_place_in_a_part();
    gantry_bench_close();
}

START_TEST(each_firmware_can_find_a_part_again_without_homing_z)
{
    static const struct peer_kind *const kinds[] = {&fake_grbl, &fake_grbl_hal, &fake_fluidnc};
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        gantry_bench_prepare(kinds[i]);
        settings[20] = kinds[i] == &fake_grbl_hal;
        settings[22] = 3;
        settings[23] = 7;
        fake_grbl_setup.holds_unhomed = kinds[i] == &fake_fluidnc;
        peer.kind->power_on();
        lose_place_in_a_part();
        BENCH_DO(.kind = REQUEST_SET_HEIGHT, .value = peer.at_mm[AXIS_Z]);
        gantry_bench_run_to_rest();
        ck_assert_double_gt(peer.at_mm[AXIS_Z], 5);
        gantry_bench_resume_and_finish();
        ck_assert_double_gt(fake_grbl_setup.lowest_z_mm, 0.39);
    }
}

START_TEST(homing_that_leaves_z_out_never_counts)
{
    gantry_bench_prepare(&fake_grbl_hal);
    settings[44] = 0;
    gantry_bench_expect_refusal("leaves Z out; fit a switch, and set $44=4");
    gantry_bench_prepare(&fake_fluidnc);
    fake_grbl_setup.phases[0] = 0;
    gantry_bench_expect_refusal("leaves Z out; fit a switch, and set homing/cycle");
    gantry_bench_prepare(&fake_grbl);
    fake_grbl_setup.phases[0] = 0;
    gantry_bench_open();
    BENCH_DO(.kind = REQUEST_HOME);
    gantry_bench_expect_alarm(ALARM_GANTRY_ERROR, "leaves Z out", 2);
    ck_assert(!bench.trial.view->homed);
    gantry_bench_close();
}

START_TEST(a_mega_is_left_alone_while_it_boots_also_after_replugging)
{
    gantry_bench_prepare(&fake_grbl);
    fake_grbl_setup.mega = true;
    peer.kind->power_on();
    gantry_bench_open();
    pty_unplug(&peer.pty);
    gantry_bench_expect_alarm(ALARM_GANTRY_LOST, "unplugged", 0.1);
    pty_plug(&peer.pty, peer.pty.path);
    peer.kind->power_on();
    gantry_bench_clear();
    home();
    gantry_bench_close();
}

START_TEST(grblhal_is_refused_only_if_its_reports_will_not_do)
{
    gantry_bench_prepare(&fake_grbl_hal);
    settings[10] = 2;
    gantry_bench_expect_refusal("the machine's position; set $10=50");
    gantry_bench_prepare(&fake_grbl_hal);
    settings[10] = 3;
    settings[21] = 0;
    gantry_bench_expect_refusal("set $10=51");
    gantry_bench_prepare(&fake_grbl_hal);
    settings[10] = 3;
    settings[39] = 0;
    build_with_a_pause();
}

START_TEST(a_pressed_emergency_stop_is_named_at_opening_and_keeps_its_alarm)
{
    for (int round = 0; round < 4; round++) {
        bool at_opening = round % 2;
        gantry_bench_prepare(&fake_grbl_hal);
        settings[10] = round < 2 ? 511 : 3;
        peer_run(2);
        while (channel_line(&(struct channel){.in_fd = peer.pty.port_fd}))
            continue;
        fake_grbl_setup.emergency_stop = at_opening;
        if (at_opening) {
            gantry_bench_expect_refusal("emergency stop is pressed; release it");
            continue;
        }
        gantry_bench_open();
        fake_grbl_setup.emergency_stop = true;
        gantry_bench_run_s(3);
        BENCH_DO(.kind = REQUEST_CLEAR);
        gantry_bench_run_s(3);
        ck_assert(bench_has_alarm(ALARM_EMERGENCY_STOP) && bench_count(EVENT_CLEAR) == 0);
        fake_grbl_setup.emergency_stop = false;
        gantry_bench_clear();
        home();
        gantry_bench_close();
    }
}

/* Taken for Grbl, it would be foreseen to brake 40 ms too soon, and its homing would go unchecked.
 */
START_TEST(a_grblhal_that_passes_for_grbl_is_known)
{
    for (int level = 1; level <= 2; level++) {
        gantry_bench_prepare(&fake_grbl_hal);
        fake_grbl_setup.banner = "Grbl 1.1f";
        fake_grbl_setup.compatibility = level;
        settings[44] = 0;
        gantry_bench_expect_refusal("leaves Z out");
    }
}

START_TEST(the_whole_travel_that_is_accepted_is_within_the_soft_limits)
{
    gantry_bench_prepare(&fake_grbl_hal);
    settings[130] = 201.5;
    gantry_bench_expect_refusal("gives X 200 mm, but Grbl allows 199.4");
    for (int home_is_zero = 0; home_is_zero < 2; home_is_zero++) {
        gantry_bench_prepare(&fake_grbl_hal);
        settings[22] = home_is_zero ? 9 : 1;
        settings[100] = settings[102] = 53.34;
        settings[130] = 202.1 - home_is_zero;
        gantry_bench_open();
        home();
        static const double jogs_mm[][2] = {
            {AXIS_Z, -99}, {AXIS_X, 999}, {AXIS_X, -999}, {AXIS_Z, 99}};
        for (size_t i = 0; i < COUNT_OF(jogs_mm); i++) {
            BENCH_DO(.kind = REQUEST_JOG, .axis = (int)jogs_mm[i][0], .value = jogs_mm[i][1]);
            gantry_bench_run_to_rest();
        }
        gantry_bench_close();
    }
}

START_TEST(fluidnc_is_read_by_its_paths_however_it_greets)
{
    gantry_bench_prepare(&fake_fluidnc);
    settings[111] = 500;
    gantry_bench_expect_refusal("or set /axes/y/max_rate_mm_per_min=6000");
    gantry_bench_prepare(&fake_fluidnc);
    settings[102] = NAN;
    gantry_bench_expect_refusal("FluidNC has no /axes/z/steps_per_mm");

    gantry_bench_prepare(&fake_fluidnc);
    fake_grbl_setup.banner = "Bench 3";
    peer.boot_s = 9;
    peer.kind->power_on();
    gantry_bench_start_building();
    fake_grbl_setup.emergency_stop = true;
    gantry_bench_expect_alarm(ALARM_EMERGENCY_STOP, "ALARM:13", 0.02);
    fake_grbl_setup.emergency_stop = false;
    gantry_bench_resume_and_finish();
    ck_assert_double_lt(gantry_bench.worst_ahead_mm, 0.1);
}

Suite *test_suite(void)
{
    return SUITE_OF(
        "grbl", reports_are_read_and_unknown_fields_skipped, damaged_lines_are_not_taken,
        settings_that_do_not_suit_are_refused_with_the_remedy,
        another_device_is_refused_with_what_it_said,
        a_board_that_opening_does_not_reset_is_reset_and_read_despite_noise,
        work_offsets_and_the_report_mask_make_no_difference,
        homing_that_fails_says_why_and_can_be_tried_again, a_switch_is_seen_with_hard_limits_off,
        a_soft_limit_and_grblhals_emergency_stop_are_named,
        a_wrong_digit_on_the_way_to_grbl_is_caught_off_the_path,
        a_feed_hold_that_is_lost_is_sent_again,
        a_gantry_that_cannot_home_clear_of_a_part_does_not_home,
        each_firmware_can_find_a_part_again_without_homing_z, homing_that_leaves_z_out_never_counts,
        a_mega_is_left_alone_while_it_boots_also_after_replugging,
        grblhal_is_refused_only_if_its_reports_will_not_do,
        a_pressed_emergency_stop_is_named_at_opening_and_keeps_its_alarm,
        a_grblhal_that_passes_for_grbl_is_known,
        the_whole_travel_that_is_accepted_is_within_the_soft_limits,
        fluidnc_is_read_by_its_paths_however_it_greets);
}
