/* The one place where users' files are decoded and their words made safe to show. */
#ifndef FEF_TEXTFILE_TEXT_H
#define FEF_TEXTFILE_TEXT_H

#include "engine/base/error.h"

#include <stddef.h>

/* Reads a whole file as UTF-8 with LF line ends, one of them last, however it was saved:
 * byte-order mark, UTF-16, Latin-1, CR, CRLF, a closing Ctrl-Z. The caller frees it. */
char *text_read_file(const char *path, size_t max_bytes, struct error *error);

/* The same for bytes in memory; name is for messages. */
char *text_decode(const char *name, const void *bytes, size_t size, struct error *error);

/* Always ends the copy, and never inside a UTF-8 character. False if it was cut. */
bool text_copy(char *to, size_t to_bytes, const char *from);

/* The same, with control characters and broken UTF-8 replaced, for a terminal. */
void text_printable(char *to, size_t to_bytes, const char *from);

/* The whole of word as a finite decimal number, with a point in every locale. */
bool text_number(const char *word, double *value);

/* The choice that word is most likely a slip for, or NULL. choices ends in NULL. */
const char *text_nearest(const char *word, const char *const *choices);

#endif
