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

static double height_of_mm(const struct draft *draft, const struct slice *slice)
{
    const struct path_step *step = &draft->body.paths[slice->file].steps[slice->first];
    while (step->kind != PATH_BEAD)
        step++;
    return draft_process(draft, step->tool)->layer_height_mm;
}

/* Among several files, one may well have nothing in some layers. */
static void warn_of_steps(const struct draft *draft, size_t file)
{
    const struct body *body = &draft->body;
    const struct slice *last = NULL, *first_odd = NULL;
    size_t steps = 0, odd = 0;
    double odd_mm = 0;
    for (const struct slice *slice = body->slices; slice < body->slices + body->slice_count;
         slice++) {
        if (slice->file != file)
            continue;
        double step_mm = last && !slice->spiral ? slice->z_mm - last->z_mm : 0;
        double height_mm = height_of_mm(draft, slice);
        bool gap = last && body->file_count > 1 && step_mm > 1.5 * height_mm &&
                   slice->layer > last->layer + 1;
        last = slice;
        steps += step_mm > 0;
        if (step_mm > 0 && !gap && fabs(step_mm - height_mm) > SAME_STEP * height_mm && !odd++)
            first_odd = slice, odd_mm = step_mm;
    }
    if (first_odd)
        preflight_warn(draft->preflight,
                       "%s: the layer step differs from the recipe's %g mm in %zu of %zu layers, "
                       "first with %.3g mm in layer %u",
                       body->paths[file].file, height_of_mm(draft, first_odd), odd, steps + 1,
                       odd_mm, first_odd->layer);
}

static void warn_of_process(const struct draft *draft)
{
    double most_mm_s = draft->setting->machine->gantry.max_speed_mm_s;
    double lowest_mm = draft->box.min_mm[AXIS_Z];
    for (int nozzle = 0; nozzle < MAX_RAMS && !draft->order->file_speed; nozzle++)
        if (draft->nozzles[nozzle] && draft_process(draft, nozzle)->table_speed_mm_s > most_mm_s)
            preflight_warn(draft->preflight,
                           "the table speed of recipe %d is lowered to the gantry's %g mm/s",
                           nozzle + 1, most_mm_s);
    if (draft->body.layer_count == MAX_LAYERS)
        preflight_warn(draft->preflight, "all from layer %d on counts as one layer, without waits",
                       MAX_LAYERS);
    if (draft->first_layer == 2)
        preflight_warn(draft->preflight, "layer 1 must stand on the bed already");
    else if (draft->first_layer > 2)
        preflight_warn(draft->preflight, "layers 1 to %u must stand on the bed already",
                       draft->first_layer - 1);
    else if (lowest_mm > HIGH_START_LAYERS * draft_process(draft, 0)->layer_height_mm)
        preflight_warn(draft->preflight, "the first layer is in mid-air, %.2f mm above the bed",
                       lowest_mm);
}

static void warn_of_repeat(const struct draft *draft, size_t file)
{
    const char *name = draft->body.paths[file].file;
    size_t first = 0;
    while (strcmp(draft->body.paths[first].file, name) != 0)
        first++;
    if (first < file)
        preflight_warn(draft->preflight, "%s is given again, so its beads are laid twice", name);
}

void part_warn(const struct draft *draft)
{
    for (size_t file = 0; file < draft->body.file_count; file++) {
        warn_of_ignored(&draft->body.paths[file], draft->preflight);
        warn_of_steps(draft, file);
        warn_of_repeat(draft, file);
    }
    warn_of_process(draft);
}
