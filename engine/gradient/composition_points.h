/* Compositions at points in space, and what lies between them. */
#ifndef FEF_PATH_CLOUD_H
#define FEF_PATH_CLOUD_H

#include "engine/base/bounds.h"
#include "engine/base/box.h"
#include "engine/base/error.h"

#include <stddef.h>

struct cloud;

/* From a table as a spreadsheet saves it; name is for messages. */
struct cloud *cloud_parse(const char *name, const char *text, struct error *error);
void cloud_free(struct cloud *cloud);

/* An axis along which the points vary and all lie to one side of the box, or -1. */
int cloud_axis_apart(const struct cloud *cloud, const struct box *box);

/* Linear between points that fill a grid, else weighted by the distance to the nearest ones. */
void cloud_mix(const struct cloud *cloud, const double at_mm[AXES], double mix[MAX_RAMS]);

#endif
