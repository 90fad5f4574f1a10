/* The steps that home the gantry. engine/api/homing.h says when each may be asked for. */
#ifndef FEF_RUN_ACTUATION_HOME_H
#define FEF_RUN_ACTUATION_HOME_H

#include "engine/run/state/core.h"

/* All axes, or X and Y alone from the remembered height if Z must not home. */
void home_add_if_needed(struct engine *engine);

/* The nozzle is at z_mm. It rises clear of the part, and X and Y home. */
void home_add_from_height(struct engine *engine, double z_mm);

/* The operator's requests. */
bool home_all(struct engine *engine, const struct request *request, struct error *error);
bool home_xy(struct engine *engine, const struct request *request, struct error *error);
bool home_find_height(struct engine *engine, const struct request *request, struct error *error);
bool home_set_height(struct engine *engine, const struct request *request, struct error *error);
void home_note_empty_bed(struct engine *engine);

#endif
