/* Writes segments as a printer's G-code, with its tools, mixing and extra axes. */
#ifndef FEF_PRINTER_MOVE_LINES_H
#define FEF_PRINTER_MOVE_LINES_H

#include "engine/motion/motion.h"
#include "engine/printer/dialect.h"

/* What the printer has been told so far. */
struct move_writer {
    const struct machine *machine;
    enum firmware firmware;
    struct motion_limits limits;
    double at_mm[AXES];                             /* as written */
    double wanted_mm[MAX_RAMS], given_mm[MAX_RAMS]; /* so that rounding never adds up */
    double feed_mm_min, accel_mm_s2, extruders_accel_mm_s2, mix[MAX_RAMS];
    int tool;
    bool absolute_e; /* a driver has sent M82 as well, and G92 E0 */
    double e_mm;

    /* A move that is shorter than either is held back, and merged with the next. A driver sets
     * least_s, and sets since_rest to 0 when the printer has run out of moves. */
    double least_mm, least_s;
    struct segment held;
    double held_s, end_mm[AXES]; /* where the last segment ended */
    bool holding;
    int since_rest; /* moves */
    bool waited;    /* the last lines ended in a G4 */
};

/* After the lines of dialect_setup. An axis whose place is NaN is written in the next move. */
void move_writer_start(struct move_writer *writer, const struct machine *machine,
                       const double at_mm[AXES]);

/* The gantry has gone there by other means, as by homing. */
void move_writer_place(struct move_writer *writer, const double at_mm[AXES]);

/* Replaces the lines with those of the segment. There may be none, as for a move that is held
 * back or rounds to nothing. A plain dwell is a G4. */
void move_writer_lines(struct move_writer *writer, const struct segment *segment,
                       struct gcode_lines *lines);

/* Replaces the lines with those of any move that was held back. Call it after the last segment. */
void move_writer_finish(struct move_writer *writer, struct gcode_lines *lines);

#endif
