/* The build of live.sh on virtual time: the engine, both serial drivers, the ram board's firmware
 * in simavr, and a fake Grbl. */
#include "drivers/drivers.h"
#include "drivers/serial/driver_clock.h"
#include "tests/drivers/remote/gantry_bench.h"
#include "tests/support/board_bench.h"

#include <math.h>
#include <stdio.h>

#define PERIOD_S 0.01
#define LONGEST_S 60.0

static struct board_bench board;
static struct trial *const trial = &bench.trial;

/* Emulating the board is slow, and it would trip its watchdog while the gantry boots. */
static void step_the_one_addressed(void)
{
    if (trial->devices.gantry)
        board_bench_run(&board, DRIVER_CLOCK_STEP_S);
    else
        peer_run(DRIVER_CLOCK_STEP_S);
}

static void wire(void)
{
    struct extruder_spec *extruder = &bench.setting.machine.extruder;
    gantry_bench_prepare(&fake_grbl);
    snprintf(extruder->driver, sizeof extruder->driver, "link");
    snprintf(extruder->port, sizeof extruder->port, "%s", test_path("board"));
    extruder->rams[0].servo.fitted = false;
    extruder->rams[0].force_resolution_n = 1;
    extruder->rams[0].force_lag_ms = 30;
    extruder->rams[0].encoder_mm = 1 / 1600.0;
    board_bench_start(&board, extruder->port);
    board_bench_run(&board, 0.005);

    /* As after tuning: so short a build leaves no time to learn the paste. */
    bench.setting.contents[0].fit = (struct fit){.source = FIT_TUNE,
                                                 .paste = board.rams[0].paste,
                                                 .consistency_sd = 0.02,
                                                 .exponent_sd = 0.03,
                                                 .stored_sd = 0.02};
    trial->setting = &bench.setting;
    memory_init(&trial->memory, &bench.setting.machine);
}

static void open_machine(void)
{
    struct error error;
    struct device_setup setup = {.machine = &bench.setting.machine, .memory = &trial->memory};
    driver_clock_emulate(step_the_one_addressed);
    ck_assert_msg(drivers_find(&trial->devices, setup.machine, &error) &&
                      drivers_open(&trial->devices, &setup, &error),
                  "%s", error.text);
    trial->engine = engine_create(&(struct engine_setup){.machine = &bench.setting.machine,
                                                         .contents = bench.setting.contents,
                                                         .memory = &trial->memory,
                                                         .devices = trial->devices,
                                                         .attended = true,
                                                         .emit = bench.setting.emit});
    trial->view = engine_snapshot(trial->engine);
}

/* Or until it is at rest. */
static void run_to_bead_mm(double bead_mm)
{
    do {
        engine_tick(trial->engine, trial->now_s += PERIOD_S);
        board_bench_run(&board, PERIOD_S);
        peer_run(PERIOD_S);
        ck_assert_msg(!trial->view->alarm_count, "%s", trial->view->alarms[0].text);
        ck_assert_double_lt(trial->now_s, LONGEST_S);
    } while (trial->view->busy && trial->view->progress.bead_mm < bead_mm);
}

START_TEST(a_build_with_a_bubble_and_a_pause_runs_on_both_serial_drivers)
{
    const struct bench_ram *ram = &board.rams[0];
    wire();
    open_machine();
    run_to_bead_mm(INFINITY);
    bench_build("G0 X10 Y10 Z0.4\nG1 X40\nG1 Y11.1\nG1 X10\n", NULL);
    run_to_bead_mm(10);
    double before_mm3 = ram->out_mm3, from_mm = trial->view->progress.bead_mm;
    board.rams[0].bubble_at_mm3 = before_mm3 + 4;
    run_to_bead_mm(45);
    double wanted_mm3 = (trial->view->progress.bead_mm - from_mm) * 1.1 * 0.4;
    printf("%.1f mm3 was laid where %.1f was wanted\n", ram->out_mm3 - before_mm3, wanted_mm3);
    ck_assert_double_eq_tol(ram->out_mm3 - before_mm3, wanted_mm3, 0.2 * wanted_mm3);
    ck_assert_uint_eq(trial->view->progress.bubbles, 1);

    BENCH_DO(.kind = REQUEST_PAUSE);
    run_to_bead_mm(INFINITY);
    ck_assert_double_lt(ram->force_n, 30);
    BENCH_DO(.kind = REQUEST_RESUME);
    run_to_bead_mm(INFINITY);
    ck_assert_int_eq(trial->view->outcome, OUTCOME_DONE);
    ck_assert_double_eq_tol(trial->view->progress.bead_mm, 61.1, 0.1);
    ck_assert_double_lt(gantry_bench_misplaced_mm(), 0.02);
    ck_assert_double_lt(ram->peak_force_n, 1000);
    gantry_bench_close();
    board_bench_stop(&board);
}

Suite *test_suite(void)
{
    return SUITE_OF("serial machine",
                    a_build_with_a_bubble_and_a_pause_runs_on_both_serial_drivers);
}
