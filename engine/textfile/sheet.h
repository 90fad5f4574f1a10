/* Columns of numbers from a CSV file, however a spreadsheet saved it: any encoding that lines.h
 * knows; commas, semicolons, tabs or bars; decimal commas; titles above the header; empty rows;
 * units in the headings, in a row under them or in the cells. */
#ifndef FEF_TEXTFILE_SHEET_H
#define FEF_TEXTFILE_SHEET_H

#include "engine/base/error.h"
#include "engine/textfile/sheet_heading.h"
#include "engine/textfile/sheet_number.h"

enum { SHEET_MAX_COLUMNS = 12, SHEET_MAX_ROWS = 20000000 };

struct sheet {
    size_t rows; /* at least 1 */

    /* [column][row], in the column's first unit; NULL for a column that the file lacks. */
    double *values[SHEET_MAX_COLUMNS];
    bool has_unit[SHEET_MAX_COLUMNS]; /* in its heading, under that, or in a cell */

    /* For a column that the file lacks: a heading that may have been meant for it, or "". */
    char akin[SHEET_MAX_COLUMNS][SHEET_CELL_BYTES];
    long header_line;
    long *lines; /* of each row, for messages */
};

/* Columns that are not asked for are passed over. After a failure there is nothing to free. */
bool sheet_read(struct sheet *sheet, const char *file, const struct sheet_column *columns,
                size_t column_count, struct error *error);
bool sheet_parse(struct sheet *sheet, const char *name, const void *bytes, size_t size,
                 const struct sheet_column *columns, size_t column_count, struct error *error);
void sheet_free(struct sheet *sheet);

/* Fails, saying which headings would do in place of the akin one. */
bool sheet_refuse_akin(const struct sheet *sheet, const struct sheet_column *columns, size_t c,
                       const char *file, struct error *error);

#endif
