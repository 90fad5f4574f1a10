#include "db/ticks/ticks.h"

#include "db/store/sql.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct packed_ticks *ticks_pack(struct block_codec *codec, const struct block *block)
{
    size_t size = 0;
    const void *bytes = block_pack(codec, block, &size);
    struct packed_ticks *ticks = bytes ? malloc(sizeof *ticks + size) : NULL;
    if (!ticks)
        return NULL;
    *ticks = (struct packed_ticks){.first_tick = block->values[BLOCK_TICK][0],
                                   .count = (int64_t)block->count,
                                   .from_us = block->values[BLOCK_TIME_US][0],
                                   .to_us = block->values[BLOCK_TIME_US][block->count - 1],
                                   .size = size};
    memcpy(ticks->bytes, bytes, size);
    return ticks;
}

bool ticks_save(struct store *store, int64_t build, const struct packed_ticks *ticks,
                struct error *error)
{
    return sql_run(store, "REPLACE INTO blocks VALUES (?, ?, ?, ?, ?, ?)",
                   SQL_WITH(sql_int(build), sql_int(ticks->first_tick), sql_int(ticks->count),
                            sql_int(ticks->from_us), sql_int(ticks->to_us),
                            sql_blob(ticks->bytes, ticks->size)),
                   error);
}

struct walk {
    int64_t build, from_us, to_us, first_tick;
    bool found, sound;
    struct block_codec *codec;
    struct block block;
};

static void read_block(struct sql_row *row, void *item)
{
    struct walk *walk = item;
    size_t size;
    walk->found = true;
    walk->first_tick = sql_next_int(row);
    const void *bytes = sql_next_blob(row, &size);
    walk->sound = block_unpack(walk->codec, bytes, size, &walk->block);
}

/* A query for each block: one held open by a slow reader would keep the write-ahead log growing. */
static bool next_block(struct store *store, struct walk *walk, struct error *error)
{
    walk->found = false;
    if (!sql_each(store,
                  "SELECT first_tick, data FROM blocks INDEXED BY blocks_by_time WHERE build = ?"
                  " AND first_tick > ? AND to_us >= ? AND from_us < ? ORDER BY first_tick LIMIT 1",
                  SQL_WITH(sql_int(walk->build), sql_int(walk->first_tick), sql_int(walk->from_us),
                           sql_int(walk->to_us)),
                  read_block, walk, error))
        return false;
    if (!walk->found || walk->sound)
        return true;
    char detail[96];
    snprintf(detail, sizeof detail, "the samples of build %lld from tick %lld on cannot be read",
             (long long)walk->build, (long long)walk->first_tick);
    return sql_damaged(store, detail, error);
}

static bool visit_block(const struct walk *walk, ticks_visitor *visit, void *context)
{
    for (size_t at = 0; at < walk->block.count; at++) {
        int64_t time_us = walk->block.values[BLOCK_TIME_US][at];
        if (time_us >= walk->from_us && time_us < walk->to_us && !visit(context, &walk->block, at))
            return false;
    }
    return true;
}

bool ticks_each(struct store *store, int64_t build, double from_s, double to_s,
                ticks_visitor *visit, void *context, struct error *error)
{
    struct walk *walk = malloc(sizeof *walk);
    if (!walk)
        return error_set(error, "out of memory");
    walk->build = build;
    walk->from_us = block_time_us(from_s);
    walk->to_us = block_time_us(to_s);
    walk->first_tick = -1;
    walk->codec = block_codec_create();
    bool ok = walk->codec || error_set(error, "out of memory");
    while (ok && (ok = next_block(store, walk, error)) && walk->found)
        if (!visit_block(walk, visit, context))
            break;
    block_codec_destroy(walk->codec);
    free(walk);
    return ok;
}
