/* A program that stands in for a board, on its standard input and output. */
#ifndef FEF_DRIVERS_LINK_CHILD_H
#define FEF_DRIVERS_LINK_CHILD_H

#include "drivers/serial/channel.h"
#include "engine/base/error.h"

#include <sys/types.h>

struct child {
    pid_t pid;
    struct channel talk, complaints; /* the second is its standard error */
    int input_fd;                    /* held open, so that a write never raises SIGPIPE */
    char last_words[CHANNEL_LINE_BYTES];
};

/* words ends in NULL. The child has a session of its own, so the terminal's keys and hang-up do
 * not reach it, and it cannot write to the screen. */
bool child_start(struct child *child, char *const *words, struct error *error);

/* Empties its standard error, which would otherwise fill and stop it. Does not block. */
void child_listen(struct child *child);

/* Whether it has yet to read some of what it was sent. */
bool child_behind(const struct child *child);

/* How it ended and what it last said; false if it is still there. Does not block. */
bool child_ended(struct child *child, char *text, size_t text_bytes);

/* Ends its input, gives it timeout_s to finish, kills it if it has not, and reaps it. */
void child_stop(struct child *child, double timeout_s);

#endif
