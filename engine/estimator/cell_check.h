/* Judges each reading of one load cell against what the model expects. */
#ifndef FEF_ESTIMATOR_CELL_CHECK_H
#define FEF_ESTIMATOR_CELL_CHECK_H

#include "engine/setup/machine.h"

enum verdict {
    VERDICT_IGNORE, /* off the paste, or surprising but not yet confirmed */
    VERDICT_AGREES,
    VERDICT_BIASED, /* usable, but the readings have kept to one side */
    VERDICT_FELL,
    VERDICT_ROSE,
    VERDICT_STUCK,
    VERDICT_REVERSED,
};

struct expectation {
    double load_n, variance_n2;
    double change_n; /* that the model made since the last reading */
    double working_n;
    double timing_n2; /* what a small error of timing would add to the noise */
    bool disturbed;   /* a jump is under way, so the next surprise needs no confirming */
};

struct cell_check {
    double period_s, step_n;
    double least_noise_n2;
    double sample_s, unsampled_s; /* from one new reading to the next, and since the last */
    bool sampled;                 /* this tick's reading is a new one */
    double noise_n2, noise_weight;
    double working_n;
    double error_n; /* of the last reading */
    double last_n, before_last_n;
    unsigned run, flickers;
    unsigned answer_ticks; /* in which a change of force must show */
    unsigned due_run;      /* at which this run's must have; 0 if there has been none */
    bool fell_unanswered;
    bool quiet;                /* it is known to have too little noise to flicker */
    double longest_normal_run; /* the longest run that is no cause for doubt */
    double unanswered_n;       /* the recent change of force that this run has not shown */
    int surprises;             /* in a row; negative for falls */
    double first_surprise_n;   /* the reading that began them */
    double biased_s;           /* since the sums were last small */
    double recent_n;           /* the error of the last few readings */
    double low_sum, high_sum, bias_sign;
};

void cell_check_init(struct cell_check *cell, const struct ram_spec *spec, double period_s,
                     double working_n);
enum verdict cell_check_judge(struct cell_check *cell, double reading_n,
                              const struct expectation *expected);

/* The least error that noise cannot explain. */
double cell_check_surprise_n(const struct cell_check *cell);

/* The least change of force that a working cell must show. */
double cell_check_least_change_n(const struct cell_check *cell);

/* The reading has stood for much longer than this cell's do. */
bool cell_check_still(const struct cell_check *cell);

/* It has been seen to flicker with noise, so it should not stay still. */
bool cell_check_flickers(const struct cell_check *cell);

#endif
