/* Turns the engine's records into rows, and stores them a transaction at a time. While the disk
 * fails, rows wait in memory up to a bound; ticks beyond it become a marked gap. */
#ifndef FEF_DB_LOGGER_ROW_WRITER_H
#define FEF_DB_LOGGER_ROW_WRITER_H

#include "db/store/store.h"
#include "engine/api/record.h"
#include "engine/setup/machine.h"

struct row_writer;

/* NULL without memory. */
struct row_writer *row_writer_create(struct store *store, const struct machine *machine,
                                     size_t backlog_bytes);
void row_writer_destroy(struct row_writer *writer);

void row_writer_add(struct row_writer *writer, const struct record *record);
bool row_writer_is_stored(const struct row_writer *writer);

/* Stores all that was added, with the checkpoint that goes with it, or nothing. */
bool row_writer_commit(struct row_writer *writer, struct error *error);

#endif
