/* Warnings about a part's files that need no plan. */
#ifndef FEF_PATH_PART_WARN_H
#define FEF_PATH_PART_WARN_H

#include "engine/planner/placed_part.h"

/* Ignored codes, layer steps, the first layer and the table speed. After draft_place. */
void part_warn(const struct draft *draft);

#endif
