/* Follows a sudden fall of force to its end. A bubble takes force away, and pushing brings it back.
 * If more is pushed than any bubble holds and it does not, the syringe is empty. */
#ifndef FEF_ESTIMATOR_FALL_H
#define FEF_ESTIMATOR_FALL_H

#include "engine/estimator/cell_check.h"
#include "engine/estimator/observer.h"

struct fall {
    bool on, bubble;
    bool leapt; /* to nothing, faster than air can leave */
    int ram;
    double age_s;
    double flat_s, alone_s, starved_s; /* at no force; far under the others; giving no paste */
    double before_n, lowest_n, drop_n;
    double lost_mm, furthest_mm; /* of stored travel; the ram's place */
};

/* What a tick has shown. */
struct fall_news {
    double period_s;
    double removed_n; /* from the fallen ram's force */
    bool jumping;     /* the force is still on its way down */
    bool venting;     /* air has been leaving for a while */
    bool alone;       /* the other syringes on its manifold have kept their force */
};

void fall_begin(struct fall *fall, const struct plant *plant, int ram,
                const struct cell_check *cell);

/* Once a tick. Gives what it turned out to be, or FOUND_NOTHING while it goes on. */
enum finding_kind fall_follow(struct fall *fall, const struct plant *plant,
                              const struct cell_check *cell, const struct fall_news *news);

/* No paste has come out for so long that the gantry had better wait. */
bool fall_starves(const struct fall *fall);

/* The load cell reads no more than it would off the paste. */
bool fall_is_flat(const struct fall *fall, const struct cell_check *cell);

#endif
