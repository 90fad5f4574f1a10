/* The simulator on machines far from the papers' size. */
#include "engine/base/maths.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"
#include "tests/drivers/sim/bare.h"
#include "tests/support/random_machine.h"
#include "tests/support/test.h"

#define RAM (bare->truth.rams[0])
#define SPEC (bare->machine.extruder.rams[0])

enum { MACHINES = 40 };

static struct trial_setting setting;

static struct rng seeded(void)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    return rng;
}

static struct bare *described(void)
{
    struct bare *bare = bare_describe("single", 0);
    bare->machine = setting.machine;
    bare->contents[0] = setting.contents[0];
    memory_init(&bare->memory, &bare->machine);
    return bare;
}

static struct bare *drawn(struct rng *rng)
{
    random_machine(&setting, rng);
    random_machine_print(&setting, stdout);
    fflush(stdout);
    return described();
}

/* Pushes quickly to near that force, and then steadily at the recipe's flow. */
static void work(struct bare *bare, double near_n, double duration_s)
{
    double speed_mm_s =
        process_flow_mm3_s(&bare->contents[0].recipe.process) / SPEC.displacement_mm2;
    bare->speed_mm_s[0] = speed_mm_s + 0.3;
    for (double end_s = bare->now_s + 60; RAM.force_n < near_n && bare->now_s < end_s;)
        bare_tick(bare);
    bare->speed_mm_s[0] = speed_mm_s;
    bare_run(bare, duration_s);
}

START_TEST(the_small_and_clay_templates_guess_their_pastes_only_roughly)
{
    static const struct {
        const char *name;
        double least_n, most_n;
    } templates[] = {{"small", 10, 15}, {"clay", 2000, 3000}};
    for (size_t i = 0; i < COUNT_OF(templates); i++) {
        struct error error;
        struct recipe *recipe = &setting.contents[0].recipe;
        setting.contents[0].used = true;
        ck_assert(machine_read(&setting.machine, templates[i].name, NULL, &error));
        ck_assert(recipe_read(recipe, setting.machine.extruder.rams[0].recipe, NULL, &error));
        struct bare *bare = described();
        bare->machine.sim.bubbles_per_ml = 0;
        bare_open(bare);
        work(bare, templates[i].least_n, 60);
        struct paste told = machine_paste(&bare->machine, 0, recipe->material);
        double told_n = paste_steady_force_n(&told, bare->speed_mm_s[0]);
        printf("%s: %.4g N, guessed %.4g N; tau %.1f s\n", templates[i].name, RAM.force_n, told_n,
               RAM.tau_s);
        ck_assert_double_gt(RAM.force_n, templates[i].least_n);
        ck_assert_double_lt(RAM.load_n, templates[i].most_n);
        ck_assert_double_eq_tol(told_n / RAM.force_n, 1, 0.25);
        ck_assert_double_ne(told.yield_n, RAM.paste.yield_n);
        bare_close(bare);
    }
}

START_TEST(random_machines_span_three_decades_and_tell_no_secrets)
{
    struct rng rng = seeded();
    int in_decade[3] = {0};
    for (int i = 0; i < 300; i++) {
        random_machine(&setting, &rng);
        const struct ram_spec *ram = &setting.machine.extruder.rams[0];
        struct working_point at = random_machine_working_point(&setting);
        ck_assert_double_eq_tol(log10(at.force_n / 3), 1.5, 1.5);
        in_decade[(int)log10(at.force_n / 3)]++;
        ck_assert_double_eq_tol(ram->max_force_n / at.force_n, 2.9, 1.1);
        ck_assert_double_eq_tol(at.stored_mm, 1.65, 1.35);
        ck_assert_double_eq_tol(at.friction_n / at.force_n, 0.07, 0.05);
        ck_assert_double_lt(at.speed_mm_s, ram->max_speed_mm_s / 2);
        ck_assert_double_eq(ram->force_lag_ms, 0);
        ck_assert_int_eq(setting.machine.material_count, 0);
    }
    for (size_t decade = 0; decade < COUNT_OF(in_decade); decade++)
        ck_assert_int_gt(in_decade[decade], 60);
}

START_TEST(every_size_settles_at_its_working_point)
{
    struct rng rng = seeded();
    for (int i = 0; i < MACHINES; i++) {
        struct bare *bare = drawn(&rng);
        struct working_point at = random_machine_working_point(&setting);
        struct sim_spec *sim = &bare->machine.sim;
        sim->batch_spread = sim->lump_spread = sim->drift_per_ml = sim->rest_share = 0;
        sim->seal_stick_share = sim->materials[0].paste.creep_mm_n = 0;
        bare_open(bare);
        work(bare, at.force_n, 0);

        /* The air shrinks as the syringe empties, and gives up its share of the stored travel. */
        double air_mm =
            paste_stored_mm(&RAM.paste, at.force_n) - RAM.paste.compliance_mm_n * at.force_n;
        bare->speed_mm_s[0] *= 1 - air_mm / SPEC.stroke_mm;
        bare_run(bare, 20 + 4 * at.tau_s);
        ck_assert_double_eq_tol(RAM.force_n / at.force_n, 1, 0.002);
        ck_assert_double_eq_tol((RAM.load_n - RAM.force_n) / at.friction_n, 1, 0.02);
        ck_assert_double_eq_tol(RAM.tau_s / at.tau_s, 1, 0.15);
        ck_assert_double_eq_tol(bare->reading.rams[0].force_n / RAM.load_n, sim->cell_gain, 0.03);
        bare_close(bare);
    }
}

/* With no creep, the ram's travel is all in the paste that left, the springs, the slack and play.
 */
static void assert_travel_adds_up(const struct bare *bare)
{
    const struct sim_spec *sim = &bare->machine.sim;
    ck_assert(RAM.load_n >= 0 && RAM.force_n >= 0 && RAM.load_n < 2 * sim->stall_force_n);
    if (RAM.load_n == 0 || RAM.force_n == 0)
        return;
    double sprung_mm =
        paste_stored_mm(&RAM.paste, RAM.force_n) + sim->frame_mm_n * (RAM.load_n - RAM.force_n);
    double left_mm = bare->truth.nozzles[0].total_mm3 / SPEC.displacement_mm2;
    ck_assert_double_eq_tol(RAM.position_mm - RAM.skipped_mm - sim->slack_mm, left_mm + sprung_mm,
                            sim->play_mm / 2 + 1e-4);
}

START_TEST(wild_strokes_keep_the_forces_in_balance_at_every_size)
{
    struct rng rng = seeded();
    for (int i = 0; i < MACHINES; i++) {
        struct bare *bare = drawn(&rng);
        struct paste *paste = &bare->machine.sim.materials[0].paste;
        paste->creep_mm_n = 0;
        if (i % 4 == 0) /* a rigid syringe */
            paste->compliance_mm_n = 0;
        bare_open(bare);
        for (int stroke = 0; stroke < 100; stroke++) {
            double lowest = RAM.load_n > 0 ? -1 : -0.2;
            bare->speed_mm_s[0] = SPEC.max_speed_mm_s * pow(rng_uniform(&rng, lowest, 1), 3);
            for (int tick = 0; tick < 30; tick++) {
                bare_tick(bare);
                assert_travel_adds_up(bare);
            }
        }
        ck_assert_double_gt(bare->truth.nozzles[0].total_mm3, 0);
        bare_close(bare);
    }
}

static double force_share_after(enum sim_fault fault)
{
    struct working_point at = random_machine_working_point(&setting);
    struct bare *bare = described();
    bare_open(bare);
    work(bare, at.force_n, 3 * at.tau_s);
    double before_n = RAM.force_n;
    sim_fault(bare->devices.extruder, fault, 0, true);
    bare_run(bare, 1 + 2 * at.tau_s);
    double share = RAM.force_n / before_n;
    bare_close(bare);
    return share;
}

START_TEST(each_fault_shows_in_the_force_at_every_size)
{
    struct rng rng = seeded();
    for (int i = 0; i < MACHINES / 2; i++) {
        bare_close(drawn(&rng));
        ck_assert_double_gt(force_share_after(SIM_CLOG), 1.1);
        ck_assert_double_lt(force_share_after(SIM_LEAK), 0.92);
        ck_assert_double_lt(force_share_after(SIM_EMPTY), 0.02);
    }
}

Suite *test_suite(void)
{
    return SUITE_OF("simulated sizes", the_small_and_clay_templates_guess_their_pastes_only_roughly,
                    random_machines_span_three_decades_and_tell_no_secrets,
                    every_size_settles_at_its_working_point,
                    wild_strokes_keep_the_forces_in_balance_at_every_size,
                    each_fault_shows_in_the_force_at_every_size);
}
