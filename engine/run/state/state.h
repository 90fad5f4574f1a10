/* What follows from the engine's state: each ram's paste and force, and a build's place. */
#ifndef FEF_RUN_STATE_STATE_H
#define FEF_RUN_STATE_STATE_H

#include "engine/run/state/core.h"

/* The first active alarm with at least this reaction, or NULL. */
const struct active_alarm *state_first_alarm(const struct engine *engine, enum reaction least);
bool state_unloading(const struct engine *engine);

/* NULL unless the ram's observer runs. */
const struct estimate *state_estimate(struct engine *engine, int ram);

/* The fit's paste, for what is left in the syringe. */
struct paste state_fitted_paste(const struct engine *engine, int ram);

/* The same, but the machine file's in place of a poor fit, which a bad load cell may have given. */
struct paste state_trusted_paste(const struct engine *engine, int ram);

/* The observer's paste while in contact, else the fit's. */
struct paste state_paste(struct engine *engine, int ram);

/* The force that gives the recipe's flow. */
double state_working_force_n(struct engine *engine, int ram);

/* The larger of what the load cell and the ram's travel say. */
double state_worst_force_n(struct engine *engine, int ram);

/* With the Z override, as far as the travel allows it. */
double state_adjusted_z_mm(const struct engine *engine, double z_mm);

/* Takes the build's progress from a point of the gantry's queue. */
void state_note_place(struct engine *engine, const struct motion_point *point);

#endif
