/* An extended Kalman filter on the plant. Its states are errors of the plant's quantities, so
 * each correction goes straight into the plant. */
#ifndef FEF_ESTIMATOR_EKF_H
#define FEF_ESTIMATOR_EKF_H

#include "engine/estimator/plant.h"

struct ekf {
    struct plant plant;
    int states;                 /* in use, rounded up to an even number */
    double marked_n, steady_s;  /* the force when it last moved much, and the time since */
    double kept_back[MAX_RAMS]; /* of each channel's variance */
    double cov[PLANT_STATES][PLANT_STATES];
    double basis[PLANT_STATES]; /* the values to which the relative states' errors refer */
};

/* Learns all that the nozzle's fits leave uncertain. */
void ekf_init(struct ekf *ekf, const struct nozzle *nozzle, const struct sensed *sensed);

/* Takes the parameters as known, and follows only forces, lumps and drift. */
void ekf_init_known(struct ekf *ekf, const struct plant *plant);

/* Returns the mm3 that left the nozzle. */
double ekf_predict(struct ekf *ekf, const double position_mm[MAX_RAMS], double duration_s);

/* Of the reading that the plant expects, without the load cell's noise. */
double ekf_variance_n2(const struct ekf *ekf, int ram);
void ekf_correct(struct ekf *ekf, int ram, double reading_n, double noise_n2);

/* Takes the plant's resistances as a new guess, with this relative doubt. */
void ekf_forget_resistance(struct ekf *ekf, double sd);

/* Relative, of the flow at a given force while that ram pushes alone. */
double ekf_flow_sd(const struct ekf *ekf, int ram);

/* Only the forces' rows of a transition differ from the identity. */
void ekf_carry_forces(struct ekf *ekf, const struct plant_slopes *slopes);

/* In pairs, which compilers turn into vector instructions. */
static inline void ekf_add_row(double *restrict to, const double *restrict from, double weight,
                               int count)
{
    for (int k = 0; k < count; k += 2) {
        to[k] += weight * from[k];
        to[k + 1] += weight * from[k + 1];
    }
}

/* Admits that a state may have jumped by about this much. */
static inline void ekf_doubt(struct ekf *ekf, int state, double sd)
{
    ekf->cov[state][state] += sd * sd;
}

#endif
