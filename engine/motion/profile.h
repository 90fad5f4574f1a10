/* Speed along one straight move, and through the corner between two. */
#ifndef FEF_MOTION_PROFILE_H
#define FEF_MOTION_PROFILE_H

#include "engine/base/bounds.h"

struct gantry_spec;
struct machine;

struct motion_limits {
    double speed_mm_s[AXES], accel_mm_s2[AXES];
    double deviation_mm;     /* of the arc that a corner is taken to be, as in Grbl */
    double max_jump_mm_s;    /* the largest change of velocity at a corner; may be INFINITY */
    double path_accel_mm_s2; /* above 0, it bounds all axes together, as on a printer */

    /* Of rams that move with the gantry, as on a printer. */
    int ram_count;
    double ram_speed_mm_s[MAX_RAMS], ram_accel_mm_s2[MAX_RAMS], ram_jump_mm_s[MAX_RAMS];
    double ram_slowest_mm_s[MAX_RAMS]; /* alone: the firmware speeds up a slower move */
};

/* A trapezoid. */
struct profile {
    double entry_mm_s, peak_mm_s, exit_mm_s, accel_mm_s2;
    double rise_s, cruise_s, duration_s;
};

struct motion_limits profile_limits(const struct gantry_spec *gantry);

/* The same, with the rams' limits if the gantry moves them. */
struct motion_limits profile_machine_limits(const struct machine *machine);

/* The most along a unit vector that keeps every axis within its limit. */
double profile_along(const double limit[AXES], const double unit[AXES]);
double profile_accel_mm_s2(const struct motion_limits *limits, const double unit[AXES]);
double profile_corner_mm_s(const struct motion_limits *limits, const double from_unit[AXES],
                           const double to_unit[AXES]);

/* The length must allow the change from entry to exit speed. */
struct profile profile_plan(double length_mm, double entry_mm_s, double top_mm_s, double exit_mm_s,
                            double accel_mm_s2);
/* When it has gone that far. */
double profile_time_s(const struct profile *profile, double distance_mm);
double profile_distance_mm(const struct profile *profile, double time_s, double *speed_mm_s);

#endif
