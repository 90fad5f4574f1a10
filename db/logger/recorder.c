#include "db/logger/recorder.h"

#include "db/logger/fallback_checkpoint.h"
#include "db/logger/row_writer.h"
#include "db/store/sql.h"
#include "engine/base/clock.h"
#include "engine/base/thread.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BACKLOG_BYTES = 16 << 20, BUSY_WAIT_MS = 100, RECORDS_AT_ONCE = 4096 };

#define TIME_LIMIT_S 1.0 /* a lock or a commit that lasts longer puts the last second at risk */
#define RETRY_S 0.5
#define FLUSH_WAIT_S 3.0
#define LAST_TRIES_S 2.0
#define LAST_TRIES_LOCKED_S 30.0

/* The writer only appends, so a larger cache would fill for hours with pages that it never reads.
 */
#define SMALL_CACHE "PRAGMA cache_size = -256"

struct pace {
    double poll_s;
    double commit_s; /* the least between commits; twice this, if no checkpoint has come */
    const char *pragma;
};

static const struct pace real_pace = {0.025, 0.2, "PRAGMA synchronous = FULL"};
static const struct pace fast_pace = {0.001, 0.05, "PRAGMA synchronous = NORMAL"};

struct recorder {
    struct store *store;
    struct row_writer *writer;
    const struct machine *machine;
    struct record_source source;
    const struct pace *pace;
    struct thread thread;
    atomic_uint flushes_asked, flushes_done;

    /* The thread's own, until it is joined. */
    double tried_s, stored_s;
    bool at_checkpoint, failing, reported;
    struct error failure;
    struct record place; /* the last checkpoint of a build, until it is stored */
    bool fallback_written;
};

static void report(struct recorder *recorder, const char *cause)
{
    if (!recorder->reported)
        recorder->source.report_disk(recorder->source.context, cause);
    recorder->reported = true;
}

/* An alarm has little room, and the operator knows which store it is. */
static const char *without_path(const struct recorder *recorder)
{
    const char *text = recorder->failure.text, *path = store_path(recorder->store);
    size_t length = strlen(path);
    return strncmp(text, path, length) == 0 && text[length] == ':' ? text + length + 2 : text;
}

static bool is_locked_out(const struct recorder *recorder)
{
    return recorder->store->failure == SQLITE_BUSY;
}

static void commit(struct recorder *recorder)
{
    double began_s = clock_now_s();
    recorder->failing = !row_writer_commit(recorder->writer, &recorder->failure);
    recorder->tried_s = clock_now_s();
    recorder->at_checkpoint = false;
    if (recorder->failing) {
        recorder->fallback_written =
            recorder->place.build &&
            fallback_checkpoint_put(recorder->store, recorder->machine->name, &recorder->place);
        if (!is_locked_out(recorder) || recorder->tried_s - recorder->stored_s > TIME_LIMIT_S)
            report(recorder, without_path(recorder));
        /* On a full disk, this lets the write-ahead log start over in the room that it has. */
        sqlite3_wal_checkpoint(recorder->store->db, NULL);
        return;
    }
    recorder->stored_s = recorder->tried_s;
    recorder->place.build = 0;
    if (recorder->pace == &real_pace && recorder->tried_s - began_s > TIME_LIMIT_S)
        report(recorder, "the disk is slow: a write took over a second");
    else
        recorder->reported = false;
}

/* True once the source is empty. */
static bool drain(struct recorder *recorder)
{
    struct record record;
    if (row_writer_is_stored(recorder->writer))
        recorder->stored_s = clock_now_s();
    for (int i = 0; i < RECORDS_AT_ONCE; i++) {
        if (!recorder->source.next(recorder->source.context, &record))
            return true;
        row_writer_add(recorder->writer, &record);
        recorder->at_checkpoint |= record.kind == RECORD_CHECKPOINT;
        if (record.kind == RECORD_CHECKPOINT && record.build)
            recorder->place = record;
    }
    return false;
}

static bool commit_is_due(const struct recorder *recorder, bool asked)
{
    double waited_s = clock_now_s() - recorder->tried_s;
    if (row_writer_is_stored(recorder->writer))
        return false;
    if (recorder->failing)
        return waited_s >= RETRY_S;
    return asked || waited_s >= recorder->pace->commit_s * (recorder->at_checkpoint ? 1 : 2);
}

static void step(struct recorder *recorder, bool hurry)
{
    unsigned asked = recorder->flushes_asked;
    bool empty = drain(recorder);
    if (commit_is_due(recorder, empty && (hurry || asked != recorder->flushes_done)))
        commit(recorder);
    if (empty && row_writer_is_stored(recorder->writer))
        recorder->flushes_done = asked;
    if (empty)
        clock_sleep(hurry ? fast_pace.poll_s : recorder->pace->poll_s);
}

static void *run(void *context)
{
    struct recorder *recorder = context;
    while (!recorder->thread.must_end)
        step(recorder, false);
    double began_s = clock_now_s();
    unsigned last = ++recorder->flushes_asked;
    while (recorder->flushes_done != last) {
        step(recorder, true);
        double limit_s = is_locked_out(recorder) ? LAST_TRIES_LOCKED_S : LAST_TRIES_S;
        if (recorder->failing && recorder->tried_s - began_s > limit_s)
            break;
    }
    return NULL;
}

static bool prepare(struct recorder *recorder, const struct store *store,
                    const struct machine *machine, struct error *error)
{
    recorder->store = store_open_again(store, error);
    if (!recorder->store || !sql_script(recorder->store, recorder->pace->pragma, error) ||
        !sql_script(recorder->store, SMALL_CACHE, error))
        return false;
    sqlite3_busy_timeout(recorder->store->db, BUSY_WAIT_MS);
    fallback_checkpoint_reserve(recorder->store);
    recorder->writer = row_writer_create(recorder->store, machine, BACKLOG_BYTES);
    return recorder->writer || error_set(error, "out of memory");
}

static void destroy(struct recorder *recorder)
{
    row_writer_destroy(recorder->writer);
    store_close(recorder->store);
    free(recorder);
}

struct recorder *recorder_start(const struct store *store, const struct machine *machine,
                                struct record_source source, bool fast, struct error *error)
{
    struct recorder *recorder = calloc(1, sizeof *recorder);
    if (!recorder) {
        error_set(error, "out of memory");
        return NULL;
    }
    recorder->source = source;
    recorder->machine = machine;
    recorder->pace = fast ? &fast_pace : &real_pace;
    if (prepare(recorder, store, machine, error) &&
        thread_start(&recorder->thread, run, recorder, error))
        return recorder;
    destroy(recorder);
    return NULL;
}

bool recorder_flush(struct recorder *recorder, struct error *error)
{
    unsigned asked = ++recorder->flushes_asked;
    double deadline_s = clock_now_s() + FLUSH_WAIT_S;
    while (recorder->flushes_done != asked) {
        if (clock_now_s() > deadline_s)
            return error_set(error, "the log cannot be written; see to the disk first");
        clock_sleep(fast_pace.poll_s);
    }
    return true;
}

bool recorder_finish(struct recorder *recorder, struct error *error)
{
    thread_end(&recorder->thread);
    bool ok = row_writer_is_stored(recorder->writer);
    if (ok)
        fallback_checkpoint_drop(recorder->store);
    else
        error_set(error, "%s, so the end of the log is lost%s", recorder->failure.text,
                  recorder->place.build && !recorder->fallback_written
                      ? ". So is the build's place: resume it only with --from-layer"
                      : "");
    destroy(recorder);
    return ok;
}
