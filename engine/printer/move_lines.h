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
    double feed_mm_min, accel_mm_s2, mix[MAX_RAMS];
    int tool;
};

/* After the lines of dialect_setup. An axis whose place is NaN is written in the next move. */
void move_writer_start(struct move_writer *writer, const struct machine *machine,
                       const double at_mm[AXES]);

/* Replaces the lines with those of the segment. There may be none, as for a move that rounds to
 * nothing. A plain dwell is a G4. */
void move_writer_lines(struct move_writer *writer, const struct segment *segment,
                       struct gcode_lines *lines);

#endif
