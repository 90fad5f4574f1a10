/* What every controller of a nozzle's rams provides. */
#ifndef FEF_CONTROL_SHARED_CONTROLLER_H
#define FEF_CONTROL_SHARED_CONTROLLER_H

#include "engine/base/error.h"
#include "engine/control/shared/reference.h"
#include "engine/estimator/observer.h"
#include "engine/motion/motion.h"

/* The engine keeps this much zeroed, aligned state for each nozzle's controller. */
enum { CONTROLLER_STATE_BYTES = 16384 };

/* What a controller needs from the gantry. The engine asks as it queues each piece of bead. */
struct pacing {
    double ahead_s; /* how far it reads the motion ahead; overrides take this long to act */
    double start_dwell_s, stop_dwell_s; /* standing at a bead's ends */
    double gap_s; /* the least time between beads; a shorter travel is made up by a dwell */
    double max_flow_mm3_s; /* the table slows to keep within it */

    /* The pacer then plans the beads, and the dwells and the gap are not used. */
    bool follows_rams;
    double load_s; /* that the rams need to get ready from no force */
};

struct control_input {
    const struct nozzle *nozzle;
    const struct sensed *sensed;
    const struct observer *observer;
    struct finding finding;      /* this tick's */
    const struct motion *motion; /* the demand, overrides included */

    /* When not NULL, follow this force instead of the motion. */
    const struct reference *reference;
    double reference_s;
};

struct control_output {
    double speed_mm_s[MAX_RAMS], target_n[MAX_RAMS];
};

struct controller {
    const char *name, *summary;

    /* pastes has one for each of the nozzle's rams: the fits' in a preflight, else the observer's.
     */
    struct pacing (*pace)(const struct nozzle *nozzle, const struct paste *pastes,
                          double flow_mm3_s);

    /* Takes the rams over, unloaded or not, at least RELOAD_S before paste is wanted. */
    void (*start)(void *state, const struct control_input *input);
    void (*step)(void *state, const struct control_input *input, struct control_output *output);
};

#define RELOAD_S 2.0

/* Rams that the pacer plans for keep a little force through any shorter wait. */
#define LONGEST_LOADED_WAIT_S 30.0

#endif
