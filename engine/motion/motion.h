/* The next few seconds of gantry motion, planned with look-ahead. The simulated gantry moves
 * by it, real ones mirror their own planner in it, and controllers read their demand from it. */
#ifndef FEF_MOTION_MOTION_H
#define FEF_MOTION_MOTION_H

#include "engine/base/bounds.h"
#include "engine/motion/profile.h"
#include "engine/motion/stroke_order.h"

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define NO_MOVE SIZE_MAX

enum { MOTION_BLOCKS = 1024 };

struct segment {
    double to_mm[AXES];
    double speed_mm_s;
    double area_mm2;   /* paste for each mm of a move */
    double dwell_s;    /* above 0, the gantry stands still instead */
    double flow_mm3_s; /* paste during a dwell */
    double mix[MAX_RAMS];
    int nozzle;
    bool from_rest;
    bool unloaded; /* the engine takes the force off meanwhile */

    /* From the pacer: the rams' level of force, or 0 if none is planned, and any stroke to it. */
    double level;
    struct stroke_order stroke;

    /* On a printer: each ram's travel, in step with the gantry's. In a dwell the rams move alone,
     * from rest to rest, and speed_mm_s is the peak of the one that goes furthest. */
    double ram_mm[MAX_RAMS];

    /* Where it begins in the build. */
    size_t move;
    double along_mm, bead_mm;
};

struct motion_block {
    struct segment segment;
    double from_mm[AXES], unit[AXES], length_mm;
    double accel_mm_s2, max_speed_mm_s, max_entry_mm_s;
    double brake_entry_mm_s; /* the fastest entry from which the rest of the queue can stop */
    bool corner;             /* the bead turns by over 45 degrees on entering it */
    struct profile profile;
    double start_s;
    double done_mm; /* of the segment, before from_mm */
    double before_mm3[MAX_RAMS];
    double ram_from_mm[MAX_RAMS], ram_per_mm[MAX_RAMS];
};

struct motion {
    struct motion_limits limits;
    struct motion_block blocks[MOTION_BLOCKS];
    uint64_t head, tail; /* blocks finished, and blocks pushed */
    double now_s, end_s;
    double end_mm[AXES], end_mm3[MAX_RAMS], end_ram_mm[MAX_RAMS];
};

struct motion_point {
    double at_mm[AXES], speed_mm_s;
    double flow_mm3_s;             /* wanted from segment->nozzle */
    double volume_mm3[MAX_RAMS];   /* wanted from each nozzle since motion_init */
    double ram_mm[MAX_RAMS];       /* a printer's rams, from where they were at motion_init */
    const struct segment *segment; /* NULL beyond the queue */
    double into_mm;
};

void motion_init(struct motion *motion, const struct motion_limits *limits,
                 const double at_mm[AXES]);
size_t motion_room(const struct motion *motion);

/* Needs room. The queue is always planned to end at rest. */
void motion_push(struct motion *motion, const struct segment *segment);
/* The same, with a bound on its speed that the segment does not show. */
void motion_push_within(struct motion *motion, const struct segment *segment, double most_mm_s);
void motion_advance(struct motion *motion, double duration_s);

/* For a dwell without paste. Some of it must be left. */
void motion_lengthen_dwell(struct motion *motion, uint64_t number, double by_s);

/* Brakes along the path and drops the rest. */
void motion_halt(struct motion *motion);

/* The same, for a gantry that is bound to its plan for delay_s more. */
void motion_halt_after(struct motion *motion, double delay_s);

/* Drops that block and all after it, for a gantry that runs whatever it has been sent. */
void motion_drop_from(struct motion *motion, uint64_t number);

/* The same, but that share of the block's length, of its rams' travel or of its time is kept. */
void motion_end_within(struct motion *motion, uint64_t number, double share);

/* Drops everything and stands at a place. */
void motion_place(struct motion *motion, const double at_mm[AXES]);

double motion_left_s(const struct motion *motion);

/* Seconds until it begins to brake for the queue's end. No push changes what comes before. */
double motion_firm_s(const struct motion *motion);
void motion_at(const struct motion *motion, double ahead_s, struct motion_point *point);

/* Seconds from now to the first such moment at or after from_s; INFINITY if none is queued.
 * A start is the first moment at which the nozzle should extrude, so from_s inside a bead. */
double motion_next_start_s(const struct motion *motion, int nozzle, double from_s);
double motion_next_stop_s(const struct motion *motion, int nozzle, double from_s);
double motion_next_corner_s(const struct motion *motion, double from_s);

static inline const struct motion_block *motion_block(const struct motion *motion, uint64_t number)
{
    return &motion->blocks[number % MOTION_BLOCKS];
}

static inline bool segment_extrudes(const struct segment *segment)
{
    return segment->area_mm2 > 0 || segment->flow_mm3_s > 0;
}

/* The travel of the ram that goes furthest. */
static inline double segment_ram_mm(const struct segment *segment)
{
    return fmax(fabs(segment->ram_mm[0]), fmax(fabs(segment->ram_mm[1]), fabs(segment->ram_mm[2])));
}

/* Makes it a move of the rams alone, by its ram_mm. The one that goes furthest keeps to most_mm_s,
 * and all to their limits. */
void segment_of_rams_alone(struct segment *segment, const struct motion_limits *limits,
                           double most_mm_s);

#endif
