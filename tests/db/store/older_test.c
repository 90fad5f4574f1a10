/* The kept store of format 1: how it is opened, and what its fits are still worth. */
#include "db/store/schema.h"
#include "db/store/sql.h"
#include "db/tables/fits.h"
#include "db/tables/machines.h"
#include "engine/textfile/text.h"
#include "tests/support/laying.h"
#include "tests/support/made_up.h"

#include <stdio.h>
#include <stdlib.h>

enum { MOST_BYTES = 1 << 20 };

struct contents {
    unsigned char bytes[MOST_BYTES];
    size_t size;
};

static struct contents kept, found;

static void slurp(struct contents *contents, const char *path)
{
    FILE *file = fopen(path, "rb");
    ck_assert_msg(file, "cannot read %s", path);
    contents->size = fread(contents->bytes, 1, MOST_BYTES, file);
    fclose(file);
}

static void copy_kept_store(void)
{
    char path[PATH_BYTES];
    const char *source = getenv("FEF_SOURCE");
    snprintf(path, sizeof path, "%s/tests/db/stores/1/fef.db", source ? source : ".");
    slurp(&kept, path);
    FILE *file = fopen(test_path("fef.db"), "wb");
    ck_assert_uint_eq(fwrite(kept.bytes, 1, kept.size, file), kept.size);
    fclose(file);
}

static bool is_as_kept(void)
{
    slurp(&found, test_path("fef.db"));
    return found.size == kept.size && memcmp(found.bytes, kept.bytes, kept.size) == 0;
}

static void expect_old_fits(struct store *store)
{
    struct stored_fit *fits;
    size_t count;
    ASSERT_OK(fit_list(store, "single", "AL-1", NULL, &fits, &count, &said));
    ck_assert_uint_eq(count, 2);
    ck_assert_double_eq_tol(fits[0].fit.paste.consistency, 1970.2658, 1e-3);
    ck_assert_double_eq(fits[0].fit.paste.slip_mm_s_n, 0);
    ck_assert_double_eq(fits[0].fit.paste.stiffening_mm3, 0);
    free(fits);
}

START_TEST(reading_leaves_the_file_as_it_is)
{
    struct memory memory = {0};
    copy_kept_store();
    struct store *store = made_up_store(STORE_READ);
    expect_old_fits(store);
    ASSERT_OK(machine_recall(store, "single", &memory, &said));
    ck_assert_double_gt(memory.rams[0].paste_left_ml, 40);
    ck_assert(!traits_measured(&memory.rams[0].traits));
    ck_assert_int_eq(made_up_query(store, "PRAGMA user_version"), 1);
    ck_assert(!sql_script(store, "DELETE FROM notes", &said));
    store_close(store);
    ck_assert(is_as_kept());
}
END_TEST

START_TEST(writing_brings_it_up_to_date_under_a_reader)
{
    copy_kept_store();
    struct store *reader = made_up_store(STORE_READ), *writer = made_up_store(STORE_EDIT);
    ck_assert_int_eq(made_up_query(writer, "PRAGMA user_version"), schema_current.version);
    expect_old_fits(writer);
    expect_old_fits(reader);
    store_close(reader);
    store_close(writer);
    ck_assert(!is_as_kept());
}
END_TEST

static struct bead_score lay(const struct fit *fit, bool dashes)
{
    struct ram_contents *content = &bench.setting.contents[0];
    laying_prepare("single", 1);
    text_copy(content->recipe.batch, NAME_BYTES, "AL-1");
    content->fit = *fit;
    laying_start(dashes ? laying_dashes(3) : laying_raster(60, 10, 2));
    struct bead_score score = laying_finish(dashes ? "old fit, dashes" : "old fit, raster");
    ck_assert_uint_eq(bench_count(EVENT_ALARM) + bench_count(EVENT_BUBBLE), 0);
    bench_close();
    return score;
}

START_TEST(its_fits_still_give_a_good_bead)
{
    struct stored_fit *fits;
    size_t count;
    copy_kept_store();
    struct store *store = made_up_store(STORE_READ);
    ASSERT_OK(fit_list(store, "single", "AL-1", NULL, &fits, &count, &said));
    store_close(store);
    ck_assert_uint_gt(count, 0);
    for (size_t i = 0; i < count; i++) {
        ck_assert(fit_is_own(&fits[i].fit));
        ck_assert_double_lt(lay(&fits[i].fit, false).rms_pct, 3.5);
        struct bead_score dashes = lay(&fits[i].fit, true);
        ck_assert_double_lt(dashes.rms_pct, 4);
        ck_assert_double_lt(dashes.stray_mm, 0.1);
    }
    free(fits);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("an older store", reading_leaves_the_file_as_it_is,
                    writing_brings_it_up_to_date_under_a_reader, its_fits_still_give_a_good_bead);
}
