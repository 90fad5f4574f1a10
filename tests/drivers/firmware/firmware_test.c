/* The firmware that is flashed, in simavr, against the real driver. */
#include "drivers/link/frame.h"
#include "drivers/serial/driver_clock.h"
#include "drivers/serial/serial.h"
#include "tests/drivers/link/host.h"
#include "tests/support/board_bench.h"
#include "tests/support/test.h"

#include <math.h>
#include <stdio.h>

#define STEP_MM (1 / 1600.0)
#define ROUNDING_MM 5e-5

static struct board_bench bench;
static struct bench_ram *const rams = bench.rams;

static void pass_period(void)
{
    board_bench_run(&bench, machine_period_s(&host.machine));
}

static void pass_step(void)
{
    board_bench_run(&bench, DRIVER_CLOCK_STEP_S);
}

static void wire(int ram_count)
{
    host_describe(ram_count);
    host.pass_period = pass_period;
    driver_clock_emulate(pass_step);
    snprintf(host.machine.extruder.port, PATH_BYTES, "%s", test_path("port"));
    board_bench_start(&bench, host.machine.extruder.port);
    board_bench_run(&bench, 0.005);
}

static void open_board(void)
{
    ck_assert_msg(host_open(false), "%s", host.error.text);
    host_run(5);
    host.stale_ticks = 0;
}

static void start_pushing(int ram_count, double speed_mm_s)
{
    wire(ram_count);
    open_board();
    for (int i = 0; i < ram_count; i++)
        host.speed_mm_s[i] = speed_mm_s;
    host_run(10);
}

static void finish(void)
{
    if (host.device)
        host_close();
    board_bench_stop(&bench);
}

static double travel_mm(int ram, double speed_mm_s, int ticks)
{
    double from_mm = rams[ram].position_mm;
    host.speed_mm_s[ram] = speed_mm_s;
    while (ticks--)
        host_tick();
    return rams[ram].position_mm - from_mm;
}

static void expect_frozen(void)
{
    ck_assert_double_eq(travel_mm(0, 1, 3), 0);
    ck_assert_double_eq(travel_mm(0, -1, 3), 0);
    host.speed_mm_s[0] = 0;
}

static void expect_only_retraction(int ram)
{
    ck_assert_double_eq(travel_mm(ram, 1, 3), 0);
    ck_assert_double_lt(travel_mm(ram, -1, 3), -0.02);
    travel_mm(ram, 0, 3);
}

static void expect_motion_again(void)
{
    memset(host.speed_mm_s, 0, sizeof host.speed_mm_s);
    host_recover();
    ck_assert_double_gt(travel_mm(0, 1, 3), 0.02);
    host_run(1);
}

START_TEST(three_rams_move_as_told_and_report_the_truth)
{
    static const double speeds_mm_s[] = {1.6, -4, 0.0025};
    wire(3);
    rams[0].clogged = true;
    open_board();
    memcpy(host.speed_mm_s, speeds_mm_s, sizeof speeds_mm_s);
    host_run(100);
    memset(host.speed_mm_s, 0, sizeof host.speed_mm_s);
    host_run(10);
    ck_assert_int_eq(host.stale_ticks, 0);
    ck_assert_double_eq_tol(host.reading.age_s, 0.01, 1e-9);
    for (int i = 0; i < 3; i++) {
        ck_assert_double_eq_tol(rams[i].position_mm, speeds_mm_s[i],
                                fabs(speeds_mm_s[i]) * 0.002 + STEP_MM);
        ck_assert_double_eq_tol(host.reading.rams[i].position_mm, rams[i].position_mm, ROUNDING_MM);
        ck_assert_double_eq_tol(host.reading.rams[i].force_n, rams[i].force_n, 1.5);
    }
    ck_assert_double_gt(rams[0].force_n, 80);
    ck_assert_double_lt(bench.longest_clock_high_s, 50e-6);
    finish();
}

START_TEST(no_step_is_lost_in_any_run_of_commands)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    wire(3);
    for (int i = 0; i < 3; i++)
        host.machine.extruder.rams[i].max_speed_mm_s = 10;
    open_board();
    for (int tick = 0; tick < 40; tick++) {
        for (int i = 0; i < 3; i++)
            host.speed_mm_s[i] = tick < 8 ? -10 : rng_uniform(&rng, -3, 3);
        host_run(1);
    }
    memset(host.speed_mm_s, 0, sizeof host.speed_mm_s);
    host_run(6);
    for (int i = 0; i < 3; i++)
        ck_assert_double_eq_tol(host.reading.rams[i].position_mm, rams[i].position_mm, ROUNDING_MM);
    ck_assert_int_eq(host.stale_ticks, 0);
    ck_assert_double_ge(bench.least_direction_set_up_s, 5e-6);
    ck_assert_double_ge(bench.least_step_low_s, 2.5e-6);
    finish();
}

START_TEST(the_set_up_comes_from_the_machine_file)
{
    wire(1);
    struct ram_spec *ram = &host.machine.extruder.rams[0];
    ram->board = (struct board_ram_wiring){-800, 0.001, -50000};
    ram->accel_mm_s2 = 20;
    ram->max_speed_mm_s = 2;
    open_board();
    ck_assert_double_eq_tol(host.reading.rams[0].force_n, 50, 5);

    /* 0.1 mm while it speeds up and 0.2 mm after, backwards and at half the bench's steps. */
    ck_assert_double_eq_tol(travel_mm(0, 3, 20), -0.3 / 2, 0.003);
    host_close();
    ram->max_speed_mm_s = 21;
    ck_assert(!host_open(false));
    ck_assert_ptr_nonnull(strstr(host.error.text, "refused the set-up"));
    finish();
}

START_TEST(a_host_that_knows_only_the_plain_link_is_served)
{
    struct port_settings settings = {.path = host.machine.extruder.port, .baud = LINK_BAUD};
    struct frame frame;
    wire(3);
    struct serial *serial = serial_open(&settings, &host.error);
    struct channel *channel = serial_channel(serial);
    frame_parse(channel_line(channel), &frame);
    ck_assert_int_eq(frame.kind, FRAME_BOOT);
    ck_assert(!bench.enabled);

    channel_print(channel, "H 10*6D6E\r\n");
    board_bench_run(&bench, 0.03);
    ck_assert_pstr_eq(channel_line(channel), "RAMLINK 1 3*6E80");
    channel_print(channel, "V 57 1 0 0*0000\nV 57 1 0*D780\nV 58 0 1 0*3A05\n");
    board_bench_run(&bench, 0.2);
    frame_parse(channel_line(channel), &frame);
    ck_assert(frame.kind == FRAME_FORCES && frame.tick == 58 && frame.flags == 0);
    ck_assert_ptr_null(channel_line(channel));
    ck_assert_double_eq(rams[0].position_mm, 0);
    ck_assert_double_eq_tol(rams[1].position_mm, 0.1, 0.005);
    serial_close(serial);
    finish();
}

START_TEST(the_watchdog_stops_the_rams_until_the_next_greeting)
{
    start_pushing(2, 1);
    double commanded_s = board_bench_now_s(&bench) - 0.01;
    board_bench_run(&bench, 0.15);
    host.tick += 15;
    ck_assert_double_eq_tol(bench.last_step_s - commanded_s, 0.1, 0.005);
    host_expect_fault(ALARM_WATCHDOG, "watchdog", 0.01);
    expect_frozen();
    expect_motion_again();

    host_close();
    host.device = NULL;
    double closed_s = board_bench_now_s(&bench);
    board_bench_run(&bench, 0.03);
    ck_assert_double_lt(bench.last_step_s - closed_s, 0.01);
    finish();
}

START_TEST(the_emergency_stop_freezes_and_holds)
{
    start_pushing(1, 1);
    double opened_s = board_bench_now_s(&bench);
    bench.emergency_stop_open = true;
    host_expect_fault(ALARM_EMERGENCY_STOP, "emergency stop", 0.02);
    ck_assert_double_lt(bench.last_step_s - opened_s, 0.004);
    host_recover_in_vain(ALARM_EMERGENCY_STOP);
    bench.emergency_stop_open = false;
    expect_frozen();
    ck_assert(bench.enabled);
    expect_motion_again();
    finish();
}

START_TEST(a_ram_may_only_back_off_its_limit_switch)
{
    start_pushing(2, 1);
    rams[1].limit_open = true;
    host_expect_fault(ALARM_RAM_LIMIT, "ram 2", 0.02);
    double switch_mm = rams[1].position_mm;
    expect_only_retraction(1);
    memset(host.speed_mm_s, 0, sizeof host.speed_mm_s);
    host_recover();
    host.speed_mm_s[1] = 1;
    host_expect_fault(ALARM_RAM_LIMIT, "ram 2", 0.1);
    ck_assert_double_lt(rams[1].position_mm, switch_mm + 3 * STEP_MM);

    /* A switch that never closes again is a broken wire. */
    travel_mm(1, -4, 60);
    ck_assert_double_eq_tol(rams[1].position_mm, switch_mm - 2, 0.01);
    rams[1].limit_open = false;
    expect_motion_again();
    finish();
}

START_TEST(a_silent_shorted_or_saturated_cell_stops_all_pushing)
{
    static const struct {
        enum bench_cell cell;
        enum alarm alarm;
    } cases[] = {{BENCH_CELL_SILENT, ALARM_CELL_SILENT},
                 {BENCH_CELL_SHORTED, ALARM_CELL_SILENT},
                 {BENCH_CELL_SATURATED, ALARM_CELL_SATURATED}};
    start_pushing(2, 0.1);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        rams[1].cell = cases[i].cell;
        host_expect_fault(cases[i].alarm, "ram 2", 0.07);
        ck_assert(isfinite(host.reading.rams[0].force_n) && isnan(host.reading.rams[1].force_n));
        expect_only_retraction(0);
        host_recover_in_vain(cases[i].alarm);
        rams[1].cell = BENCH_CELL_SOUND;
        travel_mm(0, 0, 3);
        expect_motion_again();
    }
    finish();
}

START_TEST(a_lone_stray_sample_is_not_seen_but_a_bubble_is)
{
    static const double strays_n[] = {-60, 1200, INFINITY};
    wire(1);
    rams[0].position_mm = 2.5;
    board_bench_run(&bench, 0.06);
    open_board();
    for (int tick = 0; tick < 6 * (int)COUNT_OF(strays_n); tick++) {
        if (tick % 6 == 0)
            rams[0].stray_n = strays_n[tick / 6];
        host_run(1);
        ck_assert_double_eq_tol(host.reading.rams[0].force_n, rams[0].force_n, 2);
    }
    double before_n = rams[0].force_n;
    rams[0].bubble_at_mm3 = 0;
    host_run(12);
    ck_assert_double_lt(host.reading.rams[0].force_n, before_n - 30);
    finish();
}

START_TEST(its_own_force_limit_holds_at_any_speed_and_lets_the_ram_retract)
{
    static const double speeds_mm_s[] = {4, 1, 4};
    wire(1);
    rams[0].clogged = true;
    open_board();
    for (size_t i = 0; i < COUNT_OF(speeds_mm_s); i++) {
        rams[0].cell = i == 2 ? BENCH_CELL_REVERSED : BENCH_CELL_SOUND;
        rams[0].peak_force_n = 0;
        host.speed_mm_s[0] = speeds_mm_s[i];
        host_expect_fault(ALARM_OVER_FORCE, "ram 1", 1);
        printf("at %g mm/s the force peaked at %.0f N\n", speeds_mm_s[i], rams[0].peak_force_n);
        ck_assert_double_eq_tol(rams[0].peak_force_n, 1000, 50);
        expect_only_retraction(0);
        travel_mm(0, -4, i ? 20 : 10);
        host.speed_mm_s[0] = 0;
        host_recover();
    }
    finish();
}

static void stroke_from(double force_n)
{
    wire(1);
    rams[0].clogged = true;
    rams[0].position_mm = BENCH_SLACK_MM + paste_stored_mm(&rams[0].paste, force_n);
    board_bench_run(&bench, 0.1);
    open_board();
    host.speed_mm_s[0] = 4;
    host_expect_fault(ALARM_OVER_FORCE, "ram 1", 0.2);
    printf("from %g N at 4 mm/s the force peaked at %.0f N\n", force_n, rams[0].peak_force_n);
    ck_assert_double_lt(rams[0].peak_force_n, 1050);
}

/* The converter's lag hides the first 50 ms of a stroke. */
START_TEST(a_stroke_from_just_under_the_limit_stays_within_five_percent_of_it)
{
    static const double forces_n[] = {800, 900, 950};
    for (size_t i = 0; i < COUNT_OF(forces_n); i++) {
        stroke_from(forces_n[i]);
        finish();
    }
    stroke_from(990);
    host.speed_mm_s[0] = 0;
    host_recover();
    expect_only_retraction(0);
    finish();
}

START_TEST(a_reset_is_named_and_positions_carry_on)
{
    start_pushing(2, 2);
    board_bench_reset(&bench);
    host_expect_fault(ALARM_EXTRUDER_RESET, "restarted", 0.02);
    expect_frozen();
    expect_motion_again();
    travel_mm(0, 0, 4);

    /* What it travelled after its last answer is beyond knowing. */
    ck_assert_double_eq_tol(host.reading.rams[0].position_mm, rams[0].position_mm, 0.021);
    finish();
}

START_TEST(a_hung_firmware_is_reset_by_the_chip)
{
    start_pushing(1, 1);
    double hung_s = board_bench_now_s(&bench);
    board_bench_hang(&bench);
    host_expect_fault(ALARM_EXTRUDER_RESET, "(watchdog)", 0.05);
    ck_assert_double_lt(bench.last_step_s - hung_s, 0.035);
    ck_assert(!bench.enabled);
    expect_motion_again();
    finish();
}

START_TEST(a_replugged_board_is_set_up_again)
{
    start_pushing(1, 1);
    travel_mm(0, 0, 4);
    pty_unplug(&bench.pty);
    host_expect_fault(ALARM_EXTRUDER_LOST, "unplugged", 0);
    board_bench_reset(&bench);
    pty_plug(&bench.pty, bench.pty.path);
    expect_motion_again();
    travel_mm(0, 0, 4);
    ck_assert_double_eq_tol(host.reading.rams[0].position_mm, rams[0].position_mm, ROUNDING_MM);
    finish();
}

START_TEST(a_converter_of_ten_samples_a_second_is_not_taken_for_silent)
{
    wire(1);
    host.machine.period_ms = 100;
    rams[0].sample_every_s = 0.1;
    open_board();
    rams[0].cell = BENCH_CELL_SILENT;
    host_expect_fault(ALARM_CELL_SILENT, "ram 1", 0.4);
    finish();
}

Suite *test_suite(void)
{
    return SUITE_OF("firmware", three_rams_move_as_told_and_report_the_truth,
                    no_step_is_lost_in_any_run_of_commands, the_set_up_comes_from_the_machine_file,
                    a_host_that_knows_only_the_plain_link_is_served,
                    the_watchdog_stops_the_rams_until_the_next_greeting,
                    the_emergency_stop_freezes_and_holds, a_ram_may_only_back_off_its_limit_switch,
                    a_silent_shorted_or_saturated_cell_stops_all_pushing,
                    a_lone_stray_sample_is_not_seen_but_a_bubble_is,
                    its_own_force_limit_holds_at_any_speed_and_lets_the_ram_retract,
                    a_stroke_from_just_under_the_limit_stays_within_five_percent_of_it,
                    a_reset_is_named_and_positions_carry_on, a_hung_firmware_is_reset_by_the_chip,
                    a_replugged_board_is_set_up_again,
                    a_converter_of_ten_samples_a_second_is_not_taken_for_silent);
}
