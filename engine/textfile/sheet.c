#include "engine/textfile/sheet.h"

#include "engine/textfile/lines.h"
#include "engine/textfile/text.h"

#include <csv.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_TITLE_LINES = 100, FIRST_ROWS = 256, FORMS_BYTES = 160 };

#define MAX_SHEET_BYTES ((size_t)8 << 30)

/* What one line holds of the wanted columns, if it is split at one separator. */
struct header {
    char separator;
    long line;
    size_t cells, found;
    size_t place[SHEET_MAX_COLUMNS];
    struct sheet_match match[SHEET_MAX_COLUMNS];
    char heading[SHEET_MAX_COLUMNS][SHEET_CELL_BYTES]; /* or an akin one, where there is no place */
    size_t akin;                                       /* how many headings are only that */
    const char *twice;
};

struct reader {
    struct sheet *sheet;
    const char *file;
    struct lines *lines;
    const struct sheet_column *columns;
    size_t column_count, capacity;
    struct header header;
    struct sheet_numbers numbers;
    struct error *error;
    bool failed;
    bool filled_in[SHEET_MAX_COLUMNS]; /* it has had a value */

    /* The row under way. */
    long line;
    size_t cell, filled; /* the second counts up to the last cell that is not empty */
    bool comment;
    char cells[SHEET_MAX_COLUMNS][SHEET_CELL_BYTES + 1];
};

static void take_heading(void *text, size_t size, void *context)
{
    struct reader *reader = context;
    struct header *header = &reader->header;
    for (size_t c = 0; size && c < reader->column_count; c++) {
        struct sheet_match match = sheet_heading_match(&reader->columns[c], text);
        bool better = match.rank < header->match[c].rank;
        if (match.rank != SHEET_NOWHERE && match.rank == header->match[c].rank)
            header->twice = reader->columns[c].names[0];
        if (better || (match.akin && !header->heading[c][0]))
            text_printable(header->heading[c], sizeof header->heading[c], text);
        header->akin += match.akin;
        if (better) {
            header->found += header->place[c] == SHEET_NOWHERE;
            header->match[c] = match;
            header->place[c] = header->cells;
        }
    }
    header->cells++;
}

static int is_padding(unsigned char c)
{
    return c == ' ' || c == '\t';
}

static void start_parser(struct csv_parser *parser, char separator)
{
    csv_init(parser, CSV_APPEND_NULL);
    csv_set_delim(parser, (unsigned char)separator);
    csv_set_space_func(parser, is_padding);
}

static void try_header(struct reader *reader, const char *line, char separator)
{
    struct csv_parser parser;
    reader->header = (struct header){.separator = separator, .line = lines_number(reader->lines)};
    for (size_t c = 0; c < SHEET_MAX_COLUMNS; c++)
        reader->header.place[c] = reader->header.match[c].rank = SHEET_NOWHERE;
    start_parser(&parser, separator);
    csv_parse(&parser, line, strlen(line), take_heading, NULL, reader);
    csv_fini(&parser, take_heading, NULL, reader);
    csv_free(&parser);
}

/* The first column that must be there and is not, or SHEET_NOWHERE. */
static size_t missing_column(const struct reader *reader, const struct header *header)
{
    for (size_t c = 0; c < reader->column_count; c++)
        if (!reader->columns[c].optional && (!header->found || header->place[c] == SHEET_NOWHERE))
            return c;
    return header->found ? SHEET_NOWHERE : 0;
}

/* Spaces also part "Force (kp)", whose first word would then pass for a heading in N. */
static bool splits_headings(const struct header *header, const char *line)
{
    return header->separator == ' ' &&
           (strpbrk(line, ",;|") || strstr(line, " (") || strstr(line, " ["));
}

static void try_separators(struct reader *reader, const char *line, struct header *best)
{
    const struct header *header = &reader->header;
    for (const char *separator = ",;\t| "; *separator; separator++) {
        try_header(reader, line, *separator);
        bool better = header->found > best->found ||
                      (header->found == best->found && header->akin > best->akin);
        if (better && !splits_headings(header, line))
            *best = *header;
    }
}

bool sheet_refuse_akin(const struct sheet *sheet, const struct sheet_column *columns, size_t c,
                       const char *file, struct error *error)
{
    char forms[FORMS_BYTES];
    sheet_heading_forms(&columns[c], forms, sizeof forms);
    return error_at(error, file, sheet->header_line, "the heading '%s' is not understood; use %s",
                    sheet->akin[c], forms);
}

static bool accept_header(struct reader *reader)
{
    const struct header *header = &reader->header;
    struct sheet *sheet = reader->sheet;
    size_t missing = missing_column(reader, header);
    sheet->header_line = header->line ? header->line : 1;
    for (size_t c = 0; c < reader->column_count; c++)
        if (header->place[c] == SHEET_NOWHERE)
            text_copy(sheet->akin[c], sizeof sheet->akin[c], header->heading[c]);
    if (missing == SHEET_NOWHERE)
        return !header->twice || error_at(reader->error, reader->file, header->line,
                                          "two columns are headed %s", header->twice);
    if (sheet->akin[missing][0])
        return sheet_refuse_akin(sheet, reader->columns, missing, reader->file, reader->error);
    return error_at(reader->error, reader->file, sheet->header_line, "no column is headed %s_%s",
                    reader->columns[missing].names[0], reader->columns[missing].units->name);
}

static bool find_header(struct reader *reader)
{
    struct header best = {0};
    const char *line = "";
    bool empty = true;
    while (missing_column(reader, &best) != SHEET_NOWHERE &&
           lines_number(reader->lines) < MAX_TITLE_LINES) {
        if (!lines_next(reader->lines, &line, reader->error))
            return false;
        if (!line)
            break;
        empty &= !line[strspn(line, " \t")];
        try_separators(reader, line, &best);
    }
    reader->header = best;
    return empty ? error_at(reader->error, reader->file, 1, "the file is empty")
                 : accept_header(reader);
}

static void take_cell(void *text, size_t size, void *context)
{
    struct reader *reader = context;
    if (reader->cell == 0) /* the space tells a comment from "#DIV/0!" */
        reader->comment = size && strncmp(text, "# ", size > 1 ? 2 : 1) == 0;
    for (size_t c = 0; size && c < reader->column_count; c++)
        if (reader->header.place[c] == reader->cell)
            text_copy(reader->cells[c], sizeof reader->cells[c], text);
    reader->cell++;
    if (size)
        reader->filled = reader->cell;
}

static bool grow(struct reader *reader)
{
    struct sheet *sheet = reader->sheet;
    if (sheet->rows == SHEET_MAX_ROWS)
        return error_set(reader->error, "more than the limit of %d rows", SHEET_MAX_ROWS);
    reader->capacity = sheet->rows + sheet->rows / 2 + FIRST_ROWS;
    if (reader->capacity > SHEET_MAX_ROWS)
        reader->capacity = SHEET_MAX_ROWS;
    long *lines = realloc(sheet->lines, reader->capacity * sizeof *lines);
    bool grown = lines;
    sheet->lines = lines ? lines : sheet->lines;
    for (size_t c = 0; grown && c < reader->column_count; c++) {
        if (reader->header.place[c] == SHEET_NOWHERE)
            continue;
        double *values = realloc(sheet->values[c], reader->capacity * sizeof *values);
        grown = values;
        sheet->values[c] = values ? values : sheet->values[c];
    }
    return grown || error_set(reader->error, "out of memory after %zu rows", sheet->rows);
}

/* The unit of a cell such as "25 %" or "1e3 um/s", which it cuts off. NULL if it has none. */
static const struct sheet_unit *cut_unit(const struct sheet_column *column, char *cell)
{
    char *end = cell + strlen(cell);
    while (end > cell && !(end[-1] >= '0' && end[-1] <= '9'))
        end--;
    bool cuts = end > cell && *end && strlen(cell) < SHEET_CELL_BYTES;
    const struct sheet_unit *unit = cuts ? sheet_heading_unit(column, end) : NULL;
    if (unit)
        *end = 0;
    return unit;
}

/* A column has one unit, wherever that is written. */
static bool settle_unit(struct reader *reader, size_t c, const struct sheet_unit *unit)
{
    const struct sheet_unit **known = &reader->header.match[c].unit;
    const struct sheet_unit *before = *known                 ? *known
                                      : reader->filled_in[c] ? reader->columns[c].units
                                                             : unit;
    *known = unit;
    return before->factor == unit->factor ||
           error_set(reader->error, "%s is in %s here, and in %s above", reader->header.heading[c],
                     unit->name, before->name);
}

static bool keep_value(struct reader *reader, size_t c)
{
    const struct sheet_column *column = &reader->columns[c];
    const char *name = reader->header.heading[c];
    char *cell = reader->cells[c];
    double *value = &reader->sheet->values[c][reader->sheet->rows];
    *value = NAN;
    if (!*cell)
        return column->gaps || error_set(reader->error, "there is no value for %s", name);
    const struct sheet_unit *unit = cut_unit(column, cell);
    if (unit && !settle_unit(reader, c, unit))
        return false;
    unit = reader->header.match[c].unit;
    reader->filled_in[c] = true;
    reader->sheet->has_unit[c] = unit;
    if (sheet_number(&reader->numbers, cell, reader->line, value))
        *value *= unit ? unit->factor : 1;
    if (isfinite(*value))
        return true;
    text_printable(cell, sizeof reader->cells[c], cell);
    return error_set(reader->error, "%s is '%s', which is not a number", name, cell);
}

/* Testing machines write their units under the headings. */
static bool is_row_of_units(const struct reader *reader)
{
    size_t units = 0;
    for (size_t c = 0; c < reader->column_count; c++) {
        if (reader->cells[c][0] && !sheet_heading_unit(&reader->columns[c], reader->cells[c]))
            return false;
        units += reader->cells[c][0] != 0;
    }
    return units > 0;
}

static bool keep_units(struct reader *reader)
{
    for (size_t c = 0; c < reader->column_count; c++)
        if (reader->cells[c][0] &&
            !settle_unit(reader, c, sheet_heading_unit(&reader->columns[c], reader->cells[c])))
            return false;
    return true;
}

static bool keep_row(struct reader *reader)
{
    struct sheet *sheet = reader->sheet;
    if (reader->filled > reader->header.cells)
        return error_set(reader->error, "the row has %zu cells and the header %zu%s",
                         reader->filled, reader->header.cells,
                         reader->header.separator == ',' ? "; decimal commas need semicolons" : "");
    if (!sheet->rows && is_row_of_units(reader))
        return keep_units(reader);
    if (sheet->rows == reader->capacity && !grow(reader))
        return false;
    for (size_t c = 0; c < reader->column_count; c++)
        if (sheet->values[c] && !keep_value(reader, c))
            return false;
    sheet->lines[sheet->rows++] = reader->line;
    return true;
}

static void take_row(int terminator, void *context)
{
    struct reader *reader = context;
    (void)terminator;
    if (reader->filled && !reader->comment && !keep_row(reader))
        reader->failed = true;
    reader->cell = reader->filled = 0;
    reader->line = 0;
    for (size_t c = 0; c < reader->column_count; c++)
        reader->cells[c][0] = 0;
}

/* A quoted cell may span lines, and a quote that is never closed would swallow the file. */
static bool read_rows(struct reader *reader, struct csv_parser *parser)
{
    const char *line = NULL;
    while (lines_next(reader->lines, &line, reader->error)) {
        if (!line || csv_get_buffer_size(parser) > 2 * (size_t)MAX_LINE_BYTES)
            return !reader->line || error_at(reader->error, reader->file, reader->line,
                                             "a quotation mark is never closed");
        if (!reader->line && !line[strspn(line, " \t")])
            continue;
        long start = reader->line = reader->line ? reader->line : lines_number(reader->lines);
        csv_parse(parser, line, strlen(line), take_cell, take_row, reader);
        csv_parse(parser, "\n", 1, take_cell, take_row, reader);
        if (reader->failed || csv_error(parser))
            return error_at(reader->error, reader->file, start, "%s",
                            reader->failed ? reader->error->text : csv_strerror(csv_error(parser)));
    }
    return false;
}

static bool read_body(struct reader *reader)
{
    struct csv_parser parser;
    start_parser(&parser, reader->header.separator);
    bool read = read_rows(reader, &parser);
    csv_free(&parser);
    if (read && !reader->sheet->rows)
        return error_at(reader->error, reader->file, reader->header.line,
                        "there are no rows under the header");
    return read && sheet_numbers_settle(&reader->numbers, reader->header.separator, reader->file,
                                        reader->error);
}

/* Closes lines. */
static bool read_sheet(struct sheet *sheet, const char *file, struct lines *lines,
                       const struct sheet_column *columns, size_t column_count, struct error *error)
{
    struct reader reader = {.sheet = sheet, .file = file, .lines = lines, .error = error};
    reader.columns = columns;
    reader.column_count = column_count;
    *sheet = (struct sheet){0};
    bool read = lines && find_header(&reader) && read_body(&reader);
    lines_close(lines);
    if (!read)
        sheet_free(sheet);
    return read;
}

bool sheet_read(struct sheet *sheet, const char *file, const struct sheet_column *columns,
                size_t column_count, struct error *error)
{
    struct lines *lines = lines_open(file, MAX_SHEET_BYTES, error);
    return read_sheet(sheet, file, lines, columns, column_count, error);
}

bool sheet_parse(struct sheet *sheet, const char *name, const void *bytes, size_t size,
                 const struct sheet_column *columns, size_t column_count, struct error *error)
{
    struct lines *lines = lines_of(name, bytes, size, error);
    return read_sheet(sheet, name, lines, columns, column_count, error);
}

void sheet_free(struct sheet *sheet)
{
    for (size_t c = 0; c < SHEET_MAX_COLUMNS; c++)
        free(sheet->values[c]);
    free(sheet->lines);
    *sheet = (struct sheet){0};
}
