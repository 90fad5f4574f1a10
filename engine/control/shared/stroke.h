/* Strokes a nozzle's rams together to the forces that give a flow. */
#ifndef FEF_CONTROL_SHARED_STROKE_H
#define FEF_CONTROL_SHARED_STROKE_H

#include "engine/estimator/observer.h"

/* Flow goes with a power of force, so it is steered by its root: the level. At level 1 the
 * working flow leaves the nozzle, and force is linear in level. */
struct blend {
    double share[MAX_RAMS];  /* of the flow; slightly negative to take paste back */
    double span_n[MAX_RAMS]; /* each ram's force above yield at level 1 */
    int lead;                /* the ram with the largest share */
};

/* What the rams are to do, beyond feeding the flow. */
struct stroke {
    double level, force_n[MAX_RAMS];
    double gap_mm[MAX_RAMS]; /* to those forces */

    double least_s; /* that the longest of them takes at top speed */
    int longest;
    const struct blend *blend;
};

void stroke_blend(struct blend *blend, const struct plant *plant, const double share[MAX_RAMS]);
double stroke_flow_mm3_s(const struct plant *plant, double level);
double stroke_level(const struct plant *plant, const struct blend *blend);

double stroke_stored_mm(const struct plant *plant, const struct blend *blend, double level);

/* The fastest that a stroke goes. */
double stroke_top_mm_s(const struct ram_spec *spec, double period_s);

/* The highest level that keeps every ram safely under its force limit. */
double stroke_top_level(const struct nozzle *nozzle, const struct plant *plant,
                        const struct blend *blend);

/* Of the flow that is wanted, the most that may be asked of a model in this much doubt. Taking an
 * unknown paste for stiffer than it is would drive the force up to its limit. */
double stroke_caution(double flow_sd);

/* The mean flow in a tick that takes the rams evenly from one level to another. */
double stroke_mean_mm3_s(const struct plant *plant, const struct blend *blend, double from,
                         double to, double period_s);
void stroke_plan(struct stroke *stroke, const struct nozzle *nozzle, const struct plant *plant,
                 const struct blend *blend, double level);

/* The share of the stroke that this tick can make, such that the rams can still stop at its end. */
double stroke_reach(const struct stroke *stroke, const struct nozzle *nozzle);

/* Speeds for a share of the stroke, within the rams' limits and the force that their travel
 * implies. */
void stroke_speeds(const struct stroke *stroke, const struct nozzle *nozzle,
                   const struct observer *observer, const struct sensed *sensed, double share,
                   double speed_mm_s[MAX_RAMS]);

/* Of a ram's force limit, the most that is ever asked for. */
#define STROKE_CEILING 0.93

#endif
