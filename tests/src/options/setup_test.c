#include "db/tables/batches.h"
#include "db/tables/fits.h"
#include "db/tables/machines.h"
#include "engine/control/controllers.h"
#include "recipes/recipe_file.h"
#include "recipes/source.h"
#include "src/options/setup.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MACHINE_WITH(ram_keys)                                                                     \
    "name = \"own\"; gantry = { driver = \"sim\"; travel_mm = [99, 99, 99]; max_speed_mm_s = 50;"  \
    "accel_mm_s2 = 250; }; extruder = { driver = \"sim\"; rams = ({ bore_mm = 20; stroke_mm = 50;" \
    "max_force_n = 900; max_speed_mm_s = 4;" ram_keys "}); };"

static struct setup setup;
static struct cli cli;
static struct error error;

static void give(const char *name, const char *value)
{
    cli.given[cli.given_count].name = name;
    cli.given[cli.given_count++].value = value;
}

/* In an empty folder that is also the config folder. */
static void begin(void)
{
    const char *folder = test_path("home-XXXXXX");
    char made[PATH_BYTES];
    snprintf(made, sizeof made, "%s", folder);
    ck_assert(mkdtemp(made) && chdir(made) == 0 && setenv("XDG_CONFIG_HOME", made, 1) == 0);
    ck_assert_int_eq(mkdir("fef", 0700), 0);
    cli = (struct cli){0};
    give("db", "fef.db");
}

static void put(const char *path, const char *text)
{
    ck_assert_int_eq(rename(test_file("new", text), path), 0);
}

static bool peek(enum setup_fallback fallback)
{
    setup_free(&setup);
    return setup_peek(&setup, &cli, fallback, &error);
}

static void read_well(void)
{
    ck_assert_msg(peek(SETUP_REFUSE), "%s", error.text);
}

START_TEST(defaults_need_no_store_and_make_none)
{
    begin();
    put("alumina", "a stray file is not the machine's default");
    read_well();
    ck_assert_str_eq(setup.machine.name, "single");
    ck_assert_int_eq(setup.contents[0].fit.source, FIT_DEFAULT);
    ck_assert_str_eq(setup.controllers[0]->name, DEFAULT_CONTROLLER);
    ck_assert_int_ne(access("fef.db", F_OK), 0);
}
END_TEST

START_TEST(recipes_fill_the_first_rams)
{
    begin();
    give("machine", "mixer");
    read_well();
    ck_assert(setup.contents[2].used);
    give("recipe", "zirconia");
    read_well();
    ck_assert(!setup.contents[1].used && !setup.recipe_texts[1]);
    ck_assert(!setup_assign(&setup, NULL, 2, "alumina", &error));
    ck_assert(!setup_assign(&setup, NULL, 0, "absent", &error));
    ck_assert_str_eq(setup.contents[0].recipe.name, "zirconia");
    for (int ram = 1; ram <= MAX_RAMS; ram++)
        give("recipe", "alumina");
    ck_assert(!peek(SETUP_REFUSE) && strstr(error.text, "no ram 4"));
}
END_TEST

START_TEST(the_users_own_machine_comes_first)
{
    begin();
    put("fef/machine.cfg", MACHINE_WITH(""));
    ck_assert(!peek(SETUP_REFUSE) && strstr(error.text, "give --recipe"));
    ck_assert(peek(SETUP_EMPTY) && !setup.contents[0].used);
    ck_assert(peek(SETUP_ALUMINA) && setup.contents[0].used);

    put("fef/machine.cfg", MACHINE_WITH("recipe = \"beside.cfg\";"));
    put("fef/beside.cfg", source_shipped(shipped_recipes, "zirconia"));
    read_well();
    ck_assert_str_eq(setup.contents[0].recipe.name, "zirconia");
}
END_TEST

static void save_batch(struct store *store, const char *batch)
{
    struct recipe recipe;
    ck_assert(recipe_read(&recipe, "alumina", NULL, &error));
    snprintf(recipe.batch, sizeof recipe.batch, "%s", batch);
    snprintf(recipe.controller, sizeof recipe.controller, "velocity");
    char *text = recipe_write(&recipe);
    ck_assert_msg(batch_save(store, &recipe, text, NULL, &error), "%s", error.text);
    free(text);
}

START_TEST(the_store_gives_batches_and_fits)
{
    begin();
    read_well();
    struct store *store = store_open("fef.db", STORE_CREATE, &error);
    struct fit fit = {.source = FIT_TUNE, .paste = setup.contents[0].fit.paste};
    fit.paste.consistency = 1700;
    save_batch(store, "AL-1");
    save_batch(store, "AL-2");
    ck_assert(fit_save(store, "single", "AL-1", NULL, 0, &fit, &error));
    ck_assert(machine_assign(store, "single", 0, "AL-1", &error));
    store_close(store);

    read_well();
    ck_assert_int_eq(setup.contents[0].fit.source, FIT_TUNE);
    ck_assert_str_eq(setup.controllers[0]->name, "velocity");
    give("recipe", "AL-2");
    give("controller", DEFAULT_CONTROLLER);
    read_well();
    ck_assert_int_eq(setup.contents[0].fit.source, FIT_MATERIAL);
    ck_assert_double_eq(setup.contents[0].fit.paste.consistency, 1700);
    ck_assert_str_eq(setup.controllers[0]->name, DEFAULT_CONTROLLER);
    give("machine", "mixer");
    read_well();
    ck_assert_int_eq(setup.contents[0].fit.source, FIT_DEFAULT);
}
END_TEST

START_TEST(a_simulator_is_refilled_and_the_rest_remembered)
{
    begin();
    give("machine", "mixer");
    read_well();
    setup.memory.origin_mm[AXIS_X] = 7;
    setup.memory.rams[0].paste_left_ml = 5;
    mixer_fill(&setup.memory.mixer, 100, (double[MAX_RAMS]){0, 1});
    struct store *store = store_open("fef.db", STORE_CREATE, &error);
    ck_assert(machine_remember(store, "mixer", &setup.memory, &error));
    store_close(store);

    read_well();
    ck_assert_double_eq(setup.memory.origin_mm[AXIS_X], 7);
    ck_assert_double_eq_tol(setup.memory.rams[0].paste_left_ml, 44.5, 0.1);
    ck_assert_double_eq(setup.memory.mixer.volume_mm3, 2335);
    double mix[MAX_RAMS];
    mixer_outlet(&setup.memory.mixer, 0, mix);
    ck_assert_double_eq_tol(mix[1], 1, 1e-6);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("setup", defaults_need_no_store_and_make_none, recipes_fill_the_first_rams,
                    the_users_own_machine_comes_first, the_store_gives_batches_and_fits,
                    a_simulator_is_refilled_and_the_rest_remembered);
}
