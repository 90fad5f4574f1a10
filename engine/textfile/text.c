#include "engine/textfile/text.h"

#include "engine/textfile/encoding.h"
#include "engine/textfile/lines.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_COMPARED_BYTES = 64, MIN_STEM_BYTES = 3 };

/* A byte that is not UTF-8 is taken as Latin-1. Each write is checked, as a memory stream that
 * cannot grow drops it without raising its error flag. */
static bool put_line(const char *line, FILE *out)
{
    while (*line) {
        uint32_t code = 0;
        char bytes[UTF8_MAX_BYTES];
        size_t length = encoding_read_utf8(line, &code);
        if (!length)
            code = encoding_from_latin1((unsigned char)*line);
        size_t size = encoding_write_utf8(code, bytes);
        for (size_t i = 0; i < size; i++)
            if (putc_unlocked(bytes[i], out) == EOF)
                return false;
        line += length ? length : 1;
    }
    return putc_unlocked('\n', out) != EOF;
}

static bool no_memory(const char *name, struct error *error)
{
    return error_at(error, name, 0, "there is not enough memory to read it");
}

static bool put_lines(struct lines *lines, const char *name, FILE *out, struct error *error)
{
    const char *line = NULL;
    while (lines_next(lines, &line, error)) {
        if ((line || !lines_number(lines)) && !put_line(line ? line : "", out))
            return no_memory(name, error);
        if (!line)
            return true;
    }
    return false;
}

/* Closes lines. */
static char *gather(struct lines *lines, const char *name, struct error *error)
{
    if (!lines)
        return NULL;
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    bool read = !out || put_lines(lines, name, out, error);
    bool kept = out && fclose(out) == 0 && text;
    lines_close(lines);
    if (read && (kept || no_memory(name, error)))
        return text;
    free(text);
    return NULL;
}

char *text_read_file(const char *path, size_t max_bytes, struct error *error)
{
    return gather(lines_open(path, max_bytes, error), path, error);
}

char *text_decode(const char *name, const void *bytes, size_t size, struct error *error)
{
    return gather(lines_of(name, bytes, size, error), name, error);
}

bool text_copy(char *to, size_t to_bytes, const char *from)
{
    if (!to_bytes)
        return false;
    size_t length = strnlen(from, to_bytes);
    bool whole = length < to_bytes;
    if (!whole)
        for (length--; length && ((unsigned char)from[length] & 0xC0) == 0x80;)
            length--;
    memmove(to, from, length);
    to[length] = 0;
    return whole;
}

/* Line separators and direction overrides rearrange a screen as control characters do. */
static bool is_control(uint32_t code)
{
    return code < ' ' || (code >= 0x7F && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
           (code >= 0x2066 && code <= 0x2069);
}

void text_printable(char *to, size_t to_bytes, const char *from)
{
    size_t used = 0;
    while (*from) {
        uint32_t code = 0;
        size_t length = encoding_read_utf8(from, &code);
        bool shown = length && !is_control(code);
        size_t needed = shown ? length : 1;
        if (used + needed >= to_bytes)
            break;
        const char *stand_in = strchr("\t\n\r", *from) ? " " : "?";
        memmove(to + used, shown ? from : stand_in, needed);
        used += needed;
        from += length ? length : 1;
    }
    if (to_bytes)
        to[used] = 0;
}

/* strtod is safe, as only LC_CTYPE is ever set; the check of its characters keeps out hexadecimal,
 * inf and nan. */
bool text_number(const char *word, double *value)
{
    char *end = NULL;
    if (word[strspn(word, "+-.0123456789eE")])
        return false;
    double number = strtod(word, &end);
    if (end == word || *end || !isfinite(number))
        return false;
    *value = number;
    return true;
}

static int folded(char letter)
{
    if (letter == '-')
        return '_';
    return letter >= 'A' && letter <= 'Z' ? letter - 'A' + 'a' : letter;
}

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Letters to add, drop, change or swap with a neighbour. */
static size_t slips(const char *a, const char *b)
{
    size_t a_bytes = strnlen(a, MAX_COMPARED_BYTES);
    size_t b_bytes = strnlen(b, MAX_COMPARED_BYTES);
    unsigned char cost[MAX_COMPARED_BYTES + 1][MAX_COMPARED_BYTES + 1] = {{0}};
    for (size_t i = 0; i <= a_bytes; i++)
        for (size_t j = 0; j <= b_bytes; j++) {
            size_t best = i + j;
            if (i && j)
                best = least(least(cost[i - 1][j], cost[i][j - 1]) + 1,
                             (size_t)cost[i - 1][j - 1] + (folded(a[i - 1]) != folded(b[j - 1])));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = least(best, cost[i - 2][j - 2] + 1U);
            cost[i][j] = (unsigned char)best;
        }
    return cost[a_bytes][b_bytes];
}

const char *text_nearest(const char *word, const char *const *choices)
{
    const char *nearest = NULL;
    size_t fewest = SIZE_MAX;
    size_t length = strlen(word);
    for (; *choices; choices++) {
        size_t count = slips(word, *choices);
        bool stem = length >= MIN_STEM_BYTES && strcasestr(*choices, word);
        if (count < fewest && (stem || (count < length && count <= 1 + length / 4))) {
            nearest = *choices;
            fewest = count;
        }
    }
    return nearest;
}
