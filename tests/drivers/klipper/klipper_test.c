#include "tests/drivers/klipper/klipper_bench.h"

#include "drivers/drivers.h"
#include "drivers/serial/driver_clock.h"
#include "engine/base/clock.h"
#include "engine/base/maths.h"
#include "engine/base/rng.h"
#include "engine/base/thread.h"
#include "engine/textfile/text.h"
#include "tests/support/test.h"

#define FOR_EACH_WAY for (enum klipper_way way = 0; way < KLIPPER_WAYS; way++)
#define GANTRY(function, ...)                                                                      \
    klipper_bench.devices.gantry_driver->function(klipper_bench.devices.gantry, __VA_ARGS__)

static struct machine *const machine = &klipper_bench.machine;

static void halt(void)
{
    klipper_bench.devices.gantry_driver->halt(klipper_bench.devices.gantry);
}

static void home(void)
{
    klipper_bench.devices.gantry_driver->home(klipper_bench.devices.gantry);
}

static void assert_ends_where_mirrored(void)
{
    ck_assert_double_lt(distance_mm(klipper_bench_motion()->end_mm, fake_klipper.at_mm), 0.001);
    ck_assert_double_eq_tol(klipper_bench_motion()->end_ram_mm[0], fake_klipper.at_mm[MOTOR_E],
                            2e-6);
}

/* Strokes, rests, lines, arcs of 200 moves a second, and a zigzag that never reaches its speed. */
static void queue_at_random(struct rng *rng)
{
    const double *from_mm = klipper_bench_motion()->end_mm;
    double x_mm = from_mm[AXIS_X], y_mm = from_mm[AXIS_Y], kind = rng_uniform(rng, 0, 5);
    if (kind < 1)
        klipper_bench_move_ram(0, rng_uniform(rng, -0.8, 0.8), rng_uniform(rng, 1, 3));
    else if (kind < 2)
        klipper_bench_queue(&(struct segment){.dwell_s = rng_uniform(rng, 0.01, 0.8)});
    else if (kind < 3)
        klipper_bench_move(rng_uniform(rng, 15, 30), rng_uniform(rng, 15, 30), 1, 10, 0.02);
    for (int i = 1; kind >= 3 && kind < 4 && i <= 100; i++)
        klipper_bench_move(x_mm + 2 * sin(i / 40.0), y_mm + 2 - 2 * cos(i / 40.0), 1, 10, 1e-4);
    for (int i = 1; kind >= 4 && i <= 20; i++)
        klipper_bench_move(x_mm + 0.3 * (i % 2), y_mm + 0.01 * i, 1, 40, 0);
}

START_TEST(any_motion_runs_as_mirrored_and_klipper_never_brakes_by_itself)
{
    static const struct {
        enum klipper_way way;
        bool old;
        double period_ms;
    } cases[] = {{BY_SOCKET, false, 10},
                 {BY_SOCKET, true, 10},
                 {BY_SOCKET, false, 100},
                 {BY_TERMINAL, false, 10},
                 {BY_TERMINAL, true, 10}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rng rng;
        rng_seed(&rng, test_seed(), i);
        klipper_bench_prepare(cases[i].way);
        fake_klipper.old = cases[i].old;
        machine->period_ms = cases[i].period_ms;
        klipper_bench_open_homed();
        for (double end_s = fake_klipper.now_s + 20; fake_klipper.now_s < end_s;) {
            while (motion_left_s(klipper_bench_motion()) < machine_queue_s(machine))
                queue_at_random(&rng);
            klipper_bench_run_s(0.1);
        }
        klipper_bench_run_to_rest();
        assert_ends_where_mirrored();
        ck_assert_msg(fake_klipper.brakings == 0, "case %zu brakes", i);
        ck_assert_msg(klipper_bench.worst_mm < (cases[i].way == BY_SOCKET ? 0.4 : 1.5) &&
                          klipper_bench.worst_ram_mm < (cases[i].way == BY_SOCKET ? 0.1 : 0.4),
                      "case %zu: off by %g mm, and %g mm of the ram", i, klipper_bench.worst_mm,
                      klipper_bench.worst_ram_mm);
        klipper_bench_close();
    }
}
END_TEST

START_TEST(the_mirror_follows_a_klipper_that_runs_slower_or_faster)
{
    for (int faster = 0; faster < 2; faster++) {
        klipper_bench_prepare(BY_SOCKET);
        klipper_bench_open_homed();
        fake_klipper.pace = faster ? 1.03 : 0.97;
        klipper_bench_move(170, 20, 1, 10, 0.2);
        klipper_bench_run_to_rest();
        ck_assert_double_lt(klipper_bench.worst_mm, 0.5); /* it would be 4.5 */
        ck_assert_int_eq(fake_klipper.brakings, 0);
        klipper_bench_close();
    }
}
END_TEST

static double halting_s(double after_s)
{
    klipper_bench_run_s(after_s);
    double halted_s = fake_klipper.now_s;
    halt();
    klipper_bench_run_to_rest();
    ck_assert(klipper_bench.reading.homed);
    assert_ends_where_mirrored();
    return fake_klipper.moved_s - halted_s;
}

START_TEST(a_halt_acts_within_the_stated_delays)
{
    FOR_EACH_WAY
    {
        klipper_bench_prepare(way);
        klipper_bench_open_homed();
        klipper_bench_move(190, 20, 1, 10, 0.2);
        ck_assert_double_lt(halting_s(0.05), 1.55);
        klipper_bench_move(190, 20, 1, 10, 0.2);
        ck_assert_double_lt(halting_s(2.02), 1.2);
        klipper_bench_move_ram(0, 5, 0.05);
        ck_assert_double_lt(halting_s(1.01), 0.6);
        klipper_bench_queue(&(struct segment){.dwell_s = 60});
        klipper_bench_move(190, 20, 1, 10, 0.2);
        ck_assert_double_lt(halting_s(1), 0);
        klipper_bench_close();
    }
}
END_TEST

START_TEST(the_unloading_follows_a_halt_without_a_wait)
{
    klipper_bench_prepare(BY_SOCKET);
    klipper_bench_open_homed();
    klipper_bench_move(190, 20, 1, 10, 0.2);
    klipper_bench_run_s(2);
    halt();
    double stops_s = fake_klipper.now_s + motion_left_s(klipper_bench_motion());
    klipper_bench_move_ram(0, -0.6, 3);
    klipper_bench_run_to_rest();
    ck_assert_double_eq_tol(fake_klipper.moved_s - stops_s, 0.6 / 3 + 3.0 / 50, 0.01);
    assert_ends_where_mirrored();
    klipper_bench_close();
}
END_TEST

START_TEST(a_second_extruder_and_an_extra_axis_each_move_their_own_ram)
{
    klipper_bench_prepare(BY_SOCKET);
    machine->extruder.ram_count = 3;
    machine->extruder.rams[1] = machine->extruder.rams[2] = machine->extruder.rams[0];
    machine->extruder.rams[2].axis = 'A';

    /* The second time, the axis is there already, and is not at 0. */
    for (int round = 1; round <= 2; round++) {
        klipper_bench_open_homed();
        for (int ram = 0; ram < 3; ram++) {
            struct segment bead = {.to_mm = {35 + 15 * ram, 20, 1}, .speed_mm_s = 10};
            bead.ram_mm[ram] = 0.1;
            klipper_bench_move_ram(ram, 0.2 * ram + 0.1, 3);
            klipper_bench_queue(&bead);
        }
        klipper_bench_run_to_rest();
        for (int ram = 0; ram < 3; ram++)
            ck_assert_double_eq_tol(fake_klipper.at_mm[MOTOR_E + ram], round * 0.2 * (ram + 1),
                                    1e-5);
        ck_assert_int_eq(fake_klipper.brakings, 0);
        drivers_close(&klipper_bench.devices);
    }
    klipper_bench_close();
}
END_TEST

START_TEST(homing_x_and_y_alone_never_lowers_z)
{
    FOR_EACH_WAY
    {
        klipper_bench_prepare(way);
        klipper_bench_open();
        ck_assert(klipper_bench.reading.homes_down && !klipper_bench.reading.cannot_home_xy);
        fake_klipper.lowest_z_mm = INFINITY;
        GANTRY(home_xy, 30, 5);
        klipper_bench_run_to_rest();
        ck_assert(klipper_bench.reading.homed);
        ck_assert_double_eq(fake_klipper.lowest_z_mm, 30);
        ck_assert_double_eq_tol(klipper_bench.reading.at_mm[AXIS_Z], 35, 1e-9);
        klipper_bench_move(10, 10, 31, 50, 0);
        klipper_bench_run_to_rest();
        assert_ends_where_mirrored();
        klipper_bench_close();
    }
}
END_TEST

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
        home();
        klipper_bench_run_s(0.5);
        halt();
        klipper_bench_run_s(0.02);
        ck_assert_str_eq(fake_klipper.state, "shutdown");
        klipper_bench_expect_fault(ALARM_GANTRY_RESET, "to stop its homing", 0.1);
        klipper_bench_recover();
        home();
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
    assert_ends_where_mirrored();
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

START_TEST(each_sample_comes_once_and_dated_by_the_mirror)
{
    struct cell_sample sample;
    klipper_bench_prepare(BY_SOCKET);
    text_copy(machine->extruder.rams[0].load_cell, NAME_BYTES, "Ram");
    fake_klipper.force_n_mm = 20;
    klipper_bench_open();
    ck_assert(GANTRY(cell, 0, &sample) && sample.age_s > 0.3 && !GANTRY(cell, 1, &sample));
    klipper_bench_move_ram(0, 0.6, 0.2);
    klipper_bench_run_s(1);
    while (GANTRY(cell, 0, &sample))
        continue;
    int count = 0;
    for (int tick = 0; tick < 200; tick++) {
        struct motion_point now;
        klipper_bench_run_s(0.01);
        motion_at(klipper_bench_motion(), 0, &now);
        for (; GANTRY(cell, 0, &sample); count++) {
            ck_assert_double_lt(sample.age_s, 0.13);
            ck_assert_double_eq_tol(sample.force_n, 20 * (now.ram_mm[0] - 0.2 * sample.age_s),
                                    20 * 0.2 * 0.015);
        }
    }
    ck_assert_int_eq(count, 160);
    fake_klipper.cell_saturated = true;
    klipper_bench_run_s(0.2);
    while (GANTRY(cell, 0, &sample))
        continue;
    ck_assert_double_nan(sample.force_n);
    klipper_bench_close();
}
END_TEST

static void *serve_in_real_time(void *context)
{
    const struct thread *thread = context;
    for (double next_s = clock_now_s(); !atomic_load(&thread->must_end);) {
        clock_sleep_until(next_s += FAKE_KLIPPER_STEP_S);
        fake_klipper_step();
    }
    return NULL;
}

/* Only the outcome is judged, as the computer may be busy. */
START_TEST(the_talking_thread_carries_moves_and_samples)
{
    struct thread server = {0};
    struct cell_sample sample;
    klipper_bench_prepare(BY_SOCKET);
    text_copy(machine->extruder.rams[0].load_cell, NAME_BYTES, "Ram");
    driver_clock_emulate(NULL);
    ck_assert(thread_start(&server, serve_in_real_time, &server, &klipper_bench.error));
    klipper_bench_open();
    klipper_bench_move_ram(0, 0.1, 3);
    do {
        GANTRY(write, clock_now_s());
        clock_sleep(0.01);
        GANTRY(read, clock_now_s(), &klipper_bench.reading);
    } while (klipper_bench.reading.busy && !klipper_bench.reading.fault.alarm);
    ck_assert_msg(!klipper_bench.reading.fault.alarm, "%s", klipper_bench.reading.fault.detail);
    ck_assert(GANTRY(cell, 0, &sample));
    drivers_close(&klipper_bench.devices);
    thread_end(&server);
    ck_assert_double_eq_tol(fake_klipper.end_mm[MOTOR_E], 0.1, 1e-9);
    klipper_bench_close();
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "klipper", any_motion_runs_as_mirrored_and_klipper_never_brakes_by_itself,
        the_mirror_follows_a_klipper_that_runs_slower_or_faster,
        a_halt_acts_within_the_stated_delays, the_unloading_follows_a_halt_without_a_wait,
        a_second_extruder_and_an_extra_axis_each_move_their_own_ram,
        homing_x_and_y_alone_never_lowers_z, nothing_moves_if_z_cannot_be_kept_while_x_and_y_home,
        a_halt_or_closing_stops_a_homing_at_once, each_fault_is_named_in_time_and_can_be_cleared,
        a_speed_that_another_program_sets_halts_the_motion_and_is_undone, no_move_runs_behind_a_refused_one, what_klipper_would_refuse_or_clip_is_found_at_opening,
        a_klipper_that_cannot_serve_is_refused_with_the_cause,
        settings_that_changed_in_a_restart_are_checked_again,
        each_sample_comes_once_and_dated_by_the_mirror,
        the_talking_thread_carries_moves_and_samples);
}
