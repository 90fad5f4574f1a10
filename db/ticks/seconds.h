/* The least, mean and greatest of one ram's traces, and the table that has them for each second. */
#ifndef FEF_DB_TICKS_SECONDS_H
#define FEF_DB_TICKS_SECONDS_H

#include "db/ticks/stored_traces.h"

/* Begins as zeros. */
struct trace_sums {
    uint32_t ticks, layer;
    struct trace_sum {
        double min, max, total, weight;
    } of[TRACE_KINDS];
};

struct second {
    int ram;
    int64_t second;
    struct bucket bucket;
};

void trace_sums_add_sample(struct trace_sums *sums, const struct sample *sample, int ram);
void trace_sums_add_bucket(struct trace_sums *sums, const struct bucket *bucket);
struct bucket trace_sums_bucket(const struct trace_sums *sums);

/* Replaces that second's row, so one can be stored while it fills. */
bool seconds_save(struct store *store, int64_t build, const struct second *second,
                  struct error *error);

/* Those that overlap the time from from_s up to to_s. */
bool seconds_each(struct store *store, int64_t build, int ram, double from_s, double to_s,
                  void (*visit)(void *context, const struct second *second), void *context,
                  struct error *error);

#endif
