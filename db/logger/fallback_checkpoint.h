/* Where a build stands while the store cannot be written, in a small file beside it. Without it, a
 * resume would come down where the store last heard of the build, which is inside the part. */
#ifndef FEF_DB_BOOKMARK_H
#define FEF_DB_BOOKMARK_H

#include "db/store/store.h"
#include "engine/api/record.h"

/* Claims the file's room now, so that a disk that fills later still takes it. */
void bookmark_reserve(const struct store *store);

/* checkpoint is a record of that kind. False if this cannot be written either. */
bool bookmark_put(const struct store *store, const char *machine, const struct record *checkpoint);
void bookmark_drop(const struct store *store);
bool bookmark_exists(const struct store *store);

/* For the holder of the lock: moves a build on to its bookmark, if that is ahead of the store, and
 * marks the ticks between as a gap. */
bool bookmark_apply(struct store *store, struct error *error);

#endif
