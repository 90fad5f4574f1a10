/* What a static mixer holds: paste leaves it in the order that it went in. */
#ifndef FEF_PASTE_MIXER_H
#define FEF_PASTE_MIXER_H

#include "engine/base/bounds.h"

enum { MIXER_CELLS = 32 };

/* Plain data, as it is stored between builds. A mix is each paste's share, summing to 1. */
struct mixer {
    double volume_mm3;
    double inlet_mm3;                      /* how full cell 0 is */
    float cell[MIXER_CELLS][MAX_RAMS - 1]; /* shares of pastes 2 and 3, from inlet to outlet */
};

void mixer_fill(struct mixer *mixer, double volume_mm3, const double mix[MAX_RAMS]);
void mixer_push(struct mixer *mixer, double volume_mm3, const double mix[MAX_RAMS]);

/* The mix that leaves once ahead_mm3 more has gone in. */
void mixer_outlet(const struct mixer *mixer, double ahead_mm3, double mix[MAX_RAMS]);

#endif
