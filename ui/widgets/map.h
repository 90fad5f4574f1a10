/* A layer of a plan from above, at the scale of the whole part. */
#ifndef FEF_UI_WIDGETS_MAP_H
#define FEF_UI_WIDGETS_MAP_H

#include "engine/plan/plan.h"
#include "engine/setup/machine.h"
#include "ui/widgets/draw.h"

struct map_mark {
    double at_mm[2]; /* on the bed: the gantry's place, with its nozzle's offset */
    int letter;
    enum tone tone;
};

/* Where beads land. A plan has the gantry's places, from which separate nozzles are offset. */
struct map_bed {
    double offset_mm[MAX_RAMS][2];
    double min_mm[2], max_mm[2];
};

/* Goes through the whole plan, so it is kept from frame to frame. */
struct map_bed map_bed_of(const struct plan *plan, const struct machine *machine);

struct map {
    const struct plan *plan;
    const struct map_bed *bed; /* NULL for nozzles without offsets */
    uint32_t layer;            /* from 1 */
    bool live; /* the bead is laid up to along_mm into move, and the gantry is at nozzle_mm */
    size_t move;
    double along_mm, nozzle_mm[2];
    const struct map_mark *marks;
    size_t mark_count;
};

/* With a frame, titled with the layer and its height, whose lower edge has the legend. */
void map_draw(struct area area, const struct map *map);

#endif
