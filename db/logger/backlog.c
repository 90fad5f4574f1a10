#include "db/logger/backlog.h"

#include "db/store/sql.h"
#include "db/tables/fits.h"
#include "db/tables/machines.h"
#include "db/tables/memory_text.h"

#include <stdlib.h>
#include <string.h>

struct entry {
    struct entry *next;
    enum entry_kind kind;
    int64_t build;
    max_align_t row[];
};

bool backlog_add(struct backlog *backlog, enum entry_kind kind, int64_t build, const void *row,
                 size_t size)
{
    struct entry *entry = malloc(sizeof *entry + size);
    if (!entry)
        return false;
    *entry = (struct entry){.kind = kind, .build = build};
    memcpy(entry->row, row, size);
    *(backlog->last ? &backlog->last->next : &backlog->first) = entry;
    backlog->last = entry;
    backlog->bytes += sizeof *entry + size;
    return true;
}

void backlog_clear(struct backlog *backlog)
{
    for (struct entry *entry = backlog->first, *next; entry; entry = next) {
        next = entry->next;
        free(entry);
    }
    *backlog = (struct backlog){0};
}

static bool save_progress(struct store *store, int64_t build, const struct checkpoint *checkpoint,
                          const char *memory, struct error *error)
{
    const struct progress *at = &checkpoint->progress;
    return sql_run(
        store,
        "UPDATE builds SET state = ?, updated_at = strftime('%s'), move = ?, along_mm = ?,"
        " bead_mm = ?, top_mm = ?, layer = ?, bubbles = ?, last_tick = ?, ticks = ?, time_s = ?,"
        " flow_pct = ?, speed_pct = ?, z_shift_mm = ?, memory = ? WHERE build = ?",
        SQL_WITH(sql_text(outcome_name(checkpoint->outcome)), sql_int((int64_t)at->move),
                 sql_real(at->along_mm), sql_real(at->bead_mm), sql_real(at->top_mm),
                 sql_int(at->layer), sql_int(at->bubbles), sql_int((int64_t)at->tick),
                 sql_int((int64_t)at->ticks), sql_real(at->time_s),
                 sql_real(at->overrides.flow_pct), sql_real(at->overrides.speed_pct),
                 sql_real(at->overrides.z_mm), sql_text(memory), sql_int(build)),
        error);
}

static bool save_checkpoint(struct store *store, const char *machine, int64_t build,
                            const struct checkpoint *checkpoint, struct error *error)
{
    if (!machine_remember(store, machine, &checkpoint->memory, error))
        return false;
    if (build == 0)
        return true;
    char *memory = memory_text_write(&checkpoint->memory);
    bool ok = memory ? save_progress(store, build, checkpoint, memory, error)
                     : error_set(error, "out of memory");
    free(memory);
    return ok;
}

static bool save_advance(struct store *store, int64_t build, const struct advance *advance,
                         struct error *error)
{
    return sql_run(store,
                   "UPDATE builds SET ticks = ticks + ?, last_tick = ?, time_s = ? WHERE build = ?",
                   SQL_WITH(sql_int((int64_t)advance->ticks), sql_int((int64_t)advance->last_tick),
                            sql_real(advance->time_s), sql_int(build)),
                   error);
}

static bool write_entry(const struct entry *entry, struct store *store, const char *machine,
                        struct error *error)
{
    const void *row = entry->row;
    const struct learnt_fit *learnt = row;
    switch (entry->kind) {
    case ENTRY_TICKS:
        return ticks_save(store, entry->build, row, error);
    case ENTRY_SECOND:
        return seconds_save(store, entry->build, row, error);
    case ENTRY_LAYER:
        return layers_save(store, entry->build, row, error);
    case ENTRY_EVENT:
        return history_add_event(store, row, error);
    case ENTRY_FIT:
        return fit_save(store, machine, learnt->batch, NULL, entry->build, &learnt->fit, error);
    case ENTRY_CHECKPOINT:
        return save_checkpoint(store, machine, entry->build, row, error);
    default:
        return save_advance(store, entry->build, row, error);
    }
}

bool backlog_write(const struct backlog *backlog, struct store *store, const char *machine,
                   struct error *error)
{
    for (const struct entry *entry = backlog->first; entry; entry = entry->next) {
        store->failure = SQLITE_OK;
        /* A row of a withdrawn build can never be stored, and must not hold up the rest. */
        if (!write_entry(entry, store, machine, error) && store->failure != SQLITE_CONSTRAINT)
            return false;
    }
    return true;
}
