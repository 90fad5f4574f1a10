#include "engine/run/alarm_reaction.h"

#include "engine/run/actuation/halt.h"
#include "engine/run/sensing/sense.h"
#include "engine/run/state/alarm_latch.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"

#include <stdio.h>

/* Long enough for a replugged board to boot. */
#define RECOVER_S 5.0

/* What the observers hold was learnt from sensors that are now in doubt. */
static bool spoils_estimates(enum alarm alarm)
{
    return reaction_of(alarm) == REACT_FREEZE || alarm == ALARM_OVER_FORCE || blames_cell(alarm);
}

void alarm_react(struct engine *engine, enum alarm alarm, int ram)
{
    enum reaction reaction = reaction_of(alarm);
    bool in_build = snapshot_has_build(&engine->view);
    if (reaction == REACT_WARN)
        return;
    if (reaction == REACT_PAUSE && engine->view.state == STATE_BUILDING && task_step(engine))
        halt_pause_build(engine);
    else
        halt_motion(engine);
    for (int i = 0; i < ram_count(engine) && reaction == REACT_FREEZE; i++)
        engine->rams[i].unloading = false;
    for (int i = 0; i < ram_count(engine); i++) {
        /* A clog, a leak or an empty syringe likewise, but only behind that nozzle. */
        bool paste_failed = reaction == REACT_PAUSE && alarm != ALARM_PASTE_LOW && i == ram;
        if (i == ram && (blames_cell(alarm) || alarm == ALARM_EMPTY))
            sense_retract_bubble(engine, nozzle_state_of(engine, i));
        if (i == ram && (alarm == ALARM_EMPTY || alarm == ALARM_LEAK))
            engine->rams[i].doubted = true;
        if (paste_failed)
            emit_fits(engine, nozzle_state_of(engine, i));
        if ((spoils_estimates(alarm) || paste_failed) && nozzle_state_of(engine, i)->has_cell)
            sense_lose_contact(engine, nozzle_state_of(engine, i));
    }
    if (in_build && !engine->attended)
        halt_end_build(engine, OUTCOME_STOPPED);
}

static void note(struct engine *engine, enum event_kind kind, const char *verb, enum alarm alarm)
{
    struct event event = event_here(engine, kind, -1);
    event.alarm = alarm;
    snprintf(event.text, sizeof event.text, "%s: %s", verb, alarm_info(alarm)->title);
    emit_event(engine, &event);
}

/* A ram has to be jogged off its limit switch, so that one can be cleared while it lasts. */
static bool lasts(const struct engine *engine, enum alarm alarm)
{
    return alarm != ALARM_RAM_LIMIT &&
           (alarm == engine->extruder.fault.alarm || alarm == engine->gantry.fault.alarm ||
            alarm == engine->thermal.fault.alarm);
}

static void drop_cleared(struct engine *engine)
{
    struct snapshot *view = &engine->view;
    int kept = 0;
    for (int i = 0; i < view->alarm_count; i++) {
        enum alarm alarm = view->alarms[i].alarm;
        if (engine->clearing[i] && !lasts(engine, alarm)) {
            note(engine, EVENT_CLEAR, "Cleared", alarm);
            engine->ram_limit_cleared = engine->ram_limit_cleared || alarm == ALARM_RAM_LIMIT;
            continue;
        }
        engine->clearing[kept] = engine->clearing[i];
        view->alarms[kept++] = view->alarms[i];
    }
    view->alarm_count = kept;
}

void alarm_acknowledge(struct engine *engine)
{
    for (int i = 0; i < engine->view.alarm_count; i++) {
        struct active_alarm *active = &engine->view.alarms[i];
        if (!active->acknowledged)
            note(engine, EVENT_ACKNOWLEDGE, "Acknowledged", active->alarm);
        active->acknowledged = true;
    }
}

void alarm_clear(struct engine *engine)
{
    const struct devices *devices = &engine->devices;
    if (devices->gantry_driver->recover)
        devices->gantry_driver->recover(devices->gantry);
    if (devices->extruder_driver->recover)
        devices->extruder_driver->recover(devices->extruder);
    for (int i = 0; i < engine->view.alarm_count; i++)
        engine->clearing[i] = true;
    engine->clear_until_s = engine->now_s + RECOVER_S;
    engine->out_of_band_s = 0;
    for (int ram = 0; ram < ram_count(engine) && !state_unloading(engine); ram++)
        engine->rams[ram].unloaded_mm = 0;
    drop_cleared(engine);
}

static void watch(struct engine *engine, const struct device_fault *fault)
{
    if (fault->alarm != ALARM_NONE)
        alarm_raise(engine, fault->alarm, -1, "%s", fault->detail);
}

void alarm_watch_devices(struct engine *engine)
{
    if (engine->now_s < engine->clear_until_s)
        drop_cleared(engine);
    bool on_limit = engine->extruder.fault.alarm == ALARM_RAM_LIMIT;
    bool by_hand = !task_step(engine) || engine->task.state == STATE_JOGGING;
    engine->ram_limit_cleared = engine->ram_limit_cleared && on_limit && by_hand;
    if (!engine->ram_limit_cleared)
        watch(engine, &engine->extruder.fault);
    watch(engine, &engine->gantry.fault);
    watch(engine, &engine->thermal.fault);
}
