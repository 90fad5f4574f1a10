/* The queue of a gantry that has a controller of its own, kept in step with that controller.
 *
 * Motion goes out in runs, each from rest to rest. Dwells are waited out here, and a run is sent
 * in the tick that starts it on time. Reported places then move the queue's clock, so that its
 * time 0 stays where the nozzle is. */
#ifndef FEF_DRIVERS_REMOTE_SHADOW_QUEUE_H
#define FEF_DRIVERS_REMOTE_SHADOW_QUEUE_H

#include "drivers/remote/position_history.h"

enum { SHADOW_REPORTS = 3 };

struct shadow_traits {
    struct motion_limits limits;
    double period_s;
    double start_s;  /* from sending a run to its start */
    double settle_s; /* the least rest between runs */
    double bound_s;  /* how far ahead the controller's steps are beyond changing */

    /* For a controller that takes moves one by one; 0 otherwise. */
    double step_mm[AXES];
    double least_move_mm; /* shorter moves are merged */
    double least_move_s;  /* what it needs to take in a move */
    int moves_ahead;      /* that it plans over */
};

enum shadow_verdict {
    SHADOW_QUEUE_IN_STEP,
    SHADOW_QUEUE_IN_DOUBT, /* ask again at once */
    SHADOW_QUEUE_OUT_OF_STEP,
    SHADOW_QUEUE_OFF_PATH,
};

struct shadow_queue {
    struct shadow_traits traits;
    struct motion motion;
    struct segment held; /* a short move that the next may lengthen */
    bool holding;
    double moves_until_s; /* the end of the last move queued, on the queue's clock */

    uint64_t unsent;  /* the first block that the controller has not been given */
    bool unconfirmed; /* it has not been seen at rest since it was given a move */

    /* For a controller that is given places at fixed times, on the queue's clock. */
    bool sampling;
    double sampled_s;

    struct position_history history;
    double owed_s;                  /* what the clock has still to gain */
    double ahead_s[SHADOW_REPORTS]; /* of the controller, by the last reports */
    double slip_s;                  /* the sum of recent corrections */
    int strays;                     /* reports in a row that were off the path */
};

void shadow_queue_init(struct shadow_queue *shadow, const struct shadow_traits *traits);

/* Drops everything and stands at a place. */
void shadow_queue_place(struct shadow_queue *shadow, const double at_mm[AXES]);
void shadow_queue_add(struct shadow_queue *shadow, const struct segment *segment);
void shadow_queue_advance(struct shadow_queue *shadow, double duration_s);

/* Brakes along the path after delay_s, and drops the rest. All that is left counts as sent. */
void shadow_queue_halt(struct shadow_queue *shadow, double delay_s);

/* The next move to send, or NULL if there is none or it is not yet time. One that starts a run
 * has from_rest set. */
const struct motion_block *shadow_queue_due(struct shadow_queue *shadow);
void shadow_queue_sent(struct shadow_queue *shadow);

/* Takes the place that the controller had age_s ago, and whether it had nothing left to do. */
enum shadow_verdict shadow_queue_correct(struct shadow_queue *shadow, const double at_mm[AXES],
                                         double age_s, bool resting);

#endif
