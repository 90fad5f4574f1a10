#include "engine/run/state/alarm_latch.h"

#include "engine/run/state/emit.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"
#include "engine/run/state/view.h"

#include <stdarg.h>
#include <stdio.h>

static bool is_active(const struct engine *engine, enum alarm alarm)
{
    for (int i = 0; i < engine->view.alarm_count; i++)
        if (engine->view.alarms[i].alarm == alarm)
            return true;
    return false;
}

/* With the list full, it takes the place of the newest. */
static void latch(struct engine *engine, const struct event *event)
{
    struct snapshot *view = &engine->view;
    if (view->alarm_count < MAX_ACTIVE_ALARMS)
        view->alarm_count++;
    struct active_alarm *active = &view->alarms[view->alarm_count - 1];
    *active = (struct active_alarm){.alarm = event->alarm};
    snprintf(active->text, sizeof active->text, "%s", event->text);
    engine->clearing[view->alarm_count - 1] = false;
}

static bool has_place_for(const struct engine *engine, enum alarm alarm)
{
    return engine->view.alarm_count < MAX_ACTIVE_ALARMS ||
           !state_first_alarm(engine, reaction_of(alarm));
}

void alarm_raise(struct engine *engine, enum alarm alarm, int ram, const char *format, ...)
{
    if (is_active(engine, alarm) || !has_place_for(engine, alarm)) {
        /* The operator may have gone on working with a paste alarm still up. */
        if (reaction_of(alarm) == REACT_PAUSE && task_step(engine) &&
            engine->task.state != STATE_PAUSED)
            engine->react(engine, alarm, ram);
        return;
    }
    char detail[EVENT_TEXT_BYTES / 2];
    va_list args;
    va_start(args, format);
    vsnprintf(detail, sizeof detail, format, args);
    va_end(args);
    char which[24] = "";
    if (ram >= 0)
        snprintf(which, sizeof which, " (ram %d)", ram + 1);

    struct event event = event_here(engine, EVENT_ALARM, ram);
    event.alarm = alarm;
    snprintf(event.text, sizeof event.text, "%s%s%s%s", alarm_info(alarm)->title, which,
             detail[0] ? ": " : "", detail);
    latch(engine, &event);
    emit_event(engine, &event);
    engine->react(engine, alarm, ram);
    view_update(engine);
}
