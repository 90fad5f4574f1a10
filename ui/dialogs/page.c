#include "ui/dialogs/page.h"

#include "engine/textfile/text.h"
#include "ui/widgets/list.h"

enum { PAGE_COLS = 74 };

struct page {
    char title[NAME_BYTES];
    int (*draw)(const struct console *console, const void *context, struct area area, int row);
    const void *context;
    struct list scroll; /* at is the first row shown */
};

static void draw_page(struct console *console, void *state, struct area area)
{
    struct page *page = state;
    int cols = area.cols - 6 < PAGE_COLS ? area.cols - 6 : PAGE_COLS;
    int rows = page->draw(console, page->context, (struct area){.cols = cols}, 0);
    struct area inside = console_dialog(area, rows, cols, page->title);
    list_resize(&page->scroll, (size_t)(rows > inside.rows ? rows - inside.rows + 1 : 1));
    page->scroll.page = inside.rows;
    page->draw(console, page->context, inside, -(int)page->scroll.at);
    inside.rows++;
    if (page->scroll.at + 1 < page->scroll.count)
        draw_right(inside, inside.rows - 1, TONE_STRONG, " ↓ more ");
}

static void scroll(struct console *console, void *state, int key)
{
    (void)console;
    list_key(&((struct page *)state)->scroll, key);
}

static const struct binding bindings[] = {
    {.keys = {PRESS_ESCAPE, PRESS_ENTER, '?', PRESS_F1, 'q'},
     .label = "Esc",
     .word = "close",
     .act = console_dismiss},
    {.keys = LIST_KEYS, .label = "↑↓", .word = "scroll", .act = scroll},
    {.act = NULL},
};

static const struct screen page_dialog = {
    .name = "Page",
    .state_bytes = sizeof(struct page),
    .bindings = bindings,
    .draw = draw_page,
};

void page_open(struct console *console, const char *title,
               int (*draw)(const struct console *console, const void *context, struct area area,
                           int row),
               const void *context)
{
    struct page *page = console_open(console, &page_dialog);
    if (page) {
        *page = (struct page){.draw = draw, .context = context};
        text_copy(page->title, sizeof page->title, title);
    }
}
