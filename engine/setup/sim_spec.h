/* What the simulator adds to the model. Nothing but the simulator may read this. */
#ifndef FEF_SETUP_SIM_SPEC_H
#define FEF_SETUP_SIM_SPEC_H

#include "engine/setup/material_spec.h"

enum { MAX_SIM_BUBBLES = 16 };

struct sim_spec {
    double batch_spread; /* relative, between batches */
    double slack_mm, cell_noise_n;
    double drift_per_ml, lump_spread;
    double bubbles_per_ml, bubble_mm3;
    int bubble_count;
    double bubbles_at_mm3[MAX_SIM_BUBBLES];
    double clog_at_ml, leak_at_ml, empty_at_ml; /* 0 for never */
    double start_temperature_c;                 /* NaN to start at the set points */
};

#endif
