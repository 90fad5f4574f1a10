#include "db/admin/maintenance.h"
#include "db/logger/recorder.h"
#include "db/store/sql.h"
#include "db/ticks/stored_traces.h"
#include "engine/base/clock.h"
#include "engine/base/rng.h"
#include "tests/support/made_up.h"

#include <math.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { KILLS = 200 };

struct feed {
    uint64_t tick;
    bool checkpoint_due;
    atomic_uint_fast64_t end;
    const char *cause; /* that reports should give */
    atomic_int reports;
    bool live;
};

static bool next(void *context, struct record *record)
{
    struct feed *feed = context;
    if (feed->checkpoint_due) {
        feed->checkpoint_due = false;
        *record = made_up_checkpoint(1, feed->tick - 1, OUTCOME_RUNNING);
        return true;
    }
    if (feed->tick == feed->end)
        return false;
    feed->checkpoint_due = feed->tick % MADE_UP_CHECKPOINT_TICKS == 0;
    *record = made_up_sample(1, feed->tick++);
    return true;
}

static void report_disk(void *context, const char *cause)
{
    struct feed *feed = context;
    feed->reports += feed->cause && strstr(cause, feed->cause) == cause ? 1 : 100;
}

static struct recorder *start(struct store *store, struct feed *feed)
{
    struct record_source source = {next, report_disk, feed};
    struct recorder *recorder = recorder_start(store, &made_up_machine, source, !feed->live, &said);
    ASSERT_OK(recorder != NULL);
    return recorder;
}

static int64_t stored_ticks(struct store *store)
{
    return made_up_query(store, "SELECT sum(ticks) FROM blocks");
}

START_TEST(ticks_reach_the_store_unasked_on_a_flush_and_at_the_finish)
{
    struct store *store = made_up_store(STORE_CREATE);
    struct feed feed = {.end = 10};
    made_up_build(store, "A");
    struct recorder *recorder = start(store, &feed);
    while (stored_ticks(store) < 10)
        clock_sleep(0.01);
    feed.end = 5000;
    while (!recorder_flush(recorder, &said))
        continue;
    ck_assert_int_eq(stored_ticks(store), 5000);
    feed.end = 20000;
    ASSERT_OK(recorder_finish(recorder, &said));
    ck_assert_int_eq(stored_ticks(store), 20000);
    ck_assert_int_eq(feed.reports, 0);
    store_close(store);
}
END_TEST

START_TEST(a_locked_store_is_reported_once_and_loses_nothing)
{
    struct store *store = made_up_store(STORE_CREATE);
    struct feed feed = {.cause = "another program has locked the store"};
    made_up_build(store, "A");
    struct recorder *recorder = start(store, &feed);
    ASSERT_OK(sql_begin(store, &said));
    feed.end = 5000;
    while (feed.reports == 0)
        clock_sleep(0.01);
    ASSERT_OK(sql_end(store, true, &said));
    ASSERT_OK(recorder_finish(recorder, &said));
    ck_assert_int_eq(stored_ticks(store), 5000);
    ck_assert_int_eq(feed.reports, 1);
    store_close(store);
}
END_TEST

static void replace_writes(ssize_t (*with)(int, const void *, size_t, off64_t))
{
    sqlite3_vfs *vfs = sqlite3_vfs_find(NULL);
    if (vfs->xSetSystemCall(vfs, "pwrite64", (sqlite3_syscall_ptr)(void (*)(void))with) != 0)
        _exit(1);
}

static atomic_bool stall;

static ssize_t write_slowly(int descriptor, const void *bytes, size_t size, off64_t at)
{
    if (atomic_exchange(&stall, false))
        clock_sleep(1.1);
    return pwrite64(descriptor, bytes, size, at);
}

START_TEST(a_slow_disk_is_reported_and_loses_nothing)
{
    replace_writes(write_slowly);
    struct store *store = made_up_store(STORE_CREATE);
    struct feed feed = {.cause = "the disk is slow", .live = true};
    made_up_build(store, "A");
    struct recorder *recorder = start(store, &feed);
    stall = true;
    feed.end = 500;
    ASSERT_OK(recorder_finish(recorder, &said));
    ck_assert_int_eq(stored_ticks(store), 500);
    ck_assert_int_eq(feed.reports, 1);
    store_close(store);
}
END_TEST

/* Dies just before SQLite's nth write to any file, so that kills also fall inside commits. */
static uint64_t writes_left;

static ssize_t write_or_die(int descriptor, const void *bytes, size_t size, off64_t at)
{
    if (writes_left-- == 0)
        raise(SIGKILL);
    return pwrite64(descriptor, bytes, size, at);
}

static void log_until_killed(const char *path, uint64_t tick, uint64_t writes, int told)
{
    writes_left = writes;
    replace_writes(write_or_die);
    struct store *store = store_open(path, STORE_EDIT, &said);
    if (!store ||
        !sql_script(store, "PRAGMA synchronous = OFF; PRAGMA wal_autocheckpoint = 20", &said))
        _exit(1);
    struct row_writer *writer = row_writer_create(store, &made_up_machine, 1 << 20);
    for (;; tick += 30) {
        made_up_ticks(writer, 1, tick, tick + 30);
        if (!row_writer_commit(writer, &said) || write(told, "", 1) != 1)
            _exit(1);
    }
}

/* How many commits the child saw succeed. */
static uint64_t run_and_kill(const char *path, uint64_t tick, uint64_t writes)
{
    int told[2], status;
    char commits[256];
    ck_assert_int_eq(pipe(told), 0);
    pid_t child = fork();
    if (child == 0)
        log_until_killed(path, tick, writes, told[1]);
    close(told[1]);
    waitpid(child, &status, 0);
    ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
    ssize_t count = read(told[0], commits, sizeof commits);
    close(told[0]);
    return (uint64_t)count;
}

static bool count_in_order(void *context, const struct sample *sample)
{
    uint64_t *count = context;
    *count += sample->tick == *count;
    return true;
}

START_TEST(a_kill_at_any_write_keeps_ticks_and_checkpoint_together)
{
    struct store *store = made_up_store(STORE_CREATE);
    struct build build = {0};
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    made_up_build(store, "A");
    for (int i = 0; i < KILLS; i++) {
        store_close(store);
        uint64_t before = build.progress.ticks;
        uint64_t commits = run_and_kill(test_path("fef.db"), before, rng_next(&rng) % 150);
        store = made_up_store(STORE_READ);
        ASSERT_OK(sql_script(store, "PRAGMA synchronous = OFF", &said));
        ASSERT_OK(build_get(store, 1, &build, &said));
        ck_assert_uint_ge(build.progress.ticks, before + 30 * commits);
        ck_assert_int_eq(stored_ticks(store), (int64_t)build.progress.ticks);
        ck_assert_uint_lt(build.progress.tick - (uint64_t)lround(build.progress.bead_mm * 10),
                          MADE_UP_CHECKPOINT_TICKS);
    }
    uint64_t count = 0;
    ASSERT_OK(maintenance_check(store, &said));
    ASSERT_OK(stored_traces_each_tick(store, 1, 0, INFINITY, count_in_order, &count, &said));
    ck_assert_uint_eq(count, build.progress.ticks);
    ck_assert_int_eq(made_up_query(store, "SELECT sum(ticks) FROM seconds WHERE ram = 1"),
                     (int64_t)count);
    store_close(store);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("recorder", ticks_reach_the_store_unasked_on_a_flush_and_at_the_finish,
                    a_locked_store_is_reported_once_and_loses_nothing,
                    a_slow_disk_is_reported_and_loses_nothing,
                    a_kill_at_any_write_keeps_ticks_and_checkpoint_together);
}
