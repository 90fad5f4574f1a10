#include "engine/api/snapshot.h"

const char *event_kind_name(enum event_kind kind)
{
    static const char *const names[EVENT_KINDS] = {
        [EVENT_START] = "start",   [EVENT_END] = "end",
        [EVENT_PAUSE] = "pause",   [EVENT_RESUME] = "resume",
        [EVENT_BUBBLE] = "bubble", [EVENT_LUMP] = "lump",
        [EVENT_ALARM] = "alarm",   [EVENT_ACKNOWLEDGE] = "acknowledge",
        [EVENT_CLEAR] = "clear",   [EVENT_OVERRIDE] = "override",
        [EVENT_SLOWED] = "slowed", [EVENT_SYRINGE] = "syringe",
        [EVENT_GAP] = "gap",       [EVENT_INFO] = "info",
    };
    return names[kind];
}

const char *outcome_name(enum outcome outcome)
{
    static const char *const names[] = {
        [OUTCOME_RUNNING] = "running",         [OUTCOME_DONE] = "done",
        [OUTCOME_STOPPED] = "stopped",         [OUTCOME_FAULT] = "fault",
        [OUTCOME_INTERRUPTED] = "interrupted",
    };
    return names[outcome];
}

const char *state_name(enum state state)
{
    static const char *const names[STATES] = {
        [STATE_IDLE] = "idle",         [STATE_HOMING] = "homing",
        [STATE_JOGGING] = "jogging",   [STATE_PRELOADING] = "preloading",
        [STATE_PURGING] = "purging",   [STATE_TUNING] = "tuning",
        [STATE_BUILDING] = "building", [STATE_PAUSED] = "paused",
        [STATE_FAULT] = "fault",
    };
    return names[state];
}
