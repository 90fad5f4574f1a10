/* Test parts, written as G-code. */
#ifndef FEF_SHAPES_SHAPE_H
#define FEF_SHAPES_SHAPE_H

#include "engine/base/error.h"
#include "engine/setup/machine.h"
#include "engine/setup/recipe.h"

#include <stdio.h>

#define SHAPE_MAX_SIZE 10000.0

enum shape_size {
    SHAPE_LENGTH, /* along X */
    SHAPE_WIDTH,  /* along Y */
    SHAPE_HEIGHT,
    SHAPE_DIAMETER,
    SHAPE_GAP,   /* between lines or dashes */
    SHAPE_COUNT, /* of lines or dashes */
    SHAPE_WALLS, /* beads side by side */
    SHAPE_SIZES
};

struct shape_pen;

struct shape {
    const char *name, *summary;
    double sizes[SHAPE_SIZES]; /* the defaults, in mm or as counts; 0 for a size that it lacks */
    int tools;                 /* 2 for a part with its support */
    void (*draw)(struct shape_pen *pen, const double sizes[SHAPE_SIZES]);
};

/* Ends in an entry without a name. */
extern const struct shape shapes[];

/* "length", "width" and so on. */
extern const char *const shape_size_names[SHAPE_SIZES];

const struct shape *shape_find(const char *name, struct error *error);

/* Writes the shape in the middle of the bed that its nozzles share, or writes nothing and says
 * why. sizes may be NULL, and a size of 0 takes the default. */
bool shape_write(FILE *out, const struct shape *shape, const double sizes[SHAPE_SIZES],
                 const struct machine *machine, const struct process *process, struct error *error);

#endif
