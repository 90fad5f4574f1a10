/* The keys of a machine file's sim group. */
#ifndef FEF_RECIPES_SIM_KEYS_H
#define FEF_RECIPES_SIM_KEYS_H

#include "recipes/field.h"

extern const struct field sim_fields[];

/* From machine_keys.c: a true paste is described as a first guess is. */
extern const struct field material_fields[];

#endif
