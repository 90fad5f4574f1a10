/* Tells what has befallen the paste from how the model had to be corrected. */
#ifndef FEF_ESTIMATOR_PASTE_MONITOR_H
#define FEF_ESTIMATOR_PASTE_MONITOR_H

#include "engine/estimator/fall.h"
#include "engine/estimator/resistance.h"

enum { PASTE_MONITOR_QUEUE = 4 };

struct paste_monitor {
    double period_s;
    double disturbed_s; /* for which the force may go on jumping */
    struct fall fall;
    struct resistance resistance;
    struct flow_check flow;
    int streak[MAX_RAMS]; /* of corrections to one side; negative for falls */
    double streak_s;
    double alone_s[MAX_RAMS];     /* far under the other syringes, lately */
    double shortfall_n[MAX_RAMS]; /* of each ram's recent readings */

    int waiting;
    struct finding queue[PASTE_MONITOR_QUEUE];
};

void paste_monitor_init(struct paste_monitor *monitor, const struct ekf *ekf,
                        const struct nozzle *nozzle);

/* Before the reading is used: opens the filter to whatever the verdict may mean. */
void paste_monitor_verdict(struct paste_monitor *monitor, struct ekf *ekf, int ram,
                           enum verdict verdict, const struct cell_check *cell);

/* What a tick did to the model. */
struct correction {
    double removed_n[MAX_RAMS]; /* from each ram's force */
    double out_mm3;             /* as predicted */
    double removed_mm3;         /* what those forces had stored */
};

void paste_monitor_update(struct paste_monitor *monitor, struct ekf *ekf,
                          const struct cell_check cells[MAX_RAMS],
                          const struct correction *correction);
struct finding paste_monitor_next(struct paste_monitor *monitor);

/* No fall stands that a dead load cell could explain. */
bool paste_monitor_believes(const struct paste_monitor *monitor, const struct ekf *ekf,
                            const struct cell_check cells[MAX_RAMS]);

/* The paste is as it usually is. */
bool paste_monitor_calm(const struct paste_monitor *monitor);

#endif
