#include "engine/base/thread.h"

#include "engine/base/bounds.h"

#include <signal.h>
#include <string.h>

/* What glibc gives. musl gives only 128 kB. */
enum { USUAL_STACK_BYTES = 8 << 20 };

static void block_all_but_crashes(sigset_t *before)
{
    static const int crashes[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};
    sigset_t blocked;
    sigfillset(&blocked);
    for (size_t i = 0; i < COUNT_OF(crashes); i++)
        sigdelset(&blocked, crashes[i]);
    pthread_sigmask(SIG_SETMASK, &blocked, before);
}

bool thread_start(struct thread *thread, void *(*run)(void *), void *context, struct error *error)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes,
                              thread->stack_bytes ? thread->stack_bytes : USUAL_STACK_BYTES);
    sigset_t before;
    block_all_but_crashes(&before);
    int failure = pthread_create(&thread->id, &attributes, run, context);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    thread->started = failure == 0;
    return thread->started || error_set(error, "cannot start a thread: %s", strerror(failure));
}

void thread_end(struct thread *thread)
{
    thread->must_end = true;
    if (thread->started)
        pthread_join(thread->id, NULL);
    thread->started = false;
}
