/* What the screens of records share: pages that Tab turns, and labelled paragraphs. */
#ifndef FEF_UI_RECORDS_PAGES_H
#define FEF_UI_RECORDS_PAGES_H

#include "db/tables/shrinkage.h"
#include "ui/console.h"

enum { PAGES_LABEL_COLS = 11 };

#define PAGES_KEYS                                                                                 \
    {                                                                                              \
        PRESS_TAB, PRESS_BACK_TAB                                                                  \
    }

/* Defines a binding's test of whether it is offered. The condition sees the state as screen. */
#define PAGES_WHEN(name, type, condition)                                                          \
    static bool name(const struct console *console, const void *state)                             \
    {                                                                                              \
        (void)console;                                                                             \
        const struct type *screen = state;                                                         \
        return (condition);                                                                        \
    }

/* Whether there is room to show side by side what is otherwise on separate pages. */
static inline bool pages_roomy(struct area area)
{
    return area.rows >= 36 && area.cols >= 150;
}

/* The page after one of PAGES_KEYS. */
int pages_turn(int page, int count, int key);

/* Names the pages at the right of a line, and returns what is left of it. */
struct area pages_draw_tabs(struct area line, const char *const *names, int count, int page);

/* Each returns the row after its last. A paragraph wraps, and an empty one takes no row. */
int pages_draw_paragraph(struct area area, int row, const char *label, const char *format, ...)
    PRINTF_LIKE(4);

/* Leaves out the axes that are NaN. */
int pages_draw_axes(struct area area, int row, const char *label, const double values[AXES],
                    int decimals, const char *unit);
int pages_draw_shrinkage(struct area area, int row, const char *label,
                         const struct shrinkage *shrinkage);

/* Frames a reason why there is nothing to show. */
void pages_draw_empty(struct area area, const char *title, const char *reason);

/* Adds to a text, after the separator unless it is still empty. */
void pages_append(char *text, size_t text_bytes, const char *separator, const char *format, ...)
    PRINTF_LIKE(4);

/* For polling: the screen is in front, under no dialog. */
bool pages_in_view(const struct console *console, const void *state);

#endif
