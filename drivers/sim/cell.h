/* A load cell: late, smoothed, sampled, noisy and coarse, and at times wrong. */
#ifndef FEF_DRIVERS_SIM_CELL_H
#define FEF_DRIVERS_SIM_CELL_H

#include "engine/base/rng.h"
#include "engine/setup/machine.h"

enum { CELL_HISTORY = 512, CELL_FILTERS = 2 };

struct cell {
    double step_n, noise_n, full_scale_n, lag_steps;
    double gain, step_s;
    double filter_keeps, filtered_n[CELL_FILTERS];
    double hold_s, held_s, held_n;
    double zero_n, zero_age_s, zero_keeps, zero_kick_n;
    double history_n[CELL_HISTORY];
    unsigned newest;
    struct rng rng;
    double reading_n, stray_n;
    double lost_share; /* of its gain */
    bool stuck, saturated, silent, reversed;
};

void cell_init(struct cell *cell, const struct ram_spec *spec, const struct sim_spec *sim,
               double step_s, struct rng rng);

/* Once a step. */
void cell_bear(struct cell *cell, double load_n);

/* NaN while it is silent. */
double cell_read_n(struct cell *cell);

#endif
