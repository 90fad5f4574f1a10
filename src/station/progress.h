/* Progress on standard error: one line that is redrawn on a terminal, and a few lines in a file. */
#ifndef FEF_SRC_STATION_PROGRESS_H
#define FEF_SRC_STATION_PROGRESS_H

#include "ui/host.h"

struct progress_line {
    double next_s;
    bool drawn;
    const char *activity;
    int tenths;
};

void progress_show(struct progress_line *line, struct host *host, const struct snapshot *snapshot);
void progress_end(struct progress_line *line, struct host *host);

/* A line on standard error, left out if the terminal is stuck. */
void progress_note(const char *text);

#endif
