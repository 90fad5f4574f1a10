/* Writes a plan's moves one after another, and keeps its travel clear of what has been laid. */
#ifndef FEF_PLANNER_PLAN_BUILDER_H
#define FEF_PLANNER_PLAN_BUILDER_H

#include "engine/planner/mixer_schedule.h"

/* A gantry's controller spends as long on a shorter move as on one of this length. */
#define MIN_MOVE_MM 0.1

struct plan_builder {
    const struct machine *machine;
    const struct mixer_schedule *schedule;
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
void plan_builder_start(struct plan_builder *builder, struct plan *plan,
                        const struct machine *machine, const struct mixer_schedule *schedule,
                        double bed_mm, double top_mm);

/* Spares the copies of growing; more moves may follow. */
void plan_builder_reserve(struct plan_builder *builder, size_t moves);
void plan_builder_layer(struct plan_builder *builder, double z_mm);

/* Ends the bead, if any, and goes over the part to where the next one starts. */
void plan_builder_travel(struct plan_builder *builder, int nozzle, const double to_mm[AXES]);

/* One move of a bead, cut where the schedule changes or has a purge. */
void plan_builder_bead(struct plan_builder *builder, const double to_mm[AXES],
                       const struct piece_size *size);

/* The same for this much paste in this time. */
void plan_builder_bead_of(struct plan_builder *builder, const double to_mm[AXES], double volume_mm3,
                          double time_s);

/* Adds what is left of a bead, too short for a move, to its last move. */
void plan_builder_bead_end(struct plan_builder *builder, const double to_mm[AXES],
                           double volume_mm3, double time_s);

void plan_builder_purge(struct plan_builder *builder, int nozzle, double volume_mm3);
void plan_builder_lift(struct plan_builder *builder);
void plan_builder_park(struct plan_builder *builder);
void plan_builder_wait(struct plan_builder *builder, double wait_s);

#endif
