/* An analog output keeps its voltage when its program dies or hangs, and the ram keeps pushing.
 * The guard is a second process that then sets the outputs to 0 V. */
#ifndef FEF_DRIVERS_COMEDI_GUARD_H
#define FEF_DRIVERS_COMEDI_GUARD_H

#include "drivers/comedi/line.h"

#include <stdatomic.h>
#include <sys/types.h>

/* Without "fef" in it, so that killing fef by name spares the guard. */
#define GUARD_NAME "ram-guard"

struct guard {
    pid_t pid; /* 0 when there is none */
    int fd;    /* either end hangs up when its process dies */
    atomic_uint *beats;
};

/* It acts when no beat has come for timeout_s, which may be INFINITY, and for as long as none
 * comes. It holds the cards' locks until it ends. */
bool guard_start(struct guard *guard, const struct line *outputs, size_t count, double timeout_s,
                 struct error *error);

/* Never waits. False if the guard is gone. */
bool guard_beat(struct guard *guard);

/* Does nothing the second time. */
void guard_stop(struct guard *guard);

#endif
