/* The general tracking law as a force loop.
 *
 * The law is the plant's inverse fed forward, plus two poles on the error. A syringe is eight
 * times as soft at the stop force as at the start force, so the loop works on stored travel, in
 * which the plant is nearly linear, and takes a and b from the model at the present reference.
 * The reference moves no faster than the ram can follow, and a limited speed is stored as such,
 * so nothing winds up. The seal's friction is fed forward, as the servo's is in the speed loop.
 *
 * A wave is known a period ahead, and so is fed forward. A step comes unannounced: it is all error
 * at first, and that error dies away through the poles. */
#ifndef FEF_CONTROL_PUBLISHED_FORCE_LOOP_H
#define FEF_CONTROL_PUBLISHED_FORCE_LOOP_H

#include "engine/control/published/poles.h"
#include "engine/control/published/ram_group.h"
#include "engine/control/shared/tracker.h"

enum { FORCE_LOOP_HISTORY = 32 };

struct force_loop {
    struct tracker tracker;
    struct poles poles;
    struct decay step;
    bool arrived; /* the plan has come to the force that is wanted */
    double period_s, p1, p2;
    double lag_s; /* from a command to its reading, beyond one period */

    /* A ring of what the load cell should have read, after the limit on the slope. */
    struct planned {
        double paste_n, seal_n;
    } planned[FORCE_LOOP_HISTORY];
    unsigned newest;
};

void force_loop_init(struct force_loop *loop, const struct nozzle *nozzle, struct poles poles);

/* Takes over from the force that there is. */
void force_loop_engage(struct force_loop *loop, const struct ram_group *group);

/* The force that is wanted has stepped to to_n. */
void force_loop_shape(struct force_loop *loop, double to_n);

/* next_n is the force wanted one period from now. Returns the speed. */
double force_loop_step(struct force_loop *loop, const struct ram_group *group, double age_s,
                       double next_n);

/* For a start_stop_style. */
double force_loop_stroke_mm_s(const struct ram_group *group, const struct tuning *tuning,
                              double scale_n);

#endif
