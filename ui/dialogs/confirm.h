/* A question that y answers; n and Escape leave things as they are. */
#ifndef FEF_UI_DIALOGS_CONFIRM_H
#define FEF_UI_DIALOGS_CONFIRM_H

#include "ui/console.h"

void confirm_open(struct console *console, const char *title,
                  void (*agreed)(struct console *console, void *context), void *context,
                  const char *format, ...) PRINTF_LIKE(5);

bool confirm_is(const struct view *view);
const char *confirm_question(const struct view *view);

#endif
