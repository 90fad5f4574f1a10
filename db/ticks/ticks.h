/* The table of blocks. */
#ifndef FEF_DB_TICKS_TICKS_H
#define FEF_DB_TICKS_TICKS_H

#include "db/store/store.h"
#include "db/ticks/block.h"

struct packed_ticks {
    int64_t first_tick, count, from_us, to_us;
    size_t size;
    unsigned char bytes[];
};

/* The caller frees it. NULL without memory. */
struct packed_ticks *ticks_pack(struct block_codec *codec, const struct block *block);

/* Replaces the block that begins with the same tick, so one can be stored while it fills. */
bool ticks_save(struct store *store, int64_t build, const struct packed_ticks *ticks,
                struct error *error);

typedef bool ticks_visitor(void *context, const struct block *block, size_t at);

/* Calls visit for each tick from from_s up to to_s, until it returns false. */
bool ticks_each(struct store *store, int64_t build, double from_s, double to_s,
                ticks_visitor *visit, void *context, struct error *error);

#endif
