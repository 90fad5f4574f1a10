/* A level is a force, as a share of the force that the working flow takes. The pacer plans in
 * levels, so that its plan holds while the estimate of the paste's resistance moves. */
#ifndef FEF_CONTROL_SHARED_LEVEL_H
#define FEF_CONTROL_SHARED_LEVEL_H

#include "engine/estimator/plant.h"

/* Of a ram's limits, what is planned with. The rest is for corrections. */
#define STROKE_SPEED_SHARE 0.88
#define STROKE_ACCEL_SHARE 0.8

/* How far the paste stays stiffened under a steady flow. */
double level_steady_rested(const struct plant *plant, double flow_mm3_s);

/* For a steady flow. */
double level_for_flow(const struct plant *plant, double flow_mm3_s);

/* Between beads: too little flows to matter, and the rams need go no further back. */
double level_at_rest(const struct plant *plant);

/* The time that a stroke of this length takes a ram. */
double level_stroke_s(const struct ram_spec *spec, double stroke_mm);

#endif
