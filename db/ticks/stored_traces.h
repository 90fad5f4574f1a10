/* A build's traces at any zoom, from the whole build down to single ticks. */
#ifndef FEF_DB_TICKS_STORED_TRACES_H
#define FEF_DB_TICKS_STORED_TRACES_H

#include "db/store/store.h"
#include "engine/api/record.h"

enum trace_kind {
    TRACE_FORCE_N,
    TRACE_TARGET_N,
    TRACE_SPEED_MM_S,
    TRACE_TAU_S,
    TRACE_GAIN_N_S_MM,
    TRACE_PASTE_LEFT_ML,
    TRACE_MIX_IN, /* this ram's share, from 0 to 1 */
    TRACE_MIX_OUT,
    TRACE_CHAMBER_C, /* the three zones, in their order */
    TRACE_SLEEVE_C,
    TRACE_NOZZLE_C,
    TRACE_KINDS
};

/* All NaN where nothing was logged. */
struct spread {
    double min, mean, max;
};

struct bucket {
    uint32_t ticks; /* 0 in a gap, past the end, and between ticks */
    uint32_t layer;
    struct spread of[TRACE_KINDS];
};

/* Fills count equal buckets from from_s up to to_s of the build's time. Buckets under a second
 * are made from ticks, unless those were pruned. */
bool stored_traces_read(struct store *store, int64_t build, int ram, double from_s, double to_s,
                        struct bucket *buckets, size_t count, struct error *error);

/* Calls visit for each tick from from_s up to to_s, until it returns false. */
bool stored_traces_each_tick(struct store *store, int64_t build, double from_s, double to_s,
                             bool (*visit)(void *context, const struct sample *sample),
                             void *context, struct error *error);

#endif
