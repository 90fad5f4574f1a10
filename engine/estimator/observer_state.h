/* The inside of an observer, for the files that make it up. */
#ifndef FEF_ESTIMATOR_OBSERVER_STATE_H
#define FEF_ESTIMATOR_OBSERVER_STATE_H

#include "engine/estimator/paste_monitor.h"
#include "engine/estimator/ram_position.h"

struct observed_ram {
    struct ram_position position;
    struct estimate estimate;
    bool read; /* this tick's reading was used */
    double given_mm3;
    double doubt_mm; /* stored travel that only the load cell says is gone */
    double blind_mm; /* outflow that the model has assumed since the reading last changed */
    double force_by_travel_n;
};

struct observer {
    struct nozzle nozzle;
    struct ekf ekf; /* runs as far behind as the readings are */
    struct plant plant;
    struct paste_monitor monitor;
    struct cell_check cells[MAX_RAMS];
    struct observed_ram rams[MAX_RAMS];
    double age_s, cell_delay_s, step_s, lead_s;
    double filtered_mm3; /* let out by the filter */
    double blend[MAX_RAMS];
    double summary_due_s;

    /* From the last calm moment, so that a clog or a leak does not end up in a fit. */
    struct plant calm;
    double error_n2;
};

/* Brings the estimates up to date; the slowly changing parts only now and then. */
void observer_summarise(struct observer *observer);

#endif
