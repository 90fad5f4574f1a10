/* The only ways in and out of the thread that ticks the engine. */
#ifndef FEF_API_WORKER_H
#define FEF_API_WORKER_H

#include "engine/api/request.h"
#include "engine/api/snapshot.h"

struct worker;

/* From the main thread, also before the start. Answers within 10 ms, and the next snapshot
 * shows the effect. */
bool worker_ask(struct worker *worker, const struct request *request, struct error *error);

/* Passes every queue. Safe in a signal handler. */
void worker_stop(struct worker *worker);

/* For the main thread. The screens' records are dropped if nobody takes them. */
void worker_snapshot(struct worker *worker, struct snapshot *snapshot);
bool worker_next_for_screen(struct worker *worker, struct record *record);

/* For the log writer. What it does not take in time becomes an EVENT_GAP and an alarm. */
bool worker_next_for_log(struct worker *worker, struct record *record);
void worker_report_disk(struct worker *worker, const char *cause);

#endif
