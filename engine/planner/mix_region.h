/* The part as one stream of paste, cut wherever the wanted composition changes. */
#ifndef FEF_PLANNER_MIX_REGION_H
#define FEF_PLANNER_MIX_REGION_H

#include "engine/planner/placed_part.h"

struct mix_region {
    double at_mm3, volume_mm3;
    uint32_t layer;                /* of the plan, where it begins */
    uint16_t mix[MAX_RAMS - 1];    /* to be fed */
    uint16_t wanted[MAX_RAMS - 1]; /* differs where the mixer is left to make the ratio */
    uint16_t spread;               /* of a smooth gradient inside it, of MIX_FULL */
    bool pure, smooth;
};

struct mix_regions {
    struct mix_region *items;
    size_t count, capacity;
};

/* At least one region, in the layers that are to be built. False without memory. */
bool mix_regions_find(struct mix_regions *regions, const struct placed_part *placed,
                      double changeover_mm3);

#endif
