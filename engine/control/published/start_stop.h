/* Extrusion on demand as the papers do it: a start force and a stop force, each commanded a set
 * time ahead of a bead's end or while the gantry dwells there. */
#ifndef FEF_CONTROL_PUBLISHED_START_STOP_H
#define FEF_CONTROL_PUBLISHED_START_STOP_H

#include "engine/control/published/poles.h"
#include "engine/control/published/ram_group.h"

#include <math.h>

/* The least time between beads. A slow loop that is told to start while it is still stopping, as
 * at a change of layer, leaves a gap and then overshoots. */
enum { START_STOP_GAP_PERIODS = 6 };

/* What differs between controllers. */
struct start_stop_style {
    /* How fast the law moves the rams from one force to another; NULL if it only stops them. */
    double (*stroke_mm_s)(const struct ram_group *group, const struct tuning *tuning,
                          double scale_n);
    struct poles (*poles)(const struct tuning *tuning); /* that shape a step; NULL for none */
    double start_delay_s, stop_delay_s;                 /* what it loses beyond that stroke */
    double stop_share; /* of the working force: the highest default stop force */
    double ahead_s;    /* how far it reads ahead for purposes of its own */
    int gap_periods;
};

struct leads {
    double start_s, stop_s;
    double stroke_start_s; /* the part of start_s that depends on where the stroke begins */
};

struct start_stop {
    const struct start_stop_style *style;
    struct ram_group group;
    bool extruding;
    bool jumped;       /* this tick: a reference has a new value */
    bool changed;      /* this tick: extruding, or the force that is wanted */
    double speed_mm_s; /* steady, for the bead under way or next */
    double working_n, stop_n;
    double scale_n; /* that defaults go with: the working force, or a reference's highest */

    struct leads leads;
    double extra_lead_s;   /* for a start; the controller may set it */
    double next_s, tail_s; /* until the bead that it started for; until the last one ends */
};

/* A recipe's setting, or what the controller works out without one. */
static inline double setting_or(double setting, double otherwise)
{
    return isnan(setting) ? otherwise : setting;
}

static inline const struct tuning *nozzle_tuning(const struct nozzle *nozzle)
{
    return &nozzle->contents[0].recipe.tuning;
}

struct pacing start_stop_pace(const struct start_stop_style *style, const struct nozzle *nozzle,
                              const struct paste *pastes, double flow_mm3_s);
void start_stop_start(struct start_stop *start_stop, const struct start_stop_style *style,
                      const struct control_input *input);

/* Once a tick, first. */
void start_stop_read(struct start_stop *start_stop, const struct control_input *input);

/* The force wanted now, or on a reference, a little later. */
double start_stop_force_n(const struct start_stop *start_stop, const struct control_input *input,
                          double ahead_s);

/* For a law with poles: the force to make for in this period, and whether it has just stepped. */
double start_stop_aim_n(const struct start_stop *start_stop, const struct control_input *input);
bool start_stop_stepped(const struct start_stop *start_stop, const struct control_input *input);

void start_stop_write(struct start_stop *start_stop, const struct control_input *input,
                      struct ram_group_command command, struct control_output *output);

/* Lets a law that its paper runs at a slower rate act only that often, and at each change. */
struct sampler {
    int ticks, left;
    double period_s;
};

struct sampler sampler_of(const struct nozzle *nozzle, double period_s);
bool sampler_due(struct sampler *sampler, bool at_once);

#endif
