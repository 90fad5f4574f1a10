/* Collects a tool path's steps, and measures its beads on the way, in double and on true arcs. */
#ifndef FEF_GCODE_TOOLPATH_TRACK_H
#define FEF_GCODE_TOOLPATH_TRACK_H

#include "engine/gcode/gcode_arc.h"
#include "engine/gcode/toolpath.h"

struct track_move {
    double from_mm[AXES], to_mm[AXES];
    const struct arc *arc; /* NULL for a straight line */
    double e_mm;
    struct path_step style; /* speed, line, mix, flags and tool */
};

/* All zero is an empty one. */
struct track {
    struct path_step *steps;
    size_t count, capacity;
    struct path_measures measures;
    double sloping_mm;
    double *levels_mm; /* the heights of level beads, repeats included */
    size_t level_count, level_capacity;
    bool in_bead; /* clear it to end the bead */
};

bool track_lay(struct track *track, const struct track_move *move, struct error *error);

/* Only dwells between the first bead and the last are kept. */
bool track_dwell(struct track *track, double dwell_s, uint32_t line, struct error *error);

/* Replaces what to holds. */
bool track_copy(struct track *to, const struct track *from, struct error *error);

/* Hands the steps and measures over, and leaves the track empty. */
void track_finish(struct track *track, struct toolpath *path);
void track_clear(struct track *track);

/* Fails for a place too far out to be meant. */
bool track_check_place(const double at_mm[AXES], struct error *error);

#endif
