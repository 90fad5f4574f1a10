/* A text to read, which scrolls. */
#ifndef FEF_UI_DIALOGS_PAGE_H
#define FEF_UI_DIALOGS_PAGE_H

#include "ui/console.h"

/* draw starts at a row that may lie above the area, and returns the row after its last.
 * context must outlive the page. */
void page_open(struct console *console, const char *title,
               int (*draw)(const struct console *console, const void *context, struct area area,
                           int row),
               const void *context);

#endif
