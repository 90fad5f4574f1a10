#include "db/store/dates.h"
#include "db/store/sql.h"
#include "db/tables/batches.h"
#include "db/tables/fits.h"
#include "db/tables/machines.h"
#include "db/tables/shrinkage.h"
#include "tests/support/made_up.h"

#include <math.h>
#include <stdlib.h>

static void assert_text(struct store *store, const char *batch, int version, const char *wanted)
{
    char *text = batch_text(store, batch, version, &said);
    ck_assert_pstr_eq(text, wanted);
    free(text);
}

START_TEST(edits_make_versions_and_files_undo_none)
{
    static const char name[] = "A'); DROP TABLE recipes; --";
    struct store *store = made_up_store(STORE_CREATE);
    struct recipe recipe = made_up_recipe(name);
    int version;
    ASSERT_OK(batch_adopt(store, &recipe, "one", &said));
    ASSERT_OK(batch_save(store, &recipe, "two", &version, &said));
    ASSERT_OK(batch_save(store, &recipe, "two", &version, &said));
    ck_assert_int_eq(version, 2);
    ASSERT_OK(batch_adopt(store, &recipe, "one", &said));
    assert_text(store, name, 0, "two");
    assert_text(store, name, 1, "one");
    assert_text(store, name, 3, NULL);
    ASSERT_OK(batch_save(store, &recipe, "one", &version, &said));
    ck_assert_int_eq(version, 3);
    store_close(store);
}
END_TEST

static size_t matches(struct store *store, const char *search)
{
    struct batch *batches;
    size_t count;
    ASSERT_OK(batch_list(store, search, &batches, &count, &said));
    free(batches);
    return count;
}

START_TEST(search_wants_every_word_as_plain_text)
{
    struct store *store = made_up_store(STORE_CREATE);
    struct recipe first = made_up_recipe("AL-1"), second = made_up_recipe("AL-2");
    strcpy(second.notes, "Milled, 100% dry \xff");
    second.ingredients[second.ingredient_count++] = (struct ingredient){"Darvan C", 3, "g"};
    ASSERT_OK(batch_save(store, &first, "1", NULL, &said));
    ASSERT_OK(batch_save(store, &second, "2", NULL, &said));
    ck_assert_uint_eq(matches(store, NULL), 2);
    ck_assert_uint_eq(matches(store, "al-"), 2);
    ck_assert_uint_eq(matches(store, " MILLED  darvan alumina"), 1);
    ck_assert_uint_eq(matches(store, "%"), 1);
    ck_assert_uint_eq(matches(store, "AL_1"), 0);
    store_close(store);
}
END_TEST

/* Its figures all differ, so that one without a column shows. */
static struct fit numbered_fit(void)
{
    struct fit fit;
    double figures[sizeof fit / sizeof(double)];
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        figures[i] = 1 / (3.0 + (double)i);
    memcpy(&fit, figures, sizeof fit);
    fit.source = FIT_TUNE;
    fit.poor = false;
    fit.flaw = FLAW_NONE;
    return fit;
}

static bool is_same_memory(const void *a, const void *b, size_t size)
{
    return memcmp(a, b, size) == 0;
}

START_TEST(a_batch_gets_its_own_fit_else_its_materials)
{
    struct store *store = made_up_store(STORE_CREATE);
    struct recipe own = made_up_recipe("A"), other = made_up_recipe("B");
    struct fit saved = numbered_fit(), poor = {.poor = true}, fit = {0};
    ASSERT_OK(fit_save(store, "bench", "A", "alumina", 0, &saved, &said));
    ASSERT_OK(fit_save(store, "bench", "C", "alumina", 0, &poor, &said));
    made_up_build(store, "A");
    ASSERT_OK(fit_newest(store, "another", &own, &fit, &said));
    ck_assert_double_eq(fit.paste.consistency, 0);
    ASSERT_OK(fit_newest(store, "bench", &other, &fit, &said));
    ck_assert_int_eq(fit.source, FIT_MATERIAL);
    ck_assert_double_eq(fit.tau_s, saved.tau_s);
    ASSERT_OK(fit_newest(store, "bench", &own, &fit, &said));
    ck_assert_int_eq(fit.source, FIT_TUNE);
    size_t from = offsetof(struct fit, paste), flag = offsetof(struct fit, poor);
    ck_assert(is_same_memory((char *)&fit + from, (char *)&saved + from, flag - from));
    from = flag + sizeof(double);
    size_t unstored = offsetof(struct fit, flaw);
    ck_assert(is_same_memory((char *)&fit + from, (char *)&saved + from, unstored - from));

    /* The traits are the machine's, so an old fit must not bring back those of an old load cell. */
    ck_assert(!traits_measured(&fit.traits));
    store_close(store);
}
END_TEST

START_TEST(builds_give_tau_against_paste_left)
{
    struct store *store = made_up_store(STORE_CREATE);
    struct fit_point *points;
    size_t count;
    made_up_log(store, "A", 10000);
    ASSERT_OK(fit_against_paste_left(store, "bench", "A", &points, &count, &said));
    ck_assert_uint_eq(count, 2);
    ck_assert_double_eq_tol(points[0].paste_left_ml, 29.75, 0.01);
    ck_assert_double_eq(points[1].tau_s, 22);
    ck_assert_double_eq(points[1].gain_n_s_mm, 14500);
    free(points);
    store_close(store);
}
END_TEST

START_TEST(a_machine_keeps_its_whole_memory_and_its_batches)
{
    struct store *store = made_up_store(STORE_CREATE);
    struct memory saved, recalled = {0};
    double figures[sizeof saved / sizeof(double)];
    for (size_t i = 0; i < COUNT_OF(figures); i++)
        figures[i] = 1 / (3.0 + (double)i);
    memcpy(&saved, figures, sizeof saved);
    for (int i = 0; i < MIXER_CELLS; i++)
        saved.mixer.cell[i][0] = 1 / (3.0F + (float)i);
    memset(&saved.bed, 0, offsetof(struct bed_memory, top_mm));
    saved.bed.occupied = saved.bed.height_made_up = true;
    ASSERT_OK(machine_remember(store, "bench", &saved, &said));
    ASSERT_OK(machine_recall(store, "bench", &recalled, &said));
    ck_assert(is_same_memory(&saved, &recalled, sizeof saved));

    char batches[MAX_RAMS][NAME_BYTES];
    ASSERT_REFUSED(machine_assign(store, "bench", 1, "A", &said), "no batch");
    made_up_build(store, "A");
    ASSERT_OK(machine_assign(store, "bench", 1, "A", &said));
    ASSERT_OK(machine_assignments(store, "bench", batches, &said));
    ck_assert_str_eq(batches[0], "");
    ck_assert_str_eq(batches[1], "A");
    store_close(store);
}
END_TEST

START_TEST(shrinkage_is_the_mean_of_a_batchs_parts)
{
    struct store *store = made_up_store(STORE_CREATE);
    struct dimensions first = {{30, 30, 30}, {24, 25, NAN}}, second = {{10, NAN, NAN}, {7, 9, NAN}};
    struct dimensions swapped = {{10, 24, 24}, {9, 30, 30}};
    struct shrinkage shrinkage;
    ASSERT_OK(dimensions_save(store, made_up_build(store, "A"), &first, &said));
    ASSERT_OK(dimensions_save(store, made_up_build(store, "A"), &second, &said));
    ASSERT_OK(dimensions_save(store, made_up_build(store, "B"), &second, &said));
    ASSERT_REFUSED(dimensions_save(store, 1, &swapped, &said), "shrinkage");
    ASSERT_OK(shrinkage_of_batch(store, "A", &shrinkage, &said));
    ck_assert_double_eq_tol(shrinkage.pct[AXIS_X], 25, 1e-9);
    ck_assert_double_eq_tol(shrinkage.scale[AXIS_Y], 1.2, 1e-9);
    ck_assert_int_eq(shrinkage.builds[AXIS_Y], 1);
    ck_assert_double_nan(shrinkage.pct[AXIS_Z]);
    ck_assert_double_eq(shrinkage.scale[AXIS_Z], 1);
    store_close(store);
}
END_TEST

static int64_t only_match(struct store *store, struct build_filter filter)
{
    struct build *builds;
    size_t count;
    ASSERT_OK(build_list(store, &filter, &builds, &count, &said));
    int64_t number = count == 1 ? builds->number : -(int64_t)count;
    free(builds);
    return number;
}

START_TEST(builds_are_filtered_by_batch_date_and_outcome)
{
    struct store *store = made_up_store(STORE_CREATE);
    struct build_filter day = {0};
    made_up_log(store, "A", 10);
    made_up_build(store, "A");
    made_up_log(store, "B", 10);
    ck_assert(!date_day("2023-02-29", &day.from, &day.until));
    ck_assert(date_day("2024-02-29", &day.from, &day.until));
    ASSERT_OK(sql_run(store, "UPDATE builds SET started_at = ? + build - 1",
                      SQL_WITH(sql_int(day.until - 1)), &said));
    ck_assert_int_eq(only_match(store, day), 1);
    ck_assert_int_eq(only_match(store, (struct build_filter){.batch = "B"}), 3);
    ck_assert_int_eq(only_match(store, (struct build_filter){.by_outcome = true,
                                                             .outcome = OUTCOME_INTERRUPTED}),
                     2);
    ASSERT_OK(build_withdraw(store, 2, &said));
    ck_assert_int_eq(only_match(store, (struct build_filter){.batch = "A"}), 1);
    store_close(store);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF(
        "batches", edits_make_versions_and_files_undo_none, search_wants_every_word_as_plain_text,
        a_batch_gets_its_own_fit_else_its_materials, builds_give_tau_against_paste_left,
        a_machine_keeps_its_whole_memory_and_its_batches, shrinkage_is_the_mean_of_a_batchs_parts,
        builds_are_filtered_by_batch_date_and_outcome);
}
