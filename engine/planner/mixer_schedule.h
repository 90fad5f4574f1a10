/* What goes into the mixer and when, so that each region's composition lands in its place.
 * All is counted in paste extruded since the start, so no pause or change of speed shifts it. */
#ifndef FEF_PATH_FEED_H
#define FEF_PATH_FEED_H

#include "engine/planner/mix_region.h"

struct feed_purge {
    double at_mm3, volume_mm3;
};

struct feed {
    /* Each one's at_mm3 is where it lands; it goes in a mixer's volume before that. */
    struct regions regions;
    double mixer_mm3, changeover_mm3;
    double first_purge_mm3;
    struct feed_purge *purges; /* inside the part */
    size_t purge_count, purge_capacity;
};

/* Leaves the feed empty for a machine without a mixer. False without memory. */
bool feed_plan(struct feed *feed, const struct draft *draft);
void feed_free(struct feed *feed);

/* Warns of regions that the finished plan does not bring to their composition. */
void feed_check(const struct feed *feed, const struct plan *plan, struct preflight *preflight);

/* Gives a plan the mixer as it stands. */
void feed_describe_mixer(struct plan *plan, const struct part_setting *setting);

/* How much must be purged before a mixer gives this mix alone. */
double feed_flush_mm3(const struct mixer *mixer, const uint16_t mix[MAX_RAMS - 1],
                      double changeover_mm3);

#endif
