/* An extended Kalman filter on the plant. Its states are errors of the plant's quantities, so
 * each correction goes straight into the plant. */
#ifndef FEF_MODEL_FILTER_H
#define FEF_MODEL_FILTER_H

#include "engine/estimator/plant.h"

struct filter {
    struct plant plant;
    int states;                 /* in use, rounded up to an even number */
    double marked_n, steady_s;  /* the force when it last moved much, and the time since */
    double kept_back[MAX_RAMS]; /* of each channel's variance */
    double cov[PLANT_STATES][PLANT_STATES];
    double basis[PLANT_STATES]; /* the values to which the relative states' errors refer */
};

/* Learns all that the nozzle's fits leave uncertain. */
void filter_init(struct filter *filter, const struct nozzle *nozzle, const struct sensed *sensed);

/* Takes the parameters as known, and follows only forces, lumps and drift. */
void filter_init_known(struct filter *filter, const struct plant *plant);

/* Returns the mm3 that left the nozzle. */
double filter_predict(struct filter *filter, const double position_mm[MAX_RAMS], double duration_s);

/* Of the reading that the plant expects, without the load cell's noise. */
double filter_variance_n2(const struct filter *filter, int ram);
void filter_correct(struct filter *filter, int ram, double reading_n, double noise_n2);

/* Takes the plant's resistances as a new guess, with this relative doubt. */
void filter_forget_resistance(struct filter *filter, double sd);

/* Relative, of the flow at a given force while that ram pushes alone. */
double filter_flow_sd(const struct filter *filter, int ram);

/* Only the forces' rows of a transition differ from the identity. */
void filter_carry_forces(struct filter *filter, const struct plant_slopes *slopes);

/* In pairs, which compilers turn into vector instructions. */
static inline void filter_add_row(double *restrict to, const double *restrict from, double weight,
                                  int count)
{
    for (int k = 0; k < count; k += 2) {
        to[k] += weight * from[k];
        to[k + 1] += weight * from[k + 1];
    }
}

/* Admits that a state may have jumped by about this much. */
static inline void filter_doubt(struct filter *filter, int state, double sd)
{
    filter->cov[state][state] += sd * sd;
}

#endif
