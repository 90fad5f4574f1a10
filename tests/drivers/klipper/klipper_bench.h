/* The klipper driver on virtual time, with the stand-in. Each tick compares the mirror with where
 * the motors really are. */
#ifndef FEF_TESTS_DRIVERS_KLIPPER_KLIPPER_BENCH_H
#define FEF_TESTS_DRIVERS_KLIPPER_KLIPPER_BENCH_H

#include "engine/api/device.h"
#include "tests/drivers/klipper/fake_klipper.h"

enum klipper_way { BY_SOCKET, BY_TERMINAL, KLIPPER_WAYS };

#define FOR_EACH_WAY for (enum klipper_way way = 0; way < KLIPPER_WAYS; way++)
#define GANTRY(function, ...)                                                                      \
    klipper_bench.devices.gantry_driver->function(klipper_bench.devices.gantry, __VA_ARGS__)

struct klipper_bench {
    struct machine machine; /* the template's; may be changed before opening */
    struct devices devices;
    struct gantry_reading reading;
    struct error error;
    double worst_mm, worst_ram_mm; /* of the mirror, while it is homed */
};

extern struct klipper_bench klipper_bench;

void klipper_bench_prepare(enum klipper_way way);
bool klipper_bench_try_to_open(void);
void klipper_bench_open(void);

/* Opens, homes, and goes to X 20, Y 20, Z 1. */
void klipper_bench_open_homed(void);
void klipper_bench_close(void);

void klipper_bench_run_s(double duration_s);

/* Asserts that no fault comes, and that the motors rest once the driver says so. */
void klipper_bench_run_to_rest(void);

/* Asserts that this fault comes in time, and leaves the gantry not homed. */
void klipper_bench_expect_fault(enum alarm alarm, const char *words, double within_s);

/* Clears the fault, homes and moves. */
void klipper_bench_recover(void);

/* At rest, the motors are where the mirror ends. */
void klipper_bench_assert_in_step(void);

void klipper_bench_home(void);
void klipper_bench_halt(void);
const struct motion *klipper_bench_motion(void);
void klipper_bench_move(double x_mm, double y_mm, double z_mm, double speed_mm_s, double ram_mm);
void klipper_bench_move_ram(int ram, double ram_mm, double speed_mm_s);
void klipper_bench_queue(const struct segment *segment);

#endif
