/* How high the paste laid so far stands, on a grid over the part. */
#ifndef FEF_PATH_RELIEF_H
#define FEF_PATH_RELIEF_H

#include "engine/base/box.h"

#include <stddef.h>

struct relief {
    double corner_mm[2], cell_mm, per_mm;
    size_t columns, rows;
    float *top_mm;
};

/* The cells grow beyond cell_mm where that keeps the work in step with the number of moves. */
bool relief_init(struct relief *relief, const struct box *box, double cell_mm, double bead_mm,
                 size_t moves);
void relief_free(struct relief *relief);

/* Leaves out the very start of the line, which the line before has marked or lies next to. */
void relief_lay(struct relief *relief, const double from_mm[AXES], const double to_mm[AXES]);

/* In the cell at a place; -INFINITY where there is none. */
double relief_top_mm(const struct relief *relief, const double at_mm[AXES]);

/* Whether the paste, raised by margin_mm, reaches a line within a cell of it; and where. */
bool relief_touches(const struct relief *relief, const double from_mm[AXES],
                    const double to_mm[AXES], double margin_mm, double at_mm[AXES]);

#endif
