/* The console's loop: it takes the engine's records, draws frames and reads keys. */
#include "ui/screens.h"

#include "engine/base/clock.h"
#include "engine/textfile/text.h"
#include "ui/traces.h"

#include <string.h>

/* The records are taken often, so that none is dropped. Frames cost more, and are rarer. */
#define POLL_S 0.05
#define FRAME_S 0.2
#define ECHO_S 0.03 /* the frame after a key's, which shows what the engine made of it */
#define LOOK_ELSEWHERE_EVERY_S 1.0

enum { MAX_RECORDS_AT_ONCE = 20000, MAX_KEYS_AT_ONCE = 64 };

static void note_event(struct console *console, const struct event *event)
{
    bool abnormal = event->kind == EVENT_ALARM || event->kind == EVENT_GAP;
    console->event =
        (struct message){.tone = abnormal ? TONE_WARN : TONE_PLAIN, .when = time(NULL)};
    text_copy(console->event.text, sizeof console->event.text, event->text);
    if (console->answer.tone == TONE_PLAIN && event->kind != EVENT_OVERRIDE)
        console->answer.until_s = 0;
}

static void take_record(struct console *console, const struct record *record)
{
    traces_take(console->traces, record);
    if (record->kind == RECORD_EVENT)
        note_event(console, &record->event);
    for (struct view *view = console->states; view->screen; view++)
        if (view->screen->take)
            view->screen->take(console, view->state, record);
}

static void poll_view(struct console *console, const struct view *view)
{
    if (view->screen->poll && !view->closed)
        view->screen->poll(console, view->state);
}

static void look_elsewhere(struct console *console)
{
    struct build *build = &console->elsewhere;
    struct error unused;
    if (!build_latest(console->host->store, build, &unused) || build->outcome != OUTCOME_RUNNING)
        build->number = 0;
    console->look_elsewhere_s = console->now_s + LOOK_ELSEWHERE_EVERY_S;
}

static void catch_up(struct console *console)
{
    struct worker *worker = console->host->worker;
    struct record record;
    console->now_s = clock_now_s();
    if (worker)
        worker_snapshot(worker, &console->snapshot);
    else if (console->now_s >= console->look_elsewhere_s)
        look_elsewhere(console);
    for (int i = 0; worker && i < MAX_RECORDS_AT_ONCE && worker_next_for_screen(worker, &record);
         i++)
        take_record(console, &record);
    for (int i = 0; i < console->state_count; i++)
        poll_view(console, &console->states[i]);
    for (int i = 0; i < console->dialog_count; i++)
        poll_view(console, &console->dialogs[i]);
    console_sweep_dialogs(console);
}

static int next_key(struct console *console, double wait_s)
{
    if (console->typed_count == 0)
        return terminal_key(wait_s);
    int key = console->typed_ahead[0];
    memmove(console->typed_ahead, console->typed_ahead + 1,
            (size_t)--console->typed_count * sizeof key);
    return key;
}

/* Takes all that are waiting before the next frame, so that a held key builds no backlog. */
static bool take_keys(struct console *console, double wait_s)
{
    int count = 0;
    for (; count < MAX_KEYS_AT_ONCE && !console->quit && !console->lost; count++) {
        int key = next_key(console, count ? 0 : wait_s);
        if (key == PRESS_NONE)
            break;
        console_press(console, key);
        console_sweep_dialogs(console);
    }
    return count > 0;
}

static bool build_is_over(const struct console *console)
{
    const struct snapshot *snapshot = &console->snapshot;
    return snapshot->build && !snapshot_has_build(snapshot) && !snapshot->busy;
}

/* An operator who jogs steers by the figures. */
static double frame_s(const struct console *console)
{
    return console->snapshot.state == STATE_JOGGING ? POLL_S : FRAME_S;
}

static enum console_end run(struct console *console)
{
    double frame_due_s = 0;
    bool pressed = false;
    while (!console->quit && !console->lost && !console->host->must_leave(console->host)) {
        catch_up(console);
        if (console->options.leave_after_build && build_is_over(console))
            break;
        if ((pressed || console->now_s >= frame_due_s) && terminal_ready()) {
            frame_draw(console, NULL);
            frame_due_s = console->now_s + (pressed ? ECHO_S : frame_s(console));
        }
        double wait_s = frame_due_s - clock_now_s();
        pressed = take_keys(console, wait_s > 0 && wait_s < POLL_S ? wait_s : POLL_S);
    }
    return console->lost || terminal_key(0) == PRESS_LOST ? CONSOLE_LOST : CONSOLE_QUIT;
}

static bool create_screens(struct console *console)
{
    for (int i = 0; i < SCREEN_COUNT; i++) {
        if (!view_create(&console->states[console->state_count], screens[i]))
            return false;
        console->state_count++;
    }
    return true;
}

enum console_end console_run(struct host *host, const struct console_options *options,
                             struct error *error)
{
    struct console console = {.host = host, .options = *options};
    enum console_end end = CONSOLE_FAILED;
    console.traces = traces_create(host->machine, host->contents);
    if (!console.traces || !create_screens(&console)) {
        error_set(error, "there is not enough memory for the console");
    } else if (terminal_open(options->ascii, error)) {
        if (host->worker)
            worker_snapshot(host->worker, &console.snapshot);
        console_show(&console, screens[0]);
        end = run(&console);
        terminal_close();
    }
    while (console.dialog_count > 0)
        view_destroy(&console, &console.dialogs[--console.dialog_count]);
    while (console.state_count > 0)
        view_destroy(&console, &console.states[--console.state_count]);
    traces_destroy(console.traces);
    return end;
}
