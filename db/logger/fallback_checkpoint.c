#include "db/logger/fallback_checkpoint.h"

#include "db/logger/backlog.h"
#include "db/store/sql.h"
#include "db/tables/builds.h"
#include "engine/textfile/text.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* As in memory, so only the fef that wrote it reads it. */
struct bookmark {
    char version[NAME_BYTES], machine[NAME_BYTES];
    int64_t build;
    struct checkpoint checkpoint;
    uint64_t ticks_again; /* differs if a power cut tore the write */
};

static bool find_path(const struct store *store, char path[PATH_MAX])
{
    const char *file = sqlite3_db_filename(store->db, "main");
    return file && *file && snprintf(path, PATH_MAX, "%s.bookmark", file) < PATH_MAX;
}

static int open_file(const struct store *store, int flags)
{
    char path[PATH_MAX];
    return find_path(store, path) ? open(path, flags | O_CLOEXEC | O_NONBLOCK, 0666) : -1;
}

static bool write_over(const struct store *store, const struct bookmark *bookmark)
{
    int descriptor = open_file(store, O_WRONLY | O_CREAT);
    if (descriptor < 0)
        return false;
    bool written = write(descriptor, bookmark, sizeof *bookmark) == sizeof *bookmark &&
                   (!bookmark->build || fdatasync(descriptor) == 0);
    close(descriptor);
    return written;
}

void bookmark_reserve(const struct store *store)
{
    static const struct bookmark none;
    write_over(store, &none);
}

bool bookmark_put(const struct store *store, const char *machine, const struct record *checkpoint)
{
    struct bookmark bookmark = {.version = PACKAGE_VERSION,
                                .build = checkpoint->build,
                                .checkpoint = checkpoint->checkpoint,
                                .ticks_again = checkpoint->checkpoint.progress.ticks};
    text_copy(bookmark.machine, sizeof bookmark.machine, machine);
    return write_over(store, &bookmark);
}

void bookmark_drop(const struct store *store)
{
    char path[PATH_MAX];
    if (find_path(store, path))
        unlink(path);
}

bool bookmark_exists(const struct store *store)
{
    char path[PATH_MAX];
    return find_path(store, path) && access(path, F_OK) == 0;
}

static bool read_whole(const struct store *store, struct bookmark *bookmark)
{
    int descriptor = open_file(store, O_RDONLY);
    if (descriptor < 0)
        return false;
    bool whole = read(descriptor, bookmark, sizeof *bookmark) == sizeof *bookmark &&
                 read(descriptor, &(char){0}, 1) == 0;
    close(descriptor);
    return whole && strncmp(bookmark->version, PACKAGE_VERSION, NAME_BYTES) == 0 &&
           bookmark->ticks_again == bookmark->checkpoint.progress.ticks &&
           (unsigned)bookmark->checkpoint.outcome < OUTCOME_INTERRUPTED;
}

static bool move_on(struct store *store, const struct build *build, const struct bookmark *bookmark,
                    struct error *error)
{
    const struct progress *to = &bookmark->checkpoint.progress;
    uint64_t lost = to->ticks - build->progress.ticks;
    struct stored_event gap = {.build = build->number,
                               .logged_at = time(NULL),
                               .event = {.kind = EVENT_GAP,
                                         .tick = to->tick + 1,
                                         .time_s = to->time_s,
                                         .layer = to->layer,
                                         .ram = -1,
                                         .value = (double)lost}};
    snprintf(gap.event.text, sizeof gap.event.text,
             "Gap in the log: the last %" PRIu64 " ticks never reached the store", lost);
    struct backlog rows = {0};
    bool ok = (backlog_add(&rows, ENTRY_EVENT, build->number, &gap, sizeof gap) &&
               backlog_add(&rows, ENTRY_CHECKPOINT, build->number, &bookmark->checkpoint,
                           sizeof bookmark->checkpoint)) ||
              error_set(error, "out of memory");
    ok = ok && sql_begin(store, error) &&
         sql_end(store, backlog_write(&rows, store, build->machine, error), error);
    backlog_clear(&rows);
    return ok;
}

bool bookmark_apply(struct store *store, struct error *error)
{
    struct bookmark bookmark;
    struct build build;
    bool ahead = read_whole(store, &bookmark) &&
                 build_get(store, bookmark.build, &build, &(struct error){0}) &&
                 strncmp(build.machine, bookmark.machine, NAME_BYTES) == 0 &&
                 build.progress.ticks < bookmark.checkpoint.progress.ticks;
    if (ahead && !move_on(store, &build, &bookmark, error))
        return false;
    bookmark_drop(store);
    return true;
}
