/* A POSIX lock on a file beside the store: the kernel frees it when its holder dies, a child does
 * not inherit it, and it tells others the holder's pid. */
#include "db/store/lock.h"

#include "db/store/sql.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

/* A process cannot see its own lock, and loses it by closing any descriptor of the file, so the
 * holder must never open the file again. Only the main thread uses this. */
static struct {
    char path[PATH_MAX];
    int descriptor;
    pid_t pid;
} held;

/* SQLite's name for the file has its symbolic links resolved. False for a store without a file. */
static bool lock_path(const struct store *store, char path[PATH_MAX])
{
    const char *file = sqlite3_db_filename(store->db, "main");
    return file && *file && snprintf(path, PATH_MAX, "%s.lock", file) < PATH_MAX;
}

static pid_t holder(const char *path)
{
    if (held.pid == getpid() && strcmp(held.path, path) == 0)
        return held.pid;
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0)
        return -1;
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    bool taken = fcntl(descriptor, F_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
    close(descriptor);
    if (!taken)
        return -1;
    return lock.l_pid > 0 ? lock.l_pid : 0;
}

bool store_driven(const struct store *store, pid_t *pid)
{
    char path[PATH_MAX];
    pid_t found = lock_path(store, path) ? holder(path) : -1;
    if (pid)
        *pid = found > 0 ? found : 0;
    return found >= 0;
}

static bool refuse_second(const struct store *store, struct error *error)
{
    pid_t pid;
    store_driven(store, &pid);
    return error_at(error, store->path, 0,
                    "another fef (process %d) is driving the machine; see `fef status`", (int)pid);
}

static bool take(struct store *store, const char *path, struct error *error)
{
    int descriptor = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (descriptor < 0)
        return error_at(error, path, 0, "%s", strerror(errno));
    if (fcntl(descriptor, F_SETLK, &(struct flock){.l_type = F_WRLCK, .l_whence = SEEK_SET}) != 0) {
        int cause = errno;
        close(descriptor);
        if (cause == EACCES || cause == EAGAIN)
            return refuse_second(store, error);
        return error_at(error, path, 0, "cannot lock it: %s", strerror(cause));
    }
    memcpy(held.path, path, sizeof held.path);
    held.descriptor = descriptor;
    held.pid = getpid();
    store->locked = true;
    return true;
}

bool lock_acquire(struct store *store, struct error *error)
{
    char path[PATH_MAX] = "";
    if (!lock_path(store, path))
        return error_at(error, store->path, 0, "there is no such store");
    if (held.pid == getpid())
        return error_at(error, store->path, 0, "this fef is already driving a machine");
    return take(store, path, error);
}

void lock_release(struct store *store)
{
    if (!store->locked)
        return;
    close(held.descriptor);
    held.pid = 0;
    store->locked = false;
}
