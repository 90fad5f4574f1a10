#include "db/admin/maintenance.h"

#include "db/store/schema.h"
#include "db/store/sql.h"
#include "db/tables/builds.h"
#include "db/tables/files.h"
#include "db/ticks/ticks.h"
#include "engine/base/clock.h"
#include "engine/textfile/text.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define BYTES_PER_TICK_AND_RAM 24.0
#define BYTES_PER_MOVE 48.0 /* plan and tool path, which pass through the write-ahead log too */
#define SPARE_BYTES 8e6     /* the write-ahead log of a build under way */

/* Pruning goes in short transactions with pauses, so that a running build's log gets its turn. */
#define PRUNE_BLOCKS "200"
#define PRUNE_PAGES "4000"
#define PRUNE_PAUSE_S 0.03

/* Climbs to a folder that exists, as the store itself may not yet. */
static double free_bytes(const struct store *store)
{
    char path[PATH_BYTES];
    text_copy(path, sizeof path, store->path);
    struct statvfs disk;
    for (char *at = path; statvfs(at, &disk) != 0; at = dirname(at))
        if (strcmp(at, ".") == 0 || strcmp(at, "/") == 0)
            return INFINITY;
    return disk.f_blocks ? (double)disk.f_bavail * (double)disk.f_frsize : INFINITY;
}

bool maintenance_has_room(const struct store *store, const struct machine *machine,
                          const struct plan *plan, struct error *error)
{
    double needed = SPARE_BYTES, room = free_bytes(store);
    if (plan)
        needed += (double)plan->count * BYTES_PER_MOVE + plan->time_s / machine_period_s(machine) *
                                                             machine->extruder.ram_count *
                                                             BYTES_PER_TICK_AND_RAM;
    return room >= needed ||
           error_at(error, store->path, 0,
                    "the log needs %.0f MB of disk space and %.0f MB are free; make room, or see "
                    "`fef store prune`",
                    ceil(needed / 1e6), floor(room / 1e6));
}

/* In one step, so that it is one snapshot; in WAL mode that holds no writer up. */
static bool copy_into(struct store *store, struct store *copy, const char *file,
                      struct error *error)
{
    if (sqlite3_open_v2(file, &copy->db, SQLITE_OPEN_READWRITE, NULL) != SQLITE_OK)
        return sql_fail(copy, error);
    sqlite3_backup *backup = sqlite3_backup_init(copy->db, "main", store->db, "main");
    if (!backup)
        return sql_fail(copy, error);
    int code = sqlite3_backup_step(backup, -1);
    sqlite3_backup_finish(backup);
    if (code != SQLITE_DONE)
        return error_at(error, copy->path, 0, "%s", sqlite3_errstr(code));
    return schema_check(copy, false, error);
}

static bool has_file(const struct store *store, struct error *error)
{
    const char *file = sqlite3_db_filename(store->db, "main");
    return (file && *file) || error_at(error, store->path, 0, "there is no such store");
}

bool maintenance_backup(struct store *store, const char *to, struct error *error)
{
    struct store copy = {0};
    struct stat status;
    char draft[PATH_BYTES + 32];
    if (!has_file(store, error))
        return false;
    if (!*to || !text_copy(copy.path, sizeof copy.path, to))
        return error_set(error, "the backup needs a name of 1 to %d bytes", PATH_BYTES - 1);
    if (lstat(to, &status) == 0)
        return error_at(error, to, 0, "it exists already, and a backup never replaces a file");

    /* Only a whole, checked copy gets the name. */
    snprintf(draft, sizeof draft, "%s%s.part%d", *to == '/' ? "" : "./", to, (int)getpid());
    int descriptor = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (descriptor < 0)
        return error_at(error, to, 0, "%s", strerror(errno));
    close(descriptor);
    bool ok = copy_into(store, &copy, draft, error);
    sql_close(&copy);
    ok = ok && (rename(draft, to) == 0 || error_at(error, to, 0, "%s", strerror(errno)));
    if (!ok)
        unlink(draft);
    return ok;
}

static void give_way(const struct store *store)
{
    if (store_driven(store, NULL))
        clock_sleep(PRUNE_PAUSE_S);
}

static bool prune_build(struct store *store, int64_t build, struct pruning *pruned,
                        struct error *error)
{
    int64_t bytes = 0;
    if (!sql_integer(store, "SELECT sum(length(data)) FROM blocks WHERE build = ?",
                     SQL_WITH(sql_int(build)), &bytes, error))
        return false;
    if (bytes == 0)
        return true;
    if (!sql_run(store, "UPDATE builds SET pruned = 1 WHERE build = ?", SQL_WITH(sql_int(build)),
                 error))
        return false;
    do {
        give_way(store);
        if (!sql_run(store,
                     "DELETE FROM blocks WHERE rowid IN"
                     " (SELECT rowid FROM blocks WHERE build = ? LIMIT " PRUNE_BLOCKS ")",
                     SQL_WITH(sql_int(build)), error))
            return false;
    } while (sqlite3_changes(store->db) > 0);
    pruned->builds++;
    pruned->bytes += bytes;
    return true;
}

static bool give_back_pages(struct store *store, struct error *error)
{
    for (int64_t before = INT64_MAX, spare = 0;; before = spare) {
        if (!sql_integer(store, "PRAGMA freelist_count", NULL, &spare, error))
            return false;
        if (spare == 0 || spare >= before)
            return true;
        give_way(store);
        if (!sql_script(store, "PRAGMA incremental_vacuum(" PRUNE_PAGES ")", error))
            return false;
    }
}

bool maintenance_prune(struct store *store, int64_t before, struct pruning *pruned,
                       struct error *error)
{
    struct build *builds = NULL;
    size_t count = 0;
    *pruned = (struct pruning){0};
    bool ok = has_file(store, error) && build_list(store, NULL, &builds, &count, error);
    for (size_t i = 0; ok && i < count; i++)
        if (builds[i].updated_at < before && builds[i].outcome != OUTCOME_RUNNING)
            ok = prune_build(store, builds[i].number, pruned, error);
    free(builds);
    return ok && give_back_pages(store, error);
}

static bool pass_over(void *context, const struct block *block, size_t at)
{
    (void)context, (void)block, (void)at;
    return true;
}

static bool check_silent(struct store *store, const char *sql, struct error *error)
{
    char *finding;
    if (!sql_string(store, sql, NULL, &finding, error))
        return false;
    bool ok = !finding || strcmp(finding, "ok") == 0 || sql_damaged(store, finding, error);
    free(finding);
    return ok;
}

bool maintenance_check(struct store *store, struct error *error)
{
    struct build *builds = NULL;
    size_t count = 0;
    bool ok = has_file(store, error) && check_silent(store, "PRAGMA integrity_check(1)", error) &&
              check_silent(store, "PRAGMA foreign_key_check", error) && files_check(store, error) &&
              build_list(store, NULL, &builds, &count, error);
    for (size_t i = 0; ok && i < count; i++)
        ok = ticks_each(store, builds[i].number, -INFINITY, INFINITY, pass_over, NULL, error);
    free(builds);
    return ok;
}
