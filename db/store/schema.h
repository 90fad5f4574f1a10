/* The store's tables, and the steps that bring an older store up to them. */
#ifndef FEF_DB_STORE_SCHEMA_H
#define FEF_DB_STORE_SCHEMA_H

#include "db/store/store.h"

#include <stdint.h>

/* Step n turns version n into version n + 1. A released step is never edited. */
struct schema {
    const char *const *steps;
    int version;
};

extern const struct schema schema_current;

/* Writes nothing. version is 0 for an empty file. Refuses a foreign, newer or damaged one. quick
 * is as for schema_check, but one that is due to be migrated is always walked whole. */
bool schema_validate(struct store *store, const struct schema *schema, bool quick, int64_t *version,
                     struct error *error);

/* All the steps that are due, or none. */
bool schema_migrate(struct store *store, const struct schema *schema, struct error *error);

/* Walks the pages of every table, or with quick only those of the tables that stay small. */
bool schema_check(struct store *store, bool quick, struct error *error);

/* Lets an older store be read without being changed, as it may be read-only, on a full disk, or in
 * use by the fef that made it. */
bool schema_read_as_current(struct store *store, int64_t version, struct error *error);

#endif
