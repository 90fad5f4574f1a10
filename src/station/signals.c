#include "src/station/signals.h"

#include "engine/api/worker.h"
#include "engine/base/clock.h"

#include <errno.h>
#include <stdatomic.h>
#include <sys/time.h>

static atomic_bool seen[SIGNALLED_KINDS];
static struct worker *_Atomic stoppable;

static void on_signal(int number)
{
    if (number == SIGALRM)
        return;
    int saved = errno;
    struct worker *worker = stoppable;
    if (number == SIGHUP)
        seen[SIGNALLED_HANG_UP] = true;
    else if (number == SIGNAL_END_BUILD)
        seen[SIGNALLED_END_BUILD] = true;
    else if (number == SIGTERM || !worker)
        seen[SIGNALLED_TERMINATE] = true;
    else
        worker_stop(worker);
    errno = saved;
}

void signals_catch(void)
{
    static const int caught[] = {SIGTERM, SIGINT, SIGQUIT, SIGHUP, SIGALRM, SIGNAL_END_BUILD};
    static const int ignored[] = {SIGPIPE, SIGTSTP, SIGTTIN, SIGTTOU, SIGXFSZ};

    /* Without SA_RESTART, so that a write to a stuck terminal gives way. */
    struct sigaction action = {.sa_handler = on_signal};
    for (size_t i = 0; i < COUNT_OF(caught); i++)
        sigaction(caught[i], &action, NULL);
    for (size_t i = 0; i < COUNT_OF(ignored); i++)
        signal(ignored[i], SIG_IGN);
}

void signals_interrupt_every(double interval_s)
{
    struct timespec interval = clock_timespec(interval_s);
    struct itimerval timer;
    TIMESPEC_TO_TIMEVAL(&timer.it_value, &interval);
    timer.it_interval = timer.it_value;
    setitimer(ITIMER_REAL, &timer, NULL);
}

void signals_stop_worker(struct worker *worker)
{
    stoppable = worker;
}

bool signals_seen(enum signalled kind)
{
    return seen[kind];
}

void signals_forget(enum signalled kind)
{
    seen[kind] = false;
}
