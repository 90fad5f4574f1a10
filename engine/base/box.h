/* Points, and boxes with their sides along the axes. These run several times for every move of a
 * part, and are written out by axis because -O2 leaves such loops rolled up. */
#ifndef FEF_BASE_BOX_H
#define FEF_BASE_BOX_H

#include "engine/base/maths.h"

#include <stdbool.h>

struct box {
    double min_mm[AXES], max_mm[AXES];
};

static inline struct box box_empty(void)
{
    return (struct box){{INFINITY, INFINITY, INFINITY}, {-INFINITY, -INFINITY, -INFINITY}};
}

static inline bool box_is_empty(const struct box *box)
{
    return box->min_mm[AXIS_X] > box->max_mm[AXIS_X];
}

static inline void box_reach(struct box *box, int axis, double at_mm)
{
    box->min_mm[axis] = box->min_mm[axis] < at_mm ? box->min_mm[axis] : at_mm;
    box->max_mm[axis] = box->max_mm[axis] > at_mm ? box->max_mm[axis] : at_mm;
}

static inline void box_add(struct box *box, const double at_mm[AXES])
{
    box_reach(box, AXIS_X, at_mm[AXIS_X]);
    box_reach(box, AXIS_Y, at_mm[AXIS_Y]);
    box_reach(box, AXIS_Z, at_mm[AXIS_Z]);
}

static inline void box_join(struct box *box, const struct box *other)
{
    if (!box_is_empty(other)) {
        box_add(box, other->min_mm);
        box_add(box, other->max_mm);
    }
}

static inline double box_side_mm(const struct box *box, int axis)
{
    return box->max_mm[axis] - box->min_mm[axis];
}

static inline double box_middle_mm(const struct box *box, int axis)
{
    return (box->min_mm[axis] + box->max_mm[axis]) / 2;
}

static inline void point_between(const double from_mm[AXES], const double to_mm[AXES], double share,
                                 double at_mm[AXES])
{
    at_mm[AXIS_X] = from_mm[AXIS_X] + (to_mm[AXIS_X] - from_mm[AXIS_X]) * share;
    at_mm[AXIS_Y] = from_mm[AXIS_Y] + (to_mm[AXIS_Y] - from_mm[AXIS_Y]) * share;
    at_mm[AXIS_Z] = from_mm[AXIS_Z] + (to_mm[AXIS_Z] - from_mm[AXIS_Z]) * share;
}

static inline void point_of(const float stored_mm[AXES], double at_mm[AXES])
{
    at_mm[AXIS_X] = stored_mm[AXIS_X];
    at_mm[AXIS_Y] = stored_mm[AXIS_Y];
    at_mm[AXIS_Z] = stored_mm[AXIS_Z];
}

static inline void point_copy(const double from_mm[AXES], double to_mm[AXES])
{
    to_mm[AXIS_X] = from_mm[AXIS_X];
    to_mm[AXIS_Y] = from_mm[AXIS_Y];
    to_mm[AXIS_Z] = from_mm[AXIS_Z];
}

#endif
