/* The force that each of a nozzle's rams needs, for a level and for its share of the flow. */
#ifndef FEF_CONTROL_SHARED_AIM_H
#define FEF_CONTROL_SHARED_AIM_H

#include "engine/estimator/plant.h"

/* Of a ram's force limit, the most that is ever asked for. */
#define FORCE_CEILING 0.93

/* Where the rams are heading. */
struct aim {
    double level, force_n[MAX_RAMS];
    double share[MAX_RAMS]; /* of the flow; slightly negative to take paste back */
    int lead;               /* the ram with the largest share */
};

/* Lowers the level until every ram is safely under its force limit. */
void aim_at(struct aim *aim, const struct nozzle *nozzle, const struct plant *plant,
            const double share[MAX_RAMS], double level);

#endif
