#include "engine/run/worker.h"

#include "engine/base/clock.h"
#include "engine/base/thread.h"
#include "engine/base/wakeup.h"
#include "engine/run/outbox.h"
#include "engine/textfile/text.h"

#include <math.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define LOG_POLL_S 0.0005
#define WIND_DOWN_MOST_S 60.0

struct worker {
    struct engine *engine;
    struct outbox outbox;
    double period_s;
    bool fast, simulated, attended;
    bool (*cue)(void *context, const struct snapshot *snapshot);
    void *cue_context;
    struct thread thread;
    struct lateness lateness;
    bool slept; /* before the last tick, so that the next deadline is a true one */

    /* Set by other threads, which then call wake. */
    struct wakeup wake;
    atomic_bool stop_wanted, request_waits, disk_waits;
    const struct request *request;
    struct error *refusal;
    char disk_cause[EVENT_TEXT_BYTES / 2];

    sem_t answered;
    bool taken;
};

static void publish(struct worker *worker)
{
    outbox_publish(&worker->outbox, engine_snapshot(worker->engine));
}

struct worker *worker_create(const struct engine_setup *setup, bool fast, struct error *error)
{
    struct worker *worker = calloc(1, sizeof *worker);
    if (worker && !wakeup_init(&worker->wake, error)) {
        wakeup_free(&worker->wake);
        free(worker);
        return NULL;
    }
    if (worker) {
        struct engine_setup own = *setup;
        own.emit = outbox_emit;
        own.context = &worker->outbox;
        sem_init(&worker->answered, 0, 0);
        worker->engine = outbox_init(&worker->outbox) ? engine_create(&own) : NULL;
    }
    if (!worker || !worker->engine) {
        worker_destroy(worker);
        error_set(error, "there is no memory for the engine");
        return NULL;
    }
    worker->period_s = machine_period_s(setup->machine);
    worker->fast = fast;
    worker->attended = setup->attended;
    worker->simulated = devices_simulated(&setup->devices, setup->machine);
    publish(worker);
    return worker;
}

static void take_messages(struct worker *worker)
{
    if (atomic_load(&worker->stop_wanted)) {
        atomic_store(&worker->stop_wanted, false);
        engine_alarm(worker->engine, ALARM_STOP_KEY, "");
        publish(worker);
    }
    if (atomic_load(&worker->disk_waits)) {
        engine_alarm(worker->engine, ALARM_DISK, worker->disk_cause);
        atomic_store(&worker->disk_waits, false);
    }
    if (atomic_load(&worker->request_waits)) {
        worker->taken = engine_request(worker->engine, worker->request, worker->refusal);
        publish(worker);
        atomic_store(&worker->request_waits, false);
        sem_post(&worker->answered);
    }
}

/* Requests are answered meanwhile, so a 10 Hz machine's console is as quick as any. */
static void wait_until(struct worker *worker, double deadline_s)
{
    do
        take_messages(worker);
    while (wakeup_sleep_until(&worker->wake, deadline_s));
    take_messages(worker);
}

/* Virtual time can wait for its readers. A console scores a tried reference from its samples. */
static bool readers_keep_up(struct worker *worker)
{
    bool watched = worker->attended &&
                   (!worker->fast || engine_snapshot(worker->engine)->state == STATE_TUNING);
    return outbox_log_has_room(&worker->outbox) &&
           (!watched || outbox_screen_has_room(&worker->outbox));
}

/* A thread that never sleeps at real-time priority would starve the loop of another fef. */
static void set_priority(const struct worker *worker, bool sleeps)
{
    if (worker->fast || sleeps == worker->slept)
        return;
    if (sleeps)
        clock_ask_for_real_time();
    else
        clock_give_up_real_time();
}

/* Returns the next deadline. */
static double wait_for_tick(struct worker *worker, double deadline_s)
{
    const struct snapshot *snapshot = engine_snapshot(worker->engine);
    bool cued = worker->cue && worker->cue(worker->cue_context, snapshot);
    bool hurries = (worker->fast || cued) && snapshot->busy;
    set_priority(worker, !hurries);
    if (hurries) {
        take_messages(worker);
        while (!readers_keep_up(worker) && !atomic_load(&worker->thread.must_end))
            wait_until(worker, clock_now_s() + LOG_POLL_S);
        worker->slept = false;
        return deadline_s;
    }
    wait_until(worker, deadline_s);
    double now_s = clock_now_s();
    if (worker->slept)
        lateness_add(&worker->lateness, now_s - deadline_s);
    worker->slept = true;
    return clock_next_deadline_s(deadline_s, now_s, worker->period_s);
}

static void wind_down(struct worker *worker)
{
    struct error unused;
    engine_request(worker->engine, &(struct request){.kind = REQUEST_ABORT}, &unused);
    engine_request(worker->engine, &(struct request){.kind = REQUEST_UNATTEND}, &unused);
}

/* A simulation counts its time in ticks, so that the same seed gives the same log at any pace. */
static void *run(void *context)
{
    struct worker *worker = context;
    double deadline_s = clock_now_s();
    double leave_by_s = INFINITY;
    for (uint64_t tick = 0;; tick++) {
        deadline_s = wait_for_tick(worker, deadline_s);
        double now_s = worker->simulated ? (double)tick * worker->period_s : clock_now_s();
        if (isinf(leave_by_s) && atomic_load(&worker->thread.must_end)) {
            wind_down(worker);
            leave_by_s = now_s + WIND_DOWN_MOST_S;
        }
        if (now_s > leave_by_s)
            engine_alarm(worker->engine, ALARM_GANTRY_STALLED, "it did not come to rest");
        bool was_busy = engine_snapshot(worker->engine)->busy;
        engine_tick(worker->engine, now_s);
        if (outbox_log_is_dropping(&worker->outbox))
            engine_alarm(worker->engine, ALARM_DISK, "the disk does not keep up");
        publish(worker);

        /* The last tick has told the rams to stand. */
        if (isfinite(leave_by_s) && (!was_busy || now_s > leave_by_s + WIND_DOWN_MOST_S))
            return NULL;
    }
}

bool worker_start(struct worker *worker, struct error *error)
{
    /* So that no tick waits for a page. It fails without the right to, and fef goes on. */
    if (!worker->simulated)
        mlockall(MCL_CURRENT);
    return thread_start(&worker->thread, run, worker, error);
}

void worker_direct(struct worker *worker,
                   bool (*cue)(void *context, const struct snapshot *snapshot), void *context)
{
    worker->cue = cue;
    worker->cue_context = context;
}

void worker_finish(struct worker *worker)
{
    if (worker->thread.started)
        thread_end(&worker->thread);
}

const struct lateness *worker_lateness(const struct worker *worker)
{
    return &worker->lateness;
}

void worker_destroy(struct worker *worker)
{
    if (!worker)
        return;
    worker_finish(worker);
    engine_destroy(worker->engine);
    outbox_free(&worker->outbox);
    wakeup_free(&worker->wake);
    sem_destroy(&worker->answered);
    free(worker);
}

bool worker_ask(struct worker *worker, const struct request *request, struct error *error)
{
    worker->request = request;
    worker->refusal = error;
    atomic_store(&worker->request_waits, true);
    if (worker->thread.started)
        wakeup_call(&worker->wake);
    else
        take_messages(worker);
    while (sem_wait(&worker->answered) != 0)
        continue;
    return worker->taken;
}

void worker_stop(struct worker *worker)
{
    atomic_store(&worker->stop_wanted, true);
    wakeup_call(&worker->wake);
}

void worker_snapshot(struct worker *worker, struct snapshot *snapshot)
{
    *snapshot = *outbox_snapshot(&worker->outbox);
}

bool worker_next_for_screen(struct worker *worker, struct record *record)
{
    return ring_pop(&worker->outbox.screen, record);
}

bool worker_next_for_log(struct worker *worker, struct record *record)
{
    return ring_pop(&worker->outbox.log, record);
}

void worker_report_disk(struct worker *worker, const char *cause)
{
    if (atomic_load(&worker->disk_waits))
        return;
    text_copy(worker->disk_cause, sizeof worker->disk_cause, cause);
    atomic_store(&worker->disk_waits, true);
    wakeup_call(&worker->wake);
}
