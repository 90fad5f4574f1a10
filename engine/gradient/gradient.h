/* Which composition is wanted where. doc/reference/gradients.md has the grammar. */
#ifndef FEF_GRADIENT_GRADIENT_H
#define FEF_GRADIENT_GRADIENT_H

#include "engine/gradient/composition_points.h"

enum gradient_kind {
    GRADIENT_Z,
    GRADIENT_LAYER,
    GRADIENT_X,
    GRADIENT_Y,
    GRADIENT_PATH,
    GRADIENT_RADIAL,
    GRADIENT_SPHERE,
    GRADIENT_TOOL,
    GRADIENT_SPLICE,
    GRADIENT_POINTS,
    GRADIENT_NONE,
};

enum { MAX_GRADIENT_STOPS = 256 };

struct gradient_stop {
    double mix[MAX_RAMS];
    double place; /* in mm or layers; from 0 to 1 if none was given */
    bool pure;
    bool ramp; /* to the next stop */
};

struct gradient {
    enum gradient_kind kind;
    struct gradient_stop stops[MAX_GRADIENT_STOPS];
    size_t count;
    bool placed;
    double step;           /* of a ramp, as a share; 0 for smooth */
    int axis;              /* of a radial one */
    double about_mm[AXES]; /* NaN for the middle of the part */
    struct composition_points *table;
};

/* What is wanted at one place. */
struct blend {
    double mix[MAX_RAMS];
    bool pure, smooth;
    size_t stops[2]; /* that it is made from; the same one twice outside a ramp */
};

/* text is a gradient, the name of a file that holds one or a table of points, or empty. */
bool gradient_read(struct gradient *gradient, const char *text, struct error *error);

/* The content of such a file. */
bool gradient_parse(struct gradient *gradient, const char *name, const char *text,
                    struct error *error);
void gradient_free(struct gradient *gradient);

/* place is like those of the stops. */
struct blend gradient_at(const struct gradient *gradient, double place);
bool gradient_is_smooth(const struct gradient *gradient);

/* It goes by the place in the part, rather than by tool or file. */
static inline bool gradient_is_spatial(const struct gradient *gradient)
{
    return gradient->kind < GRADIENT_TOOL || gradient->kind == GRADIENT_POINTS;
}

#endif
