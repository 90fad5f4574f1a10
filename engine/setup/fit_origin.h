/* Where the fit in use comes from, and how one is carried over from another machine. */
#ifndef FEF_SETUP_FIT_ORIGIN_H
#define FEF_SETUP_FIT_ORIGIN_H

#include "engine/setup/machine.h"
#include "engine/setup/recipe.h"

struct fit_origin {
    char text[3 * NAME_BYTES];
};

/* Completes "Batch B has ...", without a full stop. It may hold a machine's name. */
struct fit_origin fit_origin(const struct fit *fit);

bool fit_has_same_bore(const struct fit *fit, const struct ram_spec *ram);

/* A load cell's fit from the named machine, as it holds for this ram behind the same nozzle. */
struct fit fit_borrow(const struct fit *fit, const char *machine, const struct ram_spec *ram);

#endif
