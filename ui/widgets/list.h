/* A scrolling table with one row picked. */
#ifndef FEF_UI_WIDGETS_LIST_H
#define FEF_UI_WIDGETS_LIST_H

#include "ui/widgets/draw.h"
#include "ui/widgets/terminal.h"

#include <stddef.h>

enum { LIST_MAX_COLUMNS = 12, LIST_CELL_BYTES = 320 };

/* For a binding whose action calls list_key. */
#define LIST_KEYS                                                                                  \
    {                                                                                              \
        PRESS_UP, PRESS_DOWN, PRESS_PAGE_UP, PRESS_PAGE_DOWN, PRESS_HOME, PRESS_END                \
    }

struct list {
    size_t count, at, top;
    int page; /* rows, as last drawn */
};

struct list_column {
    const char *title; /* if the first column has none, the list has no heading */
    int cols;          /* 0 shares what the others leave */
    bool right;
};

struct list_row {
    char cells[LIST_MAX_COLUMNS][LIST_CELL_BYTES];
    int count;
    enum tone tone;
};

struct list_table {
    struct list_column columns[LIST_MAX_COLUMNS];
    void (*fill)(const void *context, size_t index, struct list_row *row);
    const char *empty; /* shown when there are no rows */
    bool unpicked;     /* the keys are elsewhere, so the picked row is only bold */
};

/* Keeps the picked row within the list. */
void list_resize(struct list *list, size_t count);

/* False if it is not one of LIST_KEYS. */
bool list_key(struct list *list, int key);
void list_draw(struct area area, struct list *list, const struct list_table *table,
               const void *context);

/* For fill: the row's next cell. */
void list_cell(struct list_row *row, const char *format, ...) PRINTF_LIKE(2);

#endif
