/* Interprets G-code line by line.
 *
 * Which moves lay a bead depends on the whole file, which is read only once. So there are two
 * tracks: by_e follows rule e, and by_state follows rule feed or m101 for as long as the file could
 * still turn out to need it. In a slicer's file that ends within the first few moves.
 */
#ifndef FEF_GCODE_GCODE_H
#define FEF_GCODE_GCODE_H

#include "engine/gcode/gcode_mix.h"
#include "engine/gcode/toolpath_track.h"

enum { FEEDERS = 3 }; /* E, A and B */

enum bead_rule {
    RULE_FEED,
    RULE_E_SO_FAR, /* a later M101 would make it RULE_M101 */
    RULE_M101,
    RULE_E,
};

struct gcode {
    struct toolpath *path;
    uint32_t line, end_line; /* the second is that of M2 or M30, or 0 */
    double at_mm[AXES], fed_mm[FEEDERS];
    double unit_mm, speed_mm_s;
    enum motion_mode motion;
    int normal;
    bool relative, relative_e, absolute_centres, other_feed, extruding, volumetric;
    double filament_mm;
    struct tool_mixes mixes;
    enum bead_rule rule;
    struct track by_e, by_state;
};

void gcode_start(struct gcode *gcode, struct toolpath *path);

/* The error gives the cause alone. */
bool gcode_take_line(struct gcode *gcode, const char *text, uint32_t line, struct error *error);
void gcode_finish(struct gcode *gcode);
void gcode_free(struct gcode *gcode);

/* In gcode_move.c. */
bool gcode_move(struct gcode *gcode, const struct words *words, struct error *error);
bool gcode_rename(struct gcode *gcode, const struct words *words, struct error *error);
void gcode_home(struct gcode *gcode, const struct words *words);
bool gcode_dwell(struct gcode *gcode, const struct words *words, struct error *error);
bool gcode_extrude(struct gcode *gcode, bool on, struct error *error);
void gcode_end_bead(struct gcode *gcode);

#endif
