/* The unknowns of a calibration, and the readings that a set of them would give. Each is counted
 * from its usual value, in units of how much pumps and pastes differ. What the readings cannot show
 * so stays at its usual value. */
#ifndef FEF_CALIBRATE_PATTERN_MODEL_H
#define FEF_CALIBRATE_PATTERN_MODEL_H

#include "engine/calibrate/pattern.h"
#include "engine/estimator/plant.h"

#define PATTERN_STORED_SPREAD 1.0 /* of the logarithm of the stored travel, about its guess */

enum pattern_unknown {
    UNKNOWN_STORED,
    UNKNOWN_AIR,
    UNKNOWN_EXPONENT,
    UNKNOWN_YIELD,
    UNKNOWN_SLIP,
    UNKNOWN_SLIP_ONSET,
    UNKNOWN_SEAL,
    UNKNOWN_STIFFENING,
    UNKNOWN_FRICTION,
    UNKNOWN_PLAY,
    UNKNOWN_CREEP,
    UNKNOWN_START,      /* the gap that the operator left between ram and plunger */
    UNKNOWN_INSTRUMENT, /* the share at which a bead breaks, or the paste's density */
    PATTERN_UNKNOWNS
};

struct pattern_model {
    struct plant plant; /* as the pattern begins */
    double gap_mm, breaking_share, density_g_ml;
};

void pattern_model_of(struct pattern_model *model, const struct pattern *pattern,
                      const double unknowns[PATTERN_UNKNOWNS]);

/* Gives each step's outflow. Returns how far the ram must then move to just touch the plunger. */
double pattern_model_run(const struct pattern_model *model, const struct pattern *pattern,
                         float *out_mm3);

/* In mm or g. A ruler's is for that multiple of the breaking share. */
double pattern_model_reading(const struct pattern_model *model, const struct pattern *pattern,
                             const float *out_mm3, int piece, double strictness);

#endif
