#include "tests/support/bench.h"

#include "engine/base/clock.h"
#include "engine/run/worker.h"

#include <pthread.h>
#include <stdatomic.h>

/* A tick for each letter: hurried, or paced by the clock. */
static const char pacing[] = "hhhhpphhhhpp";

static _Thread_local int own_policy = SCHED_OTHER;
static char policies[sizeof pacing];
static atomic_size_t cues;

/* In place of the C library's, so that the test needs no right to the priority. */
int pthread_setschedparam(pthread_t thread, int policy, const struct sched_param *param)
{
    (void)thread;
    (void)param;
    own_policy = policy;
    return 0;
}

static bool cue(void *context, const struct snapshot *snapshot)
{
    (void)context;
    (void)snapshot;
    size_t tick = cues;
    if (tick == sizeof pacing)
        return false;
    if (tick > 0)
        policies[tick - 1] = own_policy == SCHED_FIFO ? 'R' : '-';
    cues++;
    return pacing[tick] == 'h';
}

/* R for each tick that ran at real-time priority. */
static const char *priorities_of_ticks(bool fast)
{
    struct error error;
    bench_prepare("mixer");
    bench_open(false);
    struct worker *worker = worker_create(&(struct engine_setup){.machine = &bench.setting.machine,
                                                                 .contents = bench.setting.contents,
                                                                 .memory = &bench.trial.memory,
                                                                 .devices = bench.trial.devices},
                                          fast, &error);
    ck_assert_msg(worker, "%s", error.text);
    worker_direct(worker, cue, NULL);
    ck_assert_msg(worker_ask(worker, &(struct request){.kind = REQUEST_CONTACT}, &error), "%s",
                  error.text);
    ck_assert_msg(worker_start(worker, &error), "%s", error.text);
    while (cues < sizeof pacing)
        clock_sleep(0.001);
    worker_destroy(worker);
    bench_close();
    return policies;
}

START_TEST(only_paced_ticks_have_real_time_priority)
{
    const char *priorities = priorities_of_ticks(false);
    ck_assert_str_eq(priorities, "----RR----RR");
}
END_TEST

START_TEST(a_fast_run_never_has_real_time_priority)
{
    const char *priorities = priorities_of_ticks(true);
    ck_assert_str_eq(priorities, "------------");
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("worker", only_paced_ticks_have_real_time_priority,
                    a_fast_run_never_has_real_time_priority);
}
