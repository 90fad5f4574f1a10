/* What is particular to the Turbo PMAC: its replies, its set-up and its servo faults. */
#include "drivers/pmac/reply.h"
#include "tests/drivers/pmac/fake_pmac.h"
#include "tests/drivers/remote/gantry_bench.h"

#include <stdio.h>

/* The machine's 250, and what it takes to turn a corner of 5 mm/s within two samples. */
#define MOST_ACCEL_MM_S2 400

static struct pmac_reply last_reply(const char *bytes)
{
    struct pmac_reader reader = {0};
    struct pmac_reply reply, last = {0};
    for (; *bytes; bytes++)
        if (pmac_read(&reader, *bytes, &reply))
            last = reply;
    return last;
}

START_TEST(replies_are_known_by_their_shape)
{
    struct pmac_reply reply = last_reply("9999.5 -10001.03125 0 0 0 0 0 7\r\6");
    ck_assert(reply.kind == PMAC_POSITIONS && reply.values[1] == -10001.03125);
#define FOUR " 812000004401 812000004401 812000004401 812000004401"
    reply = last_reply("\n" FOUR FOUR "\r\n");
    ck_assert(reply.kind == PMAC_STATUS);
    ck_assert(reply.status[7] & PMAC_ACTIVE && reply.status[7] & PMAC_AT_REST);
    ck_assert(reply.status[7] & PMAC_HOMED && !(reply.status[7] & PMAC_OPEN_LOOP));
    ck_assert_int_eq(last_reply("12\7ERR012\r").error, 12);
    ck_assert_int_eq(last_reply("\7ERR003\r\6").kind, PMAC_DONE);
    ck_assert_double_eq(last_reply("1.17C\r\6").values[0], 1.17);

    static const char *const damaged[] = {"1 2 3 4 5 6 7\r\6",           "1 2 3 4 5 6 7 8 9\r",
                                          "812000004401 812000004401\r", "1 2 3 4 5 6 7-8\r",
                                          "1 2 3 4 5 6 7 8e3\r",         "ERR\r"};
    for (size_t i = 0; i < COUNT_OF(damaged); i++)
        ck_assert_msg(last_reply(damaged[i]).kind == PMAC_NOTHING, "%s", damaged[i]);
}

START_TEST(a_controller_that_does_not_suit_is_refused_with_the_remedy)
{
    gantry_bench_prepare(&fake_pmac);
    fake_pmac_setup.version = "1.17C";
    gantry_bench_expect_refusal("firmware 1.17 is not a Turbo PMAC's");
    gantry_bench_prepare(&fake_pmac);
    bench.setting.machine.gantry.pmac.motor[AXIS_Z] = 3;
    gantry_bench_expect_refusal("set I300=1, or correct gantry.pmac.motor");
    gantry_bench_prepare(&fake_pmac);
    fake_pmac_setup.variables[123] = 0;
    gantry_bench_expect_refusal("set I123");
    gantry_bench_prepare(&fake_pmac);
    peer.cut = true;
    gantry_bench_expect_refusal("gantry.baud");
}

START_TEST(moves_pauses_and_jogs_keep_within_the_acceleration)
{
    gantry_bench_prepare(&fake_pmac);
    gantry_bench_start_building();
    BENCH_DO(.kind = REQUEST_PAUSE);
    gantry_bench_run_to_rest();
    for (int press = 0; press < 50; press++) {
        BENCH_DO(.kind = REQUEST_JOG, .axis = AXIS_X, .value = 1);
        gantry_bench_run_s(0.03 + 0.01 * (press % 10));
    }
    gantry_bench_run_to_rest();
    BENCH_DO(.kind = REQUEST_RESUME);
    gantry_bench_finish();
    printf("the peak acceleration was %.0f mm/s2\n", fake_pmac_setup.peak_accel_mm_s2);
    ck_assert_double_lt(fake_pmac_setup.peak_accel_mm_s2, MOST_ACCEL_MM_S2);
    gantry_bench_close();
}

START_TEST(a_killed_motor_stays_off_until_the_operator_homes)
{
    gantry_bench_prepare(&fake_pmac);
    gantry_bench_start_building();
    fake_pmac_setup.amplifier_fault = true;
    gantry_bench_run_s(0.01);
    fake_pmac_setup.amplifier_fault = false;
    gantry_bench_expect_alarm(ALARM_GANTRY_ERROR, "the amplifier of X", 0.2);
    gantry_bench_clear();
    ck_assert(!fake_pmac_setup.loops_closed);
    gantry_bench_resume_and_finish();
}

START_TEST(homing_that_fails_says_why_and_can_be_tried_again)
{
    gantry_bench_prepare(&fake_pmac);
    fake_pmac_setup.switch_broken = true;
    gantry_bench_open();
    bench_build(gantry_bench_raster(), NULL);
    gantry_bench_expect_alarm(ALARM_GANTRY_ERROR,
                              "Z found no home switch; check the switch and I423", 2);
    fake_pmac_setup.switch_broken = false;
    gantry_bench_resume_and_finish();
}

static void miss_ticks(double duration_s)
{
    peer_run(duration_s);
    bench.trial.now_s += duration_s;
}

START_TEST(a_late_tick_is_bridged_and_a_dry_buffer_stops_the_build_where_the_gantry_is)
{
    gantry_bench_prepare(&fake_pmac);
    gantry_bench_start_building();
    miss_ticks(0.04);
    gantry_bench_run_to_bead_mm(6);
    ck_assert_double_lt(fake_pmac_setup.peak_accel_mm_s2, MOST_ACCEL_MM_S2);
    miss_ticks(0.3);
    gantry_bench_expect_alarm(ALARM_DEADLINE, "", 0.02);
    gantry_bench_run_s(0.5);
    ck_assert_double_lt(gantry_bench_misplaced_mm(), 0.05);
    gantry_bench_resume_and_finish();
}

START_TEST(a_board_that_wakes_in_the_middle_of_the_greeting_is_greeted)
{
    for (int boot_ms = 1; boot_ms <= 10; boot_ms++) {
        gantry_bench_prepare(&fake_pmac);
        peer.boot_s = boot_ms * 0.001;
        fake_pmac.power_on();
        gantry_bench_open();
        gantry_bench_close();
    }
}

START_TEST(a_z_that_homes_downwards_is_not_homed_onto_a_part)
{
    gantry_bench_prepare(&fake_pmac);
    fake_pmac_setup.variables[423] *= -1;
    gantry_bench_open();
    ck_assert(bench.trial.view->homes_down && !bench.trial.view->homes_xy_alone);
    gantry_bench_close();
}

Suite *test_suite(void)
{
    return SUITE_OF("pmac", a_z_that_homes_downwards_is_not_homed_onto_a_part,
                    a_board_that_wakes_in_the_middle_of_the_greeting_is_greeted,
                    replies_are_known_by_their_shape,
                    a_controller_that_does_not_suit_is_refused_with_the_remedy,
                    moves_pauses_and_jogs_keep_within_the_acceleration,
                    a_killed_motor_stays_off_until_the_operator_homes,
                    homing_that_fails_says_why_and_can_be_tried_again,
                    a_late_tick_is_bridged_and_a_dry_buffer_stops_the_build_where_the_gantry_is);
}
