/* The input is what the store's frame holds, as no mutation would get past its checksum. */
#include "engine/plan/outlet_mix.h"

#include <stdlib.h>
#include <zstd.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct plan plan;
    struct error error;
    size_t room = ZSTD_compressBound(size);
    void *frame = malloc(room);
    if (frame &&
        plan_from_bytes(&plan, frame, ZSTD_compress(frame, room, bytes, size, 1), &error)) {
        double mix[MAX_RAMS];
        double out_mm3 = 0;
        for (size_t move = 0; move <= plan.count; move++) {
            out_mm3 += move ? plan_volume_mm3(&plan, move - 1) : 0;
            outlet_mix_at(&plan, out_mm3, mix);
            outlet_mix_next_change_mm(&plan, (double)move, mix);
        }
        plan_free(&plan);
    }
    free(frame);
    return 0;
}
