#include "engine/run/outbox.h"

#include <stdio.h>

enum {
    LOG_RECORDS = 8192,
    SCREEN_RECORDS = 8192,
    KEPT_FOR_EVENTS = 256, /* samples are dropped first */
    KEPT_FOR_THE_END = 8,  /* and a build's last record last */
};

bool outbox_init(struct outbox *outbox)
{
    latest_init(&outbox->latest);
    return ring_init(&outbox->log, sizeof(struct record), LOG_RECORDS) &&
           ring_init(&outbox->screen, sizeof(struct record), SCREEN_RECORDS);
}

void outbox_free(struct outbox *outbox)
{
    ring_free(&outbox->log);
    ring_free(&outbox->screen);
}

bool outbox_log_has_room(const struct outbox *outbox)
{
    return ring_room(&outbox->log) > 2 * (size_t)KEPT_FOR_EVENTS;
}

bool outbox_screen_has_room(const struct outbox *outbox)
{
    return ring_room(&outbox->screen) > KEPT_FOR_EVENTS;
}

bool outbox_log_is_dropping(const struct outbox *outbox)
{
    return outbox->gap.event.value > 0;
}

static void widen_gap(struct outbox *outbox, const struct record *record)
{
    struct event *gap = &outbox->gap.event;
    outbox->gap.build = record->build;
    gap->value++;
    gap->tick = record->sample.tick + 1;
    gap->time_s = record->sample.time_s;
    gap->layer = record->sample.layer;
    for (int axis = 0; axis < AXES; axis++)
        gap->at_mm[axis] = record->sample.at_mm[axis];
}

static void close_gap(struct outbox *outbox)
{
    struct event *gap = &outbox->gap.event;
    if (!outbox_log_is_dropping(outbox))
        return;
    outbox->gap.kind = RECORD_EVENT;
    gap->kind = EVENT_GAP;
    gap->ram = -1;
    snprintf(gap->text, sizeof gap->text, "%.0f samples are missing from the log", gap->value);
    ring_push(&outbox->log, &outbox->gap);
    gap->value = 0;
}

static void log_record(struct outbox *outbox, const struct record *record)
{
    size_t room = ring_room(&outbox->log);
    bool last = record->kind == RECORD_CHECKPOINT && record->checkpoint.outcome != OUTCOME_RUNNING;
    if (last) {
        close_gap(outbox);
    } else if (record->kind == RECORD_SAMPLE) {
        /* A gap stays open until there is plenty of room, or a slow disk would make thousands. */
        if (outbox_log_is_dropping(outbox) ? !outbox_log_has_room(outbox)
                                           : room <= KEPT_FOR_EVENTS) {
            widen_gap(outbox, record);
            return;
        }
        close_gap(outbox);
    } else if (room <= (record->kind == RECORD_CHECKPOINT ? KEPT_FOR_EVENTS : KEPT_FOR_THE_END)) {
        return;
    }
    ring_push(&outbox->log, record);
}

void outbox_emit(void *context, const struct record *record)
{
    struct outbox *outbox = context;
    if (record->kind != RECORD_SAMPLE || record->build)
        log_record(outbox, record);
    bool for_screen = record->kind == RECORD_EVENT ||
                      (record->kind == RECORD_SAMPLE && outbox_screen_has_room(outbox));
    if (for_screen)
        ring_push(&outbox->screen, record);
}

void outbox_publish(struct outbox *outbox, const struct snapshot *snapshot)
{
    outbox->snapshots[outbox->latest.writing] = *snapshot;
    latest_publish(&outbox->latest);
}

const struct snapshot *outbox_snapshot(struct outbox *outbox)
{
    return &outbox->snapshots[latest_take(&outbox->latest)];
}
