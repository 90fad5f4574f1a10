#include "engine/gcode/gcode_words.h"

#include "engine/textfile/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { EXACT_DIGITS = 15, MAX_NUMBER_BYTES = 400, EXCERPT_BYTES = 25, MAX_CODE = 99999 };

#define CODE_SLACK 1e-6 /* as 862.3 is not exact in binary */

/* A fault is only noted, as a code further on may excuse it, or forbid that. */
struct fault {
    const char *at, *cause;
};

struct splitter {
    struct words *words;
    const char *line;
    struct fault bare, other;
};

static uint64_t digit_of(char c)
{
    return (uint64_t)(unsigned char)c - '0';
}

static bool is_digit(char c)
{
    return digit_of(c) <= 9;
}

/* LETTERS or more for any other sign. */
static unsigned letter_index(char c)
{
    return ((unsigned char)c | 0x20U) - 'a';
}

/* "e-05", as Python and C print it. Anything else after a number is an E word. */
static inline bool is_exponent(const char *at)
{
    return at[0] == 'e' && (at[1] == '-' || at[1] == '+') && is_digit(at[2]) && is_digit(at[3]) &&
           !is_digit(at[4]) && at[4] != '.';
}

/* Works on a copy, where strtod cannot run on into the next word. */
static const char *scan_long_number(const char *start, const char *end, double *value)
{
    char copy[MAX_NUMBER_BYTES];
    if (is_exponent(end))
        end += strlen("e-05");
    size_t length = (size_t)(end - start);
    if (length >= sizeof copy)
        return NULL;
    memcpy(copy, start, length);
    copy[length] = 0;
    return text_number(copy, value) ? end : NULL;
}

/* Returns the number's end, or NULL. Up to 15 digits and a power of ten are both exact, so their
 * quotient is what strtod would give, several times sooner. */
static inline const char *scan_number(const char *start, double *value)
{
    static const double tens[EXACT_DIGITS + 1] = {1,   1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                  1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
    const char *first = start + (*start == '-' || *start == '+');
    const char *at = first;
    uint64_t mantissa = 0;
    while (is_digit(*at))
        mantissa = mantissa * 10 + digit_of(*at++);
    ptrdiff_t whole = at - first;
    ptrdiff_t decimals = 0;
    if (*at == '.') {
        for (first = ++at; is_digit(*at); at++)
            mantissa = mantissa * 10 + digit_of(*at);
        decimals = at - first;
    }
    if (whole + decimals == 0)
        return NULL;
    if (whole + decimals > EXACT_DIGITS || is_exponent(at))
        return scan_long_number(start, at, value);
    int64_t signed_mantissa = *start == '-' ? -(int64_t)mantissa : (int64_t)mantissa;
    *value = decimals ? (double)signed_mantissa / tens[decimals] : (double)signed_mantissa;
    return at;
}

static void note(struct fault *fault, const char *at, const char *cause)
{
    if (!fault->at)
        *fault = (struct fault){at, cause};
}

/* Returns false if the rest of the line is not to be read. */
static bool take_code(struct splitter *splitter, const char *at, char letter, double number)
{
    struct words *words = splitter->words;
    int tenths = number >= 0 && number <= MAX_CODE ? (int)(number * 10 + CODE_SLACK) : -1;
    if (tenths < 0 || number * 10 - tenths > CODE_SLACK) {
        note(&splitter->other, at, "there is no such code");
        return true;
    }
    if (words->code_count == MAX_LINE_CODES) {
        words->traits |= TRAIT_MOVES;
        note(&splitter->other, at, "too many codes on one line");
        return false;
    }
    const struct code_meaning *meaning = code_meaning(letter, tenths);
    words->codes[words->code_count++] = (struct code){letter, tenths, meaning};
    words->traits |= meaning->traits;
    return !(meaning->traits & TRAIT_TEXT) && meaning->action != CODE_REFUSED;
}

/* Returns where to go on, as do the functions below. */
static const char *take_word(struct splitter *splitter, const char *at, char letter)
{
    struct words *words = splitter->words;
    const char *number = at + 1;
    double value = 0;
    while (*number == ' ' || *number == '\t')
        number++;
    const char *end = scan_number(number, &value);
    if (!end) {
        bool is_name = !words->named && !words->code_count && letter_index(at[1]) < LETTERS;
        words->named |= LETTER_BIT(letter);
        note(&splitter->bare, at,
             is_name ? "a macro or other text, not G-code; remove it, or put ; before it"
                     : "a letter without a number");
        return at + 1;
    }
    if (letter == 'G' || letter == 'M')
        return take_code(splitter, at, letter, value) ? end + (*end == ' ') : "";
    if (words_have(words, letter))
        note(&splitter->other, at, "this letter is given twice on the line");
    words->named |= LETTER_BIT(letter);
    words->valued |= LETTER_BIT(letter);
    words->values[letter - 'A'] = value;
    return end + (*end == ' ');
}

static const char *skip_comment(const char *at)
{
    for (int depth = 0; *at; at++) {
        depth += (*at == '(') - (*at == ')');
        if (depth == 0)
            return at + 1;
    }
    return at;
}

/* On a line with no number, only a checksum that is right tells "*86" from a product. */
static bool is_checksum(const struct splitter *splitter, const char *at)
{
    size_t digits = strspn(at + 1, "0123456789");
    const char *end = at + 1 + digits;
    if (!digits || !strchr(";(", end[strspn(end, " \t")]))
        return false;
    long sum = 0;
    for (const char *c = splitter->line; c < at; c++)
        sum ^= (unsigned char)*c;
    return words_have(splitter->words, 'N') || sum == strtol(at + 1, NULL, 10);
}

static const char *cause_of(char sign)
{
    if (sign == ',')
        return "a comma; G-code needs a decimal point, and spaces between words";
    if (strchr("#[]{}<=*", sign))
        return "parameters and expressions are not supported; write the numbers out";
    if (is_digit(sign) || strchr("+-.", sign))
        return "a number that is malformed or has no letter";
    return "this is not G-code";
}

static const char *take_stray(struct splitter *splitter, const char *at)
{
    if (splitter->bare.at == at - 1 && strchr("#[{", *at))
        splitter->bare.cause = cause_of(*at);
    note(&splitter->other, at, cause_of(*at));
    if (*at != '"')
        return at + strcspn(at, " \t;(");
    const char *close = strchr(at + 1, '"');
    return close ? close + 1 : "";
}

static const char *take_sign(struct splitter *splitter, const char *at)
{
    struct words *words = splitter->words;
    bool first = !words->named && !words->code_count;
    if (*at == ';' || (*at == '%' && first) || (*at == '*' && is_checksum(splitter, at)))
        return "";
    if (*at == '(')
        return skip_comment(at);
    if (strchr("\t\v\f\xA0", *at) || (*at == '/' && first) || (*at == '\xC2' && at[1] == '\xA0'))
        return at + 1;
    if (*at == ':' && (words->traits & TRAIT_LIST) && words->list_count < MAX_LIST_VALUES) {
        const char *end = scan_number(at + 1, &words->list[words->list_count++]);
        if (end)
            return end;
    }
    return take_stray(splitter, at);
}

static bool refuse(const char *line, const struct fault *fault, struct error *error)
{
    char raw[EXCERPT_BYTES];
    char excerpt[EXCERPT_BYTES];
    const char *start = fault->at;
    while (start > line && fault->at - start < EXCERPT_BYTES / 2 && !strchr(" \t", start[-1]))
        start--;
    text_copy(raw, sizeof raw, start);
    raw[strcspn(raw, " \t")] = 0;
    text_printable(excerpt, sizeof excerpt, raw);
    return error_set(error, "'%s': %s", excerpt, fault->cause);
}

static bool judge(const struct splitter *splitter, struct error *error)
{
    unsigned traits = splitter->words->traits;
    const struct fault *fault = &splitter->other;
    if ((traits & TRAIT_LOOSE) && !(traits & (TRAIT_MOVES | TRAIT_PLACES | TRAIT_TOOL)))
        return true;
    bool may_be_bare = (traits & TRAIT_BARE) && !(traits & TRAIT_MOVES);
    if (!may_be_bare && splitter->bare.at && (!fault->at || splitter->bare.at < fault->at))
        fault = &splitter->bare;
    return !fault->at || refuse(splitter->line, fault, error);
}

bool words_split(struct words *words, const char *line, struct error *error)
{
    struct splitter splitter = {.words = words, .line = line};
    words->named = words->valued = words->traits = 0;
    words->code_count = words->list_count = 0;
    for (const char *at = line; *at;) {
        unsigned index = letter_index(*at);
        if (index < LETTERS)
            at = take_word(&splitter, at, (char)('A' + index));
        else
            at = *at == ' ' ? at + 1 : take_sign(&splitter, at);
    }
    return (!splitter.bare.at && !splitter.other.at) || judge(&splitter, error);
}

void words_name_code(const struct code *code, char *name, unsigned name_bytes)
{
    if (code->tenths % 10)
        snprintf(name, name_bytes, "%c%d.%d", code->letter, code->tenths / 10, code->tenths % 10);
    else
        snprintf(name, name_bytes, "%c%d", code->letter, code->tenths / 10);
}
