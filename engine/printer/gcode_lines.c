#include "engine/printer/gcode_lines.h"

#include <assert.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void gcode_lines_add(struct gcode_lines *lines, const char *format, ...)
{
    assert(lines->count < MOST_GCODE_LINES);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(lines->text[lines->count++], GCODE_LINE_BYTES, format, arguments);
    va_end(arguments);
}

void gcode_lines_number(struct gcode_lines *lines, const char *prefix, double value, int decimals)
{
    char number[32], *line = lines->text[lines->count - 1];
    snprintf(number, sizeof number, "%.*f", decimals, value);
    char *end = number + strlen(number);
    while (decimals > 0 && end[-1] == '0')
        end--;
    end[end[-1] == '.' ? -1 : 0] = '\0';
    size_t length = strlen(line);
    snprintf(line + length, GCODE_LINE_BYTES - length, "%s%s", prefix,
             strcmp(number, "-0") == 0 ? "0" : number);
}

void gcode_lines_word(struct gcode_lines *lines, char letter, double value, int decimals)
{
    gcode_lines_number(lines, (const char[]){' ', letter, '\0'}, value, decimals);
}
