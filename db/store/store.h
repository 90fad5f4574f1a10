/* One connection to the SQLite file that holds batches, fits, builds and their logs. It belongs
 * to one thread at a time. Every list that db/ hands out is one allocation, which the caller
 * frees, and is empty after a failure. Dates are seconds since 1970. */
#ifndef FEF_DB_STORE_STORE_H
#define FEF_DB_STORE_STORE_H

#include "engine/base/error.h"

#include <sys/types.h>

struct store;

enum store_mode {
    STORE_READ,   /* a missing store reads as an empty one, and nothing is made */
    STORE_EDIT,   /* likewise, but one that exists can be written */
    STORE_CREATE, /* makes the file and its folders if need be */
};

/* path is NULL for fef/fef.db under the XDG data folder. A damaged, foreign or newer file is
 * refused and left as it is; an older one is brought up to date, unless it is only read. */
struct store *store_open(const char *path, enum store_mode mode, struct error *error);
void store_close(struct store *store); /* may be NULL */
const char *store_path(const struct store *store);

/* Another connection to the same file, for another thread. */
struct store *store_open_again(const struct store *first, struct error *error);

/* Whether any fef, this one included, drives through the store. pid may be NULL; it becomes 0 for a
 * process that cannot be seen from here. */
bool store_driven(const struct store *store, pid_t *pid);

#endif
