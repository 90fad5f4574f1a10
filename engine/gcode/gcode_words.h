/* Splits one line of G-code into its codes and words. */
#ifndef FEF_GCODE_GCODE_WORDS_H
#define FEF_GCODE_GCODE_WORDS_H

#include "engine/base/error.h"
#include "engine/gcode/gcode_codes.h"

enum { LETTERS = 26, MAX_LINE_CODES = 16, MAX_LIST_VALUES = 16 };

#define LETTER_BIT(letter) (UINT32_C(1) << ((letter) - 'A'))

struct code {
    char letter;
    int tenths;
    const struct code_meaning *meaning;
};

struct words {
    uint32_t named, valued; /* a bit for each letter; a bare letter is only named */
    unsigned traits;        /* of all the codes */
    int code_count, list_count;
    double values[LETTERS];
    struct code codes[MAX_LINE_CODES];
    double list[MAX_LIST_VALUES]; /* what follows the first value in E0.2:0.3:0.5 */
};

bool words_split(struct words *words, const char *line, struct error *error);

/* Such as "M862.3". */
void words_name_code(const struct code *code, char *name, unsigned name_bytes);

static inline bool words_have(const struct words *words, int letter)
{
    return words->valued & LETTER_BIT(letter);
}

static inline double words_value(const struct words *words, int letter, double otherwise)
{
    return words_have(words, letter) ? words->values[letter - 'A'] : otherwise;
}

#endif
