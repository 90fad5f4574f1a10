/* Starting and ending the thread that ticks the engine. */
#ifndef FEF_RUN_WORKER_H
#define FEF_RUN_WORKER_H

#include "engine/api/worker.h"
#include "engine/base/lateness.h"
#include "engine/run/engine.h"

/* The setup's emit is the worker's own. With fast, time is virtual, passes only while the engine
 * is busy, and waits for the log. */
struct worker *worker_create(const struct engine_setup *setup, bool fast, struct error *error);
bool worker_start(struct worker *worker, struct error *error);

/* Before the start, on a simulated machine: cue runs on the engine's thread before each tick,
 * and time hurries while it returns true. */
void worker_direct(struct worker *worker,
                   bool (*cue)(void *context, const struct snapshot *snapshot), void *context);

/* Ends a build as stopped, unloads the rams and joins the thread. */
void worker_finish(struct worker *worker);

/* Of the ticks; to be read after worker_finish. */
const struct lateness *worker_lateness(const struct worker *worker);
void worker_destroy(struct worker *worker);

#endif
