/* Finds out what kind of file it is, and feeds it to the reader of that kind. */
#include "engine/gcode/toolpath.h"

#include "engine/gcode/garcia_table.h"
#include "engine/gcode/gcode.h"
#include "engine/textfile/lines.h"
#include "engine/textfile/text.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { MAX_TITLE_LINES = 10 };

enum format { FORMAT_UNKNOWN, FORMAT_GCODE, FORMAT_TABLE };

struct reading {
    struct toolpath *path;
    struct lines *lines;
    enum format format;
    bool has_text;
    struct gcode gcode;
    struct garcia_table table;
};

static const char *foreign_kind(const char *text)
{
    static const struct {
        const char *start, *kind;
    } kinds[] = {
        {"solid", "an STL model; slice it first"},
        {"ISO-10303", "a STEP model; slice it first"},
        {"mtllib ", "an OBJ model; slice it first"},
        {"<", "an XML or HTML document"},
        {"{", "a JSON document"},
        {"version https://git-lfs", "a Git LFS pointer, not the file that it stands for"},
    };
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (strncasecmp(text, kinds[i].start, strlen(kinds[i].start)) == 0)
            return kinds[i].kind;
    return NULL;
}

static uint32_t line_of(const struct reading *reading)
{
    return (uint32_t)lines_number(reading->lines);
}

static bool fail_here(const struct reading *reading, struct error *error)
{
    return error_at(error, reading->path->file, (long)line_of(reading), "%s", error->text);
}

/* A first line that is not G-code may be the title of a table. Sets text to the table's start,
 * which is the first row even if that is faulty, or its bead would be lost without a word. */
static bool pass_title(struct reading *reading, const char **text, struct error *error)
{
    const char *kind = foreign_kind(*text + strspn(*text, " \t"));
    struct error unused;
    if (kind)
        error_set(error, "this is not G-code; it seems to be %s", kind);
    fail_here(reading, error);
    for (int i = 0; i < MAX_TITLE_LINES && lines_next(reading->lines, text, &unused) && *text; i++)
        if (garcia_table_recognises(*text) || (!kind && garcia_table_resembles(*text))) {
            reading->format = FORMAT_TABLE;
            return true;
        }
    return false;
}

/* Comments leave the format open. */
static bool find_format(struct reading *reading, const char **text, struct error *error)
{
    struct words words;
    reading->has_text |= (*text)[strspn(*text, " \t")] != 0;
    bool split = words_split(&words, *text, error);
    if (split)
        reading->format = words.named || words.code_count ? FORMAT_GCODE : FORMAT_UNKNOWN;
    else if (garcia_table_recognises(*text) || garcia_table_resembles(*text))
        reading->format = FORMAT_TABLE;
    else if (!gcode_take_line(&reading->gcode, *text, line_of(reading), error))
        return pass_title(reading, text, error);
    return true;
}

static bool take_lines(struct reading *reading, struct error *error)
{
    const char *text = NULL;
    while (lines_next(reading->lines, &text, error)) {
        if (!text)
            return true;
        if (reading->format == FORMAT_UNKNOWN && !find_format(reading, &text, error))
            return false;
        if (reading->format == FORMAT_TABLE
                ? !garcia_table_take_line(&reading->table, text, line_of(reading), error)
                : !gcode_take_line(&reading->gcode, text, line_of(reading), error))
            return fail_here(reading, error);
    }
    return false;
}

static const char *why_no_bead(const struct reading *reading)
{
    static const char *const causes[] = {
        [RULE_FEED] = "no move lays a bead: there is no G1, G2 or G3 that goes anywhere",
        [RULE_E_SO_FAR] = "no move lays a bead: E never advances on a move in X or Y",
        [RULE_M101] = "no move lays a bead: nothing moves between M101 and M103",
        [RULE_E] = "no move lays a bead: E never advances on a move in X or Y",
    };
    if (reading->format == FORMAT_UNKNOWN)
        return reading->has_text ? "the file is empty but for comments" : "the file is empty";
    if (reading->format == FORMAT_TABLE)
        return "no move lays a bead: nothing moves after a flag of 101, 201 or 301";
    return causes[reading->gcode.rule];
}

static bool finish(struct reading *reading, struct error *error)
{
    struct toolpath *path = reading->path;
    if (reading->format == FORMAT_TABLE) {
        path->rule = "table";
        track_finish(&reading->table.track, path);
    } else {
        gcode_finish(&reading->gcode);
    }
    return path->count || error_at(error, path->file, 1, "%s", why_no_bead(reading));
}

/* Closes lines. */
static bool read_lines(struct toolpath *path, const char *name, struct lines *lines,
                       struct error *error)
{
    struct reading reading = {.path = path, .lines = lines};
    *path = (struct toolpath){0};
    text_copy(path->file, sizeof path->file, name);
    gcode_start(&reading.gcode, path);
    bool read = lines && take_lines(&reading, error) && finish(&reading, error);
    gcode_free(&reading.gcode);
    track_clear(&reading.table.track);
    lines_close(lines);
    if (!read)
        toolpath_free(path);
    return read;
}

bool toolpath_read(struct toolpath *path, const char *file, struct error *error)
{
    return read_lines(path, file, lines_open(file, MAX_PATH_FILE_BYTES, error), error);
}

bool toolpath_parse(struct toolpath *path, const char *name, const void *bytes, size_t size,
                    struct error *error)
{
    return read_lines(path, name, lines_of(name, bytes, size, error), error);
}

void toolpath_free(struct toolpath *path)
{
    free(path->steps);
    path->steps = NULL;
    path->count = path->capacity = 0;
}
