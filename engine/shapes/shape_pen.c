#include "engine/shapes/shape_pen.h"

#include <math.h>

bool pen_is_fine(const struct shape_pen *pen)
{
    return !pen->objection;
}

bool pen_next_layer(struct shape_pen *pen, double height_mm)
{
    pen_lift(pen);
    double layers = fmax(round(height_mm / pen->process->layer_height_mm), 1);
    if ((double)pen->layer >= layers || !pen_is_fine(pen))
        return false;
    pen->z_mm = (double)++pen->layer * pen->process->layer_height_mm;
    pen->reach_mm[AXIS_Z] = pen->z_mm;
    if (pen->out)
        fprintf(pen->out, "; layer %ld\n", pen->layer);
    return true;
}

void pen_take_tool(struct shape_pen *pen, int tool)
{
    pen_lift(pen);
    if (pen->out && tool != pen->tool)
        fprintf(pen->out, "T%d\n", tool);
    pen->tool = tool;
}

static void reach(struct shape_pen *pen, double x_mm, double y_mm)
{
    pen->reach_mm[AXIS_X] = fmax(pen->reach_mm[AXIS_X], fabs(x_mm));
    pen->reach_mm[AXIS_Y] = fmax(pen->reach_mm[AXIS_Y], fabs(y_mm));
    if (++pen->moves > MAX_PEN_MOVES)
        pen->objection = "it would take over five million moves";
}

void pen_to(struct shape_pen *pen, double x_mm, double y_mm)
{
    reach(pen, x_mm, y_mm);
    x_mm += pen->centre_mm[AXIS_X];
    y_mm += pen->centre_mm[AXIS_Y];
    if (pen->out && pen->down)
        fprintf(pen->out, "G1 X%.3f Y%.3f\n", x_mm, y_mm);
    else if (pen->out)
        fprintf(pen->out, "G0 X%.3f Y%.3f Z%.3f\nM101\n", x_mm, y_mm, pen->z_mm);
    pen->down = true;
}

void pen_circle(struct shape_pen *pen, double radius_mm)
{
    pen_to(pen, radius_mm, 0);
    reach(pen, radius_mm, radius_mm);
    if (pen->out)
        fprintf(pen->out, "G3 X%.3f Y%.3f I%.3f J0\n", pen->centre_mm[AXIS_X] + radius_mm,
                pen->centre_mm[AXIS_Y], -radius_mm);
}

void pen_lift(struct shape_pen *pen)
{
    if (pen->out && pen->down)
        fputs("M103\n", pen->out);
    pen->down = false;
}
