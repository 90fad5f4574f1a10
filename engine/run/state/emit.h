/* Makes the records that leave the tick: samples, events, checkpoints and fits. */
#ifndef FEF_RUN_STATE_EMIT_H
#define FEF_RUN_STATE_EMIT_H

#include "engine/run/state/core.h"

struct event event_here(const struct engine *engine, enum event_kind kind, int ram);
void emit_event(struct engine *engine, const struct event *event);
void emit_message(struct engine *engine, enum event_kind kind, int ram, const char *format, ...)
    PRINTF_LIKE(4);
void emit_sample(struct engine *engine);
void emit_checkpoint(struct engine *engine, enum outcome outcome);
void emit_fits(struct engine *engine, struct nozzle_state *nozzle_state);

#endif
