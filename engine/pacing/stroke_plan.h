/* Plans one stroke within a ram's limits, and works out what flows meanwhile. */
#ifndef FEF_PACING_STROKE_PLAN_H
#define FEF_PACING_STROKE_PLAN_H

#include "engine/estimator/plant.h"
#include "engine/motion/stroke_order.h"

enum { MOST_SLICES = 24 };

/* A nozzle's rams stroke together, so the one with the longest way stands for them all. */
struct stroke_model {
    struct plant plant;
    double speed_mm_s, accel_mm_s2, period_s;
    double limit_n, delay_s; /* of the supervisor, which slows a ram near its force limit */
    double gantry_mm3_s2;    /* how fast the gantry can change the flow that it takes up */
    double grain_mm3;        /* a piece of bead as long as it is wide: finer faults run together */

    /* On a printer, where the rams move in step with the gantry. Otherwise they are 0. */
    double jump_mm_s; /* the most that a ram's speed may change from one move to the next */
    double least_mm3; /* of the shortest move */
};

/* Paste that the gantry takes up in one plain move. */
struct slice {
    float volume_mm3;
    float flow_mm3_s; /* at the move's top speed */
    float left; /* on a printer: the share of the ram's travel that is still to go at its end */
};

struct stroke_plan {
    struct stroke_order order;
    float volume_mm3;              /* of the slices */
    float after_s;                 /* that the rams still move once the slices are over */
    float rested;                  /* at its end */
    float first_level, first_left; /* on a printer: as the first slice begins */
    int count;
    struct slice slices[MOST_SLICES];
};

/* One end of a stroke. A flow of 0 is a rest, at which the gantry is off the bead. */
struct stroke_end {
    double level, flow_mm3_s;
};

void stroke_model_init(struct stroke_model *model, const struct nozzle *nozzle,
                       const struct paste *pastes, double gantry_mm_s2);

/* The ram as a stroke finds it. */
struct plant_ram stroke_model_ram(const struct stroke_model *model, double from_level,
                                  double to_level);

void stroke_plan_make(struct stroke_plan *plan, const struct stroke_model *model,
                      struct stroke_end from, struct stroke_end to, double rested);

#endif
