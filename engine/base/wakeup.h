/* A sleep until a deadline on the monotonic clock, which another thread can cut short. A semaphore
 * would do only with sem_clockwait, which musl lacks: the wall clock steps, above all on a
 * Raspberry Pi that has just found the network. */
#ifndef FEF_BASE_WAKEUP_H
#define FEF_BASE_WAKEUP_H

#include "engine/base/error.h"

struct wakeup {
    int call_fd, timer_fd;
};

/* wakeup_free is due even if this fails. */
bool wakeup_init(struct wakeup *wakeup, struct error *error);
void wakeup_free(struct wakeup *wakeup);

/* Never waits, and is safe in a signal handler. A call that comes before the sleep still ends it.
 */
void wakeup_call(struct wakeup *wakeup);

/* True if it was cut short. */
bool wakeup_sleep_until(struct wakeup *wakeup, double deadline_s);

#endif
