#include "engine/textfile/lines.h"

#include "engine/textfile/encoding.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { BLOCK_BYTES = 1 << 16, CTRL_Z = 0x1A, KIB = 1024 };

struct lines {
    const char *name;
    int fd; /* -1 when reading from memory */
    const unsigned char *memory;
    size_t file_bytes, max_bytes, read_bytes;
    struct encoding encoding;
    bool ended, after_cr;
    long number;
    size_t start, end; /* the text not yet given out */
    unsigned char block[BLOCK_BYTES];
    char text[]; /* the longest line and one more decoded block */
};

static struct lines *create(const char *name, size_t file_bytes, struct error *error)
{
    struct lines *lines = malloc(sizeof *lines + MAX_LINE_BYTES + 2 * (size_t)BLOCK_BYTES + 2);
    if (!lines) {
        error_at(error, name, 0, "there is not enough memory to read it");
        return NULL;
    }
    memset(lines, 0, offsetof(struct lines, block));
    lines->name = name;
    lines->fd = -1;
    lines->file_bytes = lines->max_bytes = file_bytes;
    return lines;
}

static bool too_large(const char *name, size_t max_bytes, struct error *error)
{
    static const char *const units[] = {"bytes", "KiB", "MiB", "GiB"};
    size_t unit = 0;
    for (; unit < 3 && max_bytes >= KIB && max_bytes % KIB == 0; unit++)
        max_bytes /= KIB;
    return error_at(error, name, 0, "the file is larger than the limit of %zu %s", max_bytes,
                    units[unit]);
}

static bool cannot_read(const char *name, struct error *error)
{
    return error_at(error, name, 0, "cannot be read: %s", strerror(errno));
}

/* Comes before the opening, which alone would reset a board on a serial port. */
static bool check_text(const char *file, size_t max_bytes, struct stat *status, struct error *error)
{
    if (stat(file, status) != 0)
        return cannot_read(file, error);
    if (S_ISDIR(status->st_mode))
        return error_at(error, file, 0, "this is a directory (a folder), not a file");
    if (!S_ISREG(status->st_mode) && !S_ISFIFO(status->st_mode))
        return error_at(error, file, 0, "this is a device or a socket, not a file");
    return (uintmax_t)status->st_size <= max_bytes || too_large(file, max_bytes, error);
}

static bool read_block(struct lines *lines, size_t *size, struct error *error)
{
    if (lines->fd < 0) {
        size_t left = lines->file_bytes - lines->read_bytes;
        *size = left < BLOCK_BYTES ? left : BLOCK_BYTES;
        if (*size)
            memcpy(lines->block, lines->memory + lines->read_bytes, *size);
        return true;
    }
    for (*size = 0; *size < BLOCK_BYTES;) {
        ssize_t got = read(lines->fd, lines->block + *size, BLOCK_BYTES - *size);
        if (got == 0)
            break;
        if (got < 0 && errno != EINTR)
            return cannot_read(lines->name, error);
        *size += got > 0 ? (size_t)got : 0;
    }
    return true;
}

static bool identify(struct lines *lines, size_t size, struct error *error)
{
    const char *kind = encoding_binary_kind(lines->block, size, lines->file_bytes);
    lines->encoding = encoding_detect(lines->block, size);
    return !kind || error_at(error, lines->name, 1, "this seems to be %s", kind);
}

/* CR and CRLF become LF. Returns the new size. */
static size_t unify_ends(struct lines *lines, char *text, size_t size)
{
    if (!lines->after_cr && !memchr(text, '\r', size))
        return size;
    size_t kept = 0;
    for (size_t i = 0; i < size; i++) {
        bool second_half = lines->after_cr && text[i] == '\n';
        lines->after_cr = text[i] == '\r';
        if (!second_half)
            text[kept++] = (char)(lines->after_cr ? '\n' : text[i]);
    }
    return kept;
}

static bool refuse_zero(const struct lines *lines, const char *zero, struct error *error)
{
    long line = lines->number + 1;
    for (const char *at = lines->text; at < zero; at++)
        line += *at == '\n';
    return error_at(error, lines->name, line,
                    "a zero byte: this seems to be a binary or a damaged file, not text");
}

static bool decode_block(struct lines *lines, size_t size, struct error *error)
{
    char *text = lines->text + lines->end;
    size_t odd_bytes = size % lines->encoding.unit_bytes;
    if (odd_bytes && lines->block[size - 1] != CTRL_Z && lines->block[size - 1] != '\n')
        return error_at(error, lines->name, 0, "the file is cut off inside a wide character");
    if (lines->encoding.unit_bytes == 1)
        memcpy(text, lines->block, size);
    else
        size = encoding_to_utf8(&lines->encoding, lines->block, size, text);
    size = unify_ends(lines, text, size);
    lines->end += size;
    const char *zero = memchr(text, 0, size);
    return !zero || refuse_zero(lines, zero, error);
}

static bool refill(struct lines *lines, struct error *error)
{
    size_t size = 0;
    lines->end -= lines->start;
    memmove(lines->text, lines->text + lines->start, lines->end);
    lines->start = 0;
    if (!read_block(lines, &size, error) || (!lines->read_bytes && !identify(lines, size, error)))
        return false;
    lines->read_bytes += size;
    lines->ended = size < BLOCK_BYTES;
    if (lines->read_bytes > lines->max_bytes)
        return too_large(lines->name, lines->max_bytes, error);
    if (!decode_block(lines, size, error))
        return false;
    while (lines->ended && lines->end && lines->text[lines->end - 1] == CTRL_Z)
        lines->end--;
    if (lines->ended && lines->end && lines->text[lines->end - 1] != '\n')
        lines->text[lines->end++] = '\n';
    return true;
}

/* O_NONBLOCK only keeps the opening of a pipe from waiting for a writer for ever. */
static bool start_file(struct lines *lines, bool is_pipe, struct error *error)
{
    lines->fd = open(lines->name, O_RDONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY);
    if (lines->fd < 0 || fcntl(lines->fd, F_SETFL, 0) != 0)
        return cannot_read(lines->name, error);
    if (!refill(lines, error))
        return false;
    return !is_pipe || lines->read_bytes ||
           error_at(error, lines->name, 0, "this is a pipe, and nothing is writing to it");
}

struct lines *lines_open(const char *file, size_t max_bytes, struct error *error)
{
    struct stat status;
    if (!check_text(file, max_bytes, &status, error))
        return NULL;
    struct lines *lines = create(file, (size_t)status.st_size, error);
    if (!lines)
        return NULL;
    lines->max_bytes = max_bytes;
    if (start_file(lines, S_ISFIFO(status.st_mode), error))
        return lines;
    lines_close(lines);
    return NULL;
}

struct lines *lines_of(const char *name, const void *bytes, size_t size, struct error *error)
{
    struct lines *lines = create(name, size, error);
    if (lines)
        lines->memory = bytes;
    return lines;
}

void lines_close(struct lines *lines)
{
    if (lines && lines->fd >= 0)
        close(lines->fd);
    free(lines);
}

/* Files that were joined keep their marks, so any line may have them. */
static const char *take_line(struct lines *lines, char *end)
{
    char *line = lines->text + lines->start;
    lines->start = (size_t)(end + 1 - lines->text);
    lines->number++;
    while (end > line && end[-1] == CTRL_Z)
        end--;
    *end = 0;
    while (line[0] == '\xEF' && line[1] == '\xBB' && line[2] == '\xBF')
        line += 3;
    return line;
}

bool lines_next(struct lines *lines, const char **line, struct error *error)
{
    for (;;) {
        char *start = lines->text + lines->start;
        char *end = memchr(start, '\n', lines->end - lines->start);
        if ((end ? end : lines->text + lines->end) - start > MAX_LINE_BYTES)
            return error_at(error, lines->name, lines->number + 1,
                            "the line is longer than the limit of %d bytes", MAX_LINE_BYTES);
        if (end || lines->ended) {
            *line = end ? take_line(lines, end) : NULL;
            return true;
        }
        if (!refill(lines, error))
            return false;
    }
}

long lines_number(const struct lines *lines)
{
    return lines->number;
}
