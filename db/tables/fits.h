/* What tuning and builds have learnt about each batch on each machine. */
#ifndef FEF_DB_TABLES_FITS_H
#define FEF_DB_TABLES_FITS_H

#include "db/store/store.h"
#include "engine/setup/machine.h"
#include "engine/setup/recipe.h"

#include <stdint.h>

struct stored_fit {
    int64_t saved_at;
    int64_t build; /* that left it, or 0 */
    char machine[NAME_BYTES], batch[NAME_BYTES], material[NAME_BYTES];
    struct fit fit;
};

/* The live estimates of builds, averaged over a step of paste left. */
struct fit_point {
    double paste_left_ml, tau_s, gain_n_s_mm;
};

/* material is NULL for that of the stored batch. */
bool fit_save(struct store *store, const char *machine, const char *batch, const char *material,
              int64_t build, const struct fit *fit, struct error *error);

/* The batch's newest fit on this machine, else the material's newest good one as FIT_MATERIAL.
 * With neither, fit is left alone. */
bool fit_newest(struct store *store, const char *machine, const struct recipe *recipe,
                struct fit *fit, struct error *error);

/* The same, but a ram without a load cell may also borrow the batch's fit from another machine. */
bool fit_best(struct store *store, const struct machine *machine, int ram,
              const struct recipe *recipe, struct fit *fit, struct error *error);

/* The oldest comes first. Each of machine, batch and material may be NULL for any. */
bool fit_list(struct store *store, const char *machine, const char *batch, const char *material,
              struct stored_fit **fits, size_t *count, struct error *error);

/* From the fullest syringe to the emptiest. machine may be NULL. */
bool fit_against_paste_left(struct store *store, const char *machine, const char *batch,
                            struct fit_point **points, size_t *count, struct error *error);

/* The copy of the fit that a build begins with. It is no part of the batch's history. */
bool fit_save_copy(struct store *store, const char *machine, const struct ram_contents *content,
                   int64_t build, int64_t *id, struct error *error);

/* Leaves fit alone for a ram that the build did not use. */
bool fit_read_copy(struct store *store, int64_t build, int ram, struct fit *fit,
                   struct error *error);

/* As stored and printed. */
const char *fit_source_key(enum fit_source source);

#endif
