/* One load cell: its force, whether it can be believed, and whether the force is too high. */
#ifndef FEF_DRIVERS_FIRMWARE_CELL_H
#define FEF_DRIVERS_FIRMWARE_CELL_H

#include <stdbool.h>
#include <stdint.h>

struct cell {
    float n_per_count, zero_counts, max_force_n;
    int32_t counts[3]; /* the last samples, newest first */
    int32_t shown_counts;
    float level_n; /* the size of the force, as far as two samples bear it out */
    uint16_t age_ms;
    uint8_t clipped; /* samples in a row at the end of the converter's range */
    bool sampled;    /* ever */
    bool slow;       /* strapped for 10 samples a second */
    bool steady;     /* the last sample was near the one before */
    bool over;
};

/* Once a millisecond. While the ram is not stroking, a lone stray sample is not shown. */
void cell_poll(struct cell *cell, uint8_t ram, bool stroking);

float cell_force_n(const struct cell *cell);
bool cell_silent(const struct cell *cell);
bool cell_saturated(const struct cell *cell);

#endif
