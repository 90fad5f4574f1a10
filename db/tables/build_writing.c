/* Starts, withdraws and reopens builds. */
#include "db/tables/builds.h"

#include "db/store/sql.h"
#include "db/tables/batches.h"
#include "db/tables/files.h"
#include "db/tables/fits.h"
#include "db/tables/memory_text.h"

#include <stdlib.h>
#include <string.h>

#define NEXT_RUN "(SELECT coalesce(max(run_order), 0) + 1 FROM builds)"

static bool add_row(struct store *store, const struct build_order *order, const char *memory,
                    struct error *error)
{
    static const struct plan no_plan = {.name = "outside motion"};
    const struct machine *machine = order->machine;
    const struct plan *plan = order->plan ? order->plan : &no_plan;
    return sql_run(
        store,
        "INSERT INTO builds (state, started_at, updated_at, run_order, part, machine, rams, mixes,"
        " period_s, seed, dry_run, simulated, planned_bead_mm, planned_s, planned_layers, min_x_mm,"
        " min_y_mm, min_z_mm, max_x_mm, max_y_mm, max_z_mm, memory)"
        " VALUES ('running', strftime('%s'), strftime('%s'), " NEXT_RUN ","
        " ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        SQL_WITH(sql_text(plan->name), sql_text(machine->name),
                 sql_int(machine->extruder.ram_count), sql_int(machine_mixes(machine)),
                 sql_real(machine_period_s(machine)), sql_int((int64_t)order->seed),
                 sql_int(order->dry_run), sql_int(order->simulated), sql_real(plan->bead_mm),
                 sql_real(plan->time_s), sql_int((int64_t)plan->layer_count),
                 sql_real(plan->min_mm[0]), sql_real(plan->min_mm[1]), sql_real(plan->min_mm[2]),
                 sql_real(plan->max_mm[0]), sql_real(plan->max_mm[1]), sql_real(plan->max_mm[2]),
                 sql_text(memory)),
        error);
}

static bool add_text(struct store *store, struct file_key key, const char *name, const char *text,
                     struct error *error)
{
    return files_save(store, key, name, text, strlen(text), error);
}

static bool add_ram(struct store *store, const struct build_order *order, int64_t build, int ram,
                    struct error *error)
{
    const struct ram_contents *content = &order->contents[ram];
    const char *batch = content->recipe.batch, *text = order->recipe_texts[ram];
    const char *controller = order->controllers[machine_nozzle_of(order->machine, ram)];
    const double *offset_mm = order->machine->extruder.rams[ram].offset_mm;
    int64_t fit;
    return batch_adopt(store, &content->recipe, text, error) &&
           add_text(store, (struct file_key){build, FILE_RECIPE, ram + 1}, batch, text, error) &&
           fit_save_copy(store, order->machine->name, content, build, &fit, error) &&
           sql_run(store, "INSERT INTO build_rams VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                   SQL_WITH(sql_int(build), sql_int(ram + 1), sql_text(batch), sql_text(controller),
                            sql_int(fit), sql_real(offset_mm[AXIS_X]), sql_real(offset_mm[AXIS_Y]),
                            sql_real(offset_mm[AXIS_Z])),
                   error);
}

static bool add_toolpath(struct store *store, const struct build_order *order, int64_t build,
                         size_t file, struct error *error)
{
    struct file_key key = {build, FILE_TOOLPATH, (int)file + 1};
    if (order->file_texts && order->file_texts[file])
        return add_text(store, key, order->files[file], order->file_texts[file], error);
    return files_save_from(store, key, order->files[file], error);
}

static bool add_plan(struct store *store, const struct plan *plan, int64_t build,
                     struct error *error)
{
    size_t size;
    void *bytes = plan_to_bytes(plan, &size);
    if (!bytes)
        return error_set(error, "out of memory");
    bool ok =
        files_save(store, (struct file_key){build, FILE_PLAN, 1}, plan->name, bytes, size, error);
    free(bytes);
    return ok;
}

static bool add_copies(struct store *store, const struct build_order *order, int64_t build,
                       struct error *error)
{
    for (int ram = 0; ram < MAX_RAMS; ram++)
        if (order->contents[ram].used && !add_ram(store, order, build, ram, error))
            return false;
    for (size_t file = 0; file < order->file_count; file++)
        if (!add_toolpath(store, order, build, file, error))
            return false;
    return add_text(store, (struct file_key){build, FILE_MACHINE, 1}, order->machine->name,
                    order->machine_text, error) &&
           (!order->plan || add_plan(store, order->plan, build, error));
}

bool build_create(struct store *store, const struct build_order *order, int64_t *number,
                  struct error *error)
{
    if (!sql_begin(store, error))
        return false;
    char *memory = memory_text_write(order->memory);
    bool ok = memory ? add_row(store, order, memory, error) : error_set(error, "out of memory");
    free(memory);
    *number = sqlite3_last_insert_rowid(store->db);
    return sql_end(store, ok && add_copies(store, order, *number, error), error);
}

bool build_withdraw(struct store *store, int64_t number, struct error *error)
{
    return sql_run(store, "DELETE FROM builds WHERE build = ? AND ticks = 0",
                   SQL_WITH(sql_int(number)), error) &&
           sql_run(store,
                   "UPDATE builds SET state = 'stopped' WHERE build = ? AND state = 'running'",
                   SQL_WITH(sql_int(number)), error);
}

bool build_reopen(struct store *store, int64_t number, struct error *error)
{
    struct build build;
    if (!build_get(store, number, &build, error))
        return false;
    if (build.outcome == OUTCOME_DONE || build.outcome == OUTCOME_RUNNING)
        return error_set(error, "build %lld is %s, so there is nothing to resume",
                         (long long)number, outcome_name(build.outcome));
    return sql_run(store,
                   "UPDATE builds SET state = 'running', updated_at = strftime('%s'),"
                   " run_order = " NEXT_RUN " WHERE build = ?",
                   SQL_WITH(sql_int(number)), error);
}

bool build_refill(struct store *store, int64_t number, int ram, const char *batch, const char *text,
                  struct error *error)
{
    if (!sql_begin(store, error))
        return false;
    bool ok =
        sql_run(store, "DELETE FROM files WHERE build = ? AND kind = ? AND number = ?",
                SQL_WITH(sql_int(number), sql_text(files_kind_name(FILE_REFILL)), sql_int(ram + 1)),
                error) &&
        add_text(store, (struct file_key){number, FILE_REFILL, ram + 1}, batch, text, error);
    return sql_end(store, ok, error);
}
