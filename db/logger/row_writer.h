/* Turns the engine's records into rows, and stores them a transaction at a time. While the disk
 * fails, rows wait in memory up to a bound; ticks beyond it become a marked gap. */
#ifndef FEF_DB_JOURNAL_H
#define FEF_DB_JOURNAL_H

#include "db/store/store.h"
#include "engine/api/record.h"
#include "engine/setup/machine.h"

struct journal;

/* NULL without memory. */
struct journal *journal_create(struct store *store, const struct machine *machine,
                               size_t backlog_bytes);
void journal_destroy(struct journal *journal);

void journal_add(struct journal *journal, const struct record *record);
bool journal_is_stored(const struct journal *journal);

/* Stores all that was added, with the checkpoint that goes with it, or nothing. */
bool journal_commit(struct journal *journal, struct error *error);

#endif
