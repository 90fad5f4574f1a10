/* The commands that greet a PMAC, and those that home it and open its rotary buffer. They go one
 * at a time, from the tick. */
#ifndef FEF_DRIVERS_PMAC_SCRIPT_H
#define FEF_DRIVERS_PMAC_SCRIPT_H

#include "drivers/pmac/reply.h"
#include "drivers/remote/remote.h"

enum { PMAC_MOST_STEPS = 20, PMAC_COMMAND_BYTES = 64 };

struct pmac_step {
    char command[PMAC_COMMAND_BYTES];
    bool may_fail;
    double *value;  /* where its answer goes, if it has one */
    unsigned homes; /* a bit for each axis that must then be seen to have homed */
};

struct pmac_script {
    struct pmac_step steps[PMAC_MOST_STEPS];
    int count, at;
    int tries;
    double sent_s;
    bool homing; /* the step's command was taken, and its axes are under way */

    /* What the greeting has read. */
    double version, homing_counts_ms[AXES];
};

void pmac_script_greet(struct pmac_script *script, const struct pmac_wiring *wiring);
void pmac_script_home(struct pmac_script *script, const struct pmac_wiring *wiring);
void pmac_script_drop(struct pmac_script *script);

/* The step under way, or NULL. */
const struct pmac_step *pmac_script_step(const struct pmac_script *script);
void pmac_script_next(struct pmac_script *script);

/* Both fail the remote if a command cannot be got through. */
void pmac_script_speak(struct pmac_script *script, struct remote *remote);
void pmac_script_hear(struct pmac_script *script, struct remote *remote,
                      const struct pmac_reply *reply);

#endif
