/* What the experiment's record shows by itself, and a shorter form of it for the fit. */
#ifndef FEF_IDENTIFY_TUNE_RECORD_H
#define FEF_IDENTIFY_TUNE_RECORD_H

#include "engine/identify/tune_state.h"

/* The new readings of a run of samples, averaged. */
struct tune_block {
    double time_s;
    size_t end; /* the sample after its last */
    float force_n[MAX_RAMS], readings[MAX_RAMS];
};

/* Measures the load cell's noise and rate, and what speed and acceleration the ram reached. */
struct ram_traits tune_record_traits(const struct tune *tune, int ram);

/* Roughly how late the first ram's readings are. */
double tune_record_lag_s(const struct tune *tune);

/* blocks needs room for one a sample. Returns how many there are. */
size_t tune_record_blocks(const struct tune *tune, const struct ram_traits traits[MAX_RAMS],
                          struct tune_block *blocks);

#endif
