/* The most flow that the bead ahead can take up: on each stretch, and through each corner. */
#ifndef FEF_PACING_FLOW_LIMITS_H
#define FEF_PACING_FLOW_LIMITS_H

#include "engine/motion/profile.h"
#include "engine/plan/plan.h"

#include <limits.h>

/* Strokes are planned between flows on a ladder, so that the same few recur and can be kept. Rung 0
 * is the working flow, and each rung is 2 % more than the one below. */
#define RUNG_LOG 0.02
enum { LOWEST_RUNG = -230, NO_LIMIT = INT_MAX };

/* In rungs. Smaller changes of flow need no planned stroke. */
enum { LEAST_CHANGE = 2 };

enum { MOST_LIMITS = 128 };

struct flow_limit {
    double at_mm3;      /* from where the reading began */
    int through, after; /* rungs */
};

/* What the operator and the rams make of the plan's beads. */
struct bead_scale {
    double flow_share, speed_share;
    double max_flow_mm3_s;
};

struct flow_limits {
    /* The owner sets these. */
    const struct plan *plan;
    struct motion_limits gantry;
    double working_mm3_s, width_mm;
    double corner_surplus; /* the extra paste that a corner may get, in widths of bead */
    struct bead_scale scale;

    int ceiling; /* the rung of the stretch under way */
    struct flow_limit ahead[MOST_LIMITS];
    unsigned first, count;
    double read_mm3; /* once it has ended, that is where the bead does */
    bool ended;

    /* The last move that was read. */
    size_t move;
    double unit[AXES], length_mm, speed_mm_s;
    double rung_mm3_s;
    int rung;
};

/* Begins at that place in a bead, which is volume 0. */
void flow_limits_start(struct flow_limits *limits, size_t move, double along_mm);

/* Drops the limits up to one volume, and reads on to at least another. */
void flow_limits_advance(struct flow_limits *limits, double at_mm3, double until_mm3);

static inline struct flow_limit *flow_limit_at(struct flow_limits *limits, unsigned index)
{
    return &limits->ahead[(limits->first + index) % MOST_LIMITS];
}

/* The rung that is nearest to a flow. */
int flow_limits_rung(const struct flow_limits *limits, double flow_mm3_s);

static inline double flow_limits_flow_mm3_s(const struct flow_limits *limits, int rung)
{
    return limits->working_mm3_s * exp(RUNG_LOG * rung);
}

static inline double flow_limits_area_mm2(const struct flow_limits *limits, const struct move *move)
{
    return move->area_mm2 * limits->scale.flow_share;
}

/* Of a move on which nothing but the rams' top flow holds the gantry back. */
double flow_limits_speed_mm_s(const struct flow_limits *limits, const struct move *move);

#endif
