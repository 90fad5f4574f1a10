/* Remembers how hard the paste has lately been to push, and tells lumps by that. */
#ifndef FEF_ESTIMATOR_RESISTANCE_H
#define FEF_ESTIMATOR_RESISTANCE_H

#include "engine/estimator/ekf.h"
#include "engine/estimator/flow_check.h"

struct resistance {
    double period_s, limit_n;
    bool known; /* the usual paste is more than a guess */
    double usual_n, usual_channel_n[MAX_RAMS];
    double usual_sd[MAX_RAMS]; /* relative, of the flow that they give each ram alone */
    double first_n;
    double seen_s;          /* of the working flow */
    double rise, peak_rise; /* logarithms of how much less flows than usual */
    double odd_s, hopeless_s;
};

void resistance_init(struct resistance *resistance, const struct ekf *ekf,
                     const struct nozzle *nozzle);

/* Once a tick. Gives a lump that has passed, a clog, or nothing. The finding names no ram. */
struct finding resistance_follow(struct resistance *resistance, const struct ekf *ekf,
                                 double out_mm3);

/* Fills in what the usual paste would give in this tick. False if the force is too low to tell. */
bool resistance_expect(const struct resistance *resistance, const struct plant *plant, bool fallen,
                       struct flows *tick);

/* After an alarm the model expects the usual paste again, as the operator will have seen to it. */
void resistance_restore(struct resistance *resistance, struct ekf *ekf);

#endif
