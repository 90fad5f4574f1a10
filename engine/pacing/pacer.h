/* Paces the gantry to the paste. A ram cannot change the flow as fast as a gantry starts, stops and
 * turns. So the pacer plans the rams' strokes within their limits, predicts the outflow, and cuts
 * the bead into plain moves whose speeds take that outflow up.
 *
 * It needs no sensor, so a build and its preflight get the same moves from it. Its times are on the
 * caller's clock, at the end of all that it has been asked for. */
#ifndef FEF_PACING_PACER_H
#define FEF_PACING_PACER_H

#include "engine/pacing/flow_limits.h"
#include "engine/pacing/stroke_plan.h"

enum { KEPT_STROKES = 128 };

struct paced_piece {
    double length_mm, speed_mm_s, area_mm2;
    double level;
    double share; /* on a printer: of the rams' way to that level */
    struct stroke_order stroke;
};

struct kept_stroke {
    int from, to, rested;
    unsigned model_number;
    struct stroke_plan plan;
};

struct pacer {
    struct stroke_model model;
    unsigned model_number; /* 0 before there is a model */
    int nozzle;
    double least_mm; /* above 0 on a printer: its shortest move */
    bool brief;      /* on a printer: the next piece of even flow is to be no longer than a slice */
    struct flow_limits limits;
    struct kept_stroke kept[KEPT_STROKES];

    int rung; /* where the rams are, or will be after the stroke under way */
    struct stroke_end end;
    double level_per_mm3_s; /* near that end */
    double at_mm3, rested;
    double settled_mm3; /* no rise begins before here */

    /* A stroke, or one slice of even flow. */
    struct stroke_plan under_way;
    int slice;
    double slice_left_mm3;
    bool even; /* it is at the plan's own speed */

    double stopped_s, ready_s; /* the end of the last bead; the rams' soonest next stroke */
};

void pacer_start(struct pacer *pacer, const struct plan *plan, const struct motion_limits *gantry);

/* After pacer_start, for rams that move in step with the gantry. */
void pacer_for_printer(struct pacer *pacer, double least_mm);

/* Whether the next piece begins something new, so that the calls below would act on it. */
bool pacer_between_strokes(const struct pacer *pacer);

/* Before a bead, and between strokes whenever the estimate may have moved. */
void pacer_take_pastes(struct pacer *pacer, const struct nozzle *nozzle,
                       const struct paste *pastes);

/* Begins a bead at that place. Returns how long the gantry must wait there first. The rams cannot
 * set off before soonest_s. */
double pacer_open(struct pacer *pacer, size_t move, double along_mm, const struct bead_scale *scale,
                  double now_s, double soonest_s);

/* The next piece of that move. A new scale acts from the next stroke on. */
struct paced_piece pacer_next(struct pacer *pacer, size_t move, double along_mm,
                              const struct bead_scale *scale);

/* Ends a bead, or else a purge at that flow. Returns how long the gantry must wait there. */
double pacer_close(struct pacer *pacer, double now_s);
double pacer_close_purge(struct pacer *pacer, double flow_mm3_s, double now_s);

/* The rams back off further for a long wait, in which even a trickle would make a blob. */
void pacer_wait(struct pacer *pacer, double wait_s, double now_s);

/* The rams are not ready for a stroke before then. */
void pacer_delay(struct pacer *pacer, double ready_s);

/* For the segments between beads. */
double pacer_resting_level(const struct pacer *pacer);

#endif
