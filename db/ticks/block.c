#include "db/ticks/block_columns.h"

#include <stdlib.h>
#include <zstd.h>

enum {
    FORMAT = 1,
    LEVEL = 3,
    NUMBER_BYTES = 8, /* of 7 bits each: a miss needs 56 at most */
    PLAIN_BYTES = (4 + BLOCK_COLUMNS * BLOCK_TICKS) * (NUMBER_BYTES + 1),
    PACKED_BYTES = ZSTD_COMPRESSBOUND(PLAIN_BYTES),
    OWN_TABLES_BYTES = 400, /* a shorter run is not worth entropy tables of its own */
};

struct block_codec {
    ZSTD_CCtx *packer;
    ZSTD_DCtx *unpacker;
    uint8_t plain[PLAIN_BYTES], packed[PACKED_BYTES];
};

struct predictor {
    int64_t last, slope;
    bool smooth;
};

struct block_codec *block_codec_create(void)
{
    struct block_codec *codec = malloc(sizeof *codec);
    if (!codec)
        return NULL;
    codec->packer = ZSTD_createCCtx();
    codec->unpacker = ZSTD_createDCtx();
    if (!codec->packer || !codec->unpacker) {
        block_codec_destroy(codec);
        return NULL;
    }
    ZSTD_CCtx_setParameter(codec->packer, ZSTD_c_compressionLevel, LEVEL);
    ZSTD_CCtx_setParameter(codec->packer, ZSTD_c_checksumFlag, 1);
    return codec;
}

void block_codec_destroy(struct block_codec *codec)
{
    if (!codec)
        return;
    ZSTD_freeCCtx(codec->packer);
    ZSTD_freeDCtx(codec->unpacker);
    free(codec);
}

static void learn(struct predictor *predictor, int64_t value)
{
    if (predictor->smooth)
        predictor->slope = value - predictor->last;
    predictor->last = value;
}

static uint8_t *put_number(uint8_t *to, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        *to++ = (uint8_t)(number | 0x80);
    *to++ = (uint8_t)number;
    return to;
}

/* 0 is no reading; then come the misses 0, -1, 1, -2, 2 and so on. */
static uint8_t *put_column(uint8_t *to, const struct block *block, int column)
{
    struct predictor predictor = {.smooth = block_column_smooth(column)};
    for (size_t at = 0; at < block->count; at++) {
        int64_t value = block->values[column][at];
        if (value == BLOCK_NONE) {
            *to++ = 0;
            continue;
        }
        int64_t miss = value - predictor.last - predictor.slope;
        to = put_number(to, (uint64_t)(miss < 0 ? -2 * miss : 2 * miss + 1));
        learn(&predictor, value);
    }
    return to;
}

static bool compress(struct block_codec *codec, ZSTD_outBuffer *out, const uint8_t *from,
                     const uint8_t *to, ZSTD_EndDirective directive)
{
    ZSTD_inBuffer in = {.src = from, .size = (size_t)(to - from)};
    return ZSTD_compressStream2(codec->packer, out, &in, directive) == 0;
}

const void *block_pack(struct block_codec *codec, const struct block *block, size_t *size)
{
    const uint8_t *ends[BLOCK_COLUMNS] = {0}, *from = codec->plain;
    uint8_t *to = put_number(codec->plain, FORMAT);
    to = put_number(put_number(to, (uint64_t)block->rams), (uint64_t)block->finer);
    to = put_number(to, block->count);
    int columns = block_columns(block->rams);
    for (int column = 0; column < columns; column++)
        ends[column] = to = put_column(to, block, column);

    /* Columns differ so much that each compresses best as a zstd block of its own. */
    ZSTD_outBuffer out = {.dst = codec->packed, .size = PACKED_BYTES};
    ZSTD_CCtx_reset(codec->packer, ZSTD_reset_session_only);
    ZSTD_CCtx_setPledgedSrcSize(codec->packer, (size_t)(to - from));
    for (int column = 0; column < columns - 1; column++) {
        if (ends[column] - from < OWN_TABLES_BYTES)
            continue;
        if (!compress(codec, &out, from, ends[column], ZSTD_e_flush))
            return NULL;
        from = ends[column];
    }
    if (!compress(codec, &out, from, to, ZSTD_e_end))
        return NULL;
    *size = out.pos;
    return codec->packed;
}

struct cursor {
    const uint8_t *at, *end;
};

static bool take_number(struct cursor *cursor, int64_t *number)
{
    *number = 0;
    for (int i = 0; i < NUMBER_BYTES && cursor->at < cursor->end; i++) {
        uint8_t byte = *cursor->at++;
        *number |= (int64_t)(byte & 0x7f) << (7 * i);
        if (byte < 0x80)
            return true;
    }
    return false;
}

static bool take_column(struct cursor *cursor, struct block *block, int column)
{
    struct predictor predictor = {.smooth = block_column_smooth(column)};
    for (size_t at = 0; at < block->count; at++) {
        int64_t code, value = BLOCK_NONE;
        if (!take_number(cursor, &code))
            return false;
        if (code != 0) {
            value = predictor.last + predictor.slope + (code & 1 ? code >> 1 : -(code >> 1));
            if (llabs(value) > BLOCK_LARGEST)
                return false;
            learn(&predictor, value);
        }
        block->values[column][at] = value;
    }
    return true;
}

static bool take_header(struct cursor *cursor, struct block *block)
{
    int64_t format, rams, finer, count;
    if (!take_number(cursor, &format) || !take_number(cursor, &rams) ||
        !take_number(cursor, &finer) || !take_number(cursor, &count))
        return false;
    if (format != FORMAT || rams < 1 || rams > MAX_RAMS || finer > BLOCK_FINEST || count < 1 ||
        count > BLOCK_TICKS)
        return false;
    block->rams = (int)rams;
    block->finer = (int)finer;
    block->count = (size_t)count;
    return true;
}

bool block_unpack(struct block_codec *codec, const void *bytes, size_t size, struct block *block)
{
    size = ZSTD_decompressDCtx(codec->unpacker, codec->plain, PLAIN_BYTES, bytes, size);
    if (ZSTD_isError(size))
        return false;
    struct cursor cursor = {codec->plain, codec->plain + size};
    if (!take_header(&cursor, block))
        return false;
    for (int column = 0; column < block_columns(block->rams); column++)
        if (!take_column(&cursor, block, column))
            return false;
    return cursor.at == cursor.end;
}
