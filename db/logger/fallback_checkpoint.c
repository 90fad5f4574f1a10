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
struct fallback_checkpoint {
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

static bool write_over(const struct store *store, const struct fallback_checkpoint *fallback)
{
    int descriptor = open_file(store, O_WRONLY | O_CREAT);
    if (descriptor < 0)
        return false;
    bool written = write(descriptor, fallback, sizeof *fallback) == sizeof *fallback &&
                   (!fallback->build || fdatasync(descriptor) == 0);
    close(descriptor);
    return written;
}

void fallback_checkpoint_reserve(const struct store *store)
{
    static const struct fallback_checkpoint none;
    write_over(store, &none);
}

bool fallback_checkpoint_put(const struct store *store, const char *machine,
                             const struct record *checkpoint)
{
    struct fallback_checkpoint fallback = {.version = PACKAGE_VERSION,
                                           .build = checkpoint->build,
                                           .checkpoint = checkpoint->checkpoint,
                                           .ticks_again = checkpoint->checkpoint.progress.ticks};
    text_copy(fallback.machine, sizeof fallback.machine, machine);
    return write_over(store, &fallback);
}

void fallback_checkpoint_drop(const struct store *store)
{
    char path[PATH_MAX];
    if (find_path(store, path))
        unlink(path);
}

bool fallback_checkpoint_exists(const struct store *store)
{
    char path[PATH_MAX];
    return find_path(store, path) && access(path, F_OK) == 0;
}

static bool read_whole(const struct store *store, struct fallback_checkpoint *fallback)
{
    int descriptor = open_file(store, O_RDONLY);
    if (descriptor < 0)
        return false;
    bool whole = read(descriptor, fallback, sizeof *fallback) == sizeof *fallback &&
                 read(descriptor, &(char){0}, 1) == 0;
    close(descriptor);
    return whole && strncmp(fallback->version, PACKAGE_VERSION, NAME_BYTES) == 0 &&
           fallback->ticks_again == fallback->checkpoint.progress.ticks &&
           (unsigned)fallback->checkpoint.outcome < OUTCOME_INTERRUPTED;
}

static bool move_on(struct store *store, const struct build *build,
                    const struct fallback_checkpoint *fallback, struct error *error)
{
    const struct progress *to = &fallback->checkpoint.progress;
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
             "Gap in the log: the last %" PRIu64 " samples never reached the store", lost);
    struct backlog rows = {0};
    bool ok = (backlog_add(&rows, ENTRY_EVENT, build->number, &gap, sizeof gap) &&
               backlog_add(&rows, ENTRY_CHECKPOINT, build->number, &fallback->checkpoint,
                           sizeof fallback->checkpoint)) ||
              error_set(error, "out of memory");
    ok = ok && sql_begin(store, error) &&
         sql_end(store, backlog_write(&rows, store, build->machine, error), error);
    backlog_clear(&rows);
    return ok;
}

bool fallback_checkpoint_apply(struct store *store, struct error *error)
{
    struct fallback_checkpoint fallback;
    struct build build;
    bool ahead = read_whole(store, &fallback) &&
                 build_get(store, fallback.build, &build, &(struct error){0}) &&
                 strncmp(build.machine, fallback.machine, NAME_BYTES) == 0 &&
                 build.progress.ticks < fallback.checkpoint.progress.ticks;
    if (ahead && !move_on(store, &build, &fallback, error))
        return false;
    fallback_checkpoint_drop(store);
    return true;
}
