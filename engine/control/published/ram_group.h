/* A nozzle's rams seen as one, so that a law for a single ram also drives a mixer. The rams
 * stroke together, and what flows is shared out so that their net travel holds the mix. */
#ifndef FEF_CONTROL_PUBLISHED_RAM_GROUP_H
#define FEF_CONTROL_PUBLISHED_RAM_GROUP_H

#include "engine/control/shared/controller.h"

struct ram_group {
    struct paste paste; /* of one ram that moves at the mean speed */
    double area_mm2;    /* of all rams */
    double max_speed_mm_s, accel_mm_s2, max_force_n, period_s;
    double force_n;    /* by the load cells, of the ram that pushes hardest */
    double estimate_n; /* the same by the observer */
    double speed_mm_s; /* as last commanded */
    double cut_mm_s;   /* what the supervisor took off that */
    double mix[MAX_RAMS];
    double resolution_n; /* of the coarsest load cell */
    double doubt_n;      /* what the seal and a step of the load cell can add to a reading */

    double age_s;

    double asked_mm_s[MAX_RAMS], position_mm[MAX_RAMS], delivered_mm[MAX_RAMS];
    double owed_mm3[MAX_RAMS];

    /* A ram must push harder than the manifold to give its share. This is by how much, the travel
     * that it takes, and how much of that has been made. */
    double channel_n[MAX_RAMS], channel_mm[MAX_RAMS], pressed_mm[MAX_RAMS];
    double shift_n; /* this tick's change in the force, from a change of mix */
    bool mixing;
};

/* Without sensors, for pacing: all of paste 1. */
void ram_group_plan(struct ram_group *group, const struct nozzle *nozzle,
                    const struct paste *pastes);

void ram_group_start(struct ram_group *group, const struct control_input *input);

/* Once a tick, first. mix is NULL while no paste is wanted. */
void ram_group_read(struct ram_group *group, const struct control_input *input, const double *mix,
                    double flow_mm3_s);

/* Of a small change of load at this force, the share that the seal takes until it slides. */
double ram_group_seal_share(const struct ram_group *group, double force_n);

/* At a low force or in a soft syringe the seal is far stiffer than the paste, and a loop that took
 * its friction for travel would hunt. This is the force with its error from wanted_n cut down, so
 * that an error within the doubt calls for no more travel than would flex the seal by as much. */
double ram_group_sure_n(const struct ram_group *group, double force_n, double wanted_n);

/* The travel that the rams store at force_n beyond that at wanted_n, with the same caution. An
 * error within the doubt also counts for no more than it would at a working force. */
double ram_group_excess_mm(const struct ram_group *group, double force_n, double wanted_n);

/* The travel from the present reading to a force, likewise. */
double ram_group_stroke_mm(const struct ram_group *group, double to_n);

/* The ram speed for a steady outflow. The air that leaves with the paste no longer takes up travel,
 * so a ram gives a few per cent more than it sweeps. */
double ram_group_steady_mm_s(const struct ram_group *group, const struct control_input *input,
                             double outflow_mm_s);

/* The supervisor lets a ram use only part of the room to its force limit in one period. */
double ram_group_allowed_mm_s(const struct ram_group *group, double force_n);

struct ram_group_command {
    double speed_mm_s;
    bool steady;    /* all of the speed is flow, and none a stroke */
    bool may_level; /* no paste is wanted yet */
    double target_n;
};

void ram_group_write(struct ram_group *group, const struct control_input *input,
                     const struct ram_group_command *command, struct control_output *output);

#endif
