/* Batches of paste. Each is a series of versions of its recipe, kept as the text of the file. */
#ifndef FEF_DB_TABLES_BATCHES_H
#define FEF_DB_TABLES_BATCHES_H

#include "db/store/store.h"
#include "engine/setup/recipe.h"

#include <stdint.h>

/* One version of a batch. */
struct batch {
    char batch[NAME_BYTES], name[NAME_BYTES], material[NAME_BYTES];
    char date[16];
    double solids_vol_pct;
    int version; /* from 1 */
    int64_t saved_at;
    int fits, builds; /* of the batch, in any version */
};

/* Adds a version of recipe->batch, unless text is that of its newest. version may be NULL. */
bool batch_save(struct store *store, const struct recipe *recipe, const char *text, int *version,
                struct error *error);

/* Saves it only if the batch is not known yet, so that a file never undoes an operator's edits. */
bool batch_adopt(struct store *store, const struct recipe *recipe, const char *text,
                 struct error *error);

bool batch_exists(struct store *store, const char *batch);

/* The same, with the cause if it does not. */
bool batch_require(struct store *store, const char *batch, struct error *error);

/* version is 0 for the newest. The caller frees it; NULL, with the cause, if there is none. */
char *batch_text(struct store *store, const char *batch, int version, struct error *error);

/* The newest version of each batch that has every word of search, which may be NULL, in its
 * names, material, date, ingredients or notes. The last saved comes first. */
bool batch_list(struct store *store, const char *search, struct batch **batches, size_t *count,
                struct error *error);

/* The newest comes first. */
bool batch_versions(struct store *store, const char *batch, struct batch **versions, size_t *count,
                    struct error *error);

#endif
