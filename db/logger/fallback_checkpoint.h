/* Where a build stands while the store cannot be written, in the small file STORE.bookmark. Without
 * it, a resume would come down where the store last heard of the build, which is inside the part.
 */
#ifndef FEF_DB_LOGGER_FALLBACK_CHECKPOINT_H
#define FEF_DB_LOGGER_FALLBACK_CHECKPOINT_H

#include "db/store/store.h"
#include "engine/api/record.h"

/* Claims the file's room now, so that a disk that fills later still takes it. */
void fallback_checkpoint_reserve(const struct store *store);

/* checkpoint is a record of that kind. False if this cannot be written either. */
bool fallback_checkpoint_put(const struct store *store, const char *machine,
                             const struct record *checkpoint);
void fallback_checkpoint_drop(const struct store *store);
bool fallback_checkpoint_exists(const struct store *store);

/* For the holder of the lock: moves a build on to the checkpoint, if that is ahead of the store,
 * and marks the ticks between as a gap. */
bool fallback_checkpoint_apply(struct store *store, struct error *error);

#endif
