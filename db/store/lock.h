/* The lock that the one fef which drives through a store holds. */
#ifndef FEF_DB_STORE_LOCK_H
#define FEF_DB_STORE_LOCK_H

#include "db/store/store.h"

/* Only locks. A fef that is to drive calls recovery_take_over, which also recovers. */
bool lock_acquire(struct store *store, struct error *error);
void lock_release(struct store *store);

#endif
