/* Beads that a slicer's start and end scripts leave, and that are no part of the part. */
#ifndef FEF_PLANNER_STRAY_BEADS_H
#define FEF_PLANNER_STRAY_BEADS_H

#include "engine/planner/layered_path.h"

/* Marks purge lines and beads in mid-air with STEP_STRAY and warns of them; with skip, takes them
 * out of the layered path. False without memory. */
bool stray_beads_find(struct layered_path *layered, double height_mm, bool skip,
                      struct preflight *preflight);

#endif
