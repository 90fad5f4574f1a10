/* How high the paste laid so far stands, on a grid over the part. */
#ifndef FEF_PREFLIGHT_HEIGHT_MAP_H
#define FEF_PREFLIGHT_HEIGHT_MAP_H

#include "engine/base/box.h"

#include <stddef.h>

struct height_map {
    double corner_mm[2], cell_mm, per_mm;
    size_t columns, rows;
    float *top_mm;
};

/* The cells grow beyond cell_mm where that keeps the work in step with the number of moves. */
bool height_map_init(struct height_map *heights, const struct box *box, double cell_mm,
                     double bead_mm, size_t moves);
void height_map_free(struct height_map *heights);

/* Leaves out the very start of the line, which the line before has marked or lies next to. */
void height_map_add(struct height_map *heights, const double from_mm[AXES],
                    const double to_mm[AXES]);

/* In the cell at a place; -INFINITY where there is none. */
double height_map_top_mm(const struct height_map *heights, const double at_mm[AXES]);

/* Whether the paste, raised by margin_mm, reaches a line within a cell of it; and where. */
bool height_map_touches(const struct height_map *heights, const double from_mm[AXES],
                        const double to_mm[AXES], double margin_mm, double at_mm[AXES]);

#endif
