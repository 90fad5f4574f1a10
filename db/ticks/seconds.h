/* The least, mean and greatest of one ram's traces, and the table that has them for each second. */
#ifndef FEF_DB_SECONDS_H
#define FEF_DB_SECONDS_H

#include "db/ticks/stored_traces.h"

/* Begins as zeros. */
struct tally {
    uint32_t ticks, layer;
    struct tally_sum {
        double min, max, total, weight;
    } of[SERIES_KINDS];
};

struct second {
    int ram;
    int64_t second;
    struct bucket bucket;
};

void tally_add_sample(struct tally *tally, const struct sample *sample, int ram);
void tally_add_bucket(struct tally *tally, const struct bucket *bucket);
struct bucket tally_bucket(const struct tally *tally);

/* Replaces that second's row, so one can be stored while it fills. */
bool seconds_save(struct store *store, int64_t build, const struct second *second,
                  struct error *error);

/* Those that overlap the time from from_s up to to_s. */
bool seconds_each(struct store *store, int64_t build, int ram, double from_s, double to_s,
                  void (*visit)(void *context, const struct second *second), void *context,
                  struct error *error);

#endif
