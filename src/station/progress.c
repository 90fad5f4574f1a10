#include "src/station/progress.h"

#include "engine/base/clock.h"
#include "src/cli/cli.h"
#include "src/station/signals.h"

#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#define REDRAW_S 0.25
#define WRITE_MOST_S 0.2

enum { LINE_COLUMNS = 78 };

/* A dropped link or Ctrl-S leaves a terminal that takes nothing more. The thread that writes is
 * also the one that obeys fef stop and frees the machine, so it must not wait for that. */
static bool can_write(void)
{
    return poll(&(struct pollfd){.fd = STDERR_FILENO, .events = POLLOUT}, 1, 0) > 0;
}

static void wipe(struct progress_line *line)
{
    if (line->drawn)
        fprintf(stderr, "\r%*s\r", LINE_COLUMNS, "");
    line->drawn = false;
}

/* An alarm that pauses advises how to resume, and a tuning cannot be resumed. */
static bool has_advice(const struct record *record)
{
    const struct event *event = &record->event;
    return event->kind == EVENT_ALARM && event->alarm != ALARM_STOP_KEY &&
           (record->build || alarm_info(event->alarm)->reaction != REACT_PAUSE);
}

static void show_events(struct progress_line *line, struct host *host)
{
    struct record record;
    while (worker_next_for_screen(host->worker, &record)) {
        const struct event *event = &record.event;
        if (record.kind != RECORD_EVENT || event->kind == EVENT_START || event->kind == EVENT_END ||
            event->kind == EVENT_LUMP || !can_write())
            continue;
        wipe(line);
        cli_note("%s%s\n", event->kind == EVENT_ALARM ? "alarm: " : "", event->text);
        if (has_advice(&record))
            cli_note("  %s\n", alarm_info(event->alarm)->advice);
    }
}

static void describe(char *text, size_t bytes, const struct host *host,
                     const struct snapshot *snapshot)
{
    if (!snapshot_has_build(snapshot) || !host->plan) {
        snprintf(text, bytes, "%s  %.0f %%", snapshot->activity, 100 * snapshot->done);
        return;
    }
    long minutes = lround(ceil(snapshot->left_s / 60));
    snprintf(text, bytes, "build %lld  layer %u/%zu  %.0f %%  %ld min left  %s",
             (long long)snapshot->build, snapshot->progress.layer, host->plan->layer_count,
             floor(100 * snapshot->done), minutes, snapshot->activity);
}

static void show_line(struct progress_line *line, struct host *host,
                      const struct snapshot *snapshot)
{
    char text[LINE_COLUMNS + 1];
    int tenths = (int)(10 * snapshot->done);
    bool terminal = isatty(STDERR_FILENO);
    if (terminal ? clock_now_s() < line->next_s : line->activity && tenths == line->tenths)
        return;
    if (!can_write())
        return;
    describe(text, sizeof text, host, snapshot);
    if (terminal)
        fprintf(stderr, "\r%-*s", LINE_COLUMNS, text);
    else
        fprintf(stderr, "%s\n", text);
    *line = (struct progress_line){.next_s = clock_now_s() + REDRAW_S,
                                   .drawn = terminal,
                                   .activity = snapshot->activity,
                                   .tenths = tenths};
}

void progress_show(struct progress_line *line, struct host *host, const struct snapshot *snapshot)
{
    signals_interrupt_every(WRITE_MOST_S);
    show_events(line, host);
    show_line(line, host, snapshot);
    signals_interrupt_every(0);
}

void progress_end(struct progress_line *line, struct host *host)
{
    signals_interrupt_every(WRITE_MOST_S);
    show_events(line, host);
    if (can_write())
        wipe(line);
    signals_interrupt_every(0);
}

void progress_note(const char *text)
{
    signals_interrupt_every(WRITE_MOST_S);
    if (can_write())
        cli_note("%s\n", text);
    signals_interrupt_every(0);
}
