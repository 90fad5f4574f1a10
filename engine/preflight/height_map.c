#include "engine/preflight/height_map.h"

#include <stdlib.h>

enum { MAX_CELLS_A_SIDE = 768, FREE_SAMPLES = 2000000, SAMPLES_A_MOVE = 1 };

bool height_map_init(struct height_map *heights, const struct box *box, double cell_mm,
                     double bead_mm, size_t moves)
{
    double side_mm = fmax(box_side_mm(box, AXIS_X), box_side_mm(box, AXIS_Y));
    cell_mm = fmax(cell_mm, side_mm / MAX_CELLS_A_SIDE);
    cell_mm = fmax(cell_mm, bead_mm / (double)(FREE_SAMPLES + SAMPLES_A_MOVE * moves));
    *heights = (struct height_map){
        .corner_mm = {box->min_mm[AXIS_X] - cell_mm / 2, box->min_mm[AXIS_Y] - cell_mm / 2},
        .cell_mm = cell_mm,
        .per_mm = 1 / cell_mm,
        .columns = (size_t)clamp(box_side_mm(box, AXIS_X) / cell_mm, 0, MAX_CELLS_A_SIDE) + 2,
        .rows = (size_t)clamp(box_side_mm(box, AXIS_Y) / cell_mm, 0, MAX_CELLS_A_SIDE) + 2,
    };
    heights->top_mm = malloc(heights->columns * heights->rows * sizeof *heights->top_mm);
    for (size_t i = 0; heights->top_mm && i < heights->columns * heights->rows; i++)
        heights->top_mm[i] = -INFINITY;
    return heights->top_mm != NULL;
}

void height_map_free(struct height_map *heights)
{
    free(heights->top_mm);
    heights->top_mm = NULL;
}

static inline float *cell_at(const struct height_map *heights, double x_mm, double y_mm)
{
    double column = (x_mm - heights->corner_mm[0]) * heights->per_mm;
    double row = (y_mm - heights->corner_mm[1]) * heights->per_mm;
    if (!(column >= 0 && column < (int)heights->columns && row >= 0 && row < (int)heights->rows))
        return NULL;
    return &heights->top_mm[(size_t)(int)row * heights->columns + (size_t)(int)column];
}

static inline int steps_along(const struct height_map *heights, const double from_mm[AXES],
                              const double to_mm[AXES])
{
    double x_mm = fabs(to_mm[AXIS_X] - from_mm[AXIS_X]);
    double y_mm = fabs(to_mm[AXIS_Y] - from_mm[AXIS_Y]);
    return 1 + (int)clamp((x_mm > y_mm ? x_mm : y_mm) * heights->per_mm, 0, 4 * MAX_CELLS_A_SIDE);
}

void height_map_add(struct height_map *heights, const double from_mm[AXES],
                    const double to_mm[AXES])
{
    int steps = steps_along(heights, from_mm, to_mm);
    double each = steps > 1 ? 1.0 / steps : 1;
    for (int i = 0; i < steps; i++) {
        double at_mm[AXES];
        point_between(to_mm, from_mm, i * each, at_mm);
        float *top_mm = cell_at(heights, at_mm[AXIS_X], at_mm[AXIS_Y]), z_mm = (float)at_mm[AXIS_Z];
        if (top_mm)
            *top_mm = *top_mm > z_mm ? *top_mm : z_mm;
    }
}

double height_map_top_mm(const struct height_map *heights, const double at_mm[AXES])
{
    const float *top_mm = cell_at(heights, at_mm[AXIS_X], at_mm[AXIS_Y]);
    return top_mm ? *top_mm : -INFINITY;
}

static double top_around_mm(const struct height_map *heights, const double at_mm[AXES])
{
    float highest_mm = -INFINITY;
    for (int row = -1; row <= 1; row++)
        for (int column = -1; column <= 1; column++) {
            const float *top_mm = cell_at(heights, at_mm[AXIS_X] + column * heights->cell_mm,
                                          at_mm[AXIS_Y] + row * heights->cell_mm);
            if (top_mm && *top_mm > highest_mm)
                highest_mm = *top_mm;
        }
    return highest_mm;
}

static bool passes_by(const struct height_map *heights, const double from_mm[AXES],
                      const double to_mm[AXES])
{
    for (int axis = AXIS_X; axis <= AXIS_Y; axis++) {
        double cells = (double)(axis == AXIS_X ? heights->columns : heights->rows);
        double low_mm = heights->corner_mm[axis] - heights->cell_mm;
        double high_mm = heights->corner_mm[axis] + (cells + 1) * heights->cell_mm;
        if ((from_mm[axis] < low_mm && to_mm[axis] < low_mm) ||
            (from_mm[axis] > high_mm && to_mm[axis] > high_mm))
            return true;
    }
    return false;
}

bool height_map_touches(const struct height_map *heights, const double from_mm[AXES],
                        const double to_mm[AXES], double margin_mm, double at_mm[AXES])
{
    if (passes_by(heights, from_mm, to_mm))
        return false;
    int steps = steps_along(heights, from_mm, to_mm);
    for (int i = 0; i <= steps; i++) {
        point_between(from_mm, to_mm, (double)i / steps, at_mm);
        if (top_around_mm(heights, at_mm) + margin_mm >= at_mm[AXIS_Z])
            return true;
    }
    return false;
}
