/* A finished plan as G-code that reads back to the same plan, and as Garcia's table. */
#ifndef FEF_PLANNER_PLAN_TEXT_H
#define FEF_PLANNER_PLAN_TEXT_H

#include "engine/planner/part.h"
#include "engine/textfile/lines.h"

#include <stdio.h>

/* This line, among the comments at its top, tells a finished plan from G-code that is still to be
 * planned. */
#define PLAN_MARK "; fef plan "
enum { PLAN_TEXT_VERSION = 1 };

#define S_PER_MIN 60.0 /* F is in mm a minute */

void plan_write_gcode(FILE *file, const struct plan *plan, const struct part_setting *setting);

/* Rows are nozzle 0's places, from the origin. The table has no column for purges, waits, speeds
 * or mixes; a plan with mixes is refused. */
bool plan_write_table(FILE *file, const struct plan *plan, const struct part_setting *setting,
                      struct error *error);

/* Reads up to the mark, and returns the version that it names; 0 if the file has none. */
long plan_read_mark(struct lines *lines);

/* Takes the moves as they stand; what they no longer fit is a problem. Does not time them. */
bool plan_read_gcode(struct part *part, const char *name, struct lines *lines,
                     const struct part_setting *setting, struct error *error);

#endif
