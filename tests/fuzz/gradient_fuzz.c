#include "engine/gradient/gradient.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static void check_mix(const double mix[MAX_RAMS])
{
    if (!(fabs(mix[0] + mix[1] + mix[2] - 1) < 1e-6 && mix[0] > -1e-9 && mix[1] > -1e-9 &&
          mix[2] > -1e-9))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static struct gradient gradient;
    struct error error;
    char *text = strndup((const char *)bytes, size);
    bool read = text && gradient_parse(&gradient, "fuzz", text, &error);
    for (int i = -2; read && i < 12; i++) {
        struct blend blend;
        if (gradient.table)
            composition_points_mix(gradient.table, (double[AXES]){i, 5 - i, 0.4 * i}, blend.mix);
        else
            blend = gradient_at(&gradient, i * abs(i) / 100.0);
        check_mix(blend.mix);
    }
    gradient_free(&gradient);
    free(text);
    return 0;
}
