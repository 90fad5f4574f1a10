#include "db/store/store.h"

#include "db/store/lock.h"
#include "db/store/schema.h"
#include "db/store/sql.h"
#include "engine/textfile/folders.h"
#include "engine/textfile/text.h"

#include <errno.h>
#include <libgen.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BUSY_WAIT_MS = 5000, SMALLEST_DATABASE_BYTES = 512 };

/* Up to these sizes, opening walks every page. Beyond them it would keep the operator waiting, so
 * the log's own pages are left to their checksums and to `fef store check`. */
#define CHECKED_FOR_READING_BYTES (16LL << 20)
#define CHECKED_FOR_WRITING_BYTES (128LL << 20)

static const char *home_folder(void)
{
    const char *home = getenv("HOME");
    if (home && *home)
        return home;
    const struct passwd *user = getpwuid(getuid());
    return user ? user->pw_dir : NULL;
}

static bool choose_path(struct store *store, const char *given, struct error *error)
{
    if (given && !*given)
        return error_set(error, "the store's name is empty");
    const char *data = getenv("XDG_DATA_HOME");
    bool has_data = data && data[0] == '/';
    const char *first = given ? given : has_data ? data : home_folder();
    if (!first)
        return error_set(error, "there is no home folder for the store; name one with --db");
    const char *rest = given ? "" : has_data ? "/fef/fef.db" : "/.local/share/fef/fef.db";
    return snprintf(store->path, sizeof store->path, "%s%s", first, rest) < PATH_BYTES ||
           error_set(error, "the store's path is longer than %d bytes", PATH_BYTES - 1);
}

/* Through a URI with every byte escaped, so that no file name means anything to SQLite. */
static bool connect_to(struct store *store, const char *query, struct error *error)
{
    char uri[3 * PATH_BYTES + 64];
    char *end = stpcpy(uri, store->path[0] == '/' ? "file:" : "file:./");
    for (const char *at = store->path; *at; at++)
        end += sprintf(end, "%%%02X", (unsigned char)*at);
    sprintf(end, "?%s", query);
    int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX;
    if (sqlite3_open_v2(uri, &store->db, flags, NULL) != SQLITE_OK)
        return sql_fail(store, error);
    sqlite3_busy_timeout(store->db, BUSY_WAIT_MS);
    return true;
}

static bool open_empty(struct store *store, struct error *error)
{
    sql_close(store);
    if (sqlite3_open(":memory:", &store->db) != SQLITE_OK)
        return sql_fail(store, error);
    return schema_migrate(store, &schema_current, error) &&
           sql_script(store, "PRAGMA query_only = ON", error);
}

/* The size of its write-ahead log, or -1 without one. */
static off_t wal_bytes(const struct store *store)
{
    struct stat status;
    const char *wal = sqlite3_filename_wal(sqlite3_db_filename(store->db, "main"));
    return stat(wal, &status) == 0 ? status.st_size : -1;
}

static bool is_writable(const struct store *store)
{
    char folder[PATH_BYTES];
    text_copy(folder, sizeof folder, sqlite3_db_filename(store->db, "main"));
    return !sqlite3_db_readonly(store->db, "main") && access(dirname(folder), W_OK) == 0;
}

/* Reading in WAL mode needs side files. Where they cannot be made, or would stay behind read-only,
 * nobody is writing unless they are there already. */
static bool open_file(struct store *store, enum store_mode mode, struct error *error)
{
    if (!connect_to(store, mode == STORE_CREATE ? "mode=rwc" : "mode=rw", error))
        return false;
    if (is_writable(store))
        return true;
    if (mode == STORE_CREATE)
        return error_at(error, store->path, 0, "the store or its folder is read-only");
    if (wal_bytes(store) >= 0)
        return true;
    sql_close(store);
    return connect_to(store, "mode=ro&immutable=1", error);
}

/* Closing would otherwise copy a left-over write-ahead log into a file that has been refused. */
static bool validate(struct store *store, bool quick, int64_t *version, struct error *error)
{
    sqlite3_db_config(store->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, wal_bytes(store) > 0, NULL);
    if (!schema_validate(store, &schema_current, quick, version, error))
        return false;
    sqlite3_db_config(store->db, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
    return true;
}

/* A disk without a free byte has no room for the index that readers share. One that keeps the file
 * to itself needs none, so the store can still be read and backed up. */
static bool validate_alone(struct store *store, bool quick, int64_t *version, struct error *error)
{
    if (store->failure != SQLITE_IOERR)
        return false;
    sql_close(store);
    return connect_to(store, "mode=rw", error) &&
           sql_script(store, "PRAGMA locking_mode = EXCLUSIVE", error) &&
           validate(store, quick, version, error);
}

static bool make_ready(struct store *store, enum store_mode mode, int64_t version,
                       struct error *error)
{
    /* Small pages, as every table and every block leaves part of one empty. */
    if (version == 0 &&
        !sql_script(store, "PRAGMA page_size = 1024; PRAGMA auto_vacuum = INCREMENTAL", error))
        return false;
    if (mode == STORE_CREATE && !sql_script(store, "PRAGMA journal_mode = WAL", error))
        return false;
    if (version < schema_current.version &&
        !(mode == STORE_READ ? schema_read_as_current(store, version, error)
                             : schema_migrate(store, &schema_current, error)))
        return false;
    return sql_script(store,
                      "PRAGMA foreign_keys = ON; PRAGMA synchronous = FULL;"
                      "PRAGMA wal_autocheckpoint = 4000; PRAGMA journal_size_limit = 8388608",
                      error) &&
           (mode != STORE_READ || sql_script(store, "PRAGMA query_only = ON", error));
}

static bool open_existing(struct store *store, enum store_mode mode, off_t bytes,
                          struct error *error)
{
    bool quick =
        bytes > (mode == STORE_READ ? CHECKED_FOR_READING_BYTES : CHECKED_FOR_WRITING_BYTES);
    int64_t version;
    if (!open_file(store, mode, error))
        return false;
    if (!validate(store, quick, &version, error) &&
        (mode == STORE_CREATE || !validate_alone(store, quick, &version, error)))
        return false;
    if (version == 0 && mode != STORE_CREATE)
        return open_empty(store, error);
    return make_ready(store, mode, version, error);
}

static bool open_path(struct store *store, enum store_mode mode, struct error *error)
{
    struct stat status;
    if (stat(store->path, &status) != 0) {
        if (errno != ENOENT)
            return error_at(error, store->path, 0, "%s", strerror(errno));
        if (mode != STORE_CREATE)
            return open_empty(store, error);
        return folders_make_for(store->path, error) && open_existing(store, mode, 0, error);
    }
    if (!S_ISREG(status.st_mode))
        return error_at(error, store->path, 0, "a store must be a plain file");
    /* SQLite would take a file of one byte for an empty one, and overwrite it. */
    if (status.st_size > 0 && status.st_size < SMALLEST_DATABASE_BYTES)
        return error_at(error, store->path, 0, "this is not a fef store, or it is damaged");
    return open_existing(store, mode, status.st_size, error);
}

static struct store *create(struct error *error)
{
    struct store *store = calloc(1, sizeof *store);
    if (!store)
        error_set(error, "out of memory");
    return store;
}

struct store *store_open(const char *path, enum store_mode mode, struct error *error)
{
    struct store *store = create(error);
    if (store && choose_path(store, path, error) && open_path(store, mode, error))
        return store;
    store_close(store);
    return NULL;
}

struct store *store_open_again(const struct store *first, struct error *error)
{
    struct store *store = create(error);
    if (store && choose_path(store, first->path, error) && connect_to(store, "mode=rw", error) &&
        make_ready(store, STORE_EDIT, schema_current.version, error))
        return store;
    store_close(store);
    return NULL;
}

void store_close(struct store *store)
{
    if (!store)
        return;
    sql_close(store);
    lock_release(store);
    free(store);
}

const char *store_path(const struct store *store)
{
    return store->path;
}
