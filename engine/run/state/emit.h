/* Makes the records that leave the tick: samples, events, checkpoints and fits. */
#ifndef FEF_RUN_JOURNAL_H
#define FEF_RUN_JOURNAL_H

#include "engine/run/state/core.h"

struct event journal_here(const struct engine *engine, enum event_kind kind, int ram);
void journal_emit(struct engine *engine, const struct event *event);
void journal_event(struct engine *engine, enum event_kind kind, int ram, const char *format, ...)
    PRINTF_LIKE(4);
void journal_sample(struct engine *engine);
void journal_checkpoint(struct engine *engine, enum outcome outcome);
void journal_fits(struct engine *engine, struct channel *channel);

#endif
