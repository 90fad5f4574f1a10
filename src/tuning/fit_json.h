/* One entry of the list "fits" that fef tune prints. */
#ifndef FEF_SRC_TUNING_FIT_JSON_H
#define FEF_SRC_TUNING_FIT_JSON_H

#include "engine/setup/recipe.h"

#include <jansson.h>

/* What the experiment took, for each of its rams. */
struct cost {
    double paste_ml, time_s;
};

json_t *fit_json(int ram, const struct ram_contents *content, const struct cost *cost);

#endif
