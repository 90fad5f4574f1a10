/* The data that the tick works on. Private to engine/run. */
#ifndef FEF_RUN_STATE_CORE_H
#define FEF_RUN_STATE_CORE_H

#include "engine/api/device.h"
#include "engine/base/maths.h"
#include "engine/pacing/printer_moves.h"
#include "engine/run/state/delay_line.h"
#include "engine/run/state/step.h"

#define CHECKPOINT_S 0.25

struct force_at {
    double force_n, position_mm;
};

/* From readings that are far enough apart to be separate samples of any load cell. */
struct idle_noise {
    double still_s, last_n, change_n;
    int count;
};

struct ram {
    const struct ram_spec *spec;
    double speed_mm_s, target_n; /* wanted in this tick */
    double last_speed_mm_s;
    double position_mm;
    double read_mm, read_mm_s; /* where it was, and how fast, when force_n was true */
    double recent_mm_s;        /* the fastest that it has lately been told to go */
    double force_n;            /* the last good reading, zeroed and calibrated */
    double limit_force_n;      /* the same, but from the calibrated zero if that makes it more */
    struct force_at believed;  /* force_n, but for a lone leap */
    double mean_raw_n;         /* smoothed, as the driver gives it */
    bool silent;               /* this tick has no force reading */
    bool steady;               /* and otherwise, whether it agrees with the one before */
    bool force_doubted;        /* it is such a leap */
    struct idle_noise idle_noise;
    double tau_s, gain_n_s_mm; /* to show while out of contact */

    bool located;     /* the two places below are known */
    double home_mm;   /* of the plunger in a full syringe */
    double touch_mm;  /* while out of contact: the first place where it could meet paste */
    double filled_mm; /* while in contact: the delivered travel at which the paste is gone */
    double free_n;    /* what it read as it set off for the paste, if that was below zero */
    bool retracted;

    bool pushed; /* since it was last unloaded */
    bool unloading;
    bool doubted;       /* its force is gone, or else its load cell has failed */
    double unloaded_mm; /* since the last push or clearing, however many stops there were */
    int readings_at_rest;

    /* The supervisor's. */
    int readings_over, readings_reversed, readings_runaway;
    double silent_s, before_push_n, capped_s;
    double still_at_mm, asked_mm, fastest_mm_s; /* where it last moved, and its commands since */
    double watched_mm, may_advance_mm, may_retreat_mm; /* from there, by its commands */
    struct force_at under_limit;                       /* the last reading that was not over it */
};

struct balance {
    double stored_mm, limit_mm; /* now, and at the force limit */
    double out_mm_s;
    double hidden_mm; /* what more it may have held when the load cell first showed contact */
};

/* A load cell's readings since contact, counted from what it read before. */
struct rise {
    double zero_n, contact_n, last_n, highest_n;
};

/* What a nozzle's syringes hold by the rams' travel and the fits, whatever the load cells say. */
struct force_bound {
    struct balance rams[MAX_RAMS]; /* as if each had the nozzle to itself */
    struct balance all;
    struct rise rises[MAX_RAMS];
    double position_mm[MAX_RAMS];
    double thicker[MAX_RAMS];  /* the share by which the mixer's content is, than each paste */
    double blend_at_s;         /* when that is next worked out */
    double doubt_s, doubted_s; /* how much, and when last: once a tick for all the rams */
    double held_s;             /* in all, for which it has held a ram back */
};

/* A nozzle, with what watches and controls its rams. */
struct nozzle_state {
    struct nozzle nozzle;
    struct sensed sensed;
    struct observer *observer;
    bool in_contact; /* and so the observer runs */
    struct finding finding;
    const struct controller *controller;
    void *controller_state;
    bool controlled;
    bool bubble_open; /* seen, and not yet over */
    bool bubble_in_part;
    struct event bubble;
    struct force_bound bound;
    bool unobserved; /* a tuning has the rams, and the observer has not been told of their moves */
    bool has_cell;

    /* On a printer: the syringes as they are now, and as they will be at the end of the queue. */
    struct plant model, queued;
    bool primed; /* since contact, and since the model last started */
};

/* Volumes are the plan's, from the start of the move at which the feeder began. */
struct mix_timing {
    double fed_mm3;
    size_t move; /* whose mix goes in */
    double before_mm3;
    bool begun;
    double given_mm3, wanted_mm3; /* lately, by the rams' travel and by the motion */
    double last_given_mm3, last_wanted_mm3;
};

/* How far the plan has been handed to the gantry. */
struct feeder {
    size_t move; /* the next piece begins here */
    double along_mm, bead_mm;
    double queued_ml[MAX_RAMS]; /* of the plan's paste */
    struct pacing pacing;
    int nozzle;
    bool in_bead;
    bool laid;      /* anything, since the last resume */
    int dry_ram;    /* that has too little for the next bead, or -1 */
    double ready_s; /* on the queue's clock: no bead may start before it */
    uint32_t slowed_layer;
    double paced_s;          /* when the pacer was last given the pastes */
    bool purging;            /* the bead that is open is a purge */
    struct segment standing; /* while the gantry waits out a large bubble; else it has no dwell */
    struct mix_timing mix_timing;
};

struct engine {
    const struct machine *machine;
    struct devices devices;
    struct ram_contents contents[MAX_RAMS];
    void (*emit)(void *context, const struct record *record);
    void *context;

    /* A pointer, so that what raises alarms does not depend on all that a reaction moves. */
    void (*react)(struct engine *engine, enum alarm alarm, int ram);
    bool attended;
    bool running;    /* it has ticked */
    bool on_printer; /* the rams are queued with the gantry */

    double period_s, started_s, now_s;
    uint64_t tick;
    struct gantry_reading gantry;
    struct extruder_reading extruder;
    struct thermal_reading thermal;
    struct motion_point point;       /* where the gantry's queue is in this tick */
    struct ram_spec specs[MAX_RAMS]; /* as measured */
    struct ram rams[MAX_RAMS];
    struct nozzle_state nozzle_states[MAX_RAMS];
    double mixed_mm3, mix_in[MAX_RAMS];
    double out_of_band_s;
    double placed_s;           /* of the last positions that were believed */
    bool position_doubted;     /* in the last reading */
    struct mixer wanted_mixer; /* by a resume */

    double clear_until_s; /* until then, the alarms marked below go as their causes do */
    bool clearing[MAX_ACTIVE_ALARMS];
    bool ram_limit_cleared;

    struct task task;
    struct job job;
    struct feeder feeder;
    struct pacer pacer;
    struct printer_moves printer;
    struct delay_line past_mm[MAX_RAMS], past_n[MAX_RAMS]; /* of a printer's rams and load cells */
    enum outcome ending; /* how the build ends once all is at rest; running until that is known */
    double checkpoint_s; /* the next one, in the build's time */
    double remember_at_s;
    struct snapshot view;
};

static inline int ram_count(const struct engine *engine)
{
    return engine->machine->extruder.ram_count;
}

static inline struct nozzle_state *nozzle_state_of(struct engine *engine, int ram)
{
    return &engine->nozzle_states[machine_nozzle_of(engine->machine, ram)];
}

static inline const struct motion *gantry_motion(const struct engine *engine)
{
    return engine->devices.gantry_driver->motion(engine->devices.gantry);
}

static inline bool gantry_at_rest(const struct engine *engine)
{
    return !engine->gantry.busy && motion_left_s(gantry_motion(engine)) <= 0;
}

#endif
