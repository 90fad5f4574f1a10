/* Draws beads about the origin. Without a file it only measures, so a shape can be tried first. */
#ifndef FEF_SHAPES_SHAPE_PEN_H
#define FEF_SHAPES_SHAPE_PEN_H

#include "engine/setup/recipe.h"

#include <stdio.h>

enum { MAX_PEN_MOVES = 5000000 };

struct shape_pen {
    FILE *out;
    const struct process *process;
    double centre_mm[2];   /* where the origin falls on the bed */
    double reach_mm[AXES]; /* the furthest from the origin so far */
    double z_mm;
    long layer, moves;
    int tool;
    bool down;
    const char *objection; /* why these sizes make no such shape, or NULL */
};

/* Goes up a layer, or returns false once that height is built. */
bool pen_next_layer(struct shape_pen *pen, double height_mm);
void pen_take_tool(struct shape_pen *pen, int tool);

/* Starts a bead there, or carries the bead on to there. */
void pen_to(struct shape_pen *pen, double x_mm, double y_mm);
void pen_circle(struct shape_pen *pen, double radius_mm);
void pen_lift(struct shape_pen *pen);

/* False once there is no point in drawing on. */
bool pen_is_fine(const struct shape_pen *pen);

#endif
