#include "engine/base/rng.h"
#include "engine/control/controllers.h"
#include "recipes/recipe_file.h"
#include "recipes/source.h"
#include "recipes/syntax_check.h"
#include "tests/support/test.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static struct recipe recipe;
static struct error error;

static bool type_in(const char *path, const char *text)
{
    void *base = &recipe;
    const struct field *field = field_find(recipe_fields, path, &base, &error);
    return field && field_parse(field, base, text, &error);
}

static void assert_says(bool accepted, const char *words)
{
    ck_assert_msg(!accepted && strstr(error.text, words), "'%s' is not in '%s'", words, error.text);
}

static void assert_reads_back(void)
{
    char *text = recipe_write(&recipe);
    struct recipe again;
    ck_assert_msg(recipe_read(&again, test_file("r.cfg", text), NULL, &error), "%s", error.text);
    ck_assert_mem_eq(&again, &recipe, sizeof recipe);
    free(text);
}

START_TEST(a_short_recipe_leaves_the_rest_open)
{
    ck_assert(recipe_parse(
        &recipe, "r",
        "name = \"a\"; batch = \"b\";"
        "paste = { material = \"c\"; solids_vol_pct = 45; };"
        "process = { table_speed_mm_s = 10; bead_width_mm = 1; layer_height_mm = 0.5; };",
        &error));
    ck_assert_double_eq(process_flow_mm3_s(&recipe.process), 5);
    ck_assert_double_eq(recipe.process.purge_ml, 0.25);
    ck_assert(isnan(recipe.tuning.hybrid.bubble_n) && isnan(recipe.temperature[ZONE_NOZZLE].low_c));
    ck_assert_int_eq(recipe.tuning.timing, TIMING_AUTO);
    ck_assert_str_eq(recipe.controller, "");
    assert_reads_back();
}
END_TEST

START_TEST(shipped_recipes_read_back)
{
    for (const struct shipped_file *file = shipped_recipes; file->name; file++) {
        ck_assert_msg(recipe_read(&recipe, file->name, NULL, &error), "%s", error.text);
        ck_assert_str_eq(recipe.name, file->name);
        assert_reads_back();
    }
}
END_TEST

static void draw_notes(struct rng *rng, char *notes, size_t bytes)
{
    static const char *const pieces[] = {"\"",
                                         "\\",
                                         "\n",
                                         "\r\n",
                                         "\\x00",
                                         "\\n",
                                         "\n@include \"/\"",
                                         "/*",
                                         "#",
                                         "\x1A",
                                         "\x1B[2J",
                                         "\xEF\xBB\xBF",
                                         "\xD0\xAF",
                                         "\xE6\xB0\xB7",
                                         "\xFF",
                                         "\xC2\x85",
                                         "\xC2\xA0",
                                         "A",
                                         "0",
                                         "%s"};
    size_t used = 0;
    notes[0] = '\0';
    for (uint64_t count = rng_next(rng) % 60; count; count--) {
        char any[2] = {(char)(1 + rng_next(rng) % 255)};
        const char *piece = rng_next(rng) % 8 ? pieces[rng_next(rng) % COUNT_OF(pieces)] : any;
        used += (size_t)snprintf(notes + used, bytes - used, "%s", piece);
    }
}

START_TEST(any_notes_and_numbers_read_back)
{
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    ck_assert(recipe_read(&recipe, "alumina", NULL, &error));
    ck_assert(type_in("name", "\xD0\x93\xD0\xBB\xD0\xB8\xD0\xBD\xD0\xB0") &&
              type_in("tuning.timing", "dwell"));
    for (int round = 0; round < 300; round++) {
        char notes[NOTES_BYTES];
        draw_notes(&rng, notes, sizeof notes);
        ck_assert(type_in("notes", notes));
        recipe.process.bead_width_mm = rng_uniform(&rng, 0.1, 5);
        recipe.tuning.on_off.ramp_mm_s = exp(rng_uniform(&rng, -11, 6));
        assert_reads_back();
    }
}
END_TEST

START_TEST(a_form_is_checked_as_a_file_is)
{
    ck_assert(recipe_read(&recipe, "alumina", NULL, &error));
    assert_says(type_in("process.bead_width_mm", "0"), "0.01 to 50 mm");
    assert_says(type_in("process.bead_width_mm", "1,2"), "decimal point");
    assert_says(type_in("process.bead_width_mm", "nan"), "must be a number");
    assert_says(type_in("process.bead_width_mm", ""), "is empty");
    assert_says(type_in("process.bead_widht_mm", "1"), "did you mean 'bead_width_mm'");
    assert_says(type_in("process", "1"), "more than one value");
    assert_says(type_in("controller", "hybird"), "did you mean 'hybrid'");
    assert_says(type_in("date", "2023-02-29"), "YYYY-MM-DD");
    ck_assert_double_eq(recipe.process.bead_width_mm, 1.1);
    ck_assert(type_in("date", "2024-02-29") && recipe_check(&recipe, &error));

    ck_assert(type_in("temperature.chamber.set_c", "3"));
    assert_says(recipe_check(&recipe, &error), "set_c is outside");
    ck_assert(type_in("temperature.chamber.set_c", "") && recipe_check(&recipe, &error));
    ck_assert(type_in("tuning.start_force_n", "100") && type_in("tuning.stop_force_n", "100"));
    assert_says(recipe_check(&recipe, &error), "less than start_force_n");

    recipe.name[0] = '\0';
    ck_assert(!recipe_check(&recipe, &error));
    ck_assert_ptr_eq(strstr(error.text, "name is missing"), error.text);
}
END_TEST

START_TEST(a_recipe_can_name_every_controller)
{
    ck_assert(type_in("controller", DEFAULT_CONTROLLER));
    for (size_t i = 0; controllers[i]; i++)
        ck_assert_msg(type_in("controller", controllers[i]->name), "%s", error.text);
}
END_TEST

/* The first half holds the text itself to it, as the installed libconfig may not have the fault. */
START_TEST(a_leading_zero_never_makes_a_number_octal)
{
    char text[] =
        "a = [010, -0010, +08, 00, 0, 100, 0.010, 1e-010, 0x010]; b010 = \"010\"; # 010\n";
    ck_assert_msg(syntax_check("r", text, &error), "%s", error.text);
    ck_assert_str_eq(
        text, "a = [ 10,   -10,  +8,  0, 0, 100, 0.010, 1e-010, 0x010]; b010 = \"010\"; # 010\n");
    ck_assert_msg(recipe_parse(&recipe, "r",
                               "name = \"a\"; batch = \"b\";"
                               "paste = { material = \"c\"; solids_vol_pct = 048; };"
                               "process = { table_speed_mm_s = 010; bead_width_mm = 01.5;"
                               " layer_height_mm = 00.5; layer_wait_s = 010L; };",
                               &error),
                  "%s", error.text);
    ck_assert(recipe.process.table_speed_mm_s == 10 && recipe.process.layer_wait_s == 10);
    ck_assert(recipe.process.bead_width_mm == 1.5);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("recipe", a_leading_zero_never_makes_a_number_octal,
                    a_short_recipe_leaves_the_rest_open, shipped_recipes_read_back,
                    any_notes_and_numbers_read_back, a_form_is_checked_as_a_file_is,
                    a_recipe_can_name_every_controller);
}
