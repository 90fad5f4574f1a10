#include "engine/textfile/sheet_number.h"

#include "engine/textfile/text.h"

#include <string.h>

#define DIGITS "0123456789"

enum { GROUP_DIGITS = 3 };

/* Gives typographic minus signs and spaces their ASCII forms. */
static bool make_plain(const char *cell, char plain[SHEET_CELL_BYTES])
{
    static const struct {
        const char *sign;
        char plain;
    } signs[] = {{"−", '-'},    {"–", '-'}, {"\xC2\xA0", ' '}, {"\xE2\x80\xAF", ' '},
                 {"\xA0", ' '}, {"’", '\''}};
    const size_t sign_count = sizeof signs / sizeof signs[0];
    size_t length = 0;
    while (*cell && length + 1 < SHEET_CELL_BYTES) {
        size_t i = (unsigned char)*cell < 0x80 ? sign_count : 0;
        while (i < sign_count && strncmp(cell, signs[i].sign, strlen(signs[i].sign)) != 0)
            i++;
        plain[length] = (char)(i < sign_count ? signs[i].plain : *cell);
        length += length || plain[0] != ' ';
        cell += i < sign_count ? strlen(signs[i].sign) : 1;
    }
    while (length && plain[length - 1] == ' ')
        length--;
    plain[length] = 0;
    return !*cell;
}

/* How many groups such as ",234" follow the first digits; end is where they stop. */
static int count_groups(char *digits, char **end)
{
    size_t lead = strspn(digits, DIGITS);
    char sign = digits[lead];
    int groups = 0;
    *end = digits + lead;
    if (!lead || lead > GROUP_DIGITS || digits[0] == '0' || !sign || !strchr(".,' ", sign))
        return 0;
    for (; **end == sign && strspn(*end + 1, DIGITS) == GROUP_DIGITS; groups++)
        *end += 1 + GROUP_DIGITS;
    return groups;
}

static void drop_groups(char *digits, const char *end)
{
    char *to = digits;
    for (const char *from = digits; *from; from++)
        if (from >= end || strchr(DIGITS, *from))
            *to++ = *from;
    *to = 0;
}

bool sheet_number(struct sheet_numbers *numbers, const char *cell, long line, double *value)
{
    char plain[SHEET_CELL_BYTES] = "";
    if (!make_plain(cell, plain))
        return false;
    char *digits = plain + (plain[0] == '-' || plain[0] == '+');
    char *end = NULL;
    int groups = count_groups(digits, &end);
    char group_sign = digits[strspn(digits, DIGITS)];
    bool doubtful = groups == 1 && strchr(".,", group_sign) && !*end;
    if (groups && !doubtful && *end != group_sign && (!*end || strchr(".,", *end)))
        drop_groups(digits, end);
    char *point = strpbrk(digits, ".,");
    if (!point)
        return text_number(plain, value);
    enum decimal_sign sign = *point == ',' ? DECIMAL_COMMA : DECIMAL_POINT;
    numbers->proven[sign] |= !doubtful;
    if (doubtful && !numbers->doubts[sign].line) {
        numbers->doubts[sign].line = line;
        text_copy(numbers->doubts[sign].cell, SHEET_CELL_BYTES, plain);
    }
    *point = '.';
    return text_number(plain, value);
}

bool sheet_numbers_settle(const struct sheet_numbers *numbers, char separator, const char *file,
                          struct error *error)
{
    enum decimal_sign usual = separator == ';' ? DECIMAL_COMMA : DECIMAL_POINT;
    for (enum decimal_sign sign = DECIMAL_POINT; sign < DECIMAL_SIGNS; sign++) {
        bool other_proven = numbers->proven[sign == DECIMAL_POINT ? DECIMAL_COMMA : DECIMAL_POINT];
        bool sure = !other_proven && (numbers->proven[sign] || sign == usual);
        if (numbers->doubts[sign].line && !sure)
            return error_at(error, file, numbers->doubts[sign].line,
                            "'%s' may be a decimal or thousands; save the file with one decimal "
                            "sign and no thousands separators",
                            numbers->doubts[sign].cell);
    }
    return true;
}
