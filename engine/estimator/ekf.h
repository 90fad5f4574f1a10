/* An extended Kalman filter on the plant. Its states are errors of the plant's quantities, so
 * each correction goes straight into the plant. */
#ifndef FEF_ESTIMATOR_EKF_H
#define FEF_ESTIMATOR_EKF_H

#include "engine/estimator/plant.h"

/* What a ram's model is taken to miss in a stroke, as standard deviations. */
struct stroke_doubt {
    double working_n, most_n; /* the force limit keeps the first under the second */
    double level;             /* of the load, for each N that the force is from the working force */
    double reversal_n;        /* of the load, while the seal and the play reverse */
    double sticking_n;        /* of the load, while the seal settles and breaks away */
    double settling;   /* of the working force, while seal and syringe settle after a stroke */
    double lasting;    /* of the force, over a stroke of the whole working force */
    double brisk_mm_s; /* a ram this fast strokes, and does not just feed or correct */
    double scale, least_scale; /* on the first two and on the timing, as strokes bear them out */
    double mean_misfit_n;      /* lately, while paste flowed */
    double fade_mm;            /* the travel over which a misfit of the load is forgotten */
};

/* A load cell's reading follows the load through a filter. */
struct cell_model {
    double filter_s;
    double timing_s; /* the doubt about when a reading was true */
    double echo_s;   /* for which a cell that is slower than thought would still show a stroke */
    double behind_n; /* the reading less the load */
    double rate_n_s; /* the size of the reading's recent change */
};

struct ekf {
    struct plant plant;
    struct stroke_doubt doubts[MAX_RAMS];
    struct cell_model cells[MAX_RAMS];
    int states;                 /* in use, rounded up to an even number */
    double marked_n, steady_s;  /* the force when a stroke last moved it much, and the time since */
    bool loaded;                /* the paste has flowed in full */
    double kept_back[MAX_RAMS]; /* of each channel's variance */
    double cov[PLANT_STATES][PLANT_STATES];
    double basis[PLANT_STATES]; /* the values to which the relative states' errors refer */
};

/* Learns all that the nozzle's fits leave uncertain. */
void ekf_init(struct ekf *ekf, const struct nozzle *nozzle, const struct sensed *sensed);

/* Takes the parameters as known, and follows only forces, lumps and drift. The doubts are sized
 * for the other plant, so that they are the same whatever parameters a fit tries. */
void ekf_init_known(struct ekf *ekf, const struct plant *plant, const struct plant *sized_for);

/* For a cell with these traits, in a loop of that period. */
struct cell_model ekf_cell_model(const struct ram_traits *traits, double period_s);

/* Returns the mm3 that left the nozzle. */
double ekf_predict(struct ekf *ekf, const double position_mm[MAX_RAMS], double duration_s);

static inline double ekf_reading_n(const struct ekf *ekf, int ram)
{
    return plant_load_n(&ekf->plant.rams[ram]) + ekf->cells[ram].behind_n;
}

/* What a small error of timing would add to the load cell's noise. */
static inline double ekf_timing_n2(const struct ekf *ekf, int ram)
{
    return square(ekf->cells[ram].rate_n_s * ekf->cells[ram].timing_s * ekf->doubts[ram].scale);
}

/* Of the paste's force and the seal's friction together, which the load cell cannot tell apart. */
double ekf_force_variance_n2(const struct ekf *ekf, int ram);

/* Of the reading that the plant expects, without the load cell's noise. */
double ekf_variance_n2(const struct ekf *ekf, int ram);
void ekf_correct(struct ekf *ekf, int ram, double reading_n, double noise_n2);

/* Before a reading is used: scales the doubts of a stroke towards the errors that strokes bring. */
void ekf_weigh_doubts(struct ekf *ekf, int ram, double error_n, double noise_n2, double duration_s);

/* Takes the plant's resistances as a new guess, with this relative doubt. */
void ekf_forget_resistance(struct ekf *ekf, double sd);

/* Relative, of the flow at a given force while that ram pushes alone. */
double ekf_flow_sd(const struct ekf *ekf, int ram);

/* Only the forces' rows of a transition differ from the identity. */
void ekf_carry_forces(struct ekf *ekf, const struct plant_slopes *slopes);

/* How a paste changes, as relative standard deviations of its force. */
double ekf_lump_sd(const struct plant *plant);
double ekf_trend_sd(const struct plant *plant);

static inline bool ekf_learns_parameters(const struct ekf *ekf)
{
    return ekf->states >= plant_own(&ekf->plant, ekf->plant.count, 0);
}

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
