/* Tells what has befallen the paste from how the model had to be corrected. */
#ifndef FEF_MODEL_WATCH_H
#define FEF_MODEL_WATCH_H

#include "engine/estimator/cell_check.h"
#include "engine/estimator/clog_check.h"

enum { WATCH_QUEUE = 4 };

/* From a sudden fall of force until it is back. */
struct fall {
    bool on, bubble;
    int ram;
    double age_s, flat_s, alone_s;
    double before_n, lowest_n, drop_n, position_mm;
};

struct watch {
    double period_s;
    double disturbed_s; /* for which the force may go on jumping */
    struct fall fall;
    struct resistance resistance;
    struct tally tally, suspicion;
    int streak[MAX_RAMS]; /* of corrections to one side; negative for falls */
    double streak_s;
    double shortfall_n[MAX_RAMS]; /* of each ram's recent readings */

    int waiting;
    struct finding queue[WATCH_QUEUE];
};

void watch_init(struct watch *watch, const struct filter *filter, const struct nozzle *nozzle);

/* Before the reading is used: opens the filter to whatever the verdict may mean. */
void watch_verdict(struct watch *watch, struct filter *filter, int ram, enum verdict verdict,
                   const struct gauge *gauge);

/* What a tick did to the model. */
struct correction {
    double used_n[MAX_RAMS];    /* the readings; NaN where none was used */
    double removed_n[MAX_RAMS]; /* from each ram's force */
    double out_mm3;
};

void watch_update(struct watch *watch, struct filter *filter, const struct gauge gauges[MAX_RAMS],
                  const struct correction *correction);
struct finding watch_next(struct watch *watch);

/* No fall stands that a dead load cell could explain. */
bool watch_believes(const struct watch *watch, const struct filter *filter,
                    const struct gauge gauges[MAX_RAMS]);

/* The paste is as it usually is. */
bool watch_calm(const struct watch *watch);

#endif
