/* Raises alarms, and keeps each active until it is cleared. */
#ifndef FEF_RUN_STATE_ALARM_LATCH_H
#define FEF_RUN_STATE_ALARM_LATCH_H

#include "engine/run/state/core.h"

static inline enum reaction reaction_of(enum alarm alarm)
{
    return alarm_info(alarm)->reaction;
}

static inline bool blames_cell(enum alarm alarm)
{
    return alarm == ALARM_CELL_SILENT || alarm == ALARM_CELL_STUCK ||
           alarm == ALARM_CELL_SATURATED || alarm == ALARM_CELL_REVERSED;
}

/* The machine has reacted when this returns, so the caller's task may be gone. ram may be -1. */
void alarm_raise(struct engine *engine, enum alarm alarm, int ram, const char *format, ...)
    PRINTF_LIKE(4);

#endif
