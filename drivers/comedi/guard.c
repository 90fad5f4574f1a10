#include "drivers/comedi/guard.h"

#include "engine/base/clock.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

/* The priority is above the loop's, so that a loop that spins cannot starve the guard. */
enum { LOOK_EVERY_MS = 5, GUARD_PRIORITY = 60, MOST_DESCRIPTORS = 1024 };

static bool hung_up(int fd, int timeout_ms)
{
    return poll(&(struct pollfd){.fd = fd, .events = POLLIN}, 1, timeout_ms) > 0;
}

static void zero(const struct line *outputs, size_t count)
{
    for (size_t i = 0; i < count; i++)
        line_write_v(&outputs[i], 0);
}

/* It must not hold the terminal, a pipe's end, or the lock of a port that fef wants to reopen. */
static void close_the_rest(int own_fd, const struct line *outputs, size_t count)
{
    for (int fd = 0; fd < MOST_DESCRIPTORS; fd++) {
        bool needed = fd == own_fd;
        for (size_t i = 0; i < count; i++)
            needed = needed || fd == comedi_fileno(outputs[i].card);
        if (!needed)
            close(fd);
    }
}

/* Forked from a program with threads, so it makes system calls and nothing else. */
static _Noreturn void keep_watch(const struct guard *guard, const struct line *outputs,
                                 size_t count, double timeout_s)
{
    setsid();
    prctl(PR_SET_NAME, GUARD_NAME);

    /* musl's sched_setscheduler does nothing. */
    syscall(SYS_sched_setscheduler, 0, SCHED_FIFO,
            &(struct sched_param){.sched_priority = GUARD_PRIORITY});
    close_the_rest(guard->fd, outputs, count);
    send(guard->fd, "", 1, MSG_NOSIGNAL);
    unsigned seen = *guard->beats;
    double seen_s = clock_now_s();
    while (!hung_up(guard->fd, isinf(timeout_s) ? -1 : LOOK_EVERY_MS)) {
        double now_s = clock_now_s();
        if (*guard->beats != seen) {
            seen = *guard->beats;
            seen_s = now_s;
        } else if (now_s - seen_s > timeout_s) {
            zero(outputs, count);
        }
    }
    zero(outputs, count);
    _exit(0);
}

/* The child keeps every signal blocked: what ends fef in good order must not end it first. */
static pid_t fork_deaf(void)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pid_t pid = fork();
    if (pid != 0)
        pthread_sigmask(SIG_SETMASK, &before, NULL);
    return pid;
}

static bool is_ready(int fd)
{
    char byte;
    ssize_t count;
    while ((count = read(fd, &byte, 1)) < 0 && errno == EINTR)
        continue;
    return count == 1;
}

static bool refuse(struct guard *guard, struct error *error)
{
    error_set(error, "the process that guards the outputs did not start: %s", strerror(errno));
    guard_stop(guard);
    return false;
}

bool guard_start(struct guard *guard, const struct line *outputs, size_t count, double timeout_s,
                 struct error *error)
{
    int ends[2];
    void *page =
        mmap(NULL, sizeof *guard->beats, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    *guard = (struct guard){.fd = -1, .beats = page == MAP_FAILED ? NULL : page};
    if (!guard->beats || socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return refuse(guard, error);
    guard->pid = fork_deaf();
    guard->fd = ends[guard->pid == 0];
    close(ends[guard->pid != 0]);
    if (guard->pid == 0)
        keep_watch(guard, outputs, count, timeout_s);
    return (guard->pid > 0 && is_ready(guard->fd)) || refuse(guard, error);
}

bool guard_beat(struct guard *guard)
{
    if (guard->pid <= 0)
        return false;
    (*guard->beats)++;
    return !hung_up(guard->fd, 0);
}

void guard_stop(struct guard *guard)
{
    if (!guard->beats)
        return;
    if (guard->fd >= 0) {
        shutdown(guard->fd, SHUT_RDWR);
        close(guard->fd);
    }
    if (guard->pid > 0) {
        kill(guard->pid, SIGCONT);
        while (waitpid(guard->pid, NULL, 0) < 0 && errno == EINTR)
            continue;
    }
    munmap(guard->beats, sizeof *guard->beats);
    *guard = (struct guard){0};
}
