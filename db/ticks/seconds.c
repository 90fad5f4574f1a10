#include "db/ticks/seconds.h"

#include "db/store/sql.h"

#include <math.h>

/* Beyond this a figure is nonsense, and would overflow. */
#define LARGEST_STORED 1e15
#define SHARE_STEPS 1e4

/* The table's columns after layer. Slow figures keep only their mean. */
static const struct {
    double per_unit;
    bool extremes;
    bool share; /* a REAL, which takes no room while it is 0 or 1 */
} columns[TRACE_KINDS] = {
    [TRACE_FORCE_N] = {.per_unit = 10, .extremes = true},
    [TRACE_TARGET_N] = {.per_unit = 10, .extremes = true},
    [TRACE_SPEED_MM_S] = {.per_unit = 1e6, .extremes = true},
    [TRACE_TAU_S] = {.per_unit = 1e3},
    [TRACE_GAIN_N_S_MM] = {.per_unit = 1},
    [TRACE_PASTE_LEFT_ML] = {.per_unit = 1e3},
    [TRACE_MIX_IN] = {.per_unit = 1, .share = true},
    [TRACE_MIX_OUT] = {.per_unit = 1, .share = true},
    [TRACE_CHAMBER_C] = {.per_unit = 10},
    [TRACE_SLEEVE_C] = {.per_unit = 10},
    [TRACE_NOZZLE_C] = {.per_unit = 10},
};

static void add(struct trace_sum *sum, struct spread spread, double weight)
{
    if (!isfinite(spread.mean))
        return;
    if (sum->weight == 0 || spread.min < sum->min)
        sum->min = spread.min;
    if (sum->weight == 0 || spread.max > sum->max)
        sum->max = spread.max;
    sum->total += spread.mean * weight;
    sum->weight += weight;
}

void trace_sums_add_sample(struct trace_sums *sums, const struct sample *sample, int ram)
{
    const struct ram_sample *it = &sample->rams[ram];
    const double values[TRACE_KINDS] = {
        [TRACE_FORCE_N] = it->force_n,
        [TRACE_TARGET_N] = it->target_n,
        [TRACE_SPEED_MM_S] = it->speed_mm_s,
        [TRACE_TAU_S] = it->tau_s,
        [TRACE_GAIN_N_S_MM] = it->gain_n_s_mm,
        [TRACE_PASTE_LEFT_ML] = it->paste_left_ml,
        [TRACE_MIX_IN] = sample->mix_in[ram],
        [TRACE_MIX_OUT] = sample->mix_out[ram],
        [TRACE_CHAMBER_C] = sample->celsius[ZONE_CHAMBER],
        [TRACE_SLEEVE_C] = sample->celsius[ZONE_SLEEVE],
        [TRACE_NOZZLE_C] = sample->celsius[ZONE_NOZZLE],
    };
    sums->ticks++;
    sums->layer = sample->layer;
    for (int kind = 0; kind < TRACE_KINDS; kind++)
        add(&sums->of[kind], (struct spread){values[kind], values[kind], values[kind]}, 1);
}

void trace_sums_add_bucket(struct trace_sums *sums, const struct bucket *bucket)
{
    sums->ticks += bucket->ticks;
    sums->layer = bucket->layer;
    for (int kind = 0; kind < TRACE_KINDS; kind++)
        add(&sums->of[kind], bucket->of[kind], bucket->ticks);
}

struct bucket trace_sums_bucket(const struct trace_sums *sums)
{
    struct bucket bucket = {.ticks = sums->ticks, .layer = sums->layer};
    for (int kind = 0; kind < TRACE_KINDS; kind++) {
        const struct trace_sum *sum = &sums->of[kind];
        bucket.of[kind] = sum->weight > 0
                              ? (struct spread){sum->min, sum->total / sum->weight, sum->max}
                              : (struct spread){NAN, NAN, NAN};
    }
    return bucket;
}

static struct sql_value stored(double value, int kind)
{
    if (columns[kind].share)
        return sql_real(round(value * SHARE_STEPS) / SHARE_STEPS);
    value *= columns[kind].per_unit;
    return fabs(value) < LARGEST_STORED ? sql_int(llround(value)) : sql_real(NAN);
}

bool seconds_save(struct store *store, int64_t build, const struct second *second,
                  struct error *error)
{
    enum { LEADING = 5 };
    const struct bucket *bucket = &second->bucket;
    struct sql_value values[LEADING + 3 * TRACE_KINDS] = {
        sql_int(build), sql_int(second->ram + 1), sql_int(second->second), sql_int(bucket->ticks),
        sql_int(bucket->layer)};
    struct sql_value *next = values + LEADING;
    for (int kind = 0; kind < TRACE_KINDS; kind++) {
        if (columns[kind].extremes)
            *next++ = stored(bucket->of[kind].min, kind);
        *next++ = stored(bucket->of[kind].mean, kind);
        if (columns[kind].extremes)
            *next++ = stored(bucket->of[kind].max, kind);
    }
    return sql_run(store,
                   "REPLACE INTO seconds VALUES"
                   " (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                   values, error);
}

struct walk {
    void (*visit)(void *context, const struct second *second);
    void *context;
    struct second second;
};

static struct spread read_spread(struct sql_row *row, int kind)
{
    double first = sql_next_real(row) / columns[kind].per_unit;
    struct spread spread = {first, first, first};
    if (columns[kind].extremes) {
        spread.mean = sql_next_real(row) / columns[kind].per_unit;
        spread.max = sql_next_real(row) / columns[kind].per_unit;
    }
    return spread;
}

static void read_second(struct sql_row *row, void *item)
{
    struct walk *walk = item;
    struct bucket *bucket = &walk->second.bucket;
    row->column = 2; /* past build and ram */
    walk->second.second = sql_next_int(row);
    bucket->ticks = (uint32_t)sql_next_int(row);
    bucket->layer = (uint32_t)sql_next_int(row);
    for (int kind = 0; kind < TRACE_KINDS; kind++)
        bucket->of[kind] = read_spread(row, kind);
    walk->visit(walk->context, &walk->second);
}

bool seconds_each(struct store *store, int64_t build, int ram, double from_s, double to_s,
                  void (*visit)(void *context, const struct second *second), void *context,
                  struct error *error)
{
    struct walk walk = {.visit = visit, .context = context, .second.ram = ram};
    return sql_each(
        store, "SELECT * FROM seconds WHERE build = ? AND ram = ? AND second > ? AND second < ?",
        SQL_WITH(sql_int(build), sql_int(ram + 1), sql_real(from_s - 1), sql_real(to_s)),
        read_second, &walk, error);
}
