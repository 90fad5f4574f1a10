/* Sums up each layer as it is built. One that is resumed has a row for each visit. */
#ifndef FEF_DB_TABLES_LAYERS_H
#define FEF_DB_TABLES_LAYERS_H

#include "db/store/store.h"
#include "engine/api/record.h"
#include "engine/setup/machine.h"

struct layer_visit {
    uint32_t layer; /* 0 for none */
    uint64_t first_tick, laying_ticks;
    double start_s, duration_s, z_mm, bead_mm, paste_ml;
    double force_min_n, force_max_n, force_total_n, error_total_n2;
    double paste_mm[MAX_RAMS]; /* the bead, shared out by what left the nozzle */
};

struct layer_visit layers_begin(const struct sample *sample);

/* before is the previous tick's sample, or this one again. */
void layers_add(struct layer_visit *visit, const struct machine *machine,
                const struct sample *before, const struct sample *sample);

/* Replaces the visit's row, so one can be stored while it goes on. */
bool layers_save(struct store *store, int64_t build, const struct layer_visit *visit,
                 struct error *error);

#endif
