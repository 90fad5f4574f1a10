#include "recipes/syntax_check.h"

#include <stdlib.h>
#include <string.h>

#define SPACES " \t\n\f"
#define NO_BREAK_SPACE "\xC2\xA0"
#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"

/* libconfig 1.5 wraps a whole number past 32 bits round, perhaps into a key's range. */
#define MAX_WHOLE 2147483647.0

enum { MAX_DEPTH = 16, MAX_SHOWN = 40 };

struct scan {
    const char *name;
    char *at;
    long line, token_line; /* of at, and of the last token */
    long long_quote_line;  /* where text that ran over a line's end began, or 0 */
    bool wants_value;
    int depth;
    struct {
        char bracket;
        long line;
    } open[MAX_DEPTH];
    struct error *error;
};

static bool is_in(char c, const char *set)
{
    return c && strchr(set, c);
}

/* Returns what follows the spaces. */
static char after_spaces(char *at)
{
    const size_t bytes = strlen(NO_BREAK_SPACE);
    for (at += strspn(at, SPACES); strncmp(at, NO_BREAK_SPACE, bytes) == 0;
         at += strspn(at, SPACES))
        memset(at, ' ', bytes);
    return *at;
}

static int shown(size_t length)
{
    return length < MAX_SHOWN ? (int)length : MAX_SHOWN;
}

static void skip_to(struct scan *scan, const char *end)
{
    for (; scan->at < end; scan->at++)
        scan->line += *scan->at == '\n';
}

/* A lost quote turns the rest of the file inside out, so it is the likelier cause of what follows.
 */
static bool refuse(const struct scan *scan, const char *cause)
{
    if (scan->long_quote_line)
        return error_at(scan->error, scan->name, scan->long_quote_line,
                        "is a closing \" missing here? If not, line %ld: %s", scan->line, cause);
    return error_at(scan->error, scan->name, scan->line, "%s", cause);
}

static bool refuse_word(const struct scan *scan, size_t length, const char *cause)
{
    error_set(scan->error, "'%.*s' %s", shown(length), scan->at, cause);
    return refuse(scan, scan->error->text);
}

static bool scan_comment(struct scan *scan)
{
    const char *end = strstr(scan->at + 2, "*/");
    if (!end)
        return refuse(scan, "this comment never ends; close it with */");
    skip_to(scan, end + 2);
    return true;
}

static bool scan_text(struct scan *scan)
{
    const char *end = scan->at + 1;
    for (; *end && *end != '"'; end++) {
        if (strncasecmp(end, "\\x00", 4) == 0)
            return refuse(scan, "text cannot hold \\x00; leave it out");
        end += *end == '\\' && end[1];
    }
    if (!*end)
        return refuse(scan, "this text never ends; close it with \"");
    long first_line = scan->line;
    skip_to(scan, end + 1);
    if (scan->line > first_line && !scan->long_quote_line)
        scan->long_quote_line = first_line;
    return true;
}

/* libconfig 1.7 reads 010 as octal, and refuses 08. Spaces before the sign take the zeros' place.
 */
static void drop_leading_zeros(char *number)
{
    bool is_signed = is_in(*number, "+-");
    for (; number[is_signed] == '0' && is_in(number[is_signed + 1], DIGITS); number++) {
        number[is_signed] = *number;
        *number = ' ';
    }
}

static bool scan_number(struct scan *scan)
{
    size_t length = strspn(scan->at, DIGITS LETTERS "+-._");
    char *end;
    double value = strtod(scan->at, &end);
    size_t used = (size_t)(end - scan->at);
    if (!used || is_in(scan->at[1], "iInN") || used + strspn(end, "L") != length)
        return refuse_word(scan, length, "is not a number; write one such as 0.5, with no unit");
    if (!memchr(scan->at, '.', used) && (value > MAX_WHOLE || value < -MAX_WHOLE))
        return refuse_word(scan, length, "is out of range; use a smaller number");
    if (scan->wants_value && *end == ',' && is_in(end[1], DIGITS))
        return refuse_word(scan, length + 1 + strspn(end + 1, DIGITS),
                           "has a decimal comma; write a point, as in 0.5");
    drop_leading_zeros(scan->at);
    scan->at += length;
    return true;
}

static bool scan_word(struct scan *scan)
{
    size_t length = strspn(scan->at, DIGITS LETTERS "_-*");
    bool flag = (length == 4 && strncasecmp(scan->at, "true", length) == 0) ||
                (length == 5 && strncasecmp(scan->at, "false", length) == 0);
    bool in_list = scan->depth && scan->open[scan->depth - 1].bracket != '{';
    if (scan->wants_value && !flag && scan->token_line < scan->line)
        return error_at(scan->error, scan->name, scan->token_line,
                        "nothing follows the =; give a value, or remove the key");
    if ((scan->wants_value || in_list) && !flag)
        return refuse_word(scan, length,
                           "is not a value; put text in double quotes, and keys inside { }");
    if (!flag && !is_in(after_spaces(scan->at + length), "=:#/"))
        return refuse_word(scan, length,
                           "has no = after it; write key = value; or # for a comment");
    scan->at += length;
    return true;
}

static bool scan_opening(struct scan *scan)
{
    if (scan->depth == MAX_DEPTH)
        return refuse(scan, "brackets are nested too deeply; close some");
    scan->open[scan->depth].bracket = *scan->at++;
    scan->open[scan->depth++].line = scan->line;
    return true;
}

static char closer(char bracket)
{
    return strchr("{}()[]", bracket)[1];
}

static bool scan_closing(struct scan *scan)
{
    if (!scan->depth)
        return refuse_word(scan, 1, "closes nothing; remove it");
    char bracket = scan->open[--scan->depth].bracket;
    if (*scan->at++ == closer(bracket))
        return true;
    error_set(scan->error, "the %c of line %ld is still open; close it with %c", bracket,
              scan->open[scan->depth].line, closer(bracket));
    return refuse(scan, scan->error->text);
}

static bool refuse_stray(const struct scan *scan)
{
    if (strncmp(scan->at, "@include", strlen("@include")) == 0)
        return refuse(scan, "@include is not allowed, as a build keeps a copy of this one file; "
                            "paste the text in");
    if ((unsigned char)*scan->at > '~' || *scan->at < ' ')
        return refuse(scan, "a special character, such as a curly quote, "
                            "stands outside quotes; retype the line in plain ASCII");
    return refuse_word(scan, 1,
                       *scan->at == '\'' ? "is a single quote; put text in double quotes"
                                         : "does not belong here; write key = value;");
}

static bool scan_token(struct scan *scan)
{
    char c = *scan->at;
    if (c == '"')
        return scan_text(scan);
    if (is_in(c, DIGITS "+-."))
        return scan_number(scan);
    if (is_in(c, LETTERS))
        return scan_word(scan);
    if (is_in(c, "{(["))
        return scan_opening(scan);
    if (is_in(c, "})]"))
        return scan_closing(scan);
    if (!is_in(c, "=:;,"))
        return refuse_stray(scan);
    scan->at++;
    return true;
}

static bool scan_next(struct scan *scan)
{
    char *at = scan->at;
    after_spaces(at);
    if (is_in(*at, SPACES)) {
        skip_to(scan, at + strspn(at, SPACES));
        return true;
    }
    if (*at == '#' || strncmp(at, "//", 2) == 0) {
        scan->at += strcspn(at, "\n");
        return true;
    }
    if (strncmp(at, "/*", 2) == 0)
        return scan_comment(scan);
    bool sound = scan_token(scan);
    scan->wants_value = is_in(*at, "=:");
    scan->token_line = scan->line;
    return sound;
}

bool syntax_check(const char *name, char *text, struct error *error)
{
    struct scan scan = {.name = name, .at = text, .line = 1, .error = error};
    while (*scan.at)
        if (!scan_next(&scan))
            return false;
    if (!scan.depth)
        return true;
    char bracket = scan.open[scan.depth - 1].bracket;
    return error_at(error, name, scan.open[scan.depth - 1].line,
                    "this %c is never closed; add a %c", bracket, closer(bracket));
}
