/* What goes into the mixer and when, so that each region's composition lands in its place.
 * All is counted in paste extruded since the start, so no pause or change of speed shifts it. */
#ifndef FEF_PLANNER_MIXER_SCHEDULE_H
#define FEF_PLANNER_MIXER_SCHEDULE_H

#include "engine/planner/mix_region.h"

struct scheduled_purge {
    double at_mm3, volume_mm3;
};

struct mixer_schedule {
    /* Each one's at_mm3 is where it lands; it goes in a mixer's volume before that. */
    struct mix_regions regions;
    double mixer_mm3, changeover_mm3;
    double first_purge_mm3;
    struct scheduled_purge *purges; /* inside the part */
    size_t purge_count, purge_capacity;
};

/* Leaves the schedule empty for a machine without a mixer. False without memory. */
bool mixer_schedule_plan(struct mixer_schedule *schedule, const struct placed_part *placed);
void mixer_schedule_free(struct mixer_schedule *schedule);

/* Warns of regions that the finished plan does not bring to their composition. */
void mixer_schedule_check(const struct mixer_schedule *schedule, const struct plan *plan,
                          struct preflight *preflight);

/* Gives a plan the mixer as it stands. */
void mixer_schedule_describe_mixer(struct plan *plan, const struct part_setting *setting);

/* How much must be purged before a mixer gives this mix alone. */
double mixer_schedule_flush_mm3(const struct mixer *mixer, const uint16_t mix[MAX_RAMS - 1],
                                double changeover_mm3);

#endif
