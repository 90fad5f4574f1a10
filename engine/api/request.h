/* Everything that an operator or a script can ask of the engine. */
#ifndef FEF_API_REQUEST_H
#define FEF_API_REQUEST_H

#include "engine/api/record.h"
#include "engine/control/shared/controller.h"
#include "engine/identify/tune.h"
#include "engine/motion/motion.h"
#include "engine/plan/plan.h"

enum request_kind {
    REQUEST_HOME,
    REQUEST_HOME_XY,     /* Z keeps the height that is remembered */
    REQUEST_FIND_HEIGHT, /* value mm to rise before X and Y home. Then only jogs are taken */
    REQUEST_SET_HEIGHT,  /* value mm: how far the nozzle is above the bed. X and Y then home */
    REQUEST_BED_EMPTY,
    REQUEST_JOG,        /* axis, value mm. Repeated while it moves, it runs until the presses end */
    REQUEST_JOG_RAM,    /* ram, value mm; likewise */
    REQUEST_SET_ORIGIN, /* axis, value mm: what the present place is to be called */
    REQUEST_PARK,
    REQUEST_ZERO,          /* ram */
    REQUEST_CALIBRATE,     /* ram, value N: the known force that is on the load cell */
    REQUEST_ASSIGN,        /* ram, load */
    REQUEST_RETRACT,       /* ram: back to where a syringe can be changed */
    REQUEST_REFILL,        /* ram, value ml: a syringe has been put in */
    REQUEST_CONTACT,       /* ram */
    REQUEST_PRELOAD,       /* ram, value N, or 0 for the working force */
    REQUEST_PURGE,         /* ram, value ml */
    REQUEST_UNLOAD,        /* ends whatever is under way, other than a build, without an alarm */
    REQUEST_MEASURE_MIXER, /* ram: pushes its paste alone, counting purged_mm3, until UNLOAD */
    REQUEST_TUNE,          /* ram, tune: for that ram's nozzle */
    REQUEST_TRY,           /* ram, controller, reference */
    REQUEST_PATTERN, /* ram, segments: a printer runs them as they are, from the first one's end */
    REQUEST_BUILD,   /* job */
    REQUEST_PAUSE,
    REQUEST_RESUME,
    REQUEST_ABORT,           /* ends a build in good order, as stopped */
    REQUEST_OVERRIDE,        /* overrides */
    REQUEST_SET_TEMPERATURE, /* zone, value */
    REQUEST_ACKNOWLEDGE,
    REQUEST_CLEAR,
    REQUEST_UNATTEND, /* the console is gone: a build goes on, anything else ends */
    REQUEST_KINDS
};

/* Its plan must stay until the snapshot shows that the build is over. */
struct job {
    int64_t build;
    const struct plan *plan; /* NULL to extrude on an outside motion controller's signal */
    const struct controller *controllers[MAX_RAMS]; /* for each nozzle */
    bool dry_run;
    bool resumed;
    struct progress from;     /* when resumed */
    double used_ml[MAX_RAMS]; /* of the plan's paste, before that */
    double last_bead_mm;      /* the gantry's height on the top of what stands of the part */
    bool touching;            /* the operator has brought the nozzle there */
};

struct request {
    enum request_kind kind;
    int axis, ram;
    enum zone zone;
    double value;
    const struct ram_contents *content; /* copied */
    struct tune *tune;
    const struct controller *controller;
    struct reference reference;
    struct overrides overrides;
    struct job job;
    const struct segment *segments; /* they must stay until the task is over */
    size_t segment_count;
};

#define MIN_OVERRIDE_PCT 50.0
#define MAX_OVERRIDE_PCT 150.0
#define MAX_OVERRIDE_Z_MM 1.0

#endif
