/* Follows the paste behind one nozzle from its sensors, whichever controller is in charge. */
#ifndef FEF_ESTIMATOR_OBSERVER_H
#define FEF_ESTIMATOR_OBSERVER_H

#include "engine/estimator/plant.h"
#include "engine/paste/fit.h"
#include "engine/setup/nozzle.h"

struct observer;
struct ram_position;

struct estimate {
    struct paste paste;             /* as it is now */
    double force_n;                 /* for now, without the load cell's lag, steps and noise */
    double stored_mm, delivered_mm; /* the ram's position is their sum */
    double tau_s, gain_n_s_mm;      /* at the working force */
    bool held;                      /* the data says nothing new */
};

enum finding_kind {
    FOUND_NOTHING,
    FOUND_BUBBLE,      /* at once */
    FOUND_BUBBLE_OVER, /* when the force is back, with the whole drop and its duration */
    FOUND_LUMP,
    FOUND_CLOG,
    FOUND_EMPTY,
    FOUND_LEAK,
    FOUND_CELL_STUCK,    /* the ram has moved and the reading has not */
    FOUND_CELL_REVERSED, /* pushing lowers the reading */
};

struct finding {
    enum finding_kind kind;
    int ram;
    double change_n, duration_s;
};

struct observer *observer_create(void);
void observer_destroy(struct observer *observer);

/* Starts afresh from the nozzle's fits, once its plungers touch the paste. */
void observer_start(struct observer *observer, const struct nozzle *nozzle,
                    const struct sensed *sensed);

/* Once a tick, also while the rams are unloaded or jogged. Never allocates. */
struct finding observer_update(struct observer *observer, const struct sensed *sensed);
const struct estimate *observer_estimate(const struct observer *observer, int ram);

/* Paste that has left the nozzle since the start. */
double observer_extruded_mm3(const struct observer *observer);

/* The force that the ram's travel alone implies, for when the load cell lies. */
double observer_force_by_travel_n(const struct observer *observer, int ram);

/* The model as it will be once the rams have done all that they have been told. */
const struct plant *observer_plant(const struct observer *observer);

/* How far ahead of now that is. */
double observer_lead_s(const struct observer *observer);

/* What has left a syringe since the start, by its ram's travel. A wrong fit of the flow does not
 * bias it. */
double observer_given_mm3(const struct observer *observer, int ram);

/* The relative standard deviation of the model's flow, while that ram gives most of it. */
double observer_flow_sd(const struct observer *observer, int ram);

/* A reading has not changed for so long that only a stroke can show that its load cell works. */
bool observer_wants_stroke(const struct observer *observer);

/* The force has fallen, and is not back yet. */
bool observer_falling(const struct observer *observer);

/* A fall has kept the paste from coming out for so long that the gantry had better wait. */
bool observer_starved(const struct observer *observer);

/* Where a ram is, and how fast it goes. */
const struct ram_position *observer_position(const struct observer *observer, int ram);

/* Fills in a fit's working point from its paste. */
void observer_working_point(struct fit *fit, const struct plant *plant, int ram);

/* False if too little has flowed to improve on the fit that it started from. */
bool observer_fit(const struct observer *observer, int ram, struct fit *fit);

#endif
