/* Warnings about a part's files that need no plan. */
#ifndef FEF_PLANNER_PART_WARN_H
#define FEF_PLANNER_PART_WARN_H

#include "engine/planner/placed_part.h"

/* Ignored codes, layer steps, the first layer and the table speed. After placed_part_place. */
void part_warn(const struct placed_part *placed);

#endif
