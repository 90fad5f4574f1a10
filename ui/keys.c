/* Where a key goes, and the keys that work everywhere. */
#include "ui/screens.h"

#include "ui/dialogs/confirm.h"

#include <stdio.h>
#include <string.h>

bool console_stop_key(struct console *console, int key, bool typing)
{
    if (key != PRESS_CTRL_C && (key != ' ' || typing))
        return false;
    if (console->host->worker)
        worker_stop(console->host->worker);
    else if (console->elsewhere.number)
        console_refuse(
            console,
            "Nothing was stopped: another fef runs build %lld. In a shell, fef stop ends it",
            (long long)console->elsewhere.number);
    else
        console_refuse(console, "This console drives nothing: %s", console->host->offline);
    if (key == PRESS_CTRL_C && console->host->worker && console->snapshot.state == STATE_IDLE)
        console_refuse(console, "Ctrl-C stops the machine, and q quits");

    /* What was typed before a stop must not start anything after it. */
    console->typed_count = 0;
    return true;
}

static void stop(struct console *console, void *state, int key)
{
    (void)state;
    console_stop_key(console, key, false);
}

static void switch_screen(struct console *console, void *state, int key)
{
    (void)state;
    for (int i = 0; i < console->dialog_count; i++)
        console->dialogs[i].closed = true;
    console_show(console, console->states[key - '1'].screen);
}

static void show_help(struct console *console, void *state, int key)
{
    (void)state, (void)key;
    help_open(console);
}

static void quit(struct console *console, void *context)
{
    (void)context;
    console->quit = true;
}

static void ask_to_quit(struct console *console, void *state, int key)
{
    (void)state, (void)key;
    const struct snapshot *snapshot = &console->snapshot;
    char loss[2 * NAME_BYTES] = "";
    for (const struct view *view = console->states; view->screen; view++) {
        const char *unsaved = view->screen->unsaved ? view->screen->unsaved(view->state) : NULL;
        if (unsaved)
            snprintf(loss + strlen(loss), sizeof loss - strlen(loss), "\n\n%s", unsaved);
    }
    if (snapshot_has_build(snapshot))
        confirm_open(
            console, "Quit", quit, NULL,
            "Stop build %lld and quit? The rams unload, and the build can be resumed later.%s",
            (long long)snapshot->build, loss);
    else
        confirm_open(console, "Quit", quit, NULL, "Quit fef?%s%s",
                     snapshot->busy ? " The machine stops, and the rams unload." : "", loss);
}

static void redraw(struct console *console, void *state, int key)
{
    (void)console, (void)state, (void)key;
    draw_afresh();
}

const struct binding console_bindings[] = {
    {.keys = {' '},
     .label = "Space",
     .help = "Stop: halt the gantry and unload the rams",
     .act = stop},
    {.keys = {PRESS_CTRL_C},
     .label = "Ctrl-C",
     .help = "The same, also while typing text",
     .act = stop},
    {.keys = {'1', '2', '3', '4', '5', '6'},
     .label = "1-6",
     .help = "Switch screens, also during a build",
     .act = switch_screen},
    {.keys = {'?', PRESS_F1},
     .label = "? F1",
     .help = "This help, with the keys and then the screen's words",
     .act = show_help},
    {.keys = {PRESS_CTRL_L}, .label = "Ctrl-L", .help = "Draw the screen afresh", .act = redraw},
    {.keys = {'q'}, .label = "q", .help = "Quit; asks first", .act = ask_to_quit},
    {.act = NULL},
};

static bool has_key(const struct binding *binding, int key)
{
    for (int i = 0; i < BINDING_KEYS; i++)
        if (binding->keys[i] == key)
            return true;
    return false;
}

static bool act_on(struct console *console, const struct binding *binding, void *state, int key)
{
    for (; binding->act; binding++)
        if (has_key(binding, key) && binding_offered(binding, console, state)) {
            binding->act(console, state, key);
            return true;
        }
    return false;
}

/* Keys would act unseen on a screen that does not fit. */
static bool acts_unseen(struct console *console, int key)
{
    return !frame_fits() && key != 'q' && !confirm_is(console_focus(console));
}

void console_pass_on(struct console *console, int key)
{
    if (act_on(console, console_bindings, NULL, key))
        return;
    const struct binding *binding = console_focus(console)->screen->bindings;
    while (binding->act && !(binding->otherwise && has_key(binding, key)))
        binding++;
    if (binding->act)
        console_refuse(console, "%s", binding->otherwise);
    else if (key & PRESS_PASTED)
        console_refuse(console, "Pasted text is taken only in a text field");
    else if (key > ' ' && key <= '~')
        console_say(console, "The key %c does nothing here; ? lists those that do", key);
}

void console_press(struct console *console, int key)
{
    console->lost |= key == PRESS_LOST;
    if (key == PRESS_LOST || key == PRESS_OTHER)
        return;
    struct view view = *console_focus(console);
    console->answer.until_s = 0;
    if (console_stop_key(console, key, view_is_typing(&view) && frame_fits()) ||
        acts_unseen(console, key) || act_on(console, view.screen->bindings, view.state, key))
        return;
    if (view.screen->other && key != PRESS_CTRL_L && key != PRESS_F1)
        view.screen->other(console, view.state, key);
    else
        console_pass_on(console, key);
}
