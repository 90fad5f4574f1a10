/* Taking a store over, and mending what a fef that died has left in it. */
#ifndef FEF_DB_ADMIN_RECOVERY_H
#define FEF_DB_ADMIN_RECOVERY_H

#include "db/store/store.h"

/* Makes this the one fef that drives through the store, until it closes this connection or dies.
 * Builds that are stored as running become interrupted. */
bool recovery_take_over(struct store *store, struct error *error);

/* Applies a fallback checkpoint that is left over, unless another fef drives. That must come before
 * a build's place or a machine's memory is read. */
void recovery_catch_up(struct store *store);

#endif
