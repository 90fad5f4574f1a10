#include "engine/gcode/toolpath.h"

#include <math.h>
#include <stdlib.h>

static bool is_sound(const struct path_step *step)
{
    return isfinite(step->at_mm[0] + step->at_mm[1] + step->at_mm[2] + step->e_mm) &&
           step->e_mm >= 0 && step->speed_mm_s >= 0 && step->mix[0] + step->mix[1] <= MIX_FULL;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static struct toolpath path;
    struct error error;
    if (!toolpath_parse(&path, "fuzz", bytes, size, &error))
        return 0;
    if (path.steps[0].kind != PATH_START || !isfinite(path.measures.bead_mm))
        abort();
    for (size_t i = 0; i < path.count; i++)
        if (!is_sound(&path.steps[i]))
            abort();
    toolpath_free(&path);
    return 0;
}
