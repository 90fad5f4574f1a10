/* A build's traces at any zoom, from the whole build down to single ticks. */
#ifndef FEF_DB_SERIES_H
#define FEF_DB_SERIES_H

#include "db/store/store.h"
#include "engine/api/record.h"

enum series_kind {
    SERIES_FORCE_N,
    SERIES_TARGET_N,
    SERIES_SPEED_MM_S,
    SERIES_TAU_S,
    SERIES_GAIN_N_S_MM,
    SERIES_PASTE_LEFT_ML,
    SERIES_MIX_IN, /* this ram's share, from 0 to 1 */
    SERIES_MIX_OUT,
    SERIES_CHAMBER_C, /* the three zones, in their order */
    SERIES_SLEEVE_C,
    SERIES_NOZZLE_C,
    SERIES_KINDS
};

/* All NaN where nothing was logged. */
struct spread {
    double min, mean, max;
};

struct bucket {
    uint32_t ticks; /* 0 in a gap, past the end, and between ticks */
    uint32_t layer;
    struct spread of[SERIES_KINDS];
};

/* Fills count equal buckets from from_s up to to_s of the build's time. Buckets under a second
 * are made from ticks, unless those were pruned. */
bool series_read(struct store *store, int64_t build, int ram, double from_s, double to_s,
                 struct bucket *buckets, size_t count, struct error *error);

/* Calls visit for each tick from from_s up to to_s, until it returns false. */
bool series_each_tick(struct store *store, int64_t build, double from_s, double to_s,
                      bool (*visit)(void *context, const struct sample *sample), void *context,
                      struct error *error);

#endif
