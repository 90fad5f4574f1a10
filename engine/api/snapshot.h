/* All that the screens and commands know of the engine. */
#ifndef FEF_API_SNAPSHOT_H
#define FEF_API_SNAPSHOT_H

#include "engine/api/record.h"

enum state {
    STATE_IDLE,
    STATE_HOMING,
    STATE_JOGGING,
    STATE_PRELOADING,
    STATE_PURGING,
    STATE_TUNING,
    STATE_BUILDING,
    STATE_PAUSED,
    STATE_FAULT,
    STATES
};

enum { MAX_ACTIVE_ALARMS = 6 };

struct active_alarm {
    enum alarm alarm;
    bool acknowledged;
    char text[EVENT_TEXT_BYTES];
};

struct ram_status {
    bool zeroed;
    bool in_contact;  /* the plunger has found this syringe's paste */
    bool preloaded;   /* and has been brought to force on it */
    double needed_ml; /* by the rest of the build */
};

struct snapshot {
    enum state state;
    bool busy;            /* something moves, or is about to */
    const char *activity; /* a constant, such as "finding contact" */
    double done;          /* of the activity or the build, from 0 to 1 */
    bool completed;       /* the last activity ran to its end */
    struct sample sample;
    bool homed;
    bool finding_height; /* not homed, but it can be jogged */
    bool homes_down, homes_xy_alone;
    struct ram_status rams[MAX_RAMS];
    struct memory memory;
    double set_c[ZONES];
    bool in_band;      /* every temperature is within the recipes' bands */
    double purged_mm3; /* by the last purge or mixer measurement */

    /* The build under way, also while it is paused or held by an alarm, else the last one. */
    int64_t build;
    enum outcome outcome;
    bool dry_run;
    const char *controller;
    struct progress progress;
    double left_s;

    /* The first cause comes first. */
    int alarm_count;
    struct active_alarm alarms[MAX_ACTIVE_ALARMS];
};

const char *state_name(enum state state);

static inline bool snapshot_has_build(const struct snapshot *snapshot)
{
    return snapshot->build != 0 && snapshot->outcome == OUTCOME_RUNNING;
}

/* The first active alarm with at least this reaction, or NULL. */
static inline const struct active_alarm *snapshot_first_alarm(const struct snapshot *snapshot,
                                                              enum reaction least)
{
    for (int i = 0; i < snapshot->alarm_count; i++)
        if (alarm_info(snapshot->alarms[i].alarm)->reaction >= least)
            return &snapshot->alarms[i];
    return NULL;
}

/* The one to show where only one fits, or NULL. An older warning must not hide a stop's cause. */
static inline const struct active_alarm *snapshot_chief_alarm(const struct snapshot *snapshot)
{
    const struct active_alarm *stop = snapshot_first_alarm(snapshot, REACT_UNLOAD);
    const struct active_alarm *pause = snapshot_first_alarm(snapshot, REACT_PAUSE);
    return stop ? stop : pause ? pause : snapshot_first_alarm(snapshot, REACT_WARN);
}

#endif
