#include "db/ticks/block.h"

#include <stdlib.h>
#include <string.h>
#include <zstd.h>

enum { MOST_BYTES = 1 << 16 };

static void unpack(struct block_codec *codec, const void *bytes, size_t size)
{
    static struct block block, again;
    if (!block_unpack(codec, bytes, size, &block))
        return;
    struct sample sample;
    block_sample(&block, block.count - 1, &sample);
    bytes = block_pack(codec, &block, &size);
    if (!bytes || !block_unpack(codec, bytes, size, &again))
        abort();
    for (int column = 0; column < block_columns(block.rams); column++)
        if (memcmp(block.values[column], again.values[column], block.count * sizeof(int64_t)) != 0)
            abort();
}

/* The input is tried as a block, and as a block's content, which the checksum would else shield. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static struct block_codec *codec;
    static unsigned char packed[MOST_BYTES];
    if (!codec && !(codec = block_codec_create()))
        abort();
    unpack(codec, bytes, size);
    size = ZSTD_compress(packed, sizeof packed, bytes, size, 1);
    if (!ZSTD_isError(size))
        unpack(codec, packed, size);
    return 0;
}
