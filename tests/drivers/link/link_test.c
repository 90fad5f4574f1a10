/* The driver on a port, against a board that knows only the plain link and misbehaves to order. */
#include "drivers/link/protocol.h"
#include "drivers/serial/driver_clock.h"
#include "engine/base/rng.h"
#include "tests/drivers/link/host.h"
#include "tests/support/pty.h"
#include "tests/support/pty_shim.h"
#include "tests/support/test.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { QUEUED = 64, FORCE_N = 500 };

static struct {
    struct pty pty;
    struct rng rng;
    double position_mm, speed_mm_s, stray_mm;
    int flags, hellos;
    bool mute, deaf_to_hello, twice;
    double garbled_share;
    uint64_t late_ticks;
    char queue[QUEUED][2 * LINK_LINE_BYTES];
} board;

static bool garbled(void)
{
    return rng_uniform(&board.rng, 0, 1) < board.garbled_share;
}

static void say(const char *text)
{
    char line[LINK_LINE_BYTES];
    size_t length = link_seal(line, (size_t)sprintf(line, "%s", text));
    unsigned char *victim = (unsigned char *)line + rng_next(&board.rng) % length;
    if (garbled())
        *victim ^= (unsigned char)(1U << rng_next(&board.rng) % 7);
    char *due = board.queue[(host.tick + board.late_ticks) % QUEUED];
    for (int i = 0; i < 1 + board.twice && !board.mute; i++)
        snprintf(due + strlen(due), sizeof board.queue[0] - strlen(due), "%s", line);
}

static void obey(const char *line)
{
    char text[LINK_LINE_BYTES], *rest;
    if (!link_unseal(line, strlen(line)))
        ck_abort_msg("the host sent '%s'", line);
    if (garbled())
        return;
    if (line[0] == 'H' && !board.deaf_to_hello) {
        board.hellos++;
        board.flags &= ~LINK_WATCHDOG;
        say("RAMLINK 1 1");
    } else if (line[0] == 'V') {
        unsigned long tick = strtoul(line + 1, &rest, 10);
        sprintf(text, "F %lu %d %d %.6f", tick, board.flags, FORCE_N,
                board.position_mm + board.stray_mm);
        say(text);
        board.speed_mm_s = strtod(rest, NULL);
    }
}

static void pass_period(void)
{
    for (const char *line; (line = channel_line(&board.pty.device));)
        obey(line);
    board.position_mm += board.speed_mm_s * machine_period_s(&host.machine);
    channel_print(&board.pty.device, board.queue[host.tick % QUEUED]);
    board.queue[host.tick % QUEUED][0] = '\0';
}

static void plug(const char *welcome)
{
    host_describe(1);
    host.pass_period = pass_period;
    driver_clock_emulate(pass_period);
    snprintf(host.machine.extruder.port, PATH_BYTES, "%s", test_path("port"));
    pty_plug(&board.pty, host.machine.extruder.port);
    rng_seed(&board.rng, test_seed(), 0);
    say(welcome);
    pass_period();
}

static void start(double period_ms)
{
    plug("RAMLINK 1 1");
    host.machine.period_ms = period_ms;
    board.position_mm = 20;
    ck_assert_msg(host_open(false), "%s", host.error.text);
    host.speed_mm_s[0] = 1;
    host_run(3);
    ck_assert_int_eq(host.stale_ticks, 1);
    host.stale_ticks = 0;
}

static double speed_passed_on(double speed_mm_s)
{
    host.speed_mm_s[0] = speed_mm_s;
    host_tick();
    return board.speed_mm_s;
}

START_TEST(each_answer_is_a_period_old)
{
    start(10);
    ck_assert(!link_driver.simulated(&host.machine));
    ck_assert_double_eq_tol(host.reading.age_s, 0.01, 1e-9);
    ck_assert_double_eq(host.reading.rams[0].force_n, FORCE_N);
    ck_assert_double_eq_tol(host.reading.rams[0].position_mm, 20.01, 1e-9);
    ck_assert_double_eq(speed_passed_on(0.0000125), 0.0000125);
    ck_assert_double_eq(speed_passed_on(NAN), 0);
    ck_assert_double_eq(speed_passed_on(-10), -10);
    host_close();
    pass_period();
    ck_assert_double_eq(board.speed_mm_s, 0);
}

START_TEST(a_board_that_does_not_suit_is_named)
{
    static const char *const cases[][2] = {
        {"RAMLINK 1 2", "has 2 rams, but the machine file has 1"},
        {"RAMLINK 2 1", "version 2"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        plug(cases[i][0]);
        ck_assert(!host_open(false));
        ck_assert_msg(strstr(host.error.text, cases[i][1]), "%s", host.error.text);
        pty_unplug(&board.pty);
    }
}

static void expect_no_disturbance_by_garbling(double period_ms)
{
    start(period_ms);
    board.garbled_share = 0.01;
    for (int i = 0; i < 2000; i++) {
        host_run(1);
        double position_mm = 20 + (double)(host.tick - 1) * period_ms / 1000 - host.reading.age_s;
        if (host.reading.rams[0].force_n != FORCE_N || board.speed_mm_s != 1 ||
            fabs(host.reading.rams[0].position_mm - position_mm) > 1e-6)
            ck_abort_msg("tick %d was disturbed", i);
    }
    ck_assert(host.stale_ticks > 10 && host.stale_ticks < 90);
    host_close();
}

START_TEST(one_garbled_line_in_a_hundred_disturbs_nothing)
{
    expect_no_disturbance_by_garbling(10);
}

START_TEST(nor_does_it_on_a_slow_machine)
{
    expect_no_disturbance_by_garbling(100);
}

START_TEST(lasting_garbling_is_a_fault_that_a_later_cause_explains)
{
    start(10);
    board.garbled_share = 1;
    host_expect_fault(ALARM_EXTRUDER_LOST, "no good answer", 0.1);
    pty_unplug(&board.pty);
    host_expect_fault(ALARM_EXTRUDER_LOST, "unplugged", 0);
    host_close();
}

START_TEST(missing_answers_stop_the_rams_until_the_operator_clears)
{
    start(10);
    board.mute = true;
    host_run(5);
    ck_assert(!host.reading.fresh && host.reading.rams[0].force_n == FORCE_N);
    board.mute = false;
    host_run(2);
    board.mute = true;
    host_expect_fault(ALARM_EXTRUDER_LOST, "no good answer", 0.1);
    ck_assert_double_eq(board.speed_mm_s, 0);
    host_recover_in_vain(ALARM_EXTRUDER_LOST);
    for (int i = 0; i < 60; i++)
        host_tick();

    int hellos = board.hellos;
    board.mute = false;
    for (int i = 0; i < 60; i++)
        ck_assert_double_eq(speed_passed_on(-1), 0);
    ck_assert_int_eq(board.hellos, hellos);
    host_recover();
    ck_assert_double_eq(speed_passed_on(1), 1);
    host_close();
}

START_TEST(late_answers_tell_their_age_until_they_are_too_late)
{
    start(10);
    board.late_ticks = 3;
    host_run(20);
    ck_assert_int_eq(host.stale_ticks, 3);
    ck_assert_double_eq_tol(host.reading.age_s, 0.04, 1e-9);

    /* An answer that a newer one has overtaken must not turn time back. */
    board.late_ticks = 0;
    host_run(1);
    for (int i = 0; i < 5; i++) {
        host_run(1);
        ck_assert_double_eq_tol(host.reading.age_s, 0.01, 1e-9);
    }
    board.late_ticks = 15;
    host_expect_fault(ALARM_EXTRUDER_LOST, "no good answer", 0.1);
    host_close();
}

START_TEST(repeated_answers_count_once)
{
    start(10);
    board.twice = true;
    host_run(20);
    ck_assert_int_eq(host.stale_ticks, 0);
    char again[LINK_LINE_BYTES];
    link_seal(again, (size_t)sprintf(again, "F %d 0 1 20.22", (int)host.tick - 1));
    board.mute = true;
    for (int i = 0; i < 11; i++) {
        channel_print(&board.pty.device, again);
        host_tick();
        ck_assert(host.reading.rams[0].force_n == FORCE_N && host.reading.fresh == (i == 0));
    }
    ck_assert_int_eq(host.reading.fault.alarm, ALARM_EXTRUDER_LOST);
    host_close();
}

START_TEST(each_flag_has_its_alarm_and_holds)
{
    static const struct {
        int flag;
        enum alarm alarm;
        double retraction_mm_s;
    } cases[] = {
        {1, ALARM_WATCHDOG, 0},   {2, ALARM_EMERGENCY_STOP, 0}, {4, ALARM_CELL_SILENT, -1},
        {8, ALARM_RAM_LIMIT, -1}, {16, ALARM_OVER_FORCE, -1},   {18, ALARM_EMERGENCY_STOP, 0},
    };
    start(10);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        board.flags = cases[i].flag;
        host_expect_fault(cases[i].alarm, "", 0.01);
        ck_assert(isnan(host.reading.rams[0].force_n) == (cases[i].flag == LINK_CELL_SILENT));
        board.flags = 0;
        ck_assert_double_eq(speed_passed_on(1), 0);
        ck_assert_double_eq(speed_passed_on(-1), cases[i].retraction_mm_s);
        ck_assert_int_eq(host.reading.fault.alarm, cases[i].alarm);
        host_recover();
    }
    board.flags = LINK_OVER_FORCE;
    host_expect_fault(ALARM_OVER_FORCE, "", 0.01);
    board.flags = LINK_EMERGENCY_STOP;
    host_expect_fault(ALARM_EMERGENCY_STOP, "", 0.01);
    host_close();
}

START_TEST(a_switch_that_is_still_pressed_can_be_left_backwards)
{
    start(10);
    board.flags = LINK_LIMIT;
    host_expect_fault(ALARM_RAM_LIMIT, "limit switch", 0.01);
    host.speed_mm_s[0] = -1;
    host_recover();
    host_run(5);
    ck_assert_double_eq(board.speed_mm_s, -1);
    host.speed_mm_s[0] = 1;
    host_expect_fault(ALARM_RAM_LIMIT, "limit switch", 0.01);
    host_close();
}

START_TEST(a_lone_stray_position_is_dropped)
{
    start(10);
    board.stray_mm = 5;
    host_run(1);
    board.stray_mm = 0;
    host_run(1);
    ck_assert(!host.reading.fresh && host.reading.rams[0].position_mm < 21);
    host_run(3);
    ck_assert_int_eq(host.stale_ticks, 1);
    host_close();
}

START_TEST(every_sign_of_a_reset_is_noticed_and_no_position_jumps)
{
    static const char *const signs[] = {NULL, NULL, "RAMLINK 1 1", "BOOT brown-out"};
    start(10);
    for (size_t i = 0; i < COUNT_OF(signs); i++) {
        host.speed_mm_s[0] = 4;
        host_run(i == 1 ? 3 : 30);
        double before_mm = host.reading.rams[0].position_mm;
        board.position_mm = host.speed_mm_s[0] = 0;
        board.flags = i == 0 ? 0 : LINK_WATCHDOG;
        if (signs[i]) {
            say(signs[i]);
            board.speed_mm_s = 0;
            pass_period();
        }
        host_expect_fault(ALARM_EXTRUDER_RESET, "restarted", 0.02);
        host_recover();
        ck_assert_double_eq_tol(host.reading.rams[0].position_mm, before_mm + 0.04, 1e-6);
    }
    host_close();
}

START_TEST(a_greeting_that_is_lost_is_sent_again)
{
    plug("RAMLINK 1 1");
    ck_assert(host_open(false));
    board.deaf_to_hello = true;
    board.flags = LINK_WATCHDOG;
    host_run(10);
    ck_assert(isnan(host.reading.rams[0].force_n));
    board.deaf_to_hello = false;
    host_run(20);
    ck_assert(host.reading.fresh);
    host_close();
}

START_TEST(a_board_that_ignores_a_greeting_has_its_port_reopened)
{
    start(10);
    board.mute = true;
    for (int tries = 1; tries <= 2; tries++) {
        for (int i = 0; i < 60; i++)
            host_tick();
        ck_assert_int_eq(pty_shim_low_latency_requests(), 1);
        host_recover_in_vain(ALARM_EXTRUDER_LOST);
    }
    board.mute = false;
    host_recover();
    ck_assert_int_eq(pty_shim_low_latency_requests(), 2);
    host_close();
}

START_TEST(an_unplugged_board_is_a_fault_until_it_is_back)
{
    start(10);
    pty_unplug(&board.pty);
    host_expect_fault(ALARM_EXTRUDER_LOST, "unplugged", 0);
    host_recover_in_vain(ALARM_EXTRUDER_LOST);
    host_expect_fault(ALARM_EXTRUDER_LOST, "no such port", 0);

    double before_mm = host.reading.rams[0].position_mm;
    board.position_mm = board.speed_mm_s = 0;
    pty_plug(&board.pty, board.pty.path);
    host_recover();
    ck_assert_double_eq(host.reading.rams[0].position_mm, before_mm);
    host_close();
}

Suite *test_suite(void)
{
    return SUITE_OF(
        "link", each_answer_is_a_period_old, a_board_that_does_not_suit_is_named,
        one_garbled_line_in_a_hundred_disturbs_nothing, nor_does_it_on_a_slow_machine,
        lasting_garbling_is_a_fault_that_a_later_cause_explains,
        missing_answers_stop_the_rams_until_the_operator_clears,
        late_answers_tell_their_age_until_they_are_too_late, repeated_answers_count_once,
        each_flag_has_its_alarm_and_holds, a_switch_that_is_still_pressed_can_be_left_backwards,
        a_lone_stray_position_is_dropped, every_sign_of_a_reset_is_noticed_and_no_position_jumps,
        a_greeting_that_is_lost_is_sent_again,
        a_board_that_ignores_a_greeting_has_its_port_reopened,
        an_unplugged_board_is_a_fault_until_it_is_back);
}
