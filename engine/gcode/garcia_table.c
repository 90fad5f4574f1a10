#include "engine/gcode/garcia_table.h"

#include "engine/base/maths.h"
#include "engine/textfile/text.h"

#include <string.h>
#include <strings.h>

enum { FLAG = AXES, VALUES, MAX_COLUMNS = 12, CELL_BYTES = 48 };
enum { FLAG_STEP = 100, FLAG_START = 1, FLAG_STOP = 3 };

#define SEPARATORS ";\t,| "
#define PADDING " \t\""

struct row {
    int count; /* up to the last cell that is not empty; above MAX_COLUMNS if there are too many */
    char cells[MAX_COLUMNS][CELL_BYTES]; /* empty past the count, and "?" if too long */
};

static void keep_cell(struct row *row, int column, const char *text, size_t length)
{
    for (; length && strchr(PADDING, *text); length--)
        text++;
    while (length && strchr(PADDING, text[length - 1]))
        length--;
    if (!length)
        return;
    row->count = column + 1;
    if (length >= CELL_BYTES) {
        text = "?";
        length = 1;
    }
    for (size_t i = 0; column < MAX_COLUMNS && i < length; i++)
        row->cells[column][i] = (char)(text[i] == ',' ? '.' : text[i]);
}

/* Between spaces, the "(mm)" of "X (mm)" belongs to the cell before it. */
static bool ends_cell(const char *at, char separator)
{
    return *at == separator && !(separator == ' ' && at[1] && strchr("([", at[1]));
}

static void split_at(struct row *row, const char *text, char separator)
{
    *row = (struct row){0};
    for (int column = 0; *text && row->count <= MAX_COLUMNS; column++) {
        text += strspn(text, " ");
        size_t length = 0;
        for (bool quoted = false; text[length] && (quoted || !ends_cell(text + length, separator));
             length++)
            quoted ^= text[length] == '"';
        keep_cell(row, column, text, length);
        text += length + (text[length] != 0);
    }
}

static bool read_cells(const struct garcia_table *table, const struct row *row,
                       double values[VALUES])
{
    values[FLAG] = 0;
    if (row->count > (table->columns ? table->columns : VALUES))
        return false;
    for (int i = 0; i < VALUES; i++) {
        const char *cell = row->cells[table->columns ? table->place[i] : i];
        if ((*cell || i != FLAG) && !text_number(cell, &values[i]))
            return false;
    }
    return true;
}

/* "X" or "x_mm", but not the G-code "X1". */
static int column_of(const struct row *row, const char *name)
{
    size_t length = strlen(name);
    for (int column = 0; column < row->count; column++) {
        const char *cell = row->cells[column];
        if (strncasecmp(cell, name, length) == 0 && strchr("_ ([sS", cell[length]) &&
            !strpbrk(cell, "0123456789"))
            return column;
    }
    return -1;
}

static bool names_other_unit(const char *heading)
{
    static const char *const units[] = {"in", "inch",   "inches",  "cm",  "m",    "um",   "µm",
                                        "μm", "micron", "microns", "mil", "mils", "thou", "ft"};
    size_t end = strlen(heading);
    while (end && strchr(")]. ", heading[end - 1]))
        end--;
    size_t start = end;
    while (start && !strchr("_ ([", heading[start - 1]))
        start--;
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (strlen(units[i]) == end - start && !strncasecmp(heading + start, units[i], end - start))
            return true;
    return false;
}

/* The flag goes by many names, so failing these it is the first column that is not an axis. */
static int flag_column(const struct row *row)
{
    static const char *const names[] = {"flag", "command", "cmd", "code"};
    int column = -1;
    for (size_t i = 0; column < 0 && i < COUNT_OF(names); i++)
        column = column_of(row, names[i]);
    return column;
}

static bool read_header(struct garcia_table *table, const struct row *row)
{
    if (row->count > MAX_COLUMNS)
        return false;
    int place[VALUES] = {column_of(row, "x"), column_of(row, "y"), column_of(row, "z"),
                         flag_column(row)};
    if (place[AXIS_X] < 0 || place[AXIS_Y] < 0 || place[AXIS_Z] < 0)
        return false;
    for (int column = 0; place[FLAG] < 0; column++)
        if (column != place[AXIS_X] && column != place[AXIS_Y] && column != place[AXIS_Z])
            place[FLAG] = column;
    for (int axis = 0; axis < AXES; axis++)
        table->other_unit |= names_other_unit(row->cells[place[axis]]);
    memcpy(table->place, place, sizeof place);
    table->columns = row->count > VALUES ? row->count : VALUES;
    return true;
}

enum row_kind { ROW_OTHER, ROW_HEADER, ROW_NUMBERS };

static enum row_kind read_row(struct garcia_table *table, const char *text, double values[VALUES])
{
    for (const char *separator = SEPARATORS; *separator; separator++) {
        struct row row;
        if (!strchr(text, *separator))
            continue;
        split_at(&row, text, *separator);
        if (read_cells(table, &row, values))
            return ROW_NUMBERS;
        if (read_header(table, &row))
            return ROW_HEADER;
    }
    return ROW_OTHER;
}

bool garcia_table_recognises(const char *text)
{
    struct garcia_table trial = {0};
    double values[VALUES];
    return read_row(&trial, text, values) != ROW_OTHER;
}

static bool resembles(const struct row *row)
{
    int numbers = 0;
    bool telling = false; /* "Bar 10 20 30" is a title */
    for (int column = 0; column < MAX_COLUMNS; column++) {
        double value;
        if (!text_number(row->cells[column], &value))
            continue;
        numbers++;
        telling |= column == 0 || (value > FLAG_STEP && fmod(value, FLAG_STEP) == FLAG_START);
    }
    return telling && row->count >= AXES && 2 * numbers >= row->count;
}

bool garcia_table_resembles(const char *text)
{
    for (const char *separator = SEPARATORS; *separator; separator++) {
        struct row row;
        split_at(&row, text, *separator);
        if (resembles(&row))
            return true;
    }
    return false;
}

/* A row that only lacks its X also starts with a semicolon, but holds no words; and a
 * spreadsheet's "#DIV/0!" or "#N/A" is no comment. */
static bool is_blank_or_comment(const char *text)
{
    text += strspn(text, PADDING);
    if (*text == '#')
        return strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/") < strlen("N/A");
    return !text[strspn(text, PADDING ",;|")] || strchr("%(", *text) ||
           (*text == ';' && text[strspn(text, PADDING ";,.+-0123456789")]);
}

static bool obey_flag(struct garcia_table *table, double flag, struct error *error)
{
    if (flag == 0)
        return true;
    for (int ram = 1; ram <= MAX_RAMS; ram++) {
        bool starts = flag == ram * FLAG_STEP + FLAG_START;
        if (!starts && flag != ram * FLAG_STEP + FLAG_STOP)
            continue;
        if (starts && table->ram && table->ram != ram)
            return error_set(error, "ram %d starts while ram %d still runs", ram, table->ram);
        if (starts || table->ram == ram)
            table->ram = starts ? ram : 0;
        table->track.in_bead &= table->ram != 0;
        return true;
    }
    return error_set(error, "the flag %g is none of 0, 101, 103, 201, 203, 301 and 303", flag);
}

static bool refuse(const char *text, const char *cause, struct error *error)
{
    char shown[CELL_BYTES];
    text_printable(shown, sizeof shown, text);
    return error_set(error, "%s, but it reads '%s'", cause, shown);
}

bool garcia_table_take_line(struct garcia_table *table, const char *text, uint32_t line,
                            struct error *error)
{
    double values[VALUES];
    if (is_blank_or_comment(text))
        return true;
    enum row_kind kind = read_row(table, text, values);
    if (kind == ROW_OTHER)
        return refuse(text, "a row of this table must hold the numbers X, Y, Z and a flag", error);
    if (kind == ROW_HEADER)
        return !table->other_unit || refuse(text, "a table's places must be in mm", error);
    struct track_move move = {.style = {.line = line, .tool = (uint8_t)(table->ram - 1)}};
    memcpy(move.from_mm, table->at_mm, sizeof move.from_mm);
    memcpy(move.to_mm, values, sizeof move.to_mm);
    memcpy(table->at_mm, values, sizeof table->at_mm);
    bool lays = table->ram && distance_mm(move.from_mm, move.to_mm) >= SAME_PLACE_MM;
    return track_check_place(values, error) && (!lays || track_lay(&table->track, &move, error)) &&
           obey_flag(table, values[FLAG], error);
}
