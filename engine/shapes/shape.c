#include "engine/shapes/shape.h"

#include "engine/base/maths.h"
#include "engine/shapes/shape_pen.h"

#include <string.h>

#define PIER_SHARE 0.25      /* of a bridge's length, at each end */
#define SPAN_SHARE (2.0 / 3) /* of its height */

const char *const shape_size_names[SHAPE_SIZES] = {
    [SHAPE_LENGTH] = "length",     [SHAPE_WIDTH] = "width", [SHAPE_HEIGHT] = "height",
    [SHAPE_DIAMETER] = "diameter", [SHAPE_GAP] = "gap",     [SHAPE_COUNT] = "count",
    [SHAPE_WALLS] = "walls",
};

static double bead_mm(const struct shape_pen *pen)
{
    return pen->process->bead_width_mm;
}

/* The place of one of count things that are pitch_mm apart and centred on 0. */
static double nth_mm(long n, double count, double pitch_mm)
{
    return ((double)n - (count - 1) / 2) * pitch_mm;
}

static void draw_lines(struct shape_pen *pen, const double sizes[SHAPE_SIZES])
{
    pen_next_layer(pen, 0);
    for (long i = 0; i < (long)sizes[SHAPE_COUNT]; i++) {
        double y_mm = nth_mm(i, sizes[SHAPE_COUNT], sizes[SHAPE_GAP] + bead_mm(pen));
        pen_to(pen, -sizes[SHAPE_LENGTH] / 2, y_mm);
        pen_to(pen, sizes[SHAPE_LENGTH] / 2, y_mm);
        pen_lift(pen);
    }
}

static void draw_dashes(struct shape_pen *pen, const double sizes[SHAPE_SIZES])
{
    pen_next_layer(pen, 0);
    for (long i = 0; i < (long)sizes[SHAPE_COUNT]; i++) {
        double x_mm = nth_mm(i, sizes[SHAPE_COUNT], sizes[SHAPE_LENGTH] + sizes[SHAPE_GAP]);
        pen_to(pen, x_mm - sizes[SHAPE_LENGTH] / 2, 0);
        pen_to(pen, x_mm + sizes[SHAPE_LENGTH] / 2, 0);
        pen_lift(pen);
    }
}

/* One bead to and fro along X. Sizes are of the paste, so its middle stays half a bead inside. */
static void fill(struct shape_pen *pen, double middle_mm, double length_mm, double width_mm)
{
    double rows = round(width_mm / bead_mm(pen));
    double half_mm = (length_mm - bead_mm(pen)) / 2;
    if (rows < 1 || length_mm < 2 * bead_mm(pen))
        pen->objection = "it is too small for the recipe's bead width";
    for (long row = 0; (double)row < rows && pen_is_fine(pen); row++) {
        double y_mm = nth_mm(row, rows, bead_mm(pen));
        pen_to(pen, middle_mm + (row % 2 ? half_mm : -half_mm), y_mm);
        pen_to(pen, middle_mm + (row % 2 ? -half_mm : half_mm), y_mm);
    }
    pen_lift(pen);
}

static void draw_bar(struct shape_pen *pen, const double sizes[SHAPE_SIZES])
{
    while (pen_next_layer(pen, sizes[SHAPE_HEIGHT]))
        fill(pen, 0, sizes[SHAPE_LENGTH], sizes[SHAPE_WIDTH]);
}

static void outline(struct shape_pen *pen, double half_mm)
{
    static const double corners[][2] = {{-1, -1}, {1, -1}, {1, 1}, {-1, 1}, {-1, -1}};
    for (size_t i = 0; i < COUNT_OF(corners); i++)
        pen_to(pen, corners[i][0] * half_mm, corners[i][1] * half_mm);
}

/* Rings from the outside in, joined into one bead, for as long as there is room. */
static void walls(struct shape_pen *pen, void (*ring)(struct shape_pen *, double), double across_mm,
                  double count)
{
    double half_mm = (across_mm - bead_mm(pen)) / 2;
    if (across_mm < 2 * bead_mm(pen))
        pen->objection = "it is too small for the recipe's bead width";
    for (long i = 0; i < (long)count && across_mm >= 2 * (double)(i + 1) * bead_mm(pen); i++)
        ring(pen, half_mm - (double)i * bead_mm(pen));
}

static void draw_square(struct shape_pen *pen, const double sizes[SHAPE_SIZES])
{
    while (pen_next_layer(pen, sizes[SHAPE_HEIGHT]))
        walls(pen, outline, sizes[SHAPE_LENGTH], sizes[SHAPE_WALLS]);
}

static void draw_cylinder(struct shape_pen *pen, const double sizes[SHAPE_SIZES])
{
    while (pen_next_layer(pen, sizes[SHAPE_HEIGHT]))
        walls(pen, pen_circle, sizes[SHAPE_DIAMETER], sizes[SHAPE_WALLS]);
}

/* A tangent ogive: its side is an arc that stands upright on the base and meets the axis at the
 * tip. The tip itself can be no finer than the smallest ring. */
static void draw_ogive(struct shape_pen *pen, const double sizes[SHAPE_SIZES])
{
    double base_mm = sizes[SHAPE_DIAMETER] / 2;
    double side_mm = (square(base_mm) + square(sizes[SHAPE_HEIGHT])) / (2 * base_mm);
    double finest_mm = fmin(bead_mm(pen), base_mm);
    if (sizes[SHAPE_HEIGHT] < base_mm)
        pen->objection = "its height must be at least half its diameter";
    while (pen_next_layer(pen, sizes[SHAPE_HEIGHT])) {
        double z_mm = pen->z_mm - pen->process->layer_height_mm;
        double radius_mm = sqrt(square(side_mm) - square(z_mm)) + base_mm - side_mm;
        walls(pen, pen_circle, 2 * fmax(radius_mm, finest_mm), sizes[SHAPE_WALLS]);
    }
}

static void draw_bridge(struct shape_pen *pen, const double sizes[SHAPE_SIZES])
{
    double length_mm = sizes[SHAPE_LENGTH];
    double pier_mm = PIER_SHARE * length_mm;
    while (pen_next_layer(pen, SPAN_SHARE * sizes[SHAPE_HEIGHT])) {
        fill(pen, (pier_mm - length_mm) / 2, pier_mm, sizes[SHAPE_WIDTH]);
        fill(pen, (length_mm - pier_mm) / 2, pier_mm, sizes[SHAPE_WIDTH]);
        pen_take_tool(pen, 1);
        fill(pen, 0, length_mm - 2 * pier_mm, sizes[SHAPE_WIDTH]);
        pen_take_tool(pen, 0);
    }
    long span_layers = pen->layer;
    draw_bar(pen, sizes);
    if (pen->layer == span_layers && pen_is_fine(pen))
        pen->objection = "it is too low to have a deck";
}

const struct shape shapes[] = {
    {.name = "lines",
     .summary = "straight lines side by side, to judge starts, stops and width",
     .sizes = {[SHAPE_LENGTH] = 100, [SHAPE_GAP] = 4, [SHAPE_COUNT] = 5},
     .tools = 1,
     .draw = draw_lines},
    {.name = "dashes",
     .summary = "short beads in a row, to judge extrusion on demand",
     .sizes = {[SHAPE_LENGTH] = 10, [SHAPE_GAP] = 5, [SHAPE_COUNT] = 10},
     .tools = 1,
     .draw = draw_dashes},
    {.name = "bar",
     .summary = "Deuser's solid test bar, for gradients",
     .sizes = {[SHAPE_LENGTH] = 100, [SHAPE_WIDTH] = 25.4, [SHAPE_HEIGHT] = 4},
     .tools = 1,
     .draw = draw_bar},
    {.name = "square",
     .summary = "Zhao's hollow square, to judge corners",
     .sizes = {[SHAPE_LENGTH] = 38.1, [SHAPE_HEIGHT] = 4, [SHAPE_WALLS] = 1},
     .tools = 1,
     .draw = draw_square},
    {.name = "cylinder",
     .summary = "a hollow cylinder, for gradients by layer or radius",
     .sizes = {[SHAPE_DIAMETER] = 25.4, [SHAPE_HEIGHT] = 25.4, [SHAPE_WALLS] = 2},
     .tools = 1,
     .draw = draw_cylinder},
    {.name = "ogive",
     .summary = "Zhao's small hollow ogive cone",
     .sizes = {[SHAPE_DIAMETER] = 25.4, [SHAPE_HEIGHT] = 50.8, [SHAPE_WALLS] = 2},
     .tools = 1,
     .draw = draw_ogive},
    {.name = "bridge",
     .summary = "a deck on two piers (T0), with support under it (T1)",
     .sizes = {[SHAPE_LENGTH] = 30, [SHAPE_WIDTH] = 10, [SHAPE_HEIGHT] = 6},
     .tools = 2,
     .draw = draw_bridge},
    {0},
};

const struct shape *shape_find(const char *name, struct error *error)
{
    const char *wanted = strcmp(name, "cone") == 0 ? "ogive" : name;
    for (const struct shape *shape = shapes; shape->name; shape++)
        if (strcmp(shape->name, wanted) == 0)
            return shape;
    error_set(error, "there is no shape '%s'; choose from %s", name, shapes[0].name);
    for (const struct shape *shape = shapes + 1; shape->name; shape++)
        error_set(error, "%s, %s", error->text, shape->name);
    return NULL;
}

static bool choose_sizes(const struct shape *shape, const double *given, double sizes[SHAPE_SIZES],
                         struct error *error)
{
    for (int i = 0; i < SHAPE_SIZES; i++) {
        const char *name = shape_size_names[i];
        sizes[i] = given && given[i] != 0 ? given[i] : shape->sizes[i];
        if (sizes[i] != 0 && shape->sizes[i] == 0)
            return error_set(error, "the shape %s has no %s", shape->name, name);
        if (!(sizes[i] >= 0 && sizes[i] <= SHAPE_MAX_SIZE))
            return error_set(error, "the %s must be above 0 and at most %g", name, SHAPE_MAX_SIZE);
        if ((i == SHAPE_COUNT || i == SHAPE_WALLS) && sizes[i] != floor(sizes[i]))
            return error_set(error, "the %s must be a whole number", name);
    }
    return true;
}

/* A nozzle is at the gantry's place plus its offset. */
static bool place(struct shape_pen *pen, const struct shape *shape, const struct shape_pen *trial,
                  const struct machine *machine, struct error *error)
{
    for (int axis = 0; axis < AXES; axis++) {
        double low_mm = 0;
        double high_mm = machine->gantry.travel_mm[axis];
        for (int nozzle = 0; nozzle < shape->tools && nozzle < machine_nozzles(machine); nozzle++) {
            double offset_mm = machine->extruder.rams[nozzle].offset_mm[axis];
            low_mm = fmax(low_mm, offset_mm);
            high_mm = fmin(high_mm, machine->gantry.travel_mm[axis] + offset_mm);
        }
        double size_mm = trial->reach_mm[axis] * (axis == AXIS_Z ? 1 : 2);
        if (size_mm > high_mm - low_mm)
            return error_set(error,
                             "the shape %s would be %.1f mm along %c, and %s reaches %.1f mm",
                             shape->name, size_mm, 'X' + axis, machine->name, high_mm - low_mm);
        if (axis != AXIS_Z)
            pen->centre_mm[axis] = (low_mm + high_mm) / 2;
    }
    return true;
}

static void write_head(FILE *out, const struct shape *shape, const double sizes[SHAPE_SIZES],
                       const struct process *process)
{
    fprintf(out, "; fef shape %s", shape->name);
    for (int i = 0; i < SHAPE_SIZES; i++)
        if (sizes[i] != 0)
            fprintf(out, " --%s %g", shape_size_names[i], sizes[i]);
    fprintf(out, "\n; for a bead %g mm wide and %g mm high\nG21\nG90\nT0\nG1 F%g\n",
            process->bead_width_mm, process->layer_height_mm, process->table_speed_mm_s * 60);
}

bool shape_write(FILE *out, const struct shape *shape, const double sizes[SHAPE_SIZES],
                 const struct machine *machine, const struct process *process, struct error *error)
{
    double chosen[SHAPE_SIZES] = {0};
    struct shape_pen trial = {.process = process};
    struct shape_pen pen = {.process = process, .out = out};
    if (!(process->bead_width_mm > 0 && process->layer_height_mm > 0))
        return error_set(error, "a shape needs a recipe's bead width and layer height");
    if (!choose_sizes(shape, sizes, chosen, error))
        return false;
    shape->draw(&trial, chosen);
    if (trial.objection)
        return error_set(error, "the shape %s cannot be made: %s", shape->name, trial.objection);
    if (!place(&pen, shape, &trial, machine, error))
        return false;
    write_head(out, shape, chosen, process);
    shape->draw(&pen, chosen);

    /* A memory stream that could not grow shows it only by refusing the next write. */
    return (fputs("; end\n", out) != EOF && fflush(out) == 0 && !ferror(out)) ||
           error_set(error, "the G-code cannot be written");
}
