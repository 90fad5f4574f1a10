/* What the tick hands to the log and to the screens. */
#ifndef FEF_API_RECORD_H
#define FEF_API_RECORD_H

#include "engine/api/alarm.h"
#include "engine/paste/fit.h"
#include "engine/setup/memory.h"
#include "engine/setup/zones.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct ram_sample {
    double position_mm;
    float force_n;              /* NaN when the load cell gave none */
    float target_n, speed_mm_s; /* the speed is the one commanded */
    float tau_s, gain_n_s_mm;   /* NaN for a ram not in use */
    float paste_left_ml;
    bool held;
};

struct sample {
    uint64_t tick;
    double time_s; /* in the build; outside one, since the engine started */
    double bead_mm;
    float at_mm[AXES];
    uint32_t layer; /* from 1; 0 before the part */
    bool laying;
    uint8_t nozzle;
    struct ram_sample rams[MAX_RAMS];
    float mix_in[MAX_RAMS], mix_out[MAX_RAMS];
    float celsius[ZONES]; /* NaN when there is none */
};

enum event_kind {
    EVENT_START,
    EVENT_END,
    EVENT_PAUSE,
    EVENT_RESUME,
    EVENT_BUBBLE,
    EVENT_LUMP,
    EVENT_ALARM,
    EVENT_ACKNOWLEDGE,
    EVENT_CLEAR,
    EVENT_OVERRIDE,
    EVENT_SLOWED,
    EVENT_SYRINGE,
    EVENT_GAP, /* value ticks before this one are missing from the log */
    EVENT_INFO,
    EVENT_KINDS
};

enum { EVENT_TEXT_BYTES = 240 };

struct event {
    enum event_kind kind;
    enum alarm alarm; /* of an alarm, its acknowledgement or its clearing */
    uint64_t tick;    /* a bubble's is that of its onset, so events are not strictly in order */
    double time_s;
    float at_mm[AXES];
    uint32_t layer;
    int ram;      /* -1 for none */
    double value; /* N for a bubble or a lump */
    char text[EVENT_TEXT_BYTES];
};

/* The text of an EVENT_INFO at the start of a build, for each ram whose force is not measured. */
#define EVENT_NO_CELL_TEXT "No load cell: the force is an estimate, and bubbles and clogs go unseen"

struct overrides {
    double flow_pct, speed_pct, z_mm;
};

/* How far a build has come: enough to carry on from. */
struct progress {
    size_t move;
    double along_mm; /* into that move; mm3 into a purge */
    double bead_mm;
    double top_mm; /* the highest that the gantry has been on a bead */
    uint32_t layer;
    uint32_t bubbles;
    uint64_t tick, ticks; /* the last one's number, and how many the build has had */
    double time_s;
    struct overrides overrides;
};

/* A build that has yet to lay its first bead counts as in layer 1. */
static inline uint32_t progress_layer(const struct progress *progress)
{
    return progress->layer ? progress->layer : 1;
}

enum outcome { OUTCOME_RUNNING, OUTCOME_DONE, OUTCOME_STOPPED, OUTCOME_FAULT, OUTCOME_INTERRUPTED };

/* Four times a second of a build and at its end, and likewise whenever anything else moves. */
struct checkpoint {
    enum outcome outcome; /* of the build; anything but running is its last record */
    struct progress progress;
    struct memory memory;
};

enum record_kind { RECORD_SAMPLE, RECORD_EVENT, RECORD_CHECKPOINT, RECORD_FIT };

struct record {
    enum record_kind kind;
    int64_t build; /* 0 outside a build, where the log gets no samples */
    union {
        struct sample sample;
        struct event event;
        struct checkpoint checkpoint;
        struct {
            int ram;
            char batch[NAME_BYTES];
            struct fit fit;
        } learnt;
    };
};

/* As stored and printed. */
const char *event_kind_name(enum event_kind kind);
const char *outcome_name(enum outcome outcome);

#endif
