/* Writes one G1, and the lines that must go before it: its tool, its mix and its acceleration. */
#ifndef FEF_PRINTER_ONE_MOVE_H
#define FEF_PRINTER_ONE_MOVE_H

#include "engine/printer/move_lines.h"

#define WRITTEN_TO_MM 0.001 /* of a place */

/* Adds to the lines. The segment is a move, or a move of the rams alone. */
void one_move_write(struct move_writer *writer, const struct segment *segment,
                    struct gcode_lines *lines);

#endif
