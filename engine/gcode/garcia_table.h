/* Garcia's (2012) table of X, Y, Z and a flag. The tool goes from row to row, and a flag acts on
 * arrival: 101 starts ram 1 and 103 stops it, 201 and 203 are ram 2's, 301 and 303 ram 3's. */
#ifndef FEF_GCODE_GARCIA_TABLE_H
#define FEF_GCODE_GARCIA_TABLE_H

#include "engine/gcode/toolpath_track.h"

/* All zero is the start. */
struct garcia_table {
    double at_mm[AXES];
    int columns;         /* in the header; 0 without one */
    int place[AXES + 1]; /* of X, Y, Z and the flag among them */
    int ram;             /* the one that runs, from 1; 0 for none */
    bool other_unit;     /* the header names one that is not mm */
    struct track track;
};

/* True for a row or a header. */
bool garcia_table_recognises(const char *text);

/* True for a line that is mostly numbers: a row, if a faulty one, and not a title. */
bool garcia_table_resembles(const char *text);

/* The error gives the cause alone. */
bool garcia_table_take_line(struct garcia_table *table, const char *text, uint32_t line,
                            struct error *error);

#endif
