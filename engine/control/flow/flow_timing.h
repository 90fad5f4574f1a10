/* When the flow controller strokes its rams, and how far. */
#ifndef FEF_CONTROL_FLOW_FLOW_TIMING_H
#define FEF_CONTROL_FLOW_FLOW_TIMING_H

#include "engine/control/shared/controller.h"
#include "engine/control/shared/stroke.h"

#define PURSUIT_S 0.02
#define STROKE_SHARE 0.8   /* of the rams' top speed; the rest is for corrections */
#define MOST_FLOW 1.6      /* times what the motion wants */
#define RESTING_FLOW 0.001 /* of the working flow */

struct demand {
    double volume_mm3, flow_mm3_s;
    const struct segment *segment; /* NULL unless this nozzle extrudes */
};

/* How things stand in one tick. */
struct moment {
    const struct control_input *input;
    const struct nozzle *nozzle;
    const struct plant *plant;
    struct blend blend;
    struct demand now, next; /* the latter at the end of the pursuit */
    double pursuit_s, stroke_mm_s;
    double level, top_level, flow_mm3_s;
    double flow_sd, caution;
    double laid_mm3; /* on the scale of the demand's volume */
    bool idle;
};

struct demand timing_demand(const struct control_input *input, double ahead_s);

/* No lower than rest, and no higher than is safe. */
double timing_level_for(const struct moment *at, double flow_mm3_s);

/* What a stroke between rest and a level lets out, as seconds of that level's flow. */
double timing_tail_s(const struct moment *at, double level);

/* The level for the end of this tick. */
double timing_level(const struct moment *at);

/* The same for a slow loop, with any opening stroke. */
double timing_slow_level(const struct moment *at, double aim_s);

/* Plans the stroke into the bead that is under way in aim_s. Returns the share of it that is due
 * in this tick, which is not above 0 until it is time. */
double timing_opening(const struct moment *at, double aim_s, struct stroke *stroke);

#endif
