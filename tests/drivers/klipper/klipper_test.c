/* The klipper driver in good order. */
#include "tests/drivers/klipper/klipper_bench.h"

#include "drivers/drivers.h"
#include "drivers/serial/driver_clock.h"
#include "engine/base/clock.h"
#include "engine/base/maths.h"
#include "engine/base/rng.h"
#include "engine/base/thread.h"
#include "engine/textfile/text.h"
#include "tests/drivers/remote/gantry_bench.h"

static struct machine *const machine = &klipper_bench.machine;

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
        klipper_bench_assert_in_step();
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
    klipper_bench_halt();
    klipper_bench_run_to_rest();
    ck_assert(klipper_bench.reading.homed);
    klipper_bench_assert_in_step();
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
    klipper_bench_halt();
    double stops_s = fake_klipper.now_s + motion_left_s(klipper_bench_motion());
    klipper_bench_move_ram(0, -0.6, 3);
    klipper_bench_run_to_rest();
    ck_assert_double_eq_tol(fake_klipper.moved_s - stops_s, 0.6 / 3 + 3.0 / 50, 0.01);
    klipper_bench_assert_in_step();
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
        klipper_bench_assert_in_step();
        klipper_bench_close();
    }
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
    for (int tick = 0; tick < 180; tick++) {
        struct motion_point now;
        klipper_bench_run_s(0.01);
        motion_at(klipper_bench_motion(), 0, &now);
        for (; GANTRY(cell, 0, &sample); count++) {
            ck_assert_double_lt(sample.age_s, 0.26);
            ck_assert_double_eq_tol(sample.force_n, 20 * (now.ram_mm[0] - 0.2 * sample.age_s),
                                    20 * 0.2 * 0.015);
        }
    }
    ck_assert_int_eq(count, 144);
    fake_klipper.cell_saturated = true;
    klipper_bench_run_s(0.3);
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

static void build_until(double bead_mm)
{
    const struct snapshot *view = bench.trial.view;
    do {
        driver_clock_sleep(machine_period_s(&bench.setting.machine));
        trial_tick(&bench.trial);
    } while (view->busy && view->progress.bead_mm < bead_mm && bench.trial.now_s < 300);
}

START_TEST(the_engine_builds_stops_and_resumes_with_klippers_ram_or_another)
{
    for (int alone = 0; alone < 2; alone++) {
        struct ram_contents *content = &bench.setting.contents[0];
        klipper_bench_prepare(BY_SOCKET);
        bench_prepare("small");
        bench.setting.machine.gantry = machine->gantry;
        if (!alone)
            bench.setting.machine = *machine;
        content->fit.paste = machine_paste(&bench.setting.machine, 0, content->recipe.material);
        content->recipe.process.purge_ml = 0.005;
        bench_open(true);
        bench_build(gantry_bench_raster(), NULL);
        build_until(20);
        engine_alarm(bench.trial.engine, ALARM_STOP_KEY, "");
        build_until(INFINITY);
        ck_assert(bench_has_alarm(ALARM_STOP_KEY));
        ck_assert_double_lt(bench.trial.view->progress.bead_mm, 20 + 1.55 * 9);
        BENCH_DO(.kind = REQUEST_CLEAR);
        BENCH_DO(.kind = REQUEST_RESUME);
        build_until(INFINITY);
        const struct motion *motion = trial_motion(&bench.trial);
        ck_assert_int_eq(bench.trial.view->outcome, OUTCOME_DONE);
        ck_assert_double_lt(distance_mm(motion->end_mm, fake_klipper.at_mm), 0.001);
        ck_assert_double_eq_tol(motion->end_ram_mm[0], fake_klipper.at_mm[MOTOR_E], 2e-6);
        ck_assert(fake_klipper.brakings == 0 && (fake_klipper.at_mm[MOTOR_E] == 0) == alone);
        bench_close();
        klipper_bench_close();
    }
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "klipper", any_motion_runs_as_mirrored_and_klipper_never_brakes_by_itself,
        the_mirror_follows_a_klipper_that_runs_slower_or_faster,
        a_halt_acts_within_the_stated_delays, the_unloading_follows_a_halt_without_a_wait,
        a_second_extruder_and_an_extra_axis_each_move_their_own_ram,
        homing_x_and_y_alone_never_lowers_z, each_sample_comes_once_and_dated_by_the_mirror,
        the_talking_thread_carries_moves_and_samples,
        the_engine_builds_stops_and_resumes_with_klippers_ram_or_another);
}
