/* Ticks, packed. Each column is rounded to a fixed number of decimals and stored as what a simple
 * prediction misses, in variable-length integers; zstd then compresses and checksums the block.
 * doc/reference/store.md gives the format. */
#ifndef FEF_DB_TICKS_BLOCK_H
#define FEF_DB_TICKS_BLOCK_H

#include "engine/api/record.h"

enum {
    BLOCK_TICKS = 2000,
    BLOCK_SHARED_COLUMNS = 12,
    BLOCK_RAM_COLUMNS = 10,
    BLOCK_COLUMNS = BLOCK_SHARED_COLUMNS + MAX_RAMS * BLOCK_RAM_COLUMNS,
    BLOCK_NAME_BYTES = 32,
    BLOCK_FINEST = 3,
};

enum { BLOCK_TICK, BLOCK_TIME_US }; /* the first columns */

#define BLOCK_NONE INT64_MIN /* there was no reading */

struct block {
    int rams;
    int finer; /* the decimals of force beyond the usual two, for a load cell that has them */
    size_t count;
    int64_t values[BLOCK_COLUMNS][BLOCK_TICKS];
};

static inline int block_columns(int rams)
{
    return BLOCK_SHARED_COLUMNS + rams * BLOCK_RAM_COLUMNS;
}

void block_column_name(int column, char name[BLOCK_NAME_BYTES]);
int block_column_decimals(const struct block *block, int column);

/* The value of finer that keeps a load cell's steps apart. */
int block_finer_for(double force_resolution_n);

/* A time as the blocks round it. Infinities give the largest that they can hold. */
int64_t block_time_us(double time_s);

/* It must have room. */
void block_add(struct block *block, const struct sample *sample);
void block_sample(const struct block *block, size_t at, struct sample *sample);

/* The buffers that packing and unpacking need. NULL without memory. */
struct block_codec *block_codec_create(void);
void block_codec_destroy(struct block_codec *codec);

/* The bytes last until the codec's next use. NULL without memory. */
const void *block_pack(struct block_codec *codec, const struct block *block, size_t *size);

/* False for bytes that block_pack cannot have written. */
bool block_unpack(struct block_codec *codec, const void *bytes, size_t size, struct block *block);

#endif
