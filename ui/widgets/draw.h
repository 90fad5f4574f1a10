/* Text and boxes. A frame is drawn whole, and ncurses sends only what changed.
 * Nothing is ever drawn outside the area given, and users' text is safe to pass as "%s". */
#ifndef FEF_UI_WIDGETS_DRAW_H
#define FEF_UI_WIDGETS_DRAW_H

#include "engine/base/bounds.h"
#include "engine/base/error.h"

struct area {
    int top, left, rows, cols;
};

/* Colour is kept for what is abnormal, and for compositions. */
enum tone {
    TONE_PLAIN,
    TONE_DIM,
    TONE_STRONG,
    TONE_PICKED, /* reversed */
    TONE_ENTRY,  /* underlined */
    TONE_WARN,
    TONE_ALARM,
    TONE_WARN_BAR,
    TONE_ALARM_BAR,
    TONE_MIX, /* and those after it: see draw_mix_tone */
};

/* Compositions are coloured in tenths of pastes 2 and 3. */
enum { MIX_STEPS = 10, MIX_TONES = (MIX_STEPS + 1) * (MIX_STEPS + 1) };

/* Each takes a strip off the area, as far as there is one, and returns it. */
struct area area_cut_top(struct area *area, int rows);
struct area area_cut_bottom(struct area *area, int rows);
struct area area_cut_left(struct area *area, int cols);
struct area area_cut_right(struct area *area, int cols);
struct area area_inset(struct area area, int rows, int cols);
struct area area_centre(struct area area, int rows, int cols);

/* Rows and columns count from the area's corner. Text that is too long ends in an ellipsis.
 * draw_text returns the column after the text, and draw_right the one where it begins. */
int draw_text(struct area area, int row, int col, enum tone tone, const char *format, ...)
    PRINTF_LIKE(5);
int draw_right(struct area area, int row, enum tone tone, const char *format, ...) PRINTF_LIKE(4);

/* Wraps at spaces and line feeds. Returns the row after the last, also beyond the area. */
int draw_wrapped(struct area area, int row, enum tone tone, const char *format, ...) PRINTF_LIKE(4);
int draw_wrapped_rows(const char *text, int cols);

/* A dim label, padded to label_cols, and its value. Returns the next row. */
int draw_pair(struct area area, int row, int label_cols, const char *label, const char *format, ...)
    PRINTF_LIKE(5);

void draw_fill(struct area area, enum tone tone);

/* Blanks the area, draws a box with a title, and returns its inside. */
struct area draw_frame(struct area area, const char *format, ...) PRINTF_LIKE(2);

/* Returns the column after it. */
int draw_bar(struct area area, int row, int col, int cols, enum tone tone, double share);
void draw_glyph(struct area area, int row, int col, enum tone tone, int code);
void draw_cursor(struct area area, int row, int col);
enum tone draw_mix_tone(const double mix[MAX_RAMS]);

/* True if the terminal has a colour for each composition. */
bool draw_tells_mixes(void);

/* For the console's loop. */
void draw_init(void);
struct area draw_whole(void);
void draw_begin(void);
void draw_no_cursor(void);
void draw_faintly(bool faint); /* dims all but what is abnormal, for what lies under a dialog */
void draw_end(void);
void draw_afresh(void);

#endif
