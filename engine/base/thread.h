/* A thread that runs until it is asked to end. */
#ifndef FEF_BASE_THREAD_H
#define FEF_BASE_THREAD_H

#include "engine/base/error.h"

#include <pthread.h>
#include <stdatomic.h>

struct thread {
    size_t stack_bytes; /* 0 for as much as a main thread usually has */
    pthread_t id;
    bool started;
    atomic_bool must_end; /* run returns once it sees this */
};

/* Signals from outside go to the main thread, so that none cuts a device's call short. Blocked,
 * SIGXFSZ becomes a failed write like any other. */
bool thread_start(struct thread *thread, void *(*run)(void *), void *context, struct error *error);

/* Waits for it, if it was started. */
void thread_end(struct thread *thread);

#endif
