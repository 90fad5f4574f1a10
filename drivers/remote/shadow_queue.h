/* The queue of a gantry that has a controller of its own, kept in step with that controller.
 *
 * Motion goes out in runs, each from rest to rest. Dwells are waited out here, and a run is sent
 * in the tick that starts it on time. Reported places then move the queue's clock, so that its
 * time 0 stays where the nozzle is. */
#ifndef FEF_REMOTE_MIRROR_H
#define FEF_REMOTE_MIRROR_H

#include "drivers/remote/position_history.h"

enum { MIRROR_WITNESSES = 3 };

struct mirror_traits {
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

enum mirror_verdict {
    MIRROR_IN_STEP,
    MIRROR_IN_DOUBT, /* ask again at once */
    MIRROR_OUT_OF_STEP,
    MIRROR_OFF_PATH,
};

struct mirror {
    struct mirror_traits traits;
    struct motion motion;
    struct segment held; /* a short move that the next may lengthen */
    bool holding;
    double moves_until_s; /* the end of the last move queued, on the queue's clock */

    uint64_t unsent;  /* the first block that the controller has not been given */
    bool unconfirmed; /* it has not been seen at rest since it was given a move */

    /* For a controller that is given places at fixed times, on the queue's clock. */
    bool sampling;
    double sampled_s;

    struct trail trail;
    double owed_s;                    /* what the clock has still to gain */
    double ahead_s[MIRROR_WITNESSES]; /* of the controller, by the last reports */
    double slip_s;                    /* the sum of recent corrections */
    int strays;                       /* reports in a row that were off the path */
};

void mirror_init(struct mirror *mirror, const struct mirror_traits *traits);

/* Drops everything and stands at a place. */
void mirror_place(struct mirror *mirror, const double at_mm[AXES]);
void mirror_queue(struct mirror *mirror, const struct segment *segment);
void mirror_advance(struct mirror *mirror, double duration_s);

/* Brakes along the path after delay_s, and drops the rest. All that is left counts as sent. */
void mirror_halt(struct mirror *mirror, double delay_s);

/* The next move to send, or NULL if there is none or it is not yet time. One that starts a run
 * has from_rest set. */
const struct motion_block *mirror_due(struct mirror *mirror);
void mirror_sent(struct mirror *mirror);

/* Takes the place that the controller had age_s ago, and whether it had nothing left to do. */
enum mirror_verdict mirror_correct(struct mirror *mirror, const double at_mm[AXES], double age_s,
                                   bool resting);

#endif
