#include "engine/base/maths.h"
#include "engine/base/rng.h"
#include "tests/drivers/sim/bare.h"
#include "tests/support/test.h"

#include <string.h>

#define WORKING_MM_S 0.01

static struct bare *opened(const char *machine, int rams)
{
    struct bare *bare = bare_describe(machine, rams);
    bare_open(bare);
    return bare;
}

/* Brings all the rams in use to this force together, and leaves the first one pushing. */
static void content(struct bare *bare, double force_n, double speed_mm_s)
{
    for (int ram = 0; ram < MAX_RAMS; ram++)
        bare->speed_mm_s[ram] = bare->contents[ram].used ? 0.1 : 0;
    while (bare->truth.rams[0].force_n < force_n && bare->now_s < 600)
        bare_tick(bare);
    memset(bare->speed_mm_s, 0, sizeof bare->speed_mm_s);
    bare->speed_mm_s[0] = speed_mm_s;
}

static double flow_mm3_s(const struct bare *bare)
{
    return bare->truth.nozzles[0].volume_mm3 / machine_period_s(&bare->machine);
}

static double step_time_s(struct bare *bare, double to_mm_s)
{
    double from_n = bare->truth.rams[0].force_n, from_s = bare->now_s;
    double to_n = paste_steady_force_n(&bare->truth.rams[0].paste, to_mm_s);
    bare->speed_mm_s[0] = to_mm_s;
    while ((bare->truth.rams[0].force_n - from_n) / (to_n - from_n) < 0.632)
        bare_tick(bare);
    return bare->now_s - from_s;
}

START_TEST(forces_and_time_constants_are_near_deusers)
{
    struct bare *bare = opened("single", 1);
    content(bare, 320, 0.002);
    bare_run(bare, 400);
    ck_assert_double_eq_tol(bare->truth.rams[0].force_n, 330, 10);
    ck_assert_double_eq_tol(step_time_s(bare, 0.004), 56, 10);
    bare->speed_mm_s[0] = 0.008;
    bare_run(bare, 200);
    ck_assert_double_eq_tol(step_time_s(bare, WORKING_MM_S), 22, 5);
    bare_run(bare, 200);
    ck_assert_double_eq_tol(bare->truth.rams[0].force_n, 500, 15);
    ck_assert_double_eq_tol(bare->truth.rams[0].tau_s, 21, 3);
    bare_close(bare);
}

/* Garcia timed the rise from rest, most of which goes into squeezing the air. */
START_TEST(forces_and_rises_from_rest_are_near_garcias)
{
    static const struct {
        double speed_mm_s, force_n, tau_s;
    } measured[] = {{0.1, 217, 22.15}, {0.3, 301, 4.43}, {1, 405, 1.39}};
    for (size_t i = 0; i < COUNT_OF(measured); i++) {
        struct bare *bare = opened("support", 1);
        ck_assert_double_eq_tol(step_time_s(bare, measured[i].speed_mm_s) / measured[i].tau_s, 1,
                                0.4);
        bare_run(bare, 30);
        ck_assert_double_eq_tol(bare->truth.rams[0].force_n, measured[i].force_n, 10);
        bare_close(bare);
    }
}

START_TEST(a_stiff_syringe_at_ten_hertz_settles_without_ringing)
{
    struct bare *bare = bare_describe("support", 1);
    bare->memory.rams[0].paste_left_ml = 1;
    bare_open(bare);
    bare->speed_mm_s[0] = 1;
    bare_run(bare, 20);
    ck_assert_double_eq_tol(bare->truth.rams[0].force_n, 406, 1);
    ck_assert_double_eq_tol(bare->truth.rams[0].peak_force_n, 406, 2);
    ck_assert_double_eq_tol(flow_mm3_s(bare), 4.4, 0.02);
    ck_assert_double_eq(bare->truth.nozzles[1].total_mm3, 0);
    bare_close(bare);
}

START_TEST(random_strokes_lose_no_paste_and_keep_the_mix_whole)
{
    struct bare *bare = opened("mixer", 3);
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    for (int stroke = 0; stroke < 300; stroke++) {
        for (int ram = 0; ram < MAX_RAMS; ram++) {
            double force_n = bare->truth.rams[ram].force_n;
            bare->speed_mm_s[ram] = rng_uniform(&rng, force_n > 0 ? -3 : 0, force_n < 800 ? 4 : 0);
        }
        bare_run(bare, 0.1);
        const double *mix = bare->truth.nozzles[0].mix;
        ck_assert_double_eq_tol(mix[0] + mix[1] + mix[2], 1, 1e-6);
    }
    double used_ml = 0;
    for (int ram = 0; ram < MAX_RAMS; ram++)
        used_ml += bare->memory.rams[ram].paste_left_ml - bare->truth.rams[ram].paste_left_ml;
    ck_assert_double_gt(used_ml, 0.01);
    ck_assert_double_eq_tol(bare->truth.nozzles[0].total_mm3, used_ml * MM3_PER_ML, 0.01);
    bare_close(bare);
}

static double volume_until_mm3(struct bare *bare, double share)
{
    while (bare->truth.nozzles[0].mix[1] < share && bare->now_s < 2000)
        bare_tick(bare);
    return bare->truth.nozzles[0].total_mm3;
}

START_TEST(a_change_takes_one_mixer_volume_and_is_gradual)
{
    struct bare *bare = bare_describe("mixer", 2);
    bare->machine.period_ms = 100;
    bare->machine.extruder.rams[0].servo.fitted = bare->machine.extruder.rams[1].servo.fitted = 0;
    bare_open(bare);
    content(bare, 450, WORKING_MM_S);
    bare_run(bare, 30);
    double from_mm3 = bare->truth.nozzles[0].total_mm3;
    bare->speed_mm_s[0] = 0;
    bare->speed_mm_s[1] = WORKING_MM_S;
    double first_mm3 = volume_until_mm3(bare, 0.01);
    ck_assert_double_eq_tol(volume_until_mm3(bare, 0.5) - from_mm3, 2335, 0.04 * 2335);
    ck_assert_double_eq_tol((volume_until_mm3(bare, 0.97) - first_mm3) / 2335, 0.225, 0.075);
    bare_close(bare);
}

START_TEST(a_slack_syringe_takes_paste_in_and_a_plugged_one_does_not)
{
    struct bare *bare = opened("mixer", 2);
    bare->speed_mm_s[0] = 0.1;
    bare_run(bare, 25);
    ck_assert_double_gt(bare->truth.rams[1].paste_left_ml,
                        bare->memory.rams[1].paste_left_ml + 0.2);
    ck_assert_double_gt(bare->truth.rams[1].force_n, 15);
    ck_assert_double_eq(bare->truth.rams[2].force_n, 0);
    bare_close(bare);
}

START_TEST(it_starts_from_what_was_remembered)
{
    struct bare *bare = bare_describe("mixer", 2);
    bare->memory.rams[0].paste_left_ml /= 2;
    mixer_fill(&bare->memory.mixer, 2335, (const double[MAX_RAMS]){0.25, 0.75});
    bare_open(bare);
    ck_assert_double_eq_tol(bare->truth.nozzles[0].mix[1], 0.75, 1e-6);
    ck_assert_double_eq_tol(bare->truth.rams[0].paste.air_n_mm,
                            bare->truth.rams[1].paste.air_n_mm / 2, 1e-6);
    bare_close(bare);
}

static double consistency_of(const char *batch)
{
    struct bare *bare = bare_describe("single", 1);
    bare->machine.sim.batch_spread = 0.1;
    memcpy(bare->contents[0].recipe.batch, batch, strlen(batch) + 1);
    bare_open(bare);
    double consistency = bare->truth.rams[0].paste.consistency;
    bare_close(bare);
    return consistency;
}

START_TEST(a_batch_has_a_paste_of_its_own)
{
    ck_assert_double_eq(consistency_of("A-1"), consistency_of("A-1"));
    ck_assert_double_ne(consistency_of("A-1"), consistency_of("A-2"));
}

START_TEST(a_bubble_comes_at_its_volume_and_takes_its_force)
{
    struct bare *bare = bare_describe("mixer", 1);
    bare->machine.sim.bubble_count = 1;
    bare->machine.sim.bubbles_at_mm3[0] = 100;
    bare->machine.sim.bubble_mm3 = 39;
    bare_open(bare);
    content(bare, 509, WORKING_MM_S);
    ck_assert_double_eq_tol(sim_bubble_mm3(bare->devices.extruder, 0, 50), 39, 4);
    while (!bare->truth.bubbles && bare->now_s < 100)
        bare_tick(bare);
    ck_assert_double_eq_tol(bare->truth.nozzles[0].total_mm3, 100, 0.1);
    double before_n = bare->truth.rams[0].force_n;
    bare_run(bare, 0.04);
    ck_assert_double_eq(flow_mm3_s(bare), 0);
    ck_assert_double_eq_tol(before_n - bare->truth.rams[0].force_n, bare->truth.bubble_drop_n, 1);
    ck_assert_double_eq_tol(bare->truth.bubble_drop_n, 50, 5);
    bare_close(bare);
}

static double force_after_n(enum sim_fault fault)
{
    struct bare *bare = opened("single", 1);
    content(bare, 509, WORKING_MM_S);
    sim_fault(bare->devices.extruder, fault, 0, true);
    bare_run(bare, 10);
    double force_n = bare->truth.rams[0].force_n;
    ck_assert_double_lt(flow_mm3_s(bare), 3);
    bare_close(bare);
    return force_n;
}

START_TEST(a_clog_a_leak_and_an_empty_syringe_each_show_in_the_force)
{
    ck_assert_double_gt(force_after_n(SIM_CLOG), 550);
    ck_assert_double_eq_tol(force_after_n(SIM_LEAK), 380, 40);
    ck_assert_double_lt(force_after_n(SIM_EMPTY), 1);
}

static double reading_under_n(struct bare *bare, enum sim_fault fault)
{
    sim_fault(bare->devices.extruder, fault, 0, true);
    bare_run(bare, 0.2);
    sim_fault(bare->devices.extruder, fault, 0, false);
    return bare->reading.rams[0].force_n;
}

START_TEST(the_load_cell_is_coarse_late_and_can_fail)
{
    struct bare *bare = bare_describe("mixer", 1);
    bare->machine.extruder.rams[0].force_lag_ms = 200;
    bare_open(bare);
    content(bare, 300, 0.2);
    double load_n = bare->truth.rams[0].load_n;
    bare_run(bare, 0.2);
    double reading_n = bare->reading.rams[0].force_n;
    ck_assert_double_eq(reading_n, 7 * round(load_n / 7));
    ck_assert_double_eq(reading_under_n(bare, SIM_CELL_STUCK), reading_n);
    ck_assert_double_nan(reading_under_n(bare, SIM_CELL_SILENT));
    ck_assert_double_lt(reading_under_n(bare, SIM_CELL_REVERSED), -300);
    ck_assert_double_eq(reading_under_n(bare, SIM_CELL_SATURATED), 2000);
    sim_stray_reading(bare->devices.extruder, 0, -900);
    bare_tick(bare);
    ck_assert_double_lt(bare->reading.rams[0].force_n, 0);
    bare_tick(bare);
    ck_assert_double_gt(bare->reading.rams[0].force_n, 300);
    bare_close(bare);
}

START_TEST(a_command_expires)
{
    struct bare *bare = opened("mixer", 1);
    bare->speed_mm_s[0] = 1;
    bare_tick(bare);
    sim_fault(bare->devices.extruder, SIM_EXTRUDER_MUTE, 0, true);
    bare_run(bare, 5);
    ck_assert(!bare->reading.fresh);
    ck_assert_double_eq_tol(bare->reading.age_s, 5, 1e-6);
    ck_assert_double_eq_tol(bare->truth.rams[0].position_mm, 0.1, 0.02);
    bare_close(bare);
}

START_TEST(the_emergency_stop_holds_until_released_and_recovered)
{
    struct bare *bare = opened("mixer", 1);
    bare->speed_mm_s[0] = 1;
    sim_fault(bare->devices.extruder, SIM_EMERGENCY_STOP, 0, true);
    sim_extruder_driver.recover(bare->devices.extruder);
    bare_run(bare, 1);
    ck_assert_double_eq(bare->truth.rams[0].position_mm, 0);
    sim_fault(bare->devices.extruder, SIM_EMERGENCY_STOP, 0, false);
    bare_tick(bare);
    ck_assert_int_eq(bare->reading.fault.alarm, ALARM_EMERGENCY_STOP);
    sim_extruder_driver.recover(bare->devices.extruder);
    bare_tick(bare);
    ck_assert_int_eq(bare->reading.fault.alarm, ALARM_NONE);
    bare_close(bare);
}

/* Deuser's pyramid, on a servo whose friction is a hundred times the speed that is asked of it. */
START_TEST(the_speed_loop_holds_micrometres_a_second_against_friction)
{
    struct bare *bare = opened("mixer", 3);
    static const double pyramid_mm_s[] = {0.002, 0.006, 0.01, 0.006, 0.002, -0.004, 2, 0.002};
    for (size_t level = 0; level < COUNT_OF(pyramid_mm_s); level++) {
        for (int ram = 0; ram < MAX_RAMS; ram++)
            bare->speed_mm_s[ram] = pyramid_mm_s[level];
        bare_run(bare, 0.3);
        for (int tick = 0; tick < 30; tick++) {
            struct extruder_reading before = bare->reading;
            bare_tick(bare);
            for (int ram = 0; ram < MAX_RAMS; ram++)
                ck_assert_double_eq_tol(
                    (bare->reading.rams[ram].position_mm - before.rams[ram].position_mm) / 0.01,
                    pyramid_mm_s[level], 0.002);
        }
    }
    bare_close(bare);
}

Suite *test_suite(void)
{
    return SUITE_OF("simulated extruder", forces_and_time_constants_are_near_deusers,
                    forces_and_rises_from_rest_are_near_garcias,
                    a_stiff_syringe_at_ten_hertz_settles_without_ringing,
                    random_strokes_lose_no_paste_and_keep_the_mix_whole,
                    a_change_takes_one_mixer_volume_and_is_gradual,
                    a_slack_syringe_takes_paste_in_and_a_plugged_one_does_not,
                    it_starts_from_what_was_remembered, a_batch_has_a_paste_of_its_own,
                    a_bubble_comes_at_its_volume_and_takes_its_force,
                    a_clog_a_leak_and_an_empty_syringe_each_show_in_the_force,
                    the_load_cell_is_coarse_late_and_can_fail, a_command_expires,
                    the_emergency_stop_holds_until_released_and_recovered,
                    the_speed_loop_holds_micrometres_a_second_against_friction);
}
