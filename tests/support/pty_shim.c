/* The library wants an entry under /sys/class/tty and modem lines; a pseudo-terminal has neither.
 */
#include "tests/support/pty_shim.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/serial.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define SYSFS_ENTRIES "/sys/class/tty/pts/"

static atomic_int low_latency_requests;

int pty_shim_low_latency_requests(void)
{
    return low_latency_requests;
}

static bool is_entry(const char *path)
{
    return strncmp(path, SYSFS_ENTRIES, strlen(SYSFS_ENTRIES)) == 0;
}

int lstat(const char *file, struct stat *buf)
{
    if (!is_entry(file))
        return fstatat(AT_FDCWD, file, buf, AT_SYMLINK_NOFOLLOW);
    *buf = (struct stat){.st_mode = S_IFLNK};
    return 0;
}

/* What lstat is in a library that was built against glibc before 2.33. */
#ifdef _FILE_OFFSET_BITS
int __lxstat64(int version, const char *file, struct stat *buf)
#else
int __lxstat(int version, const char *file, struct stat *buf)
#endif
{
    (void)version;
    return lstat(file, buf);
}

ssize_t readlink(const char *path, char *buf, size_t len)
{
    if (!is_entry(path))
        return readlinkat(AT_FDCWD, path, buf, len);
    buf[0] = '.';
    return 1;
}

static bool stand_in(unsigned long request, void *argument)
{
    struct serial_struct *line = argument;
    if (request == TIOCMGET)
        *(int *)argument = 0;
    else if (request == TIOCGSERIAL)
        *line = (struct serial_struct){0};
    else if (request == TIOCSSERIAL)
        low_latency_requests += ((unsigned)line->flags & ASYNC_LOW_LATENCY) != 0;
    else
        return request == TIOCMBIS || request == TIOCMBIC;
    return true;
}

#ifdef __GLIBC__
typedef unsigned long ioctl_request;
#else
typedef int ioctl_request;
#endif

int ioctl(int fd, ioctl_request request, ...)
{
    va_list args;
    va_start(args, request);
    void *argument = va_arg(args, void *);
    va_end(args);
    int result = (int)syscall(SYS_ioctl, fd, request, argument);
    return result < 0 && errno == ENOTTY && stand_in((unsigned)request, argument) ? 0 : result;
}
