#include "ui/widgets/draw.h"

#include "engine/base/maths.h"
#include "ui/widgets/glyph.h"

#include <curses.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

enum { TEXT_BYTES = 4096 };

enum { PAIR_YELLOW = 1, PAIR_RED, PAIR_ON_YELLOW, PAIR_ON_RED, PAIR_MIX };

#define FORMAT_INTO(text, format)                                                                  \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        vsnprintf(text, sizeof(text), format, arguments);                                          \
        va_end(arguments);                                                                         \
    } while (0)

static struct {
    attr_t tones[TONE_MIX + MIX_TONES];
    int cursor_row, cursor_col;
    bool faint;
} pen;

static attr_t look_of(enum tone tone)
{
    bool abnormal = tone >= TONE_WARN && tone < TONE_MIX;
    return pen.tones[pen.faint && !abnormal ? TONE_DIM : tone];
}

/* Cyan, magenta and green, as yellow and red mean trouble. Eight colours give blue for a blend. */
static short mix_colour(int second, int third)
{
    int first = MIX_STEPS - second - third;
    if (COLORS >= 256)
        return (short)(16 + 36 * ((second + 1) / 2) + 6 * ((first + third + 1) / 2) +
                       (first + second + 1) / 2);
    if (first > 7)
        return COLOR_CYAN;
    return (short)(second > 7 ? COLOR_MAGENTA : third > 7 ? COLOR_GREEN : COLOR_BLUE);
}

static void init_mix_tones(short background)
{
    short pair = PAIR_MIX;
    for (int second = 0; second <= MIX_STEPS; second++)
        for (int third = 0; second + third <= MIX_STEPS; third++) {
            short colour = mix_colour(second, third);
            pair = (short)(COLORS >= 256 ? pair + 1 : PAIR_MIX + colour);
            init_pair(pair, colour, background);
            pen.tones[TONE_MIX + second * (MIX_STEPS + 1) + third] =
                (attr_t)COLOR_PAIR(pair) | (colour == COLOR_BLUE ? A_BOLD : 0);
        }
}

static void init_colours(void)
{
    short background = use_default_colors() == OK ? -1 : COLOR_BLACK;
    init_pair(PAIR_YELLOW, COLOR_YELLOW, background);
    init_pair(PAIR_RED, COLOR_RED, background);
    init_pair(PAIR_ON_YELLOW, COLOR_BLACK, COLOR_YELLOW);
    init_pair(PAIR_ON_RED, COLOR_WHITE, COLOR_RED);
    pen.tones[TONE_WARN] = A_BOLD | COLOR_PAIR(PAIR_YELLOW);
    pen.tones[TONE_ALARM] = A_BOLD | COLOR_PAIR(PAIR_RED);
    pen.tones[TONE_WARN_BAR] = COLOR_PAIR(PAIR_ON_YELLOW);
    pen.tones[TONE_ALARM_BAR] = A_BOLD | COLOR_PAIR(PAIR_ON_RED);
    init_mix_tones(background);
}

void draw_init(void)
{
    static const attr_t plain[TONE_MIX] = {
        [TONE_DIM] = A_DIM,          [TONE_STRONG] = A_BOLD,
        [TONE_PICKED] = A_REVERSE,   [TONE_ENTRY] = A_UNDERLINE,
        [TONE_WARN] = A_BOLD,        [TONE_ALARM] = A_BOLD,
        [TONE_WARN_BAR] = A_REVERSE, [TONE_ALARM_BAR] = A_BOLD | A_REVERSE,
    };
    memset(pen.tones, 0, sizeof pen.tones);
    memcpy(pen.tones, plain, sizeof plain);
    const char *no_colour = getenv("NO_COLOR");
    if (has_colors() && !(no_colour && *no_colour) && start_color() == OK)
        init_colours();
}

enum tone draw_mix_tone(const double mix[MAX_RAMS])
{
    int second = (int)lround(clamp(mix[1], 0, 1) * MIX_STEPS);
    int third = (int)lround(clamp(mix[2] * MIX_STEPS, 0, MIX_STEPS - second));
    return (enum tone)(TONE_MIX + second * (MIX_STEPS + 1) + third);
}

bool draw_tells_mixes(void)
{
    return pen.tones[TONE_MIX] != A_NORMAL && COLORS >= 256;
}

struct area draw_whole(void)
{
    return (struct area){0, 0, LINES, COLS};
}

void draw_no_cursor(void)
{
    pen.cursor_row = -1;
}

void draw_faintly(bool faint)
{
    pen.faint = faint;
}

void draw_begin(void)
{
    attrset(A_NORMAL);
    erase();
    draw_no_cursor();
}

void draw_end(void)
{
    bool shown = pen.cursor_row >= 0;
    leaveok(stdscr, !shown);
    if (shown)
        move(pen.cursor_row, pen.cursor_col);
    refresh();
    curs_set(shown);
}

void draw_afresh(void)
{
    clearok(stdscr, TRUE);
}

static bool inside(struct area area, int row, int col)
{
    return row >= 0 && row < area.rows && col >= 0 && col < area.cols;
}

void draw_cursor(struct area area, int row, int col)
{
    if (!inside(area, row, col))
        return;
    pen.cursor_row = area.top + row;
    pen.cursor_col = area.left + col;
}

static void put(struct glyph glyph)
{
    if (glyph.code > '~')
        addnwstr(&(wchar_t){(wchar_t)glyph.code}, 1);
    else if (glyph.code)
        addch((chtype)glyph.code);
    else if (glyph.acs)
        addch(NCURSES_ACS(glyph.acs));
    else
        addstr(glyph.ascii);
}

void draw_glyph(struct area area, int row, int col, enum tone tone, int code)
{
    if (!inside(area, row, col))
        return;
    attrset((int)look_of(tone));
    move(area.top + row, area.left + col);
    put(glyph_for(code));
}

static int put_bytes(const char *text, size_t bytes)
{
    int cols = 0;
    for (const char *end = text + bytes; text < end;) {
        struct glyph glyph = glyph_for(glyph_next(&text));
        /* A leading accent would settle on what is not ours. */
        if (glyph.cols > 0 || cols > 0)
            put(glyph);
        cols += glyph.cols;
    }
    return cols;
}

static int put_text(struct area area, int row, int col, enum tone tone, const char *text)
{
    if (!inside(area, row, col))
        return col;
    attrset((int)look_of(tone));
    move(area.top + row, area.left + col);
    int room = area.cols - col;
    size_t bytes = glyph_fit(text, room);
    bool only_padding_cut = text[bytes + strspn(text + bytes, " ")] == '\0';
    if (only_padding_cut || room <= glyph_width("…"))
        return col + put_bytes(text, bytes);
    col += put_bytes(text, glyph_fit(text, room - glyph_width("…")));
    return col + put_bytes("…", strlen("…"));
}

int draw_text(struct area area, int row, int col, enum tone tone, const char *format, ...)
{
    char text[TEXT_BYTES];
    FORMAT_INTO(text, format);
    return put_text(area, row, col, tone, text);
}

int draw_right(struct area area, int row, enum tone tone, const char *format, ...)
{
    char text[TEXT_BYTES];
    FORMAT_INTO(text, format);
    int col = area.cols - glyph_width(text);
    col = col < 0 ? 0 : col;
    put_text(area, row, col, tone, text);
    return col;
}

int draw_wrapped(struct area area, int row, enum tone tone, const char *format, ...)
{
    char text[TEXT_BYTES];
    FORMAT_INTO(text, format);
    attrset((int)look_of(tone));
    for (const char *rest = text; *rest; row++) {
        const char *line = rest;
        size_t bytes = glyph_wrap(line, area.cols, &rest);
        if (inside(area, row, 0) && move(area.top + row, area.left) == OK)
            put_bytes(line, bytes);
    }
    return row;
}

int draw_wrapped_rows(const char *text, int cols)
{
    return draw_wrapped((struct area){.cols = cols}, 0, TONE_PLAIN, "%s", text);
}

int draw_pair(struct area area, int row, int label_cols, const char *label, const char *format, ...)
{
    char text[TEXT_BYTES];
    FORMAT_INTO(text, format);
    put_text(area, row, 0, TONE_DIM, label);
    put_text(area, row, label_cols, TONE_PLAIN, text);
    return row + 1;
}

void draw_fill(struct area area, enum tone tone)
{
    attrset(A_NORMAL);
    for (int row = 0; row < area.rows && area.cols > 0; row++)
        mvhline(area.top + row, area.left, ' ' | look_of(tone), area.cols);
}

struct area draw_frame(struct area area, const char *format, ...)
{
    char title[TEXT_BYTES];
    FORMAT_INTO(title, format);
    draw_fill(area, TONE_PLAIN);
    int bottom = area.rows - 1, right = area.cols - 1;
    for (int row = 0; row <= bottom; row++) {
        const wchar_t *ends = row == 0 ? L"┌┐" : row == bottom ? L"└┘" : L"││";
        for (int col = 1; col < right && (row == 0 || row == bottom); col++)
            draw_glyph(area, row, col, TONE_DIM, L'─');
        draw_glyph(area, row, 0, TONE_DIM, (int)ends[0]);
        draw_glyph(area, row, right, TONE_DIM, (int)ends[1]);
    }
    if (title[0])
        draw_text(area_inset(area, 0, 1), 0, 0, TONE_STRONG, " %s ", title);
    return area_inset(area, 1, 1);
}

int draw_bar(struct area area, int row, int col, int cols, enum tone tone, double share)
{
    long full = lround(clamp(share, 0, 1) * cols);
    for (int i = 0; i < cols; i++)
        draw_glyph(area, row, col + i, i < full ? tone : TONE_DIM, i < full ? L'■' : L'·');
    return col + cols;
}
