/* What tuning measures of a ram and its load cell, whatever the paste. */
#ifndef FEF_PASTE_RAM_TRAITS_H
#define FEF_PASTE_RAM_TRAITS_H

#include <stdbool.h>

/* All are 0 until the ram has been tuned. */
struct ram_traits {
    double cell_noise_n;                /* a standard deviation, its steps included */
    double cell_delay_s, cell_filter_s; /* a pure delay, and then a first-order filter */
    double cell_sample_s;               /* from one new reading to the next */
    double play_mm;                     /* the travel that is lost at each reversal */
    double friction_n;                  /* of the seal, at the working force */
    double speed_mm_s, accel_mm_s2;     /* the most that it reached, if that is under its file's */
};

static inline bool traits_measured(const struct ram_traits *traits)
{
    return traits->cell_noise_n > 0;
}

/* How late a new reading is. */
static inline double traits_lag_s(const struct ram_traits *traits)
{
    return traits->cell_delay_s + traits->cell_filter_s;
}

#endif
