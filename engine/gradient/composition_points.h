/* Compositions at points in space, and what lies between them. */
#ifndef FEF_GRADIENT_COMPOSITION_POINTS_H
#define FEF_GRADIENT_COMPOSITION_POINTS_H

#include "engine/base/bounds.h"
#include "engine/base/box.h"
#include "engine/base/error.h"

#include <stddef.h>

struct composition_points;

/* From a table as a spreadsheet saves it; name is for messages. */
struct composition_points *composition_points_parse(const char *name, const char *text,
                                                    struct error *error);
void composition_points_free(struct composition_points *table);

/* An axis along which the points vary and all lie to one side of the box, or -1. */
int composition_points_axis_apart(const struct composition_points *table, const struct box *box);

/* Linear between points that fill a grid, else weighted by the distance to the nearest ones. */
void composition_points_mix(const struct composition_points *table, const double at_mm[AXES],
                            double mix[MAX_RAMS]);

#endif
