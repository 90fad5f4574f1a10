/* Follows G-code as each firmware's source says that it reads it: tools, mixing, extra axes and
 * the length along which F counts. It has no planner. */
#ifndef FEF_TESTS_DRIVERS_PRINTER_GCODE_READER_H
#define FEF_TESTS_DRIVERS_PRINTER_GCODE_READER_H

#include "engine/printer/gcode_lines.h"
#include "engine/setup/machine.h"

struct gcode_reader {
    const struct machine *machine;
    double at_mm[AXES], ram_mm[MAX_RAMS];
    double time_s; /* if every move ran at its F throughout */
    int moves;

    double feed_mm_s, accel_mm_s2, mix[MAX_RAMS], next_mix[MAX_RAMS];
    int tool;
};

/* Asserts that Marlin can take each line whole and reads its speed rightly, and that no axis or
 * ram is asked for more than the machine's limits. */
void gcode_reader_run(struct gcode_reader *reader, const struct gcode_lines *lines);

#endif
