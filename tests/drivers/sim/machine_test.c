#include "drivers/sim/bead.h"
#include "tests/drivers/sim/bare.h"
#include "tests/support/test.h"

#include <math.h>

static void go(struct bare *bare, double x_mm, double area_mm2)
{
    struct segment segment = {
        .to_mm = {x_mm, 100, 1}, .speed_mm_s = 8, .area_mm2 = area_mm2, .from_rest = true};
    sim_gantry_driver.queue(bare->devices.gantry, &segment);
}

static void finish(struct bare *bare, struct bead *bead)
{
    do {
        bare_tick(bare);
        ck_assert(!bead || bead_follow(bead, &bare->devices));
    } while (bare->gantry.busy);
}

START_TEST(the_gantry_homes_moves_and_stalls)
{
    struct bare *bare = bare_describe("single", 1);
    bare_open(bare);
    go(bare, 50, 0);
    finish(bare, NULL);
    ck_assert(!bare->gantry.homed);
    ck_assert_double_eq(bare->gantry.at_mm[AXIS_X], 50);
    sim_gantry_driver.home(bare->devices.gantry);
    finish(bare, NULL);
    ck_assert(bare->gantry.homed);
    ck_assert_double_eq(bare->gantry.at_mm[AXIS_Y] + bare->gantry.at_mm[AXIS_Z], 0);

    go(bare, 0, 0);
    bare_run(bare, 1);
    sim_gantry_fault(bare->devices.gantry, ALARM_GANTRY_STALLED);
    go(bare, 50, 0);
    bare_run(bare, 5);
    ck_assert_double_eq_tol(bare->gantry.at_mm[AXIS_Y], 8, 0.2);
    ck_assert_int_eq(bare->gantry.fault.alarm, ALARM_GANTRY_STALLED);
    bare_close(bare);
}

static double chamber_c(const struct bare *bare, double now_s)
{
    struct thermal_reading reading;
    sim_thermal_driver.read(bare->devices.thermal, now_s, &reading);
    return reading.celsius[ZONE_CHAMBER];
}

START_TEST(the_chamber_cools_to_its_set_point_and_warms_without_power)
{
    struct bare *bare = bare_describe("single", 1);
    bare->machine.sim.start_temperature_c = 20;
    bare_open(bare);
    sim_thermal_driver.set(bare->devices.thermal, ZONE_CHAMBER, -20);
    ck_assert_double_eq_tol(chamber_c(bare, 0), 20, 0.01);
    ck_assert_double_eq_tol(chamber_c(bare, 120), -20 + 40 / M_E, 0.1);
    ck_assert_double_eq_tol(chamber_c(bare, 2000), -20, 0.01);
    sim_thermal_power(bare->devices.thermal, false);
    ck_assert_double_gt(chamber_c(bare, 2120), 0);
    bare_close(bare);
}

/* A steady 4.4 mm3/s at 8 mm/s lays 0.55 mm2, on the beads and between them alike. */
static struct bare *flowing_steadily(void)
{
    struct bare *bare = bare_describe("support", 1);
    bare->machine.period_ms = 10;
    bare_open(bare);
    go(bare, 50, 0);
    bare->speed_mm_s[0] = 1;
    finish(bare, NULL);
    return bare;
}

START_TEST(the_scorer_measures_a_bead_that_is_known)
{
    struct bare *bare = flowing_steadily();
    struct bead *bead = bead_create(&bare->machine);
    ck_assert(bead_follow(bead, &bare->devices));
    go(bare, 150.2, 0.55);
    go(bare, 160.2, 0);
    go(bare, 210.2, 1.1);
    finish(bare, bead);

    struct bead_score score = bead_score(bead);
    ck_assert_uint_eq(score.beads, 2);
    ck_assert_double_eq_tol(score.bead_mm, 150.2, 1e-6);
    ck_assert_double_eq_tol(score.thin_mm, 49, 1.01);
    ck_assert_double_eq_tol(score.rms_pct, 50 / sqrt(3), 1);
    ck_assert_double_eq_tol(score.stray_mm3, 9 * 0.55, 0.1);
    size_t count;
    const struct bead_bin *bins = bead_bins(bead, &count);
    ck_assert_double_eq_tol(bins[99].length_mm, 1.2, 1e-6);
    ck_assert_double_eq_tol(bins[50].paste_mm3[0], 0.55, 0.005);
    ck_assert_double_eq_tol(bins[50].at_mm[AXIS_X], 100, 0.1);
    bead_destroy(bead);
    bare_close(bare);
}

/* Paste strays between two beads 10 mm apart, and on the 40 mm from them to the purge place. */
static void assert_scaled_by(double factor)
{
    struct bare *bare = flowing_steadily();
    bare->machine.gantry.purge_at_mm[0] = 200;
    bare->machine.gantry.purge_at_mm[1] = 100 + nozzle_offset_mm(&bare->machine, 0)[AXIS_Y];
    struct bead *bead = bead_create(&bare->machine);
    bead_scale(bead, factor);
    ck_assert(bead_follow(bead, &bare->devices));
    go(bare, 90, 0.55);
    go(bare, 100, 0);
    go(bare, 160, 0.55);
    go(bare, 200, 0);
    finish(bare, bead);

    size_t count;
    ck_assert_double_eq_tol(bead_bins(bead, &count)[3].length_mm, factor, 1e-9);
    ck_assert_uint_eq(count, (size_t)lround(100 / factor));
    double stray_mm = 10 + 40 - 3 * 0.5 * factor - 15 * factor;
    ck_assert_double_eq_tol(bead_score(bead).stray_mm3, stray_mm * 0.55, 0.2);
    bead_destroy(bead);
    bare_close(bare);
}

START_TEST(the_scorer_scales_its_bins_and_reaches)
{
    assert_scaled_by(0.25);
    assert_scaled_by(2);
}

Suite *test_suite(void)
{
    return SUITE_OF("simulated machine", the_gantry_homes_moves_and_stalls,
                    the_chamber_cools_to_its_set_point_and_warms_without_power,
                    the_scorer_measures_a_bead_that_is_known,
                    the_scorer_scales_its_bins_and_reaches);
}
