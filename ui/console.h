/* What a screen is, and what the console offers it. */
#ifndef FEF_UI_CONSOLE_H
#define FEF_UI_CONSOLE_H

#include "db/tables/builds.h"
#include "ui/host.h"
#include "ui/widgets/draw.h"
#include "ui/widgets/terminal.h"

#include <time.h>

enum { BINDING_KEYS = 8, CONSOLE_MAX_DIALOGS = 6, CONSOLE_MAX_STATES = 16 };

struct console;
struct traces;

/* One row gives a key's action, its place in the key bar and its line in the help.
 * The first row that has the key and is offered acts. */
struct binding {
    int keys[BINDING_KEYS];
    const char *label; /* the keys as shown: "Enter", "↑↓" */
    const char *word;  /* for the key bar; NULL leaves it to the help */
    const char *help;
    void (*act)(struct console *console, void *state, int key);
    bool (*offered)(const struct console *console, const void *state); /* NULL for always */
    const char *otherwise; /* why its keys do nothing while it is not offered */
};

/* A screen or a dialog. Only name, bindings and draw are needed. */
struct screen {
    const char *name;
    const char *about;              /* heads its help */
    size_t state_bytes;             /* the console keeps this much for it, zeroed at first */
    const struct binding *bindings; /* end in an empty row */
    void (*draw)(struct console *console, void *state, struct area area);

    /* Each time that it comes to the front. */
    void (*enter)(struct console *console, void *state);

    /* Before every frame, and for each of the engine's records, also while it is hidden. */
    void (*poll)(struct console *console, void *state);
    void (*take)(struct console *console, void *state, const struct record *record);

    /* Gets every key that has no binding, so that not even 1-6 and q act. The stop keys do. */
    void (*other)(struct console *console, void *state, int key);

    /* True while Space is text. */
    bool (*typing)(const void *state);

    /* A sentence on what quitting now would lose, or NULL. */
    const char *(*unsaved)(const void *state);

    /* Frees what the state points to. The engine may still be running. */
    void (*release)(struct console *console, void *state);
};

struct view {
    const struct screen *screen;
    void *state;
    bool closed;
};

struct message {
    char text[sizeof(struct error)];
    enum tone tone;
    time_t when;
    double until_s; /* on the monotonic clock */
};

struct console {
    struct host *host;
    struct snapshot snapshot; /* all zero while host->worker is NULL */
    struct traces *traces;    /* ui/traces.h */
    double now_s;             /* monotonic */
    struct build elsewhere;   /* that another fef is running; else its number is 0 */

    /* The rest is the console's own. */
    struct console_options options;
    struct view states[CONSOLE_MAX_STATES], *front;
    struct view dialogs[CONSOLE_MAX_DIALOGS];
    int state_count, dialog_count;
    struct message answer, event;
    char folder[PATH_BYTES]; /* where a file was last chosen */
    int typed_ahead[64], typed_count;
    double look_elsewhere_s;
    bool quit, lost;
};

/* Answers a key on the message line, which otherwise shows the newest event. */
void console_say(struct console *console, const char *format, ...) PRINTF_LIKE(2);
void console_refuse(struct console *console, const char *format, ...) PRINTF_LIKE(2);

/* The rams that hold a paste, which come first. */
static inline int console_rams_used(const struct console *console)
{
    int count = 0;
    while (count < MAX_RAMS && console->host->contents[count].used)
        count++;
    return count;
}

/* Posts a request and takes a new snapshot. console_ask shows a refusal; console_post returns it.
 */
bool console_ask(struct console *console, const struct request *request);
bool console_post(struct console *console, const struct request *request, struct error *error);

/* False, with a refusal, on a console that has no machine. */
bool console_drives(struct console *console);

/* For a key that opens a dialog: the engine would refuse too, but only after the operator had
 * answered it for nothing. Refuses unless the machine is idle, or paused where that will do.
 * what is as in "cannot ... while building". */
enum allowed_when { WHEN_IDLE, WHEN_IDLE_OR_PAUSED };
bool console_may(struct console *console, const char *what, enum allowed_when when);

/* Runs something slow on another thread, showing what, while this one minds the stop keys and
 * nothing else. So job may use the host and the store, but must not draw. */
bool console_work(struct console *console, const char *what,
                  bool (*job)(void *context, struct error *error), void *context,
                  struct error *error);

/* Brings one of the numbered screens to the front, and returns its state. */
void *console_show(struct console *console, const struct screen *screen);
void *console_state(struct console *console, const struct screen *screen);

/* Lays a dialog over the screen, and returns its zeroed state; NULL, with a refusal, if it cannot.
 * A closed dialog's state lasts until the key has been dealt with. */
void *console_open(struct console *console, const struct screen *dialog);
void console_close(struct console *console, const void *state);

/* For a screen's other: hands a key on to those that work everywhere. */
void console_pass_on(struct console *console, int key);

/* An action for Escape in a dialog. */
void console_dismiss(struct console *console, void *state, int key);

/* Blanks and frames the middle of the area for a dialog, and returns rows by cols inside it. */
struct area console_dialog(struct area area, int rows, int cols, const char *title);

#endif
