#include "ui/screens.h"

#include "engine/base/clock.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#define ANSWER_S 6.0
#define REFUSAL_S 20.0

static void answer(struct console *console, enum tone tone, const char *format, va_list arguments)
{
    struct message *message = &console->answer;
    vsnprintf(message->text, sizeof message->text, format, arguments);
    message->tone = tone;
    message->until_s = clock_now_s() + (tone == TONE_PLAIN ? ANSWER_S : REFUSAL_S);
}

void console_say(struct console *console, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    answer(console, TONE_PLAIN, format, arguments);
    va_end(arguments);
}

void console_refuse(struct console *console, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    answer(console, TONE_WARN, format, arguments);
    va_end(arguments);
}

bool console_post(struct console *console, const struct request *request, struct error *error)
{
    if (!console->host->worker)
        return error_set(error, "%s", console->host->offline);
    bool accepted = worker_ask(console->host->worker, request, error);
    worker_snapshot(console->host->worker, &console->snapshot);
    return accepted;
}

bool console_ask(struct console *console, const struct request *request)
{
    struct error error;
    bool accepted = console_post(console, request, &error);
    if (!accepted)
        console_refuse(console, "Refused: %s", error.text);
    return accepted;
}

bool console_drives(struct console *console)
{
    if (!console->host->worker)
        console_refuse(console, "Refused: %s", console->host->offline);
    return console->host->worker;
}

bool console_may(struct console *console, const char *what, enum allowed_when when)
{
    enum state state = console->snapshot.state;
    bool pause_will_do = when == WHEN_IDLE_OR_PAUSED;
    if (!console_drives(console))
        return false;
    if (state == STATE_IDLE || (state == STATE_PAUSED && pause_will_do))
        return true;
    if (state == STATE_FAULT)
        console_refuse(console, "Refused: cannot %s until the alarm is cleared, on 6 Alarms", what);
    else if (snapshot_has_build(&console->snapshot) && !pause_will_do)
        console_refuse(console, "Refused: cannot %s while build %lld is under way", what,
                       (long long)console->snapshot.build);
    else
        console_refuse(console, "Refused: cannot %s while %s%s", what, state_name(state),
                       state == STATE_BUILDING ? "; on 1 Build, p pauses" : "");
    return false;
}

static struct view *find_view(struct console *console, const struct screen *screen)
{
    struct view *view = console->states;
    while (view->screen != screen)
        view++;
    return view;
}

void *console_state(struct console *console, const struct screen *screen)
{
    return find_view(console, screen)->state;
}

void *console_show(struct console *console, const struct screen *screen)
{
    struct view *view = console->front = find_view(console, screen);
    if (screen->enter)
        screen->enter(console, view->state);
    return view->state;
}

bool view_create(struct view *view, const struct screen *screen)
{
    *view = (struct view){.screen = screen, .state = calloc(1, screen->state_bytes + 1)};
    return view->state;
}

void view_destroy(struct console *console, struct view *view)
{
    if (view->screen->release)
        view->screen->release(console, view->state);
    free(view->state);
}

void *console_open(struct console *console, const struct screen *dialog)
{
    struct view *view = &console->dialogs[console->dialog_count];
    if (console->dialog_count == CONSOLE_MAX_DIALOGS || !view_create(view, dialog)) {
        console_refuse(console, "There is no room for another dialog");
        return NULL;
    }
    console->dialog_count++;
    return view->state;
}

struct area console_dialog(struct area area, int rows, int cols, const char *title)
{
    struct area inside = draw_frame(area_centre(area, rows + 4, cols + 6), "%s", title);
    return area_inset(inside, inside.rows >= rows + 2, inside.cols >= cols + 4 ? 2 : 1);
}

void console_close(struct console *console, const void *state)
{
    for (int i = 0; i < console->dialog_count; i++)
        if (console->dialogs[i].state == state)
            console->dialogs[i].closed = true;
}

void console_dismiss(struct console *console, void *state, int key)
{
    (void)key;
    console_close(console, state);
}

void console_sweep_dialogs(struct console *console)
{
    int kept = 0;
    for (int i = 0; i < console->dialog_count; i++)
        if (console->dialogs[i].closed)
            view_destroy(console, &console->dialogs[i]);
        else
            console->dialogs[kept++] = console->dialogs[i];
    console->dialog_count = kept;
}

struct view *console_focus(struct console *console)
{
    for (int i = console->dialog_count - 1; i >= 0; i--)
        if (!console->dialogs[i].closed)
            return &console->dialogs[i];
    return console->front;
}
