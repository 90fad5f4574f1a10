/* The geometry of G2 and G3: circles and helices in any of the three planes. */
#ifndef FEF_GCODE_GCODE_ARC_H
#define FEF_GCODE_GCODE_ARC_H

#include "engine/base/bounds.h"
#include "engine/base/error.h"

#include <stddef.h>

enum { ARC_QUARTERS = 4 };

/* Places nearer than this are one; relative moves leave rounding errors far below it. */
#define SAME_PLACE_MM 1e-7

struct arc_order {
    const double *from_mm, *to_mm;
    int normal; /* the axis across the plane */
    bool clockwise;
    bool by_radius;
    double radius_mm; /* negative for the long way round */
    double centre_mm[AXES];
    double turns;        /* 1 unless the arc goes round more than once */
    double tolerance_mm; /* between its ends' distances from the centre */
};

struct arc {
    int first, second, normal; /* the axes, right-handed */
    double centre_mm[AXES];    /* level with the start */
    double radius_mm, widening_mm, rise_mm;
    double start_rad, sweep_rad;
    double length_mm;
    size_t chords;
};

bool arc_solve(struct arc *arc, const struct arc_order *order, struct error *error);

/* share goes from 0 to 1. */
void arc_place(const struct arc *arc, double share, double at_mm[AXES]);

/* Where it is furthest out at 0, 90, 180 or 270 degrees; false if it never gets there. */
bool arc_extreme(const struct arc *arc, int quarter, double at_mm[AXES]);

#endif
