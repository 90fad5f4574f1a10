/* What the true paste does that the controller's model is not told. */
#include "engine/base/maths.h"
#include "recipes/machine_file.h"
#include "tests/drivers/sim/bare.h"
#include "tests/support/test.h"

#define WORKING_MM_S 0.008
#define WORKING_N 400.0
#define YIELD_N 200.0
#define RAM (bare->truth.rams[0])
#define NOZZLE (bare->truth.nozzles[0])

/* Each of the two has a solver of its own. */
enum way_out { OWN_NOZZLE, MIXER, WAYS_OUT };

/* A stepper on a paste with no air and no friction, whose time constant is about 2 s. */
static struct bare *plain(enum way_out way)
{
    struct bare *bare = bare_describe("mixer", 1);
    struct machine *machine = &bare->machine;
    if (way == OWN_NOZZLE)
        machine->extruder.mixer_volume_mm3 = 0;
    machine->extruder.rams[0].servo.fitted = false;
    machine->sim.material_count = 1;
    machine->sim.materials[0] = (struct material_spec){
        "Alumina",
        {.yield_n = YIELD_N, .consistency = 1000, .exponent = 3, .compliance_mm_n = 2.5e-4}};
    return bare;
}

static void push(struct bare *bare, double speed_mm_s, double duration_s)
{
    bare->speed_mm_s[0] = speed_mm_s;
    bare_run(bare, duration_s);
}

static void hold(struct bare *bare, double force_n, double duration_s)
{
    for (double end_s = bare->now_s + duration_s; bare->now_s < end_s; bare_tick(bare))
        bare->speed_mm_s[0] = 30 * (force_n - RAM.force_n) * RAM.paste.compliance_mm_n;
}

/* As a ram speed. */
static double outflow_mm_s(const struct bare *bare)
{
    return NOZZLE.volume_mm3 / machine_period_s(&bare->machine) /
           bare->machine.extruder.rams[0].displacement_mm2;
}

START_TEST(the_true_paste_is_not_the_one_that_the_controller_is_told)
{
    struct bare *bare = plain(OWN_NOZZLE);
    struct paste told = machine_paste(&bare->machine, 0, "alumina");
    bare_open(bare);
    push(bare, WORKING_MM_S, 40);
    ck_assert_double_eq_tol(RAM.force_n, WORKING_N, 0.1);
    ck_assert_double_gt(paste_steady_force_n(&told, WORKING_MM_S), WORKING_N + 50);
    ck_assert_double_eq(RAM.paste.atmosphere_n, told.atmosphere_n);
    bare_close(bare);

    bare = plain(OWN_NOZZLE);
    bare->machine.sim.materials[0].material[0] = 'X';
    bare_open(bare);
    ck_assert_double_eq(RAM.paste.consistency, told.consistency);
    bare_close(bare);
}

START_TEST(a_true_paste_may_be_listed_only_once)
{
#define GEL "{ material = \"gel\"; consistency = 30.0; exponent = 2.0; air_n_mm = 1.0; }"
    static struct machine machine;
    struct error error;
    ck_assert(
        !machine_parse(&machine, "twice.cfg",
                       "name = \"twice\"; gantry = { driver = \"sim\"; max_speed_mm_s = 50.0;\n"
                       "travel_mm = [99.0, 99.0, 99.0]; accel_mm_s2 = 99.0; };\n"
                       "extruder = { driver = \"sim\"; rams = ({ bore_mm = 9.0;\n"
                       "stroke_mm = 50.0; max_force_n = 40.0; max_speed_mm_s = 1.0; }); };\n"
                       "sim = { materials = (" GEL ", " GEL "); };\n",
                       &error));
    ck_assert_ptr_nonnull(strstr(error.text, "listed twice"));
}

START_TEST(paste_slips_under_its_yield_force_unless_the_nozzle_is_clogged)
{
    for (enum way_out way = 0; way < WAYS_OUT; way++) {
        struct bare *bare = plain(way);
        bare->machine.sim.slip_mm_s = 3e-5;
        bare_open(bare);
        hold(bare, YIELD_N, 2);
        ck_assert_double_eq_tol(outflow_mm_s(bare), 3e-5, 2e-6);
        hold(bare, YIELD_N / 2, 2);
        ck_assert_double_eq_tol(outflow_mm_s(bare), 1e-5, 1e-6);
        sim_fault(bare->devices.extruder, SIM_CLOG, 0, true);
        hold(bare, YIELD_N / 2, 2);
        ck_assert_double_lt(outflow_mm_s(bare), 1e-7);
        bare_close(bare);
    }
}

/* The outflow early in a bead at the working force, as a share of the usual. */
static double restart_share(struct bare *bare, double rest_s)
{
    hold(bare, YIELD_N / 2, rest_s);
    hold(bare, WORKING_N, 0.3);
    double share = outflow_mm_s(bare) / WORKING_MM_S;
    hold(bare, WORKING_N, 15);
    return share;
}

START_TEST(paste_stiffens_at_rest_and_fresh_paste_flushes_it)
{
    for (enum way_out way = 0; way < WAYS_OUT; way++) {
        struct bare *bare = plain(way);
        bare->machine.sim.rest_share = 0.2;
        bare->machine.sim.rest_s = 20;
        bare->machine.sim.nozzle_mm3 = 2;
        bare_open(bare);
        hold(bare, YIELD_N / 2, 20);
        ck_assert_double_eq_tol(NOZZLE.rest_share, 0.1, 0.001);
        hold(bare, WORKING_N, 15);
        double usual = restart_share(bare, 0);
        ck_assert_double_eq_tol(usual, 0.96, 0.02);
        ck_assert_double_eq_tol(restart_share(bare, 5), 0.8, 0.05);
        ck_assert_double_eq_tol(restart_share(bare, 200), 0.35, 0.05);
        ck_assert_double_eq_tol(restart_share(bare, 0), usual, 0.001);
        bare_close(bare);
    }
}

START_TEST(an_idle_nozzle_dries_and_loading_a_syringe_cleans_it)
{
    struct bare *bare = plain(OWN_NOZZLE);
    bare->machine.sim.dry_idle_s = 500;
    bare_open(bare);
    hold(bare, WORKING_N, 50);
    ck_assert_double_lt(NOZZLE.dried_share, 0.001);
    hold(bare, YIELD_N / 2, 50);
    hold(bare, 500, 5);
    ck_assert_double_eq_tol(NOZZLE.dried_share, 0.1, 0.001);
    double open = 1 - NOZZLE.dried_share;
    ck_assert_double_eq_tol(
        outflow_mm_s(bare) / pow(open * (open * RAM.force_n - YIELD_N) / 1000, 3), 1, 0.01);
    hold(bare, YIELD_N / 2, 500);
    hold(bare, 1000, 5);
    ck_assert_double_eq(outflow_mm_s(bare), 0);

    sim_extruder_driver.refill(bare->devices.extruder, 0, &bare->contents[0], 40);
    hold(bare, WORKING_N, 5);
    ck_assert_double_eq_tol(outflow_mm_s(bare) / WORKING_MM_S, 1, 0.03);
    bare_close(bare);
}

START_TEST(a_nozzle_in_use_dries_slowly_too)
{
    for (enum way_out way = 0; way < WAYS_OUT; way++) {
        struct bare *bare = plain(way);
        bare->machine.sim.dry_s = 2000;
        bare_open(bare);
        push(bare, WORKING_MM_S, 200);
        ck_assert_double_eq_tol(NOZZLE.dried_share, 0.1, 1e-6);

        /* A mixer's channel, which takes 14 % of the force over yield, does not dry. */
        double channel = way == MIXER ? 0.14 : 0;
        double over_n = (WORKING_N - YIELD_N) * (channel + (1 - channel) / square(0.9));
        ck_assert_double_eq_tol(RAM.force_n, YIELD_N / 0.9 + over_n, 2);
        bare_close(bare);
    }
}

/* Nearly all of the give is in the frame, which is the hard case for the solver. */
START_TEST(the_frame_lengthens_the_time_constant_and_leaves_the_steady_force)
{
    struct bare *bare = plain(OWN_NOZZLE);
    bare->machine.sim.materials[0].paste.compliance_mm_n = 0;
    bare->machine.sim.frame_mm_n = 1e-3;
    bare_open(bare);
    push(bare, WORKING_MM_S, 160);
    ck_assert_double_eq_tol(RAM.force_n, WORKING_N, 0.1);
    double from_n = RAM.force_n, tau_s = RAM.tau_s, step_n = 0.01 * WORKING_MM_S * RAM.gain_n_s_mm;
    ck_assert_double_eq_tol(tau_s, 1e-3 * (WORKING_N - YIELD_N) / (3 * WORKING_MM_S), 0.05);
    push(bare, 1.01 * WORKING_MM_S, tau_s);
    ck_assert_double_eq_tol((RAM.force_n - from_n) / step_n, 0.632, 0.01);
    bare_close(bare);
}

START_TEST(a_bubble_takes_its_time_and_the_frame_softens_it)
{
    struct bare *bare = plain(OWN_NOZZLE);
    bare->machine.sim.frame_mm_n = 1e-3;
    bare->machine.sim.bubble_s = 0.3;
    bare_open(bare);
    hold(bare, WORKING_N, 2);
    double before_n = RAM.force_n, volume_mm3 = sim_bubble_mm3(bare->devices.extruder, 0, 100);
    ck_assert_double_eq_tol(volume_mm3, 100 * 1.25e-3 * 555.7, 0.1);
    sim_bubble(bare->devices.extruder, 0, volume_mm3);
    push(bare, 0, 0.3);
    ck_assert_double_eq(outflow_mm_s(bare), 0);
    ck_assert_double_eq_tol(before_n - RAM.force_n, 100, 0.1);
    ck_assert_double_eq_tol(bare->truth.bubble_drop_n, 100, 0.1);
    bare_tick(bare);
    ck_assert_double_gt(outflow_mm_s(bare), 0);
    bare_close(bare);
}

/* The mean square change of the logarithm of the outflow, in each second at one force. */
static double lump_roughness(double lump_mm3)
{
    enum { SECONDS = 400 };
    struct bare *bare = plain(OWN_NOZZLE);
    bare->machine.sim.lump_spread = 0.01;
    bare->machine.sim.lump_mm3 = lump_mm3;
    bare_open(bare);
    hold(bare, WORKING_N, 1);
    double roughness = 0;
    for (int second = 0; second < SECONDS; second++) {
        double before_mm_s = outflow_mm_s(bare);
        hold(bare, WORKING_N, 1);
        roughness += square(log(outflow_mm_s(bare) / before_mm_s)) / SECONDS;
    }
    bare_close(bare);
    return roughness;
}

START_TEST(larger_lumps_change_the_flow_more_slowly)
{
    ck_assert_double_eq_tol(lump_roughness(20) / lump_roughness(200), 9.5, 4);
}

Suite *test_suite(void)
{
    return SUITE_OF(
        "simulated paste", the_true_paste_is_not_the_one_that_the_controller_is_told,
        a_true_paste_may_be_listed_only_once,
        paste_slips_under_its_yield_force_unless_the_nozzle_is_clogged,
        paste_stiffens_at_rest_and_fresh_paste_flushes_it,
        an_idle_nozzle_dries_and_loading_a_syringe_cleans_it, a_nozzle_in_use_dries_slowly_too,
        the_frame_lengthens_the_time_constant_and_leaves_the_steady_force,
        a_bubble_takes_its_time_and_the_frame_softens_it, larger_lumps_change_the_flow_more_slowly);
}
