/* The ways to home while a part may be on the bed of a gantry that homes downwards. */
#ifndef FEF_UI_DIALOGS_HOMING_H
#define FEF_UI_DIALOGS_HOMING_H

#include "ui/console.h"

/* Opens the dialog and returns true, unless plain homing is safe. */
bool homing_ask(struct console *console);

/* The same before a task that homes first, unless the gantry is homed already. */
static inline bool homing_ask_if_needed(struct console *console)
{
    return !console->snapshot.homed && homing_ask(console);
}

#endif
