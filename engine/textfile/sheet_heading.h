/* A column's heading: one of its names, then perhaps one of its units. Both are compared by their
 * letters and digits alone, in any case, with "%" as "pct", so "Speed (mm/s)" is speed_mm_s. */
#ifndef FEF_TEXTFILE_SHEET_HEADING_H
#define FEF_TEXTFILE_SHEET_HEADING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { SHEET_MAX_NAMES = 8, SHEET_MAX_UNITS = 16 };

#define SHEET_NOWHERE SIZE_MAX

struct sheet_unit {
    const char *name;
    double factor; /* to the first of the list */
};

struct sheet_column {
    const char *names[SHEET_MAX_NAMES]; /* messages use the first */
    const struct sheet_unit *units;     /* ends in {0}; a bare name is in the first */
    bool optional;                      /* the file may lack it */
    bool gaps;                          /* an empty cell gives NaN instead of an error */
};

struct sheet_match {
    size_t rank; /* the lowest suits best; SHEET_NOWHERE if it is not this column's heading */
    const struct sheet_unit *unit; /* NULL if it names none */
    bool akin;                     /* a name and other words, such as a unit that is not known */
};

struct sheet_match sheet_heading_match(const struct sheet_column *column, const char *heading);

/* NULL unless the text is one of the column's units. */
const struct sheet_unit *sheet_heading_unit(const struct sheet_column *column, const char *text);

/* Lists the headings that the first name can have. */
void sheet_heading_forms(const struct sheet_column *column, char *text, size_t text_bytes);

#endif
