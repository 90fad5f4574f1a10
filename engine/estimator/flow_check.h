/* Sets the paste that the rams' travel shows against what their forces should have driven out.
 *
 * It goes by spans, each long enough for its volume to stand clear of the doubt about the stored
 * travel. A bubble or a flaw of the model spoils one span or two, and a fault spoils most. */
#ifndef FEF_ESTIMATOR_FLOW_CHECK_H
#define FEF_ESTIMATOR_FLOW_CHECK_H

#include "engine/estimator/observer.h"

/* Volumes, for one tick or one span. */
struct flows {
    double duration_s;
    double out_mm3; /* by the rams' travel */
    double jump_mm3,
        jump_s;       /* the part of that which left in sudden falls of force, and their time */
    double model_mm3; /* by the paste as it is now taken to be */

    /* By the paste as it has been, at the ends of what is known of it. */
    double least_mm3, most_mm3;
    double doubt_mm3; /* a standard deviation of out_mm3 */
};

/* All zero to begin with. */
struct flow_check {
    struct flows span;
    double clog_s, leak_s; /* the spans that speak for each, less those against */
    double clog_spans, leak_spans;
    double gushed_s, ungushed_s; /* lately; since the last one */
    bool vented;                 /* its owner has seen a bubble in this span */
    int gushes;                  /* spans in a row that lost more than any leak would */
    int misses;    /* spans in a row that the model missed to one side; negative for too little */
    double missed; /* in the tick that shows the model to be wrong: the logarithm of the ratio */
};

/* Once a tick while paste should flow. Gives FOUND_CLOG, FOUND_LEAK or FOUND_NOTHING. */
enum finding_kind flow_check_add(struct flow_check *check, const struct flows *tick);

/* Air is leaving the nozzle, and has been for longer than a small bubble takes. */
bool flow_check_vents(const struct flow_check *check);

#endif
