/* The klipper driver with a Klipper that fails, refuses, or has another user. */
#include "tests/drivers/klipper/klipper_bench.h"

#include "drivers/drivers.h"
#include "drivers/serial/driver_clock.h"
#include "engine/base/maths.h"
#include "engine/textfile/text.h"
#include "tests/support/test.h"

static struct machine *const machine = &klipper_bench.machine;

START_TEST(nothing_moves_if_z_cannot_be_kept_while_x_and_y_home)
{
    for (int kind = 0; kind < 4; kind++) {
        klipper_bench_prepare(kind == 0 ? BY_TERMINAL : BY_SOCKET);
        fake_klipper_set("force_move", "enable_force_move", json_boolean(kind > 1));
        if (kind > 1)
            fake_klipper_set(kind == 2 ? "homing_override" : "gcode_macro g28", "axes",
                             json_string("XYZ"));
        klipper_bench_open();
        ck_assert(klipper_bench.reading.cannot_home_xy == (kind > 0));
        GANTRY(home_xy, 30, 5);
        klipper_bench_expect_fault(ALARM_GANTRY_ERROR, kind ? "cannot home" : "force_move", 1);
        klipper_bench_run_s(3);
        ck_assert(klipper_bench.reading.cannot_home_xy);
        ck_assert_double_eq(distance_mm(fake_klipper.at_mm, (const double[]){60, 70, 30}), 0);
        klipper_bench_close();
    }
}
END_TEST

START_TEST(a_halt_or_closing_stops_a_homing_at_once)
{
    FOR_EACH_WAY
    {
        klipper_bench_prepare(way);
        klipper_bench_open();
        klipper_bench_home();
        klipper_bench_run_s(0.5);
        klipper_bench_halt();
        klipper_bench_run_s(0.02);
        ck_assert_str_eq(fake_klipper.state, "shutdown");
        klipper_bench_expect_fault(ALARM_GANTRY_RESET, "to stop its homing", 0.1);
        klipper_bench_recover();
        klipper_bench_home();
        klipper_bench_run_s(0.5);
        drivers_close(&klipper_bench.devices);
        driver_clock_sleep(0.02);
        ck_assert_str_eq(fake_klipper.state, "shutdown");
        klipper_bench_open_homed();
        klipper_bench_close();
    }
}
END_TEST

static void shut_down(void)
{
    fake_klipper_shut_down("MCU 'mcu' shutdown: Timer too close\nThis often indicates...");
}

static void press_stop(void)
{
    fake_klipper_shut_down("Shutdown due to M112 command");
}

static void freeze(void)
{
    fake_klipper.frozen = true;
}

static void release_motors(void)
{
    fake_klipper_run("M84");
}

static void change_mode(void)
{
    fake_klipper_run("M82");
}

static void jog(void)
{
    fake_klipper_run("G1 Y25 F600");
}

START_TEST(each_fault_is_named_in_time_and_can_be_cleared)
{
    static const struct {
        enum klipper_way way;
        bool moving;
        void (*cause)(void);
        enum alarm alarm;
        const char *words;
        double within_s;
    } faults[] = {
        {BY_SOCKET, true, shut_down, ALARM_GANTRY_ERROR, "Timer too close", 0.3},
        {BY_SOCKET, true, press_stop, ALARM_EMERGENCY_STOP, "M112", 0.3},
        {BY_SOCKET, true, fake_klipper_restart, ALARM_GANTRY_LOST, "restarted", 0.05},
        {BY_SOCKET, true, freeze, ALARM_GANTRY_LOST, "silent", 3.1},
        {BY_SOCKET, false, freeze, ALARM_GANTRY_LOST, "silent", 3.1},
        {BY_SOCKET, false, release_motors, ALARM_GANTRY_RESET, "motors off", 0.3},
        {BY_SOCKET, true, change_mode, ALARM_GANTRY_ERROR, "another program", 0.3},
        {BY_SOCKET, false, jog, ALARM_GANTRY_STALLED, "another program", 0.3},
        {BY_TERMINAL, true, shut_down, ALARM_GANTRY_ERROR, "shut down", 0.05},
        {BY_TERMINAL, true, fake_klipper_restart, ALARM_GANTRY_LOST, "restarted", 0.05},
        {BY_TERMINAL, true, freeze, ALARM_GANTRY_LOST, "not answered", 6.5},
        {BY_TERMINAL, false, freeze, ALARM_GANTRY_LOST, "not answered", 6.5},
        {BY_TERMINAL, true, release_motors, ALARM_GANTRY_ERROR, "Must home", 0.2},
        {BY_TERMINAL, false, jog, ALARM_GANTRY_STALLED, "another program", 2},
    };
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        klipper_bench_prepare(faults[i].way);
        klipper_bench_open_homed();
        if (faults[i].moving)
            klipper_bench_move(190, 20, 1, 10, 0.2);
        klipper_bench_run_s(1);
        faults[i].cause();
        klipper_bench_expect_fault(faults[i].alarm, faults[i].words, faults[i].within_s);
        if (faults[i].cause == shut_down)
            ck_assert_double_lt(distance_mm(klipper_bench.reading.at_mm, fake_klipper.at_mm), 0.25);
        fake_klipper.frozen = false;
        klipper_bench_run_s(1.2);
        klipper_bench_recover();
        klipper_bench_close();
    }
}
END_TEST

START_TEST(a_speed_that_another_program_sets_halts_the_motion_and_is_undone)
{
    klipper_bench_prepare(BY_SOCKET);
    klipper_bench_open_homed();
    klipper_bench_move(190, 20, 1, 10, 0.2);
    klipper_bench_run_s(2);
    fake_klipper_run("M220 S150");
    klipper_bench_run_s(2);
    ck_assert_ptr_nonnull(strstr(klipper_bench.reading.fault.detail, "speed or flow"));
    ck_assert(klipper_bench.reading.homed && !klipper_bench.reading.busy);
    ck_assert_double_eq(fake_klipper.speed_factor, 1);
    klipper_bench_assert_in_step();
    klipper_bench_close();
}
END_TEST

START_TEST(no_move_runs_behind_a_refused_one)
{
    FOR_EACH_WAY
    {
        klipper_bench_prepare(way);
        klipper_bench_open_homed();
        fake_klipper_set("stepper_z", "position_max", json_real(1.1));
        klipper_bench_move(20, 20, 2, 5, 0);
        klipper_bench_move(60, 20, 2, 50, 0);
        klipper_bench_move(60, 20, 1, 5, 0);
        klipper_bench_move(90, 20, 1, 50, 0);
        klipper_bench_expect_fault(ALARM_GANTRY_LIMIT, "Move out of range", 0.1);
        klipper_bench_run_s(3);
        ck_assert_double_eq_tol(fake_klipper.at_mm[AXIS_X], 20, 1e-9);
        klipper_bench_close();
    }
}
END_TEST

static void expect_refusal(const char *words)
{
    const char *text = klipper_bench.error.text;
    ck_assert_msg(!klipper_bench_try_to_open(), "it opens in spite of '%s'", words);
    ck_assert_msg(strstr(text, words) && strstr(text, machine->gantry.port), "'%s' lacks '%s'",
                  text, words);
    ck_assert_double_eq(fake_klipper.moved_s, 0);
    klipper_bench_close();
}

START_TEST(what_klipper_would_refuse_or_clip_is_found_at_opening)
{
    static const struct {
        const char *section, *key, *value, *words;
    } settings[] = {
        {"printer", "max_velocity", "80", "holds X to 80 mm/s"},
        {"printer", "max_accel", "400", "holds X to 400 mm/s2"},
        {"printer", "max_z_velocity", "4", "holds Z to 4 mm/s"},
        {"printer", "kinematics", "\"del\\u001bta\"", "kinematics are del"},
        {"stepper_y", "position_max", "180", "Y ends at 180"},
        {"extruder", "min_extrude_temp", "170", "min_extrude_temp"},
        {"extruder", "max_extrude_cross_section", "1", "max_extrude_cross_section"},
        {"extruder", "max_extrude_only_distance", "1", "max_extrude_only_distance"},
        {"extruder", "max_extrude_only_velocity", "1", "holds ram 1 to 1 mm/s"},
        {"extruder", "instantaneous_corner_velocity", "0.1", "instantaneous_corner_velocity"},
        {"extruder", "gear_ratio", "[]", "400 steps"},
        {"print_stats", "state", "\"printing\"", "is printing"},
        {"load_cell Ram", "counts_per_gram", "\"2000\"", "ends at 41.1 N"},
        {"load_cell Ram", "reference_tare_counts", "null", "not calibrated"},
        {"load_cell Ram", "sample_rate", "\"10\"", "sample_rate to 80"},
        {"manual_stepper ram_a", "position_min", "0", "position_min"},
    };
    for (size_t i = 0; i < COUNT_OF(settings); i++) {
        klipper_bench_prepare(BY_SOCKET);
        machine->extruder.ram_count = 2;
        machine->extruder.rams[1] = machine->extruder.rams[0];
        machine->extruder.rams[1].axis = 'A';
        text_copy(machine->extruder.rams[0].load_cell, NAME_BYTES, "Ram");
        fake_klipper_set(settings[i].section, settings[i].key,
                         json_loads(settings[i].value, JSON_DECODE_ANY, NULL));
        expect_refusal(settings[i].words);
        ck_assert_ptr_null(strchr(klipper_bench.error.text, '\033'));
    }
}
END_TEST

START_TEST(a_klipper_that_cannot_serve_is_refused_with_the_cause)
{
    FOR_EACH_WAY
    {
        klipper_bench_prepare(way);
        text_copy(machine->extruder.rams[0].load_cell, NAME_BYTES, "ram");
        expect_refusal(way == BY_SOCKET ? "no load cell named" : "API socket");
        klipper_bench_prepare(way);
        machine->gantry.max_speed_mm_s = 400;
        expect_refusal("holds X to 300 mm/s");
        klipper_bench_prepare(way);
        freeze();
        expect_refusal("does not answer");
        klipper_bench_prepare(way);
        shut_down();
        fake_klipper.stays_down = true;
        expect_refusal("Unable to connect");
        ck_assert_int_eq(fake_klipper.restarts, 1);
    }
    klipper_bench_prepare(BY_SOCKET);
    fake_api_close();
    expect_refusal("no Klipper listens");
}
END_TEST

START_TEST(settings_that_changed_in_a_restart_are_checked_again)
{
    klipper_bench_prepare(BY_SOCKET);
    klipper_bench_open_homed();
    fake_klipper_set("stepper_x", "position_max", json_real(100));
    fake_klipper_restart();
    klipper_bench_run_s(2);
    klipper_bench.devices.gantry_driver->recover(klipper_bench.devices.gantry);
    klipper_bench_run_s(2);
    klipper_bench_expect_fault(ALARM_GANTRY_LOST, "X ends at 100", 0);
    klipper_bench_close();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "klipper faults", nothing_moves_if_z_cannot_be_kept_while_x_and_y_home,
        a_halt_or_closing_stops_a_homing_at_once, each_fault_is_named_in_time_and_can_be_cleared,
        a_speed_that_another_program_sets_halts_the_motion_and_is_undone,
        no_move_runs_behind_a_refused_one, what_klipper_would_refuse_or_clip_is_found_at_opening,
        a_klipper_that_cannot_serve_is_refused_with_the_cause,
        settings_that_changed_in_a_restart_are_checked_again);
}
