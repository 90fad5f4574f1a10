/* Writes a plan's moves one after another, and keeps its travel clear of what has been laid. */
#ifndef FEF_PATH_COURSE_H
#define FEF_PATH_COURSE_H

#include "engine/planner/mixer_schedule.h"

/* A gantry's controller spends as long on a shorter move as on one of this length. */
#define MIN_MOVE_MM 0.1

struct course {
    const struct machine *machine;
    const struct feed *feed;
    struct plan *plan;
    size_t capacity, layer_capacity;
    bool failed; /* for want of memory */

    double at_mm[AXES];
    double lowest_mm; /* the Z offset of the lowest nozzle */
    double clear_mm;  /* the gantry's height at which that one meets the highest paste */
    int nozzle;
    bool in_bead;

    double out_mm3;
    size_t region, purge; /* the one being fed, and the next to come */
    double event_mm3;     /* where either changes */
};

/* top_mm is the height of the bed, or of what stands on it already. */
void course_start(struct course *course, struct plan *plan, const struct machine *machine,
                  const struct feed *feed, double bed_mm, double top_mm);

/* Spares the copies of growing; more moves may follow. */
void course_reserve(struct course *course, size_t moves);
void course_layer(struct course *course, double z_mm);

/* Ends the bead, if any, and goes over the part to where the next one starts. */
void course_travel(struct course *course, int nozzle, const double to_mm[AXES]);

/* One move of a bead, cut where the feed changes or has a purge. */
void course_bead(struct course *course, const double to_mm[AXES], const struct stroke_size *size);

/* The same for this much paste in this time. */
void course_bead_of(struct course *course, const double to_mm[AXES], double volume_mm3,
                    double time_s);

/* Adds what is left of a bead, too short for a move, to its last move. */
void course_bead_end(struct course *course, const double to_mm[AXES], double volume_mm3,
                     double time_s);

void course_purge(struct course *course, int nozzle, double volume_mm3);
void course_lift(struct course *course);
void course_park(struct course *course);
void course_wait(struct course *course, double wait_s);

#endif
