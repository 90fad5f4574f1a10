/* Says in a test's log that it starts a thread, so that .ci/run knows which tests can have a race.
 * The linker sends the program's own calls here. */
#include <pthread.h>
#include <stdio.h>

int __real_pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                          void *(*run)(void *context), void *context);

int __wrap_pthread_create(pthread_t *thread, const pthread_attr_t *attributes,
                          void *(*run)(void *context), void *context)
{
    static _Thread_local int noted;
    if (!noted++)
        fputs("This test starts a thread.\n", stderr);
    return __real_pthread_create(thread, attributes, run, context);
}
