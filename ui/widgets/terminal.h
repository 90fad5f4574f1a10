/* The terminal: taking it over, reading its keys, and giving it back whatever happens. */
#ifndef FEF_UI_WIDGETS_TERMINAL_H
#define FEF_UI_WIDGETS_TERMINAL_H

#include "engine/base/error.h"

/* A key is a Unicode character or one of these. */
enum press {
    PRESS_NONE = 0,
    PRESS_CTRL_C = 3,
    PRESS_TAB = '\t',
    PRESS_ENTER = '\n',
    PRESS_CTRL_L = 12,
    PRESS_CTRL_U = 21,
    PRESS_ESCAPE = 27,
    PRESS_UP = 0x110000,
    PRESS_DOWN,
    PRESS_LEFT,
    PRESS_RIGHT,
    PRESS_PAGE_UP,
    PRESS_PAGE_DOWN,
    PRESS_HOME,
    PRESS_END,
    PRESS_BACK_TAB,
    PRESS_BACKSPACE,
    PRESS_DELETE,
    PRESS_F1,
    PRESS_OTHER, /* an unknown key, or a resize */
    PRESS_LOST,  /* the terminal has hung up */

    /* Added to a character that was pasted, which is text and never a command. */
    PRESS_PASTED = 0x200000,
};

bool terminal_open(bool ascii, struct error *error);
void terminal_close(void);

/* PRESS_NONE if no key comes in time. */
int terminal_key(double wait_s);

/* False while the terminal has not taken the last frame, when writing another would block. */
bool terminal_ready(void);

#endif
