#include "engine/textfile/encoding.h"

#include "engine/base/bounds.h"

#include <string.h>

enum {
    BYTE_ORDER_MARK = 0xFEFF,
    REPLACEMENT = 0xFFFD,
    HIGH_SURROGATES = 0xD800,
    LOW_SURROGATES = 0xDC00,
    SURROGATES_END = 0xE000,
    LAST_CODE = 0x10FFFF,
    UNITS_SAMPLED = 64,
    STL_TITLE_BYTES = 80,
    STL_HEADER_BYTES = 84,
    STL_FACET_BYTES = 50,
};

static uint32_t unit_at(const struct encoding *encoding, const unsigned char *at)
{
    uint32_t unit = 0;
    for (size_t i = 0; i < encoding->unit_bytes; i++)
        unit = unit << 8 | at[encoding->big_endian ? i : encoding->unit_bytes - 1 - i];
    return unit;
}

/* Without a mark, wide text shows as units that are never 0 and mostly ASCII. */
static bool fits(const struct encoding *encoding, const unsigned char *start, size_t size)
{
    size_t units = 0;
    size_t ascii = 0;
    for (; units < UNITS_SAMPLED && (units + 1) * encoding->unit_bytes <= size; units++) {
        uint32_t unit = unit_at(encoding, start + units * encoding->unit_bytes);
        if (unit == 0 || (units == 0 && unit == BYTE_ORDER_MARK))
            return unit != 0;
        ascii += unit >= '\t' && unit < 0x80;
    }
    return 2 * ascii > units;
}

struct encoding encoding_detect(const unsigned char *start, size_t size)
{
    static const struct encoding wide[] = {
        {.unit_bytes = 4},
        {.unit_bytes = 4, .big_endian = true},
        {.unit_bytes = 2},
        {.unit_bytes = 2, .big_endian = true},
    };
    for (size_t i = 0; i < COUNT_OF(wide); i++)
        if (fits(&wide[i], start, size))
            return wide[i];
    return (struct encoding){.unit_bytes = 1};
}

static bool is_binary_stl(const unsigned char *start, size_t size, size_t file_bytes)
{
    static const struct encoding count = {.unit_bytes = 4};
    if (size < STL_HEADER_BYTES)
        return false;
    uint64_t facets = unit_at(&count, start + STL_TITLE_BYTES);
    bool titled = memcmp(start, "solid", strlen("solid")) == 0 && start[STL_HEADER_BYTES - 1] == 0;
    return titled || file_bytes == STL_HEADER_BYTES + facets * STL_FACET_BYTES;
}

const char *encoding_binary_kind(const unsigned char *start, size_t size, size_t file_bytes)
{
    static const struct {
        const char *signature, *kind;
    } kinds[] = {
        {"GCDE", "Prusa's binary G-code; turn that option off in the slicer and export again"},
        {"PK\3\4", "a zip archive, such as a 3MF model or a workbook; export it as text"},
        {"\xD0\xCF\x11\xE0", "an Excel workbook or other Office file; export it as text"},
        {"\x1F\x8B", "compressed with gzip; unpack it first"},
        {"\x28\xB5\x2F\xFD", "compressed with zstd; unpack it first"},
        {"%PDF-", "a PDF document"},
        {"{\\rtf", "a rich text document; save it as plain text"},
        {"\x89PNG", "a PNG picture"},
        {"\xFF\xD8\xFF", "a JPEG picture"},
        {"\177ELF", "a program"},
        {"SQLite format 3", "an SQLite database"},
    };
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        size_t length = strlen(kinds[i].signature);
        if (size >= length && memcmp(start, kinds[i].signature, length) == 0)
            return kinds[i].kind;
    }
    return is_binary_stl(start, size, file_bytes) ? "a binary STL model; slice it first" : NULL;
}

static bool is_character(uint32_t code)
{
    return code < HIGH_SURROGATES || (code >= SURROGATES_END && code <= LAST_CODE);
}

size_t encoding_to_utf8(struct encoding *encoding, const unsigned char *from, size_t size, char *to)
{
    size_t length = 0;
    for (size_t at = 0; at + encoding->unit_bytes <= size; at += encoding->unit_bytes) {
        uint32_t code = unit_at(encoding, from + at);
        uint32_t high = encoding->high_surrogate;
        encoding->high_surrogate = code >= HIGH_SURROGATES && code < LOW_SURROGATES ? code : 0;
        if (high && code >= LOW_SURROGATES && code < SURROGATES_END)
            code = 0x10000 + ((high - HIGH_SURROGATES) << 10) + (code - LOW_SURROGATES);
        if (!encoding->high_surrogate)
            length += encoding_write_utf8(is_character(code) ? code : REPLACEMENT, to + length);
    }
    return length;
}

static size_t utf8_length(uint32_t code)
{
    return 1U + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
}

size_t encoding_read_utf8(const char *from, uint32_t *code)
{
    const unsigned char *bytes = (const unsigned char *)from;
    *code = bytes[0];
    if (*code < 0x80)
        return 1;
    if (*code < 0xC0 || *code >= 0xF8)
        return 0;
    size_t length = 2U + (*code >= 0xE0) + (*code >= 0xF0);
    *code &= 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xC0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3FU);
    }
    return is_character(*code) && utf8_length(*code) == length ? length : 0;
}

size_t encoding_write_utf8(uint32_t code, char *to)
{
    static const unsigned char lead[UTF8_MAX_BYTES + 1] = {0, 0, 0xC0, 0xE0, 0xF0};
    size_t length = utf8_length(code);
    for (size_t i = length - 1; i > 0; i--, code >>= 6)
        to[i] = (char)(0x80 | (code & 0x3F));
    to[0] = (char)(lead[length] | code);
    return length;
}

uint32_t encoding_from_latin1(unsigned char byte)
{
    static const uint16_t windows[] = {
        0x20AC, 0xFFFD, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
        0x2039, 0x0152, 0xFFFD, 0x017D, 0xFFFD, 0xFFFD, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
        0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0xFFFD, 0x017E, 0x0178,
    };
    return byte >= 0x80 && byte < 0xA0 ? windows[byte - 0x80] : byte;
}
