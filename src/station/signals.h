/* What signals mean to a fef that drives a machine. */
#ifndef FEF_SRC_STATION_SIGNALS_H
#define FEF_SRC_STATION_SIGNALS_H

#include <signal.h>
#include <stdbool.h>

struct worker;

/* What fef stop sends. Unlike SIGTERM, it leaves a console open. */
#define SIGNAL_END_BUILD SIGUSR1

enum signalled { SIGNALLED_TERMINATE, SIGNALLED_HANG_UP, SIGNALLED_END_BUILD, SIGNALLED_KINDS };

/* From now on none of them kills or suspends the program. */
void signals_catch(void);

/* After that: makes the main thread's blocking calls give way, until it is called with 0. */
void signals_interrupt_every(double interval_s);

/* Ctrl-C stops this worker from inside the handler, whatever the main thread is doing. */
void signals_stop_worker(struct worker *worker);
bool signals_seen(enum signalled kind);
void signals_forget(enum signalled kind);

#endif
