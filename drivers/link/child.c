#include "drivers/link/child.h"

#include "engine/base/clock.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STREAMS = 3, READ_END = 0, WRITE_END = 1, COMPLAINTS_A_CALL = 64 };
#define REAP_STEP_S 0.002
#define TERM_TIMEOUT_S 0.5

static int spawn(pid_t *pid, char *const *words, int pipes[STREAMS][2])
{
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    for (int fd = 0; fd < STREAMS; fd++)
        posix_spawn_file_actions_adddup2(&files, pipes[fd][fd ? WRITE_END : READ_END], fd);
#if __GLIBC__ > 2 || __GLIBC_MINOR__ >= 34
    posix_spawn_file_actions_addclosefrom_np(&files, STREAMS);
#endif

    sigset_t none, all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);

    int failure = posix_spawnp(pid, words[0], &files, &attributes, words, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    return failure;
}

static int non_blocking(int fd)
{
    fcntl(fd, F_SETFL, O_NONBLOCK);
    return fd;
}

static void keep_our_ends(struct child *child, int pipes[STREAMS][2])
{
    close(pipes[STDOUT_FILENO][WRITE_END]);
    close(pipes[STDERR_FILENO][WRITE_END]);
    child->input_fd = pipes[STDIN_FILENO][READ_END];
    child->last_words[0] = '\0';
    channel_init(&child->talk, non_blocking(pipes[STDOUT_FILENO][READ_END]),
                 non_blocking(pipes[STDIN_FILENO][WRITE_END]));
    channel_init(&child->complaints, non_blocking(pipes[STDERR_FILENO][READ_END]), -1);
}

bool child_start(struct child *child, char *const *words, struct error *error)
{
    int pipes[STREAMS][2], made = 0;
    while (made < STREAMS && pipe2(pipes[made], O_CLOEXEC) == 0)
        made++;
    int failure = made < STREAMS ? errno : spawn(&child->pid, words, pipes);
    if (made == STREAMS && !failure) {
        keep_our_ends(child, pipes);
        return true;
    }
    while (made--) {
        close(pipes[made][READ_END]);
        close(pipes[made][WRITE_END]);
    }
    return error_at(error, words[0], 0, "cannot start the extruder's command: %s%s",
                    strerror(failure),
                    strchr(words[0], ' ') ? "; give each word by itself, as no shell is used" : "");
}

void child_listen(struct child *child)
{
    const char *line;
    for (int i = 0; i < COMPLAINTS_A_CALL && (line = channel_line(&child->complaints)); i++)
        memcpy(child->last_words, line, strlen(line) + 1);
}

bool child_behind(const struct child *child)
{
    int unread = 0;
    return ioctl(child->input_fd, FIONREAD, &unread) == 0 && unread > 0;
}

/* Leaves it unreaped, so that its number cannot pass to another process before child_stop. */
bool child_ended(struct child *child, char *text, size_t text_bytes)
{
    siginfo_t end = {0};
    int failed = waitid(P_PID, (id_t)child->pid, &end, WEXITED | WNOHANG | WNOWAIT);
    child_listen(child);
    if (!failed && !end.si_pid)
        return false;
    const char *how = failed || end.si_code == CLD_EXITED ? "with status" : "on signal";
    int room = (int)text_bytes;
    snprintf(text, text_bytes, "ended %s %d%s%.*s", how, end.si_status,
             child->last_words[0] ? ": " : "", room, child->last_words);
    return true;
}

static bool await_end(struct child *child, double timeout_s)
{
    char how[CHANNEL_LINE_BYTES];
    double deadline_s = clock_now_s() + timeout_s;
    while (!child_ended(child, how, sizeof how)) {
        if (clock_now_s() > deadline_s)
            return false;
        if (!channel_line(&child->talk))
            clock_sleep(REAP_STEP_S);
    }
    return true;
}

void child_stop(struct child *child, double timeout_s)
{
    child->talk.out_count = 0;
    close(child->talk.out_fd);
    if (!await_end(child, timeout_s)) {
        kill(-child->pid, SIGTERM);
        if (!await_end(child, TERM_TIMEOUT_S))
            kill(-child->pid, SIGKILL);
    }
    while (waitpid(child->pid, NULL, 0) < 0 && errno == EINTR)
        continue;
    close(child->input_fd);
    close(child->talk.in_fd);
    close(child->complaints.in_fd);
}
