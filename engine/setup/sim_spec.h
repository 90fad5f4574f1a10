/* What the simulator adds to the model. Nothing but the simulator may read this. */
#ifndef FEF_SETUP_SIM_SPEC_H
#define FEF_SETUP_SIM_SPEC_H

#include "engine/setup/material_spec.h"

#include <math.h>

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
    double lump_mm3, bubble_s;

    /* The truth that the rest of the file may misstate. Each is NaN when the file is right. */
    double cell_lag_ms, cell_step_n;
    double ram_speed_mm_s, ram_accel_mm_s2;

    double cell_filter_ms, cell_hold_ms, cell_gain, cell_drift_n, cell_drift_s;
    double play_mm, frame_mm_n;
    double stall_force_n, skip_mm; /* the force is 0 for a motor that never skips */
    double seal_flex_mm, seal_load_share, seal_stick_share, seal_stick_s;
    double slip_mm_s;
    double nozzle_mm3, rest_share, rest_s;
    double dry_idle_s, dry_s; /* 0 for never */

    int material_count;
    struct material_spec materials[MAX_MATERIALS];
};

static inline double sim_true_or(double true_value, double stated)
{
    return isnan(true_value) ? stated : true_value;
}

#endif
