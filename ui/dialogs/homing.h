/* The ways to home while a part may be on the bed of a gantry that homes downwards. */
#ifndef FEF_UI_DIALOGS_HOMING_H
#define FEF_UI_DIALOGS_HOMING_H

#include "ui/console.h"

/* Opens the dialog and returns true, unless plain homing is safe. */
bool homing_ask(struct console *console);

#endif
