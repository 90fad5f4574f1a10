/* Finds builds and reads them back. */
#include "db/tables/builds.h"

#include "db/store/sql.h"
#include "db/tables/files.h"
#include "db/tables/fits.h"
#include "db/tables/memory_text.h"
#include "engine/base/maths.h"

#include <stdlib.h>
#include <string.h>

/* clang-format off */
#define RAM_COLUMNS(r) ", " r ".batch, " r ".controller, " \
    r ".offset_x_mm, " r ".offset_y_mm, " r ".offset_z_mm"
#define JOIN_RAM(n) " LEFT JOIN build_rams r" n " ON r" n ".build = b.build AND r" n ".ram = " n
#define SELECT_BUILD \
    "SELECT b.build, state, started_at, updated_at, part, machine, rams, mixes, period_s, seed," \
    " dry_run, simulated, pruned, (SELECT total(value) FROM events INDEXED BY events_by_kind" \
    "  WHERE kind = 'gap' AND build = b.build)," \
    " planned_bead_mm, planned_s, planned_layers, min_x_mm, max_x_mm, min_y_mm, max_y_mm," \
    " min_z_mm, max_z_mm, move, along_mm, bead_mm, top_mm, layer, bubbles, last_tick, ticks," \
    " time_s, flow_pct, speed_pct, z_shift_mm" \
    RAM_COLUMNS("r1") RAM_COLUMNS("r2") RAM_COLUMNS("r3") \
    " FROM builds b" JOIN_RAM("1") JOIN_RAM("2") JOIN_RAM("3")
/* clang-format on */

static enum outcome outcome_of(const char *name)
{
    enum outcome outcome = OUTCOME_RUNNING;
    while (outcome != OUTCOME_INTERRUPTED && strcmp(name, outcome_name(outcome)) != 0)
        outcome++;
    return outcome;
}

static void read_setting(struct sql_row *row, struct build *build)
{
    sql_next_copy(row, build->part, sizeof build->part);
    sql_next_copy(row, build->machine, sizeof build->machine);
    build->ram_count = (int)clamp(sql_next_real(row), 1, MAX_RAMS);
    build->mixes = sql_next_int(row);
    build->period_s = sql_next_real(row);
    build->seed = (uint64_t)sql_next_int(row);
    build->dry_run = sql_next_int(row);
    build->simulated = sql_next_int(row);
    build->pruned = sql_next_int(row);
    build->gap_ticks = sql_next_int(row);
}

static void read_planned(struct sql_row *row, struct build *build)
{
    build->planned_bead_mm = sql_next_real(row);
    build->planned_s = sql_next_real(row);
    build->planned_layers = (uint32_t)sql_next_int(row);
    for (int axis = 0; axis < AXES; axis++) {
        build->min_mm[axis] = sql_next_real(row);
        build->max_mm[axis] = sql_next_real(row);
    }
}

static void read_progress(struct sql_row *row, struct progress *progress)
{
    progress->move = (size_t)sql_next_int(row);
    progress->along_mm = sql_next_real(row);
    progress->bead_mm = sql_next_real(row);
    progress->top_mm = sql_next_real(row);
    progress->layer = (uint32_t)sql_next_int(row);
    progress->bubbles = (uint32_t)sql_next_int(row);
    progress->tick = (uint64_t)sql_next_int(row);
    progress->ticks = (uint64_t)sql_next_int(row);
    progress->time_s = sql_next_real(row);
    progress->overrides.flow_pct = sql_next_real(row);
    progress->overrides.speed_pct = sql_next_real(row);
    progress->overrides.z_mm = sql_next_real(row);
}

static void read_build(struct sql_row *row, void *item)
{
    struct build *build = item;
    build->number = sql_next_int(row);
    build->outcome = outcome_of(sql_next_text(row));
    build->started_at = sql_next_int(row);
    build->updated_at = sql_next_int(row);
    read_setting(row, build);
    read_planned(row, build);
    read_progress(row, &build->progress);
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        sql_next_copy(row, build->batches[ram], NAME_BYTES);
        sql_next_copy(row, build->controllers[ram], NAME_BYTES);
        for (int axis = 0; axis < AXES; axis++) {
            double offset_mm = sql_next_real(row);
            build->offsets_mm[ram][axis] = isnan(offset_mm) ? 0 : offset_mm;
        }
        if (build->mixes && ram > 0)
            build->controllers[ram][0] = '\0';
    }
}

/* The lock is tried on both sides of the query, as a driver may come or go during it. */
static bool select_builds(struct store *store, const char *sql, const struct sql_value *values,
                          struct build **builds, size_t *count, struct error *error)
{
    bool driven = store_driven(store, NULL);
    bool ok = sql_list(store, sql, values, read_build, sizeof **builds, builds, count, error);
    if (driven || store_driven(store, NULL))
        return ok;
    for (size_t i = 0; i < *count; i++)
        if ((*builds)[i].outcome == OUTCOME_RUNNING)
            (*builds)[i].outcome = OUTCOME_INTERRUPTED;
    return ok;
}

static bool select_one(struct store *store, const char *sql, const struct sql_value *values,
                       struct build *build, struct error *error)
{
    struct build *found;
    size_t count;
    bool ok = select_builds(store, sql, values, &found, &count, error);
    *build = count ? *found : (struct build){0};
    free(found);
    return ok;
}

bool build_get(struct store *store, int64_t number, struct build *build, struct error *error)
{
    return select_one(store, SELECT_BUILD " WHERE b.build = ?", SQL_WITH(sql_int(number)), build,
                      error) &&
           (build->number != 0 ||
            error_at(error, store->path, 0, "there is no build %lld; see `fef log list`",
                     (long long)number));
}

bool build_latest(struct store *store, struct build *build, struct error *error)
{
    return select_one(store, SELECT_BUILD " ORDER BY run_order DESC LIMIT 1", NULL, build, error);
}

bool build_list(struct store *store, const struct build_filter *filter, struct build **builds,
                size_t *count, struct error *error)
{
    struct build_filter wanted = filter ? *filter : (struct build_filter){0};
    const char *batch = wanted.batch && *wanted.batch ? wanted.batch : NULL;
    bool ok = select_builds(
        store,
        SELECT_BUILD " WHERE (?1 ISNULL OR ?1 IN (r1.batch, r2.batch, r3.batch))"
                     " AND started_at >= ?2 AND (?3 = 0 OR started_at < ?3) ORDER BY b.build DESC",
        SQL_WITH(sql_text(batch), sql_int(wanted.from), sql_int(wanted.until)), builds, count,
        error);
    size_t kept = 0;
    for (size_t i = 0; i < *count; i++)
        if (!wanted.by_outcome || (*builds)[i].outcome == wanted.outcome)
            (*builds)[kept++] = (*builds)[i];
    *count = kept;
    return ok;
}

static bool read_memory(struct store *store, int64_t number, struct memory *memory,
                        struct error *error)
{
    char *text;
    if (!sql_string(store, "SELECT memory FROM builds WHERE build = ?", SQL_WITH(sql_int(number)),
                    &text, error))
        return false;
    bool ok = (text && memory_text_read(text, memory)) ||
              sql_damaged(store, "a build's memory cannot be read", error);
    free(text);
    return ok;
}

static bool read_copies(struct store *store, int64_t number, struct build_copies *copies,
                        struct error *error)
{
    size_t size;
    for (int ram = 0; ram < MAX_RAMS; ram++)
        if (!files_read(store, (struct file_key){number, FILE_RECIPE, ram + 1},
                        &copies->recipe_texts[ram], &size, error) ||
            !files_read(store, (struct file_key){number, FILE_REFILL, ram + 1},
                        &copies->refill_texts[ram], &size, error) ||
            !fit_read_copy(store, number, ram, &copies->fits[ram], error))
            return false;
    return files_read(store, (struct file_key){number, FILE_MACHINE, 1}, &copies->machine_text,
                      &size, error) &&
           (copies->machine_text || sql_damaged(store, "a build's machine file is gone", error)) &&
           read_memory(store, number, &copies->memory, error);
}

bool build_copies_read(struct store *store, int64_t number, struct build_copies *copies,
                       struct error *error)
{
    struct build build;
    *copies = (struct build_copies){0};
    if (build_get(store, number, &build, error) && read_copies(store, number, copies, error))
        return true;
    build_copies_free(copies);
    return false;
}

void build_copies_free(struct build_copies *copies)
{
    free(copies->machine_text);
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        free(copies->recipe_texts[ram]);
        free(copies->refill_texts[ram]);
    }
    *copies = (struct build_copies){0};
}

bool build_plan(struct store *store, int64_t number, struct plan *plan, struct error *error)
{
    char *bytes;
    size_t size;
    *plan = (struct plan){0};
    if (!files_read(store, (struct file_key){number, FILE_PLAN, 1}, &bytes, &size, error))
        return false;
    if (!bytes)
        return error_at(error, store->path, 0, "build %lld has no plan", (long long)number);
    struct error cause;
    bool ok = plan_from_bytes(plan, bytes, size, &cause) || sql_damaged(store, cause.text, error);
    free(bytes);
    return ok;
}
