/* The load cell, motor, screw, frame and seal, where they differ from what the machine file says.
 */
#include "engine/base/maths.h"
#include "tests/drivers/sim/bare.h"
#include "tests/support/test.h"

#define SPRING_MM_N 0.002
#define FRICTION_N 20.0
#define RAM (bare->truth.rams[0])
#define READING (bare->reading.rams[0])

/* A stepper and an exact load cell, on a plain spring from which nothing flows. */
static struct bare *spring(double friction_n)
{
    struct bare *bare = bare_describe("mixer", 1);
    struct machine *machine = &bare->machine;
    machine->extruder.mixer_volume_mm3 = 0;
    machine->extruder.rams[0].servo.fitted = false;
    machine->sim.cell_step_n = 0;
    machine->sim.material_count = 1;
    machine->sim.materials[0] = (struct material_spec){"alumina",
                                                       {.yield_n = 1e5,
                                                        .consistency = 1,
                                                        .exponent = 1,
                                                        .compliance_mm_n = SPRING_MM_N,
                                                        .friction_n = friction_n}};
    return bare;
}

/* At 0.1 mm/s, and then to a stop. */
static void move(struct bare *bare, double travel_mm)
{
    bare->speed_mm_s[0] = copysign(0.1, travel_mm);
    bare_run(bare, fabs(travel_mm) / 0.1);
    bare->speed_mm_s[0] = 0;
    bare_tick(bare);
}

static double seal_n(const struct bare *bare)
{
    return RAM.load_n - RAM.force_n;
}

/* The mean, on a ramp. */
static double reading_delay_ms(struct bare *bare)
{
    enum { TICKS = 500 };
    bare_open(bare);
    bare->speed_mm_s[0] = 0.1;
    bare_run(bare, 2);
    double behind_n = 0;
    for (int tick = 0; tick < TICKS; tick++) {
        bare_tick(bare);
        behind_n += (RAM.load_n - READING.force_n) / TICKS;
    }
    bare_close(bare);
    return 1000 * behind_n / (0.1 / SPRING_MM_N);
}

START_TEST(the_true_lag_replaces_the_stated_one)
{
    static const double true_ms[] = {0, 35, 100};
    for (size_t i = 0; i < COUNT_OF(true_ms); i++) {
        struct bare *bare = spring(0);
        bare->machine.extruder.rams[0].force_lag_ms = 60;
        bare->machine.sim.cell_lag_ms = true_ms[i];
        ck_assert_double_eq_tol(reading_delay_ms(bare), true_ms[i], 0.01);
    }
}

START_TEST(delay_filter_and_half_the_hold_add_up_at_any_period)
{
    static const double periods_ms[] = {1, 4, 10};
    for (size_t i = 0; i < COUNT_OF(periods_ms); i++) {
        struct bare *bare = spring(0);
        bare->machine.period_ms = periods_ms[i];
        bare->machine.sim.cell_lag_ms = 7;
        bare->machine.sim.cell_filter_ms = 12;
        bare->machine.sim.cell_hold_ms = 13.7;
        ck_assert_double_eq_tol(reading_delay_ms(bare), 7 + 12 + 13.7 / 2, 0.3);
    }
}

START_TEST(the_filter_smooths_a_jolt_without_overshoot)
{
    struct bare *bare = spring(0);
    bare->machine.sim.cell_filter_ms = 200;
    bare_open(bare);
    bare->speed_mm_s[0] = 2;
    bare_tick(bare);
    bare->speed_mm_s[0] = 0;
    for (int tick = 0; tick < 150; tick++) {
        double before_n = READING.force_n;
        bare_tick(bare);
        ck_assert_double_gt(READING.force_n, before_n);
        ck_assert_double_lt(READING.force_n - before_n, 0.05 * RAM.load_n);
    }
    ck_assert_double_eq_tol(READING.force_n / RAM.load_n, 0.9995, 0.0005);
    bare_close(bare);
}

START_TEST(a_held_reading_keeps_its_noise_until_the_next_sample)
{
    struct bare *bare = spring(0);
    bare->machine.sim.cell_hold_ms = 100;
    bare->machine.sim.cell_noise_n = 1;
    bare_open(bare);
    int changes = 0;
    for (int tick = 0; tick < 1005; tick++) {
        double before_n = READING.force_n;
        bare_tick(bare);
        changes += READING.force_n != before_n;
    }
    ck_assert_int_eq(changes, 100);
    bare_close(bare);
}

START_TEST(the_cell_has_a_true_gain_and_step)
{
    struct bare *bare = spring(0);
    bare->machine.sim.cell_gain = 1.1;
    bare->machine.sim.cell_step_n = 25;
    bare_open(bare);
    move(bare, 0.6);
    ck_assert_double_eq_tol(RAM.load_n, 300, 0.01);
    ck_assert_double_eq(READING.force_n, 325);
    bare_close(bare);
}

START_TEST(the_zero_wanders_slowly_and_stays_near)
{
    enum { SECONDS = 10000 };
    struct bare *bare = spring(0);
    bare->machine.period_ms = 1000;
    bare->machine.sim.cell_drift_n = 2;
    bare->machine.sim.cell_drift_s = 50;
    bare_open(bare);
    double zero_n2 = 0, change_n2 = 0;
    for (int second = 0; second < SECONDS; second++) {
        double before_n = READING.force_n;
        bare_tick(bare);
        zero_n2 += square(READING.force_n) / SECONDS;
        change_n2 += square(READING.force_n - before_n) / SECONDS;
    }
    ck_assert_double_eq_tol(sqrt(zero_n2), 2, 0.5);
    ck_assert_double_eq_tol(sqrt(change_n2), 2 * sqrt(2.0 / 50), 0.03);
    bare_close(bare);
}

START_TEST(a_stepper_and_a_servo_keep_to_their_true_limits)
{
    for (int servo = 0; servo <= 1; servo++) {
        struct bare *bare = spring(0);
        bare->machine.extruder.rams[0].servo.fitted = servo;
        bare->machine.sim.ram_speed_mm_s = 1;
        bare->machine.sim.ram_accel_mm_s2 = 5;
        bare_open(bare);
        bare->speed_mm_s[0] = 4;
        bare_run(bare, 0.1);
        ck_assert_double_eq_tol(RAM.speed_mm_s, 0.5, 0.02);
        bare_run(bare, 0.9);
        ck_assert_double_eq_tol(READING.position_mm, 0.9, 0.005);
        bare_close(bare);
    }
}

START_TEST(play_is_lost_at_each_reversal_and_the_encoder_misses_it)
{
    struct bare *bare = spring(0);
    bare->machine.sim.play_mm = 0.05;
    bare_open(bare);
    move(bare, 0.5);
    double force_n = RAM.force_n;
    move(bare, -0.04);
    ck_assert_double_eq_tol(READING.position_mm, 0.46, 1e-5);
    ck_assert_double_eq_tol(RAM.force_n, force_n, 1e-6);
    move(bare, -0.06);
    ck_assert_double_eq_tol(RAM.force_n, force_n - 0.05 / SPRING_MM_N, 0.01);
    move(bare, 0.1);
    ck_assert_double_eq_tol(RAM.force_n, force_n, 0.01);
    bare_close(bare);
}

START_TEST(a_stepper_skips_at_its_stall_force_and_the_encoder_misses_it)
{
    struct bare *bare = spring(0);
    bare->machine.sim.stall_force_n = 300;
    bare_open(bare);
    move(bare, 0.59);
    ck_assert_double_eq(RAM.skipped_mm, 0);
    move(bare, 1.41);
    ck_assert_double_eq_tol(READING.position_mm, 2, 1e-5);
    ck_assert_double_eq_tol(RAM.peak_force_n, 300, 1);
    ck_assert_double_gt(RAM.force_n, 299 - bare->machine.sim.skip_mm / SPRING_MM_N);
    ck_assert_double_eq_tol(RAM.skipped_mm, 2 - RAM.force_n * SPRING_MM_N, 1e-5);
    bare_close(bare);
}

START_TEST(the_frame_flexes_under_paste_and_seal_together)
{
    struct bare *bare = spring(FRICTION_N);
    bare->machine.sim.frame_mm_n = 0.003;
    bare->machine.sim.slack_mm = 0.2;
    bare_open(bare);
    move(bare, 0.19);
    ck_assert_double_eq(RAM.load_n, 0);
    move(bare, 1.07);
    ck_assert_double_eq_tol(RAM.force_n, 200, 0.01);
    ck_assert_double_eq_tol(RAM.load_n, 200 + FRICTION_N, 0.01);
    ck_assert_double_eq_tol(RAM.paste.compliance_mm_n, SPRING_MM_N + 0.003, 1e-12);

    /* The seal holds the plunger, so at first a retraction mostly unbends the frame. */
    move(bare, -0.1);
    double plunger_mm = 0.1 / (1 + 0.003 * (1 / SPRING_MM_N + FRICTION_N / 0.02));
    ck_assert_double_eq_tol(RAM.force_n, 200 - plunger_mm / SPRING_MM_N, 0.01);
    bare_close(bare);
}

START_TEST(the_ram_lifts_off_and_the_seal_keeps_some_force_in)
{
    struct bare *bare = spring(FRICTION_N);
    bare->machine.sim.frame_mm_n = 0.003;
    bare_open(bare);
    move(bare, 1);
    double load_n = RAM.load_n;
    move(bare, -3);
    ck_assert_double_eq(RAM.load_n, 0);
    ck_assert_double_eq_tol(RAM.force_n, FRICTION_N, 0.01);
    move(bare, 3);
    ck_assert_double_eq_tol(RAM.load_n, load_n, 0.01);
    bare_close(bare);
}

START_TEST(friction_grows_with_load_and_turns_over_the_flex)
{
    struct bare *bare = spring(FRICTION_N);
    bare->machine.sim.seal_load_share = 0.05;
    bare->machine.sim.seal_flex_mm = 0.1;
    bare_open(bare);
    move(bare, 1.2);
    ck_assert_double_eq_tol(seal_n(bare), FRICTION_N + 0.05 * 600, 0.1);
    move(bare, -0.1);
    ck_assert_double_eq_tol(seal_n(bare), 0, 2);
    move(bare, -0.3);
    ck_assert_double_eq_tol(seal_n(bare), -FRICTION_N - 0.05 * 400, 0.1);
    bare_close(bare);
}

static double breakaway_n(struct bare *bare, double rest_s)
{
    bare_run(bare, rest_s);
    double most_n = 0;
    for (int i = 0; i < 200; i++) {
        move(bare, 0.001);
        most_n = fmax(most_n, seal_n(bare));
    }
    return most_n;
}

START_TEST(the_seal_sticks_after_a_rest_and_frees_as_it_slides)
{
    struct bare *bare = spring(FRICTION_N);
    bare->machine.sim.seal_stick_share = 0.5;
    bare->machine.sim.seal_stick_s = 10;
    bare->machine.sim.frame_mm_n = 0.001;
    bare_open(bare);
    move(bare, 0.4);
    ck_assert_double_eq_tol(breakaway_n(bare, 0) / FRICTION_N, 1, 0.03);
    ck_assert_double_eq_tol(breakaway_n(bare, 10) / FRICTION_N, 1.25, 0.02);
    ck_assert_double_eq_tol(breakaway_n(bare, 500) / FRICTION_N, 1.49, 0.02);
    move(bare, 0.2);
    ck_assert_double_eq_tol(seal_n(bare) / FRICTION_N, 1, 0.02);
    bare_close(bare);
}

Suite *test_suite(void)
{
    return SUITE_OF("simulated ram", the_true_lag_replaces_the_stated_one,
                    delay_filter_and_half_the_hold_add_up_at_any_period,
                    the_filter_smooths_a_jolt_without_overshoot,
                    a_held_reading_keeps_its_noise_until_the_next_sample,
                    the_cell_has_a_true_gain_and_step, the_zero_wanders_slowly_and_stays_near,
                    a_stepper_and_a_servo_keep_to_their_true_limits,
                    play_is_lost_at_each_reversal_and_the_encoder_misses_it,
                    a_stepper_skips_at_its_stall_force_and_the_encoder_misses_it,
                    the_frame_flexes_under_paste_and_seal_together,
                    the_ram_lifts_off_and_the_seal_keeps_some_force_in,
                    friction_grows_with_load_and_turns_over_the_flex,
                    the_seal_sticks_after_a_rest_and_frees_as_it_slides);
}
