/* The unknowns of a tuning, and the model that a set of them makes. Each is counted from a value
 * that is usual for a paste of the force and compliance that the experiment met, in units of how
 * much pastes differ. What the record cannot show so stays at its usual value. */
#ifndef FEF_IDENTIFY_TUNE_UNKNOWNS_H
#define FEF_IDENTIFY_TUNE_UNKNOWNS_H

#include "engine/estimator/plant.h"
#include "engine/identify/tune_state.h"

enum { TUNE_SHARED = 24, TUNE_OWN = 5, TUNE_MOST_UNKNOWNS = TUNE_SHARED + TUNE_OWN * MAX_RAMS };

struct tune_model {
    struct plant plant; /* as the experiment began */
    double cell_delay_s, cell_filter_s;
};

int tune_unknown_count(const struct tune *tune);

/* Starts the load cell's unknowns near a lag. */
void tune_unknowns_guess_lag(double *unknowns, double lag_s);

/* All 0 gives the usual values. */
void tune_model_of(struct tune_model *model, const struct tune *tune, const double *unknowns);

#endif
