/* What the store remembers of each machine, by its name. */
#ifndef FEF_DB_TABLES_MACHINES_H
#define FEF_DB_TABLES_MACHINES_H

#include "db/store/store.h"
#include "engine/setup/memory.h"

/* Leaves memory alone if nothing is remembered, so call memory_init first. */
bool machine_recall(struct store *store, const char *machine, struct memory *memory,
                    struct error *error);
bool machine_remember(struct store *store, const char *machine, const struct memory *memory,
                      struct error *error);

/* batch must be stored; NULL takes the assignment away. */
bool machine_assign(struct store *store, const char *machine, int ram, const char *batch,
                    struct error *error);

/* Each ram's batch, or an empty name. */
bool machine_assignments(struct store *store, const char *machine,
                         char batches[MAX_RAMS][NAME_BYTES], struct error *error);

/* Whether a machine of that name has built with real devices. */
bool machine_was_real(struct store *store, const char *machine, bool *real, struct error *error);

#endif
