/* A few lines of G-code, made without allocating. They hold no comment and no line end. */
#ifndef FEF_PRINTER_GCODE_LINES_H
#define FEF_PRINTER_GCODE_LINES_H

#include "engine/base/error.h"

enum { MOST_GCODE_LINES = 24, GCODE_LINE_BYTES = 160 };

struct gcode_lines {
    int count;
    char text[MOST_GCODE_LINES][GCODE_LINE_BYTES];
};

/* Begins a line. */
void gcode_lines_add(struct gcode_lines *lines, const char *format, ...) PRINTF_LIKE(2);

/* Adds to the last line: the prefix, then the value with no exponent and no trailing zeros. */
void gcode_lines_number(struct gcode_lines *lines, const char *prefix, double value, int decimals);

/* The same for a word such as " X1.5". */
void gcode_lines_word(struct gcode_lines *lines, char letter, double value, int decimals);

#endif
