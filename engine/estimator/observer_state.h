/* The inside of an observer, for the files that make it up and for the tuning experiment. */
#ifndef FEF_ESTIMATOR_OBSERVER_STATE_H
#define FEF_ESTIMATOR_OBSERVER_STATE_H

#include "engine/estimator/paste_monitor.h"
#include "engine/estimator/ram_position.h"

struct observed_ram {
    struct ram_position position;
    struct estimate estimate;
    double used_n, noise_n2; /* this tick's reading, NaN if it was not used, and its variance */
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
    double age_s, cell_lag_s, step_s, lead_s;
    double filtered_mm3, ahead_mm3; /* let out by the filter, and from there until now */
    double blend[MAX_RAMS];
    double summary_due_s;

    /* From the last calm moment, so that a clog or a leak does not end up in a fit. */
    struct plant calm;
    double error_n2;
};

/* Brings the estimates up to date; the slowly changing parts only now and then. */
void observer_summarise(struct observer *observer);

/* Fills in a fit's working point from its paste. */
void observer_working_point(struct fit *fit, const struct plant *plant, int ram);

#endif
