#include "tests/drivers/klipper/klipper_bench.h"

#include "drivers/drivers.h"
#include "drivers/serial/driver_clock.h"
#include "engine/base/maths.h"
#include "engine/textfile/text.h"
#include "recipes/machine_file.h"
#include "recipes/source.h"
#include "tests/support/test.h"

#define LONGEST_S 120.0

struct klipper_bench klipper_bench;

static struct klipper_bench *const bench = &klipper_bench;

void klipper_bench_prepare(enum klipper_way way)
{
    *bench = (struct klipper_bench){0};
    fake_klipper_start(test_path("socket"), test_path("terminal"));
    driver_clock_emulate(fake_klipper_step);
    ck_assert(machine_parse(&bench->machine, "klipper", source_shipped(shipped_examples, "klipper"),
                            &bench->error));
    text_copy(bench->machine.gantry.port, PATH_BYTES,
              way == BY_SOCKET ? fake_klipper.socket_path : fake_klipper.pty.path);
}

static void read_gantry(void)
{
    bench->devices.gantry_driver->read(bench->devices.gantry, driver_clock_now_s(),
                                       &bench->reading);
}

bool klipper_bench_try_to_open(void)
{
    ck_assert(drivers_find(&bench->devices, &bench->machine, &bench->error));
    return drivers_open(&bench->devices, &(struct device_setup){.machine = &bench->machine},
                        &bench->error);
}

void klipper_bench_open(void)
{
    ck_assert_msg(klipper_bench_try_to_open(), "%s", bench->error.text);
    read_gantry();
}

static void home_and_move(void)
{
    klipper_bench_home();
    klipper_bench_run_to_rest();
    ck_assert(bench->reading.homed);
    klipper_bench_move(20, 20, 1, 50, 0);
    klipper_bench_run_to_rest();
    ck_assert_double_lt(distance_mm(fake_klipper.at_mm, (const double[]){20, 20, 1}), 1e-6);
}

void klipper_bench_open_homed(void)
{
    klipper_bench_open();
    home_and_move();
    bench->worst_mm = bench->worst_ram_mm = 0;
}

void klipper_bench_close(void)
{
    drivers_close(&bench->devices);
    fake_klipper_end();
}

const struct motion *klipper_bench_motion(void)
{
    return bench->devices.gantry_driver->motion(bench->devices.gantry);
}

static void tick(void)
{
    struct motion_point point;
    bench->devices.gantry_driver->write(bench->devices.gantry, driver_clock_now_s());
    driver_clock_sleep(machine_period_s(&bench->machine));
    read_gantry();
    motion_at(klipper_bench_motion(), 0, &point);
    if (!bench->reading.homed)
        return;
    bench->worst_mm = fmax(bench->worst_mm, distance_mm(point.at_mm, fake_klipper.at_mm));
    bench->worst_ram_mm =
        fmax(bench->worst_ram_mm, fabs(point.ram_mm[0] - fake_klipper.at_mm[MOTOR_E]));
}

void klipper_bench_run_s(double duration_s)
{
    for (long left = lround(duration_s / machine_period_s(&bench->machine)); left > 0; left--)
        tick();
}

void klipper_bench_run_to_rest(void)
{
    double end_s = fake_klipper.now_s + LONGEST_S;
    do
        tick();
    while (bench->reading.busy && !bench->reading.fault.alarm && fake_klipper.now_s < end_s);
    ck_assert_msg(!bench->reading.fault.alarm, "%s", bench->reading.fault.detail);
    ck_assert(!bench->reading.busy);
    ck_assert_double_le(fake_klipper.planned_s, fake_klipper.clock_s + FAKE_KLIPPER_STEP_S);
}

void klipper_bench_expect_fault(enum alarm alarm, const char *words, double within_s)
{
    const struct device_fault *fault = &bench->reading.fault;
    for (double end_s = fake_klipper.now_s + within_s; !fault->alarm && fake_klipper.now_s < end_s;)
        tick();
    ck_assert_msg(fault->alarm == alarm && strstr(fault->detail, words), "'%s' (%s), not '%s'",
                  fault->detail, fault->alarm ? alarm_info(fault->alarm)->key : "none", words);
    ck_assert(!bench->reading.homed);
}

void klipper_bench_recover(void)
{
    double end_s = fake_klipper.now_s + LONGEST_S;
    bench->devices.gantry_driver->recover(bench->devices.gantry);
    while (bench->reading.fault.alarm && fake_klipper.now_s < end_s)
        tick();
    klipper_bench_run_to_rest();
    ck_assert(!bench->reading.homed);
    home_and_move();
}

void klipper_bench_halt(void)
{
    bench->devices.gantry_driver->halt(bench->devices.gantry);
}

void klipper_bench_home(void)
{
    bench->devices.gantry_driver->home(bench->devices.gantry);
}

void klipper_bench_assert_in_step(void)
{
    ck_assert_double_lt(distance_mm(klipper_bench_motion()->end_mm, fake_klipper.at_mm), 0.001);
    ck_assert_double_eq_tol(klipper_bench_motion()->end_ram_mm[0], fake_klipper.at_mm[MOTOR_E],
                            2e-6);
}

void klipper_bench_queue(const struct segment *segment)
{
    bench->devices.gantry_driver->queue(bench->devices.gantry, segment);
}

void klipper_bench_move(double x_mm, double y_mm, double z_mm, double speed_mm_s, double ram_mm)
{
    klipper_bench_queue(&(struct segment){
        .to_mm = {x_mm, y_mm, z_mm}, .speed_mm_s = speed_mm_s, .ram_mm = {ram_mm}});
}

void klipper_bench_move_ram(int ram, double ram_mm, double speed_mm_s)
{
    struct segment segment = {0};
    segment.ram_mm[ram] = ram_mm;
    segment_of_rams_alone(&segment, &klipper_bench_motion()->limits, speed_mm_s);
    klipper_bench_queue(&segment);
}
