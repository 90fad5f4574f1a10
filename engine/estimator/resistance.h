/* Tells lumps, clogs and leaks by how fast paste leaves at a given force, against how fast it
 * lately has. */
#ifndef FEF_ESTIMATOR_RESISTANCE_H
#define FEF_ESTIMATOR_RESISTANCE_H

#include "engine/estimator/ekf.h"
#include "engine/estimator/observer.h"

struct resistance {
    double period_s;
    double usual_n, usual_channel_n[MAX_RAMS];
    double usual_sd[MAX_RAMS]; /* relative, of the flow that they give each ram alone */
    double first_n, hopeless_n, seen_mm3;
    double rise, peak_rise; /* logarithms of how much less flows than usual */
    double odd_s, grave_s;
};

void resistance_init(struct resistance *resistance, const struct ekf *ekf,
                     const struct nozzle *nozzle);

/* Once a tick. The finding names no ram. */
struct finding resistance_follow(struct resistance *resistance, const struct ekf *ekf,
                                 double out_mm3);

/* After an alarm the model expects the usual paste again, as the operator will have seen to it. */
void resistance_restore(struct resistance *resistance, struct ekf *ekf);

/* The usual paste is itself close to a clog, so it is nothing to go by. */
bool resistance_long_grown(const struct resistance *resistance);

/* The most that the usual paste may resist the working flow, while that ram pushes alone. */
double resistance_most_usual_n(const struct resistance *resistance, const struct plant *plant,
                               int ram);

#endif
