/* What is particular to Grbl: its lines, its settings and its alarms. */
#include "drivers/grbl/reply.h"
#include "tests/drivers/grbl/fake_grbl.h"
#include "tests/drivers/remote/gantry_bench.h"

#include <math.h>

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
        a_feed_hold_that_is_lost_is_sent_again);
}
