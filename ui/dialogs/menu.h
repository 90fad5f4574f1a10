/* One choice from a list. */
#ifndef FEF_UI_DIALOGS_MENU_H
#define FEF_UI_DIALOGS_MENU_H

#include "ui/console.h"

struct menu;

/* chosen gets the item's place and its label. The others take NULL for a menu that did not open. */
struct menu *menu_open(struct console *console, const char *title,
                       void (*chosen)(struct console *console, void *context, size_t index,
                                      const char *label),
                       void *context);
void menu_add(struct menu *menu, const char *label, const char *detail_format, ...) PRINTF_LIKE(3);
void menu_pick(struct menu *menu, size_t index);

#endif
