#include "ui/widgets/glyph.h"

#include "engine/base/bounds.h"

#include <string.h>
#include <wchar.h>

struct stand_in {
    int code;
    int console; /* 0 if console fonts have nothing like it */
    char acs;
    const char *ascii;
};

static const struct stand_in stand_ins[] = {
    {L'─', L'─', 'q', "-"}, {L'│', L'│', 'x', "|"}, {L'┌', L'┌', 'l', "+"}, {L'┐', L'┐', 'k', "+"},
    {L'└', L'└', 'm', "+"}, {L'┘', L'┘', 'j', "+"}, {L'├', L'├', 't', "+"}, {L'┤', L'┤', 'u', "+"},
    {L'┬', L'┬', 'w', "+"}, {L'┴', L'┴', 'v', "+"}, {L'┼', L'┼', 'n', "+"}, {L'█', L'█', 0, "#"},
    {L'░', L'░', 0, "."},   {L'·', L'·', 0, "."},   {L'┄', L'·', 0, "."},   {L'µ', L'µ', 0, "u"},
    {L'°', L'°', 0, ""},    {L'±', L'±', 0, "+/-"}, {L'²', 0, 0, "2"},      {L'³', 0, 0, "3"},
    {L'×', 0, 0, "x"},      {L'τ', 0, 0, "tau"},    {L'▲', 0, 0, "+"},      {L'▼', 0, 0, "-"},
    {L'●', 0, 0, "@"},      {L'✓', 0, 0, "x"},      {L'…', 0, 0, "..."},    {L'←', L'←', 0, "<"},
    {L'→', L'→', 0, ">"},   {L'↑', L'↑', 0, "^"},   {L'↓', L'↓', 0, "v"},   {L'‹', 0, 0, "<"},
    {L'›', 0, 0, ">"},      {L'–', 0, 0, "-"},      {L'■', L'█', 0, "#"},   {L'\n', L' ', 0, " "},
    {L'\t', L' ', 0, " "},
};

static enum glyph_set chosen = GLYPHS_ASCII;

void glyph_choose(enum glyph_set set)
{
    chosen = set;
}

enum glyph_set glyph_set(void)
{
    return chosen;
}

int glyph_next(const char **text)
{
    static const int least[] = {0, 0x80, 0x800, 0x10000};
    const unsigned char *bytes = (const unsigned char *)(*text)++;
    if (bytes[0] < 0x80)
        return bytes[0];
    if (bytes[0] < 0xc0 || bytes[0] > 0xf4)
        return GLYPH_BROKEN;
    int more = bytes[0] >= 0xf0 ? 3 : bytes[0] >= 0xe0 ? 2 : 1;
    int code = bytes[0] & (0x3f >> more);
    for (int i = 1; i <= more; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return GLYPH_BROKEN;
        code = code << 6 | (bytes[i] & 0x3f);
    }
    *text += more;
    bool surrogate = code >= 0xd800 && code < 0xe000;
    return code < least[more] || code > 0x10ffff || surrogate ? GLYPH_BROKEN : code;
}

size_t glyph_encode(int code, char bytes[GLYPH_BYTES])
{
    static const int leads[] = {0, 0xc0, 0xe0, 0xf0};
    size_t more = code >= 0x10000 ? 3 : code >= 0x800 ? 2 : code >= 0x80 ? 1 : 0;
    for (size_t i = more; i > 0; i--, code >>= 6)
        bytes[i] = (char)(0x80 | (code & 0x3f));
    bytes[0] = (char)(leads[more] | code);
    bytes[more + 1] = '\0';
    return more + 1;
}

static struct glyph spelt(const char *ascii)
{
    return (struct glyph){.cols = (int)strlen(ascii), .ascii = ascii};
}

static struct glyph stand_in_for(const struct stand_in *entry)
{
    if (chosen == GLYPHS_CONSOLE && entry->console)
        return (struct glyph){.cols = 1, .code = entry->console};
    if (chosen == GLYPHS_ACS && entry->acs)
        return (struct glyph){.cols = 1, .acs = entry->acs};
    return spelt(entry->ascii);
}

static bool reorders(int code)
{
    return code == 0x200e || code == 0x200f || code == 0x61c ||
           (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
}

struct glyph glyph_for(int code)
{
    if (code >= ' ' && code <= '~')
        return (struct glyph){.cols = 1, .code = code};
    if (chosen != GLYPHS_BRAILLE || code < ' ')
        for (size_t i = 0; i < COUNT_OF(stand_ins); i++)
            if (stand_ins[i].code == code)
                return stand_in_for(&stand_ins[i]);
    int cols =
        chosen == GLYPHS_ASCII || code < 0xa0 || reorders(code) ? -1 : wcwidth((wchar_t)code);
    return cols < 0 ? spelt("?") : (struct glyph){.cols = cols, .code = code};
}

int glyph_width(const char *text)
{
    int cols = 0;
    while (*text)
        cols += glyph_for(glyph_next(&text)).cols;
    return cols;
}

size_t glyph_fit(const char *text, int cols)
{
    const char *end = text;
    for (const char *next = text; *next; end = next) {
        cols -= glyph_for(glyph_next(&next)).cols;
        if (cols < 0)
            break;
    }
    return (size_t)(end - text);
}

size_t glyph_wrap(const char *text, int cols, const char **rest)
{
    size_t fits = glyph_fit(text, cols), end = strcspn(text, "\n");
    if (end > fits) {
        end = fits;
        while (end > 0 && text[end] != ' ')
            end--;
    }
    if (end == 0 && text[0] != '\n' && text[0] != ' ' && text[0] != '\0') {
        *rest = text + fits;
        if (fits == 0)
            glyph_next(rest);
        return fits;
    }
    *rest = text + end + (text[end] != '\0');
    return end;
}
