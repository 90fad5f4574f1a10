/* A user's file, one line at a time, in memory that does not grow with the file. */
#ifndef FEF_TEXTFILE_LINES_H
#define FEF_TEXTFILE_LINES_H

#include "engine/base/error.h"

#include <stddef.h>

enum { MAX_LINE_BYTES = 1 << 20 };

struct lines;

/* A pipe is read if something writes to it; folders, devices and binary files are refused by
 * name. file and name are used in messages, and must outlast the reading, as must bytes. */
struct lines *lines_open(const char *file, size_t max_bytes, struct error *error);
struct lines *lines_of(const char *name, const void *bytes, size_t size, struct error *error);
void lines_close(struct lines *lines);

/* The next line, without its end, byte-order mark or Ctrl-Z, and valid until the next call; NULL
 * after the last. UTF-16 and UTF-32 have become UTF-8, and other bytes are as saved. */
bool lines_next(struct lines *lines, const char **line, struct error *error);

/* Of the last line given, from 1. */
long lines_number(const struct lines *lines);

#endif
