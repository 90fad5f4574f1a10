/* The numbered screens, and the console's own parts. */
#ifndef FEF_UI_SCREENS_H
#define FEF_UI_SCREENS_H

#include "ui/console.h"

enum { SCREEN_COUNT = 6, MIN_ROWS = 20, MIN_COLS = 72 };

extern const struct screen build_screen, manual_screen, recipes_screen, tune_screen, logs_screen,
    alarms_screen;

/* Asks from where to carry on with an unfinished build, and whether to move. */
void resume_open(struct console *console, int64_t build);

/* Bring the Manual screen to the front, with that task begun. */
void manual_load_syringe(struct console *console, int ram);
void manual_preload(struct console *console, int ram);
void manual_zero_off_the_paste(struct console *console, int ram);
void manual_set_temperatures(struct console *console);

/* True from the end of a tuning until its fit is kept or discarded. */
bool tune_has_unkept_fit(struct console *console);

/* In the order of their keys, as the console's states then are. */
extern const struct screen *const screens[SCREEN_COUNT];

/* The keys that work everywhere. */
extern const struct binding console_bindings[];

bool view_create(struct view *view, const struct screen *screen);
void view_destroy(struct console *console, struct view *view);

/* Frees the dialogs that have been closed. */
void console_sweep_dialogs(struct console *console);

/* The dialog on top, else the screen in front. */
struct view *console_focus(struct console *console);

/* True if the key was a stop key, which has then acted. */
bool console_stop_key(struct console *console, int key, bool typing);
void console_press(struct console *console, int key);

static inline bool binding_offered(const struct binding *binding, const struct console *console,
                                   const void *state)
{
    return !binding->offered || binding->offered(console, state);
}

static inline bool view_is_typing(const struct view *view)
{
    return view->screen->typing && view->screen->typing(view->state);
}

/* Draws everything. With a notice, that takes the place of the screen, whose state is not read. */
void frame_draw(struct console *console, const char *notice);
bool frame_fits(void);
void help_open(struct console *console);

#endif
