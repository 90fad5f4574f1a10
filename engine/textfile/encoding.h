/* How text is stored in bytes, and what a file is when it is not text. */
#ifndef FEF_TEXTFILE_ENCODING_H
#define FEF_TEXTFILE_ENCODING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { UTF8_MAX_BYTES = 4 };

struct encoding {
    size_t unit_bytes; /* 1, or 2 for UTF-16, or 4 for UTF-32 */
    bool big_endian;
    uint32_t high_surrogate; /* carried from one block to the next */
};

/* Both judge by the start of a file. The second gives words such as "a PDF document", or NULL. */
struct encoding encoding_detect(const unsigned char *start, size_t size);
const char *encoding_binary_kind(const unsigned char *start, size_t size, size_t file_bytes);

/* Turns whole units into UTF-8, at most twice as long, and returns that length. */
size_t encoding_to_utf8(struct encoding *encoding, const unsigned char *from, size_t size,
                        char *to);

/* The length of the character at from, or 0 if it is not valid UTF-8. */
size_t encoding_read_utf8(const char *from, uint32_t *code);
size_t encoding_write_utf8(uint32_t code, char *to);

/* Latin-1, with the signs that Windows keeps in its unused range. */
uint32_t encoding_from_latin1(unsigned char byte);

#endif
