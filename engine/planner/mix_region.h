/* The part as one stream of paste, cut wherever the wanted composition changes. */
#ifndef FEF_PATH_REGION_H
#define FEF_PATH_REGION_H

#include "engine/planner/placed_part.h"

struct region {
    double at_mm3, volume_mm3;
    uint32_t layer;                /* of the plan, where it begins */
    uint16_t mix[MAX_RAMS - 1];    /* to be fed */
    uint16_t wanted[MAX_RAMS - 1]; /* differs where the mixer is left to make the ratio */
    uint16_t spread;               /* of a smooth gradient inside it, of MIX_FULL */
    bool pure, smooth;
};

struct regions {
    struct region *items;
    size_t count, capacity;
};

/* At least one region, in the layers that are to be built. False without memory. */
bool regions_find(struct regions *regions, const struct draft *draft, double changeover_mm3);

#endif
