/* Rows that wait for the disk, in the order in which they are to be written. */
#ifndef FEF_DB_LOGGER_BACKLOG_H
#define FEF_DB_LOGGER_BACKLOG_H

#include "db/tables/history.h"
#include "db/tables/layers.h"
#include "db/ticks/seconds.h"
#include "db/ticks/ticks.h"

enum entry_kind {
    ENTRY_TICKS,
    ENTRY_SECOND,
    ENTRY_LAYER,
    ENTRY_EVENT,
    ENTRY_FIT,
    ENTRY_CHECKPOINT,
    ENTRY_ADVANCE,
};

/* The ticks that followed a build's last checkpoint, so that a resume numbers on from them. */
struct advance {
    uint64_t ticks, last_tick;
    double time_s;
};

struct learnt_fit {
    char batch[NAME_BYTES];
    struct fit fit;
};

struct entry;

/* Begins as zeros. */
struct backlog {
    struct entry *first, *last;
    size_t bytes;
};

/* Copies the row, which is the struct that goes with kind. False without memory. */
bool backlog_add(struct backlog *backlog, enum entry_kind kind, int64_t build, const void *row,
                 size_t size);

/* Inside a transaction. Keeps the rows, as it may yet fail. */
bool backlog_write(const struct backlog *backlog, struct store *store, const char *machine,
                   struct error *error);
void backlog_clear(struct backlog *backlog);

#endif
