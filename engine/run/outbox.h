/* What leaves the tick for other threads. Nothing here waits for its reader. */
#ifndef FEF_RUN_OUTBOX_H
#define FEF_RUN_OUTBOX_H

#include "engine/api/snapshot.h"
#include "engine/base/latest.h"
#include "engine/base/ring.h"

struct outbox {
    struct ring log, screen;
    struct record gap; /* its event's value counts the samples dropped since the last one kept */

    struct snapshot snapshots[LATEST_SLOTS];
    struct latest latest;
};

bool outbox_init(struct outbox *outbox);
void outbox_free(struct outbox *outbox);

/* For the tick's thread. */
void outbox_emit(void *context, const struct record *record);
void outbox_publish(struct outbox *outbox, const struct snapshot *snapshot);
bool outbox_log_has_room(const struct outbox *outbox);
bool outbox_screen_has_room(const struct outbox *outbox);
bool outbox_log_is_dropping(const struct outbox *outbox);

/* For one other thread. */
const struct snapshot *outbox_snapshot(struct outbox *outbox);

#endif
