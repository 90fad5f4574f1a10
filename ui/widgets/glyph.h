/* All text is UTF-8. This turns it into what the terminal at hand can safely show. */
#ifndef FEF_UI_WIDGETS_GLYPH_H
#define FEF_UI_WIDGETS_GLYPH_H

#include <stdbool.h>
#include <stddef.h>

enum glyph_set {
    GLYPHS_BRAILLE, /* all of Unicode */
    GLYPHS_CONSOLE, /* UTF-8 with a console font: lines and blocks, but no braille */
    GLYPHS_ACS,     /* no UTF-8: ASCII and the terminal's own lines */
    GLYPHS_ASCII,
};

enum { GLYPH_BYTES = 5, GLYPH_BROKEN = 0xfffd };

struct glyph {
    int cols;
    int code;          /* a character to show as it is, or 0 */
    char acs;          /* else a letter of the line-drawing set, or 0 */
    const char *ascii; /* else these */
};

void glyph_choose(enum glyph_set set);
enum glyph_set glyph_set(void);

/* Steps over one character, or over one byte for GLYPH_BROKEN. */
int glyph_next(const char **text);
size_t glyph_encode(int code, char bytes[GLYPH_BYTES]);

/* Control characters, and those that reorder a line, come out as a question mark. */
struct glyph glyph_for(int code);

/* How many columns text takes; how many bytes of it fit in cols. */
int glyph_width(const char *text);
size_t glyph_fit(const char *text, int cols);

/* The bytes of text's first line when it is wrapped at cols, and where the next begins. */
size_t glyph_wrap(const char *text, int cols, const char **rest);

#endif
