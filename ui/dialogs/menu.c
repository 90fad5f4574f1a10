#include "ui/dialogs/menu.h"

#include "engine/textfile/text.h"
#include "ui/widgets/glyph.h"
#include "ui/widgets/list.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

enum { MAX_LABEL_COLS = 30, MIN_MENU_COLS = 36 };

struct item {
    char label[NAME_BYTES], detail[LIST_CELL_BYTES];
};

struct menu {
    char title[NAME_BYTES];
    void (*chosen)(struct console *console, void *context, size_t index, const char *label);
    void *context;
    struct item *items;
    struct list list;
    int label_cols, detail_cols;
};

static void fill_row(const void *context, size_t index, struct list_row *row)
{
    const struct item *item = &((const struct menu *)context)->items[index];
    list_cell(row, "%s", item->label);
    list_cell(row, "%s", item->detail);
}

static void draw(struct console *console, void *state, struct area area)
{
    (void)console;
    struct menu *menu = state;
    struct list_table table = {.columns = {{.cols = menu->label_cols}},
                               .fill = fill_row,
                               .empty = "There is nothing to choose from."};
    int cols = menu->label_cols + menu->detail_cols + 4;
    int rows = menu->list.count ? (int)menu->list.count : 1;
    list_draw(console_dialog(area, rows, cols < MIN_MENU_COLS ? MIN_MENU_COLS : cols, menu->title),
              &menu->list, &table, menu);
}

static void step(struct console *console, void *state, int key)
{
    (void)console;
    list_key(&((struct menu *)state)->list, key);
}

static void choose(struct console *console, void *state, int key)
{
    const struct menu *menu = state;
    console_dismiss(console, state, key);
    if (menu->list.count)
        menu->chosen(console, menu->context, menu->list.at, menu->items[menu->list.at].label);
}

/* A label of one letter is that item's key. */
static void choose_by_letter(struct console *console, void *state, int key)
{
    struct menu *menu = state;
    for (size_t i = 0; i < menu->list.count && key >= 'a' && key <= 'z'; i++)
        if (menu->items[i].label[0] == key && !menu->items[i].label[1]) {
            menu->list.at = i;
            choose(console, state, key);
            return;
        }
    console_pass_on(console, key);
}

static void release(struct console *console, void *state)
{
    (void)console;
    free(((struct menu *)state)->items);
}

static const struct binding bindings[] = {
    {.keys = LIST_KEYS,
     .label = "↑↓",
     .word = "pick",
     .help = "Move through the list",
     .act = step},
    {.keys = {PRESS_ENTER},
     .label = "Enter",
     .word = "choose",
     .help = "Take the picked one",
     .act = choose},
    {.keys = {PRESS_ESCAPE},
     .label = "Esc",
     .word = "cancel",
     .help = "Choose nothing",
     .act = console_dismiss},
    {.act = NULL},
};

static const struct screen menu_dialog = {
    .name = "List",
    .state_bytes = sizeof(struct menu),
    .bindings = bindings,
    .draw = draw,
    .other = choose_by_letter,
    .release = release,
};

struct menu *menu_open(struct console *console, const char *title,
                       void (*chosen)(struct console *console, void *context, size_t index,
                                      const char *label),
                       void *context)
{
    struct menu *menu = console_open(console, &menu_dialog);
    if (menu) {
        *menu = (struct menu){.chosen = chosen, .context = context, .label_cols = 1};
        text_copy(menu->title, sizeof menu->title, title);
    }
    return menu;
}

void menu_add(struct menu *menu, const char *label, const char *detail_format, ...)
{
    struct item *items =
        menu ? reallocarray(menu->items, menu->list.count + 1, sizeof *items) : NULL;
    if (!items)
        return;
    menu->items = items;
    struct item *item = &items[menu->list.count++];
    text_copy(item->label, sizeof item->label, label);
    va_list arguments;
    va_start(arguments, detail_format);
    vsnprintf(item->detail, sizeof item->detail, detail_format, arguments);
    va_end(arguments);
    int label_cols = glyph_width(item->label), detail_cols = glyph_width(item->detail);
    if (label_cols > menu->label_cols)
        menu->label_cols = label_cols > MAX_LABEL_COLS ? MAX_LABEL_COLS : label_cols;
    if (detail_cols > menu->detail_cols)
        menu->detail_cols = detail_cols;
}

void menu_pick(struct menu *menu, size_t index)
{
    if (menu && index < menu->list.count)
        menu->list.at = index;
}
