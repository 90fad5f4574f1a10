#include "engine/planner/part_warn.h"

#include <stdio.h>
#include <string.h>

#define SAME_STEP 0.05      /* of the recipe's layer height */
#define HIGH_START_LAYERS 4 /* a first layer this many heights up never reaches the bed */

static void warn_of_ignored(const struct toolpath *path, struct preflight *preflight)
{
    char codes[MAX_IGNORED_CODES * (sizeof path->ignored[0].code + 1)] = "";
    size_t used = 0;
    for (size_t i = 0; i < path->ignored_count; i++)
        used += (size_t)snprintf(codes + used, sizeof codes - used, " %s", path->ignored[i].code);
    if (used)
        preflight_warn(preflight, "%s: ignored codes:%s", path->file, codes);
}

static double height_of_mm(const struct placed_part *placed, const struct layer_span *span)
{
    const struct path_step *step = &placed->layered.paths[span->file].steps[span->first];
    while (step->kind != PATH_BEAD)
        step++;
    return placed_part_process(placed, step->tool)->layer_height_mm;
}

/* Among several files, one may well have nothing in some layers. */
static void warn_of_steps(const struct placed_part *placed, size_t file)
{
    const struct layered_path *layered = &placed->layered;
    const struct layer_span *last = NULL, *first_odd = NULL;
    size_t steps = 0, odd = 0;
    double odd_mm = 0;
    for (const struct layer_span *span = layered->spans;
         span < layered->spans + layered->span_count; span++) {
        if (span->file != file)
            continue;
        double step_mm = last && !span->spiral ? span->z_mm - last->z_mm : 0;
        double height_mm = height_of_mm(placed, span);
        bool gap = last && layered->file_count > 1 && step_mm > 1.5 * height_mm &&
                   span->layer > last->layer + 1;
        last = span;
        steps += step_mm > 0;
        if (step_mm > 0 && !gap && fabs(step_mm - height_mm) > SAME_STEP * height_mm && !odd++)
            first_odd = span, odd_mm = step_mm;
    }
    if (first_odd)
        preflight_warn(placed->preflight,
                       "%s: the layer step differs from the recipe's %g mm in %zu of %zu layers, "
                       "first with %.3g mm in layer %u",
                       layered->paths[file].file, height_of_mm(placed, first_odd), odd, steps + 1,
                       odd_mm, first_odd->layer);
}

static void warn_of_process(const struct placed_part *placed)
{
    double most_mm_s = placed->setting->machine->gantry.max_speed_mm_s;
    double lowest_mm = placed->box.min_mm[AXIS_Z];
    for (int nozzle = 0; nozzle < MAX_RAMS && !placed->order->file_speed; nozzle++)
        if (placed->nozzles[nozzle] &&
            placed_part_process(placed, nozzle)->table_speed_mm_s > most_mm_s)
            preflight_warn(placed->preflight,
                           "the table speed of recipe %d is lowered to the gantry's %g mm/s",
                           nozzle + 1, most_mm_s);
    if (placed->layered.layer_count == MAX_LAYERS)
        preflight_warn(placed->preflight, "all from layer %d on counts as one layer, without waits",
                       MAX_LAYERS);
    if (placed->first_layer == 2)
        preflight_warn(placed->preflight, "layer 1 must stand on the bed already");
    else if (placed->first_layer > 2)
        preflight_warn(placed->preflight, "layers 1 to %u must stand on the bed already",
                       placed->first_layer - 1);
    else if (lowest_mm > HIGH_START_LAYERS * placed_part_process(placed, 0)->layer_height_mm)
        preflight_warn(placed->preflight, "the first layer is in mid-air, %.2f mm above the bed",
                       lowest_mm);
}

static void warn_of_repeat(const struct placed_part *placed, size_t file)
{
    const char *name = placed->layered.paths[file].file;
    size_t first = 0;
    while (strcmp(placed->layered.paths[first].file, name) != 0)
        first++;
    if (first < file)
        preflight_warn(placed->preflight, "%s is given again, so its beads are laid twice", name);
}

void part_warn(const struct placed_part *placed)
{
    for (size_t file = 0; file < placed->layered.file_count; file++) {
        warn_of_ignored(&placed->layered.paths[file], placed->preflight);
        warn_of_steps(placed, file);
        warn_of_repeat(placed, file);
    }
    warn_of_process(placed);
}
