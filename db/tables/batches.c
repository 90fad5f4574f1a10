#include "db/tables/batches.h"

#include "db/store/sql.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>
#include <wctype.h>

#define SELECT_BATCH                                                                               \
    "SELECT batch, name, material, date, solids_vol_pct, version, saved_at,"                       \
    " (SELECT count(*) FROM fits WHERE learnt AND batch = r.batch),"                               \
    " (SELECT count(DISTINCT build) FROM build_rams WHERE batch = r.batch) FROM recipes r "

enum { INGREDIENTS_BYTES = MAX_INGREDIENTS * (NAME_BYTES + 64) };

static void list_ingredients(const struct recipe *recipe, char text[INGREDIENTS_BYTES])
{
    *text = '\0';
    for (int i = 0; i < recipe->ingredient_count; i++) {
        const struct ingredient *it = &recipe->ingredients[i];
        text += sprintf(text, "%s%s %g %s", i ? ", " : "", it->name, it->amount, it->unit);
    }
}

static bool add_version(struct store *store, const struct recipe *recipe, const char *text,
                        struct error *error)
{
    char ingredients[INGREDIENTS_BYTES];
    list_ingredients(recipe, ingredients);
    return sql_run(store, "INSERT OR IGNORE INTO batches VALUES (?)",
                   SQL_WITH(sql_text(recipe->batch)), error) &&
           sql_run(store,
                   "INSERT INTO recipes (batch, version, saved_at, name, material, solids_vol_pct,"
                   " date, ingredients, notes, text)"
                   " SELECT ?1, (SELECT count(*) + 1 FROM recipes WHERE batch = ?1),"
                   " strftime('%s'), ?2, ?3, ?4, ?5, ?6, ?7, ?8 WHERE ?8 IS NOT"
                   " (SELECT text FROM recipes WHERE batch = ?1 ORDER BY version DESC)",
                   SQL_WITH(sql_text(recipe->batch), sql_text(recipe->name),
                            sql_text(recipe->material), sql_real(recipe->solids_vol_pct),
                            sql_text(recipe->date), sql_text(ingredients), sql_text(recipe->notes),
                            sql_text(text)),
                   error);
}

static bool newest_version(struct store *store, const char *batch, int64_t *version,
                           struct error *error)
{
    return sql_integer(store, "SELECT max(version) FROM recipes WHERE batch = ?",
                       SQL_WITH(sql_text(batch)), version, error);
}

bool batch_save(struct store *store, const struct recipe *recipe, const char *text, int *version,
                struct error *error)
{
    int64_t saved = 0;
    if (!sql_begin(store, error))
        return false;
    bool ok = add_version(store, recipe, text, error) &&
              newest_version(store, recipe->batch, &saved, error);
    if (version)
        *version = (int)saved;
    return sql_end(store, ok, error);
}

bool batch_adopt(struct store *store, const struct recipe *recipe, const char *text,
                 struct error *error)
{
    int64_t version = 0;
    return newest_version(store, recipe->batch, &version, error) &&
           (version > 0 || batch_save(store, recipe, text, NULL, error));
}

bool batch_exists(struct store *store, const char *batch)
{
    int64_t version = 0;
    return newest_version(store, batch, &version, &(struct error){0}) && version > 0;
}

bool batch_require(struct store *store, const char *batch, struct error *error)
{
    int64_t version = 0;
    return newest_version(store, batch, &version, error) &&
           (version > 0 || error_at(error, store->path, 0,
                                    "there is no batch \"%s\"; see `fef batch list`", batch));
}

char *batch_text(struct store *store, const char *batch, int version, struct error *error)
{
    char *text;
    if (!batch_require(store, batch, error) ||
        !sql_string(store,
                    "SELECT text FROM recipes WHERE batch = ?1 AND ?2 IN (0, version)"
                    " ORDER BY version DESC LIMIT 1",
                    SQL_WITH(sql_text(batch), sql_int(version)), &text, error))
        return NULL;
    if (!text)
        error_at(error, store->path, 0, "batch \"%s\" has no version %d", batch, version);
    return text;
}

static void read_batch(struct sql_row *row, void *item)
{
    struct batch *batch = item;
    sql_next_copy(row, batch->batch, sizeof batch->batch);
    sql_next_copy(row, batch->name, sizeof batch->name);
    sql_next_copy(row, batch->material, sizeof batch->material);
    sql_next_copy(row, batch->date, sizeof batch->date);
    batch->solids_vol_pct = sql_next_real(row);
    batch->version = (int)sql_next_int(row);
    batch->saved_at = sql_next_int(row);
    batch->fits = (int)sql_next_int(row);
    batch->builds = (int)sql_next_int(row);
}

/* The caller frees it. A byte that the locale cannot decode stands for itself. */
static wchar_t *lower_case(sqlite3_value *value)
{
    const char *text = (const char *)sqlite3_value_text(value);
    size_t left = text ? strlen(text) : 0;
    wchar_t *lower = calloc(left + 1, sizeof *lower);
    for (wchar_t *to = lower; to && left > 0; to++) {
        size_t taken = mbrtowc(to, text, left, &(mbstate_t){0});
        *to = taken > left ? (unsigned char)*text : (wchar_t)towlower((wint_t)*to);
        taken = taken > left ? 1 : taken;
        text += taken;
        left -= taken;
    }
    return lower;
}

/* has_words(text, words). LIKE would give % and _ a meaning, and knows only ASCII's cases. */
static void has_words(sqlite3_context *context, int count, sqlite3_value **values)
{
    (void)count;
    wchar_t *text = lower_case(values[0]), *words = lower_case(values[1]), *rest;
    if (text && words) {
        wchar_t *word = wcstok(words, L" \t", &rest);
        while (word && wcsstr(text, word))
            word = wcstok(NULL, L" \t", &rest);
        sqlite3_result_int(context, word == NULL);
    } else {
        sqlite3_result_error_nomem(context);
    }
    free(text);
    free(words);
}

bool batch_list(struct store *store, const char *search, struct batch **batches, size_t *count,
                struct error *error)
{
    sqlite3_create_function(store->db, "has_words", 2, SQLITE_UTF8, NULL, has_words, NULL, NULL);
    return sql_list(
        store,
        SELECT_BATCH "WHERE version = (SELECT max(version) FROM recipes WHERE batch = r.batch)"
                     " AND has_words(printf('%s %s %s %s %s %s', batch, name, material, date,"
                     " ingredients, notes), ?) ORDER BY id DESC",
        SQL_WITH(sql_text(search)), read_batch, sizeof **batches, batches, count, error);
}

bool batch_versions(struct store *store, const char *batch, struct batch **versions, size_t *count,
                    struct error *error)
{
    return sql_list(store, SELECT_BATCH "WHERE batch = ? ORDER BY version DESC",
                    SQL_WITH(sql_text(batch)), read_batch, sizeof **versions, versions, count,
                    error);
}
