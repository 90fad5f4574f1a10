#include "db/ticks/stored_traces.h"

#include "db/store/sql.h"
#include "db/ticks/seconds.h"
#include "db/ticks/ticks.h"
#include "engine/base/maths.h"

#include <stdlib.h>

/* Keeps a tick that lies on a bucket's edge out of the bucket before it. */
#define EDGE_S 1e-7

struct sample_walk {
    bool (*visit)(void *context, const struct sample *sample);
    void *context;
};

static bool visit_sample(void *context, const struct block *block, size_t at)
{
    const struct sample_walk *walk = context;
    struct sample sample = {0};
    block_sample(block, at, &sample);
    return walk->visit(walk->context, &sample);
}

bool stored_traces_each_tick(struct store *store, int64_t build, double from_s, double to_s,
                             bool (*visit)(void *context, const struct sample *sample),
                             void *context, struct error *error)
{
    return ticks_each(store, build, from_s, to_s, visit_sample,
                      &(struct sample_walk){visit, context}, error);
}

struct series {
    int ram;
    double from_s, width_s;
    size_t count;
    struct trace_sums *sums;
};

static size_t bucket_at(const struct series *series, double time_s)
{
    double place = (time_s + EDGE_S - series->from_s) / series->width_s;
    return (size_t)clamp(place, 0, (double)(series->count - 1));
}

static bool add_tick(void *context, const struct sample *sample)
{
    const struct series *series = context;
    trace_sums_add_sample(&series->sums[bucket_at(series, sample->time_s)], sample, series->ram);
    return true;
}

static void add_second(void *context, const struct second *second)
{
    const struct series *series = context;
    trace_sums_add_bucket(&series->sums[bucket_at(series, (double)second->second + 0.5)],
                          &second->bucket);
}

/* Where the ticks were pruned, a second stands for each empty bucket that it covers. */
static void spread_second(void *context, const struct second *second)
{
    const struct series *series = context;
    size_t last = bucket_at(series, (double)second->second + 1 - 2 * EDGE_S);
    for (size_t i = bucket_at(series, (double)second->second); i <= last; i++)
        if (series->sums[i].ticks == 0)
            trace_sums_add_bucket(&series->sums[i], &second->bucket);
}

static bool fill(struct store *store, int64_t build, struct series *series, double to_s,
                 struct error *error)
{
    if (series->width_s >= 1)
        return seconds_each(store, build, series->ram, series->from_s, to_s, add_second, series,
                            error);
    int64_t pruned = 0;
    return stored_traces_each_tick(store, build, series->from_s, to_s, add_tick, series, error) &&
           sql_integer(store, "SELECT pruned FROM builds WHERE build = ?", SQL_WITH(sql_int(build)),
                       &pruned, error) &&
           (!pruned || seconds_each(store, build, series->ram, series->from_s, to_s, spread_second,
                                    series, error));
}

bool stored_traces_read(struct store *store, int64_t build, int ram, double from_s, double to_s,
                        struct bucket *buckets, size_t count, struct error *error)
{
    if (ram < 0 || ram >= MAX_RAMS)
        return error_set(error, "there is no ram %d", ram + 1);
    struct series series = {.ram = ram,
                            .from_s = from_s,
                            .width_s = (to_s - from_s) / (double)count,
                            .count = count,
                            .sums = calloc(count + 1, sizeof *series.sums)};
    if (!series.sums)
        return error_set(error, "out of memory");
    bool ok = count == 0 || !(to_s > from_s) || fill(store, build, &series, to_s, error);
    for (size_t i = 0; i < count; i++)
        buckets[i] = trace_sums_bucket(&series.sums[i]);
    free(series.sums);
    return ok;
}
