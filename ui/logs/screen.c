/* Screen 5: past and running builds. */
#include "ui/logs/logs.h"

#include "db/store/dates.h"
#include "recipes/machine_file.h"
#include "ui/dialogs/menu.h"
#include "ui/screens.h"
#include "ui/widgets/words.h"

#include <stdlib.h>

#define RELOAD_EVERY_S 1.0

struct read_job {
    struct logs *logs;
    int64_t own, other; /* builds; other may be 0 */
    int ram;
};

static bool read_builds(void *context, struct error *error)
{
    const struct read_job *job = context;
    struct logs *logs = job->logs;
    if (!job->other)
        loaded_build_close(&logs->other);
    return loaded_build_read(&logs->loaded, logs->store, job->own, job->ram, error) &&
           (!job->other ||
            loaded_build_read(&logs->other, logs->store, job->other, job->ram, error));
}

static void close_build(struct logs *logs)
{
    loaded_build_close(&logs->loaded);
    loaded_build_close(&logs->other);
    plan_free(&logs->plan);
    logs->plan = (struct plan){0};
    logs->bed = (struct map_bed){0};
    logs->plan_tried = logs->has_bed = false;
}

static bool run_job(struct console *console, struct read_job job)
{
    struct error error;
    job.logs->scope.fresh = false;
    if (console_work(console, "Reading the build", read_builds, &job, &error))
        return true;
    close_build(job.logs);
    console_refuse(console, "The build cannot be read: %s", error.text);
    return false;
}

static void follow_end(struct logs *logs)
{
    scope_show(logs, logs->loaded.build.progress.time_s, logs->scope.span_s);
}

static void open_build(struct console *console, void *state, int key)
{
    (void)key;
    struct logs *logs = state;
    if (!run_job(console, (struct read_job){.logs = logs, .own = logs_build(logs)->number}))
        return;
    logs->page = LOGS_TRACES;
    charts_reset(logs);
    logs->layers = logs->events = logs->defects = logs->notes = (struct list){0};
    scope_show(logs, scope_end_s(logs) / 2, INFINITY);
    if (logs->loaded.build.outcome == OUTCOME_RUNNING)
        follow_end(logs);
}

static void go_back(struct console *console, void *state, int key)
{
    (void)key;
    struct logs *logs = state;
    if (!logs_is_open(logs))
        logs->fields = (struct filter_fields){0};
    close_build(logs);
    builds_reload(console, logs);
}

static bool has_grown(struct store *store, const struct build *known)
{
    struct build now;
    struct error unused;
    return known->number && build_get(store, known->number, &now, &unused) &&
           (now.progress.ticks != known->progress.ticks || now.outcome != known->outcome);
}

/* Only what is new is read, which is quick. A cursor at the end stays at the end. */
static void catch_up(struct console *console, struct logs *logs)
{
    const struct build *build = &logs->loaded.build;
    struct read_job job = {logs, build->number, logs->other.build.number, logs->loaded.ram};
    struct error error;
    bool at_end = fabs(logs->scope.cursor_s - build->progress.time_s) < build->period_s;
    if (!has_grown(logs->store, build) && !has_grown(logs->store, &logs->other.build))
        return;
    if (!read_builds(&job, &error))
        console_refuse(console, "The build cannot be read: %s", error.text);
    builds_read_remarks(console, logs);
    logs->scope.fresh = false;
    if (at_end)
        follow_end(logs);
}

static void poll(struct console *console, void *state)
{
    struct logs *logs = state;
    if (!pages_in_view(console, state) || console->now_s < logs->reload_s)
        return;
    logs->reload_s = console->now_s + RELOAD_EVERY_S;
    if (logs_is_open(logs))
        catch_up(console, logs);
    else
        builds_reload(console, logs);
}

/* A build may have grown by hours while another screen was in front. */
static void enter(struct console *console, void *state)
{
    struct logs *logs = state;
    const struct build *build = &logs->loaded.build;
    logs->store = console->host->store;
    if (logs_is_open(logs) && has_grown(logs->store, build)) {
        bool at_end = fabs(logs->scope.cursor_s - build->progress.time_s) < build->period_s;
        if (run_job(console, (struct read_job){logs, build->number, logs->other.build.number,
                                               logs->loaded.ram}) &&
            at_end)
            follow_end(logs);
    }
    if (!logs_is_open(logs))
        list_resize(&logs->list, 0);
    builds_reload(console, logs);
}

static void draw_heading(const struct logs *logs, struct area line)
{
    static const char *const names[LOGS_PAGES] = {"Traces", "Layers", "Events", "Bubbles", "Notes"};
    const struct build *build = &logs->loaded.build;
    line = pages_draw_tabs(line, names, LOGS_PAGES, logs->page);
    int col = draw_text(line, 0, 0, TONE_STRONG, "Build %lld  ", (long long)build->number);
    col = draw_text(line, 0, col, builds_tone(build), "%s%s  ", outcome_name(build->outcome),
                    build->dry_run ? " dry" : "");
    draw_text(line, 0, col, TONE_PLAIN, "%s", build->part);
}

static void draw(struct console *console, void *state, struct area area)
{
    static void (*const pages[LOGS_PAGES])(struct logs * logs, struct area area) = {
        [LOGS_LAYERS] = tables_draw_layers,
        [LOGS_EVENTS] = tables_draw_events,
        [LOGS_BUBBLES] = tables_draw_defects,
        [LOGS_NOTES] = summary_draw_page,
    };
    struct logs *logs = state;
    if (!logs_is_open(logs)) {
        builds_draw(logs, area);
        return;
    }
    draw_heading(logs, area_cut_top(&area, 1));
    if (logs->page == LOGS_TRACES)
        charts_draw(console, logs, area);
    else
        pages[logs->page](logs, area);
}

static void step(struct console *console, void *state, int key)
{
    struct logs *logs = state;
    list_key(&logs->list, key);
    builds_read_remarks(console, logs);
}

/* By the nozzles' offsets as they were then. Without them, the maps show the gantry's places. */
static void read_bed(struct logs *logs)
{
    struct build_copies copies;
    struct machine machine;
    struct error unused;
    if (!build_copies_read(logs->store, logs->loaded.build.number, &copies, &unused))
        return;
    logs->has_bed = machine_parse(&machine, "machine", copies.machine_text, &unused);
    if (logs->has_bed)
        logs->bed = map_bed_of(&logs->plan, &machine);
    build_copies_free(&copies);
}

static bool read_plan(void *context, struct error *error)
{
    struct logs *logs = context;
    if (!build_plan(logs->store, logs->loaded.build.number, &logs->plan, error))
        return false;
    read_bed(logs);
    return true;
}

static void turn_page(struct console *console, void *state, int key)
{
    struct logs *logs = state;
    struct error error;
    logs->page = pages_turn(logs->page, LOGS_PAGES, key);
    if (logs->page != LOGS_BUBBLES || logs->plan_tried || !logs->loaded.build.planned_layers)
        return;
    logs->plan_tried = true;
    if (console_work(console, "Reading the build's path", read_plan, logs, &error))
        return;
    logs->plan = (struct plan){0};
    console_refuse(console, "The build's path cannot be read: %s", error.text);
}

static void turn_ram(struct console *console, void *state, int key)
{
    (void)key;
    struct logs *logs = state;
    int ram =
        logs->loaded.ram + 1 < build_rams_used(&logs->loaded.build) ? logs->loaded.ram + 1 : 0;
    run_job(console,
            (struct read_job){logs, logs->loaded.build.number, logs->other.build.number, ram});
}

void logs_show_event(struct console *console, struct logs *logs, struct event event, double span_s)
{
    const struct build *build = &logs->loaded.build;
    bool of_another =
        event.ram >= 0 && event.ram < build_rams_used(build) && event.ram != logs->loaded.ram;
    if (of_another && !run_job(console, (struct read_job){logs, build->number,
                                                          logs->other.build.number, event.ram}))
        return;
    scope_show(logs, event.time_s, span_s);
    console_say(console, "%s", event.text);
}

static void toggle_lumps(struct console *console, void *state, int key)
{
    (void)console, (void)key;
    struct logs *logs = state;
    logs->with_lumps = !logs->with_lumps;
    logs->defects.at = 0;
}

static void take_other(struct console *console, void *context, size_t index, const char *label)
{
    (void)index;
    struct logs *logs = context;
    int64_t other = strtoll(label, NULL, 10);
    if (!logs_is_open(logs))
        open_build(console, logs, PRESS_ENTER);
    if (!logs_is_open(logs) || !run_job(console, (struct read_job){logs, logs->loaded.build.number,
                                                                   other, logs->loaded.ram}))
        return;
    logs->page = LOGS_TRACES;
    logs->scope.shift_s = 0;
    if (scope_align(logs, 1))
        console_say(console, "Build %s is dotted, with the first layers starting together", label);
    scope_show(logs, logs->scope.cursor_s, logs->scope.span_s);
}

static void compare(struct console *console, void *state, int key)
{
    (void)key;
    struct logs *logs = state;
    struct build *builds;
    size_t count;
    struct error error = {"There is no other build to lay over this one"};
    if (!build_list(logs->store, NULL, &builds, &count, &error) || count < 2)
        console_refuse(console, "%s", error.text);
    struct menu *menu = count > 1 ? menu_open(console, "Lay over it", take_other, logs) : NULL;
    if (logs->other.build.number)
        menu_add(menu, "None", "Show build %lld alone", (long long)logs->loaded.build.number);
    for (const struct build *build = builds; menu && build < builds + count; build++)
        if (build->number != logs_build(logs)->number)
            menu_add(menu, words_number((double)build->number, 0).text, "%s  %s  %s  %s",
                     date_for_people(build->started_at).text, outcome_name(build->outcome),
                     build->part, build->batches[0]);
    free(builds);
}

static void resume(struct console *console, void *state, int key)
{
    (void)key;
    resume_open(console, logs_build(state)->number);
}

static void release(struct console *console, void *state)
{
    (void)console;
    struct logs *logs = state;
    close_build(logs);
    remarks_free(&logs->remarks);
    free(logs->builds);
}

PAGES_WHEN(in_list, logs, !logs_is_open(screen))
PAGES_WHEN(in_build, logs, logs_is_open(screen))
PAGES_WHEN(has_build, logs, logs_build(screen) != NULL)
PAGES_WHEN(can_open, logs, !logs_is_open(screen) && screen->list.count > 0)
PAGES_WHEN(is_filtered, logs,
           !logs_is_open(screen) && (screen->fields.batch[0] || screen->fields.from[0] ||
                                     screen->fields.until[0] || screen->fields.outcome))
PAGES_WHEN(is_unfinished, logs, logs_build(screen) && builds_tone(logs_build(screen)) != TONE_PLAIN)
PAGES_WHEN(in_traces, logs, logs_is_open(screen) && screen->page == LOGS_TRACES)
PAGES_WHEN(in_table, logs, logs_is_open(screen) && screen->page != LOGS_TRACES)
PAGES_WHEN(in_bubbles, logs, logs_is_open(screen) && screen->page == LOGS_BUBBLES)
PAGES_WHEN(leads_to_traces, logs, in_table(console, state) && screen->page != LOGS_NOTES)
PAGES_WHEN(has_rams, logs, in_traces(console, state) && build_rams_used(&screen->loaded.build) > 1)
PAGES_WHEN(has_other, logs, in_traces(console, state) && screen->other.build.number)

#define NO_BUILD "No build is listed"
#define NO_TRACES "That works on a build's traces: Enter opens a build, and Tab turns its pages"

/* clang-format off */
static const struct binding bindings[] = {
    {.keys = LIST_KEYS, .label = "↑↓", .help = "Pick a build", .act = step, .offered = in_list},
    {.keys = {PRESS_ENTER}, .label = "Enter", .word = "open",
     .help = "See its traces, layers, events, bubbles and notes",
     .act = open_build, .offered = can_open},
    {.keys = {'f', '/'}, .label = "f", .word = "filter", .help = "By batch, date and outcome",
     .act = forms_filter, .offered = in_list,
     .otherwise = "Esc goes back to the list, where f filters"},
    {.keys = {PRESS_ESCAPE}, .label = "Esc", .word = "all", .help = "Take the filter off",
     .act = go_back, .offered = is_filtered},
    {.keys = {PRESS_ESCAPE}, .label = "Esc", .word = "list", .help = "Back to the list of builds",
     .act = go_back, .offered = in_build},
    {.keys = PAGES_KEYS, .label = "Tab", .word = "page",
     .help = "Traces, layers, events, bubbles, notes", .act = turn_page, .offered = in_build},
    {.keys = {PRESS_LEFT, PRESS_RIGHT}, .label = "←→", .word = "pan",
     .help = "Move the cursor, and the view with it", .act = scope_pan, .offered = in_traces},
    {.keys = {PRESS_PAGE_UP, PRESS_PAGE_DOWN}, .label = "PgUp PgDn", .help = "By a whole view",
     .act = scope_pan, .offered = in_traces},
    {.keys = {PRESS_HOME, PRESS_END}, .label = "Home End",
     .help = "To the start, or to the end, which follows a running build",
     .act = scope_pan, .offered = in_traces},
    {.keys = {'+', '=', '-'}, .label = "+ -", .word = "zoom",
     .help = "Zoom at the cursor, down to single samples", .act = scope_zoom, .offered = in_traces,
     .otherwise = NO_TRACES},
    {.keys = {'0'}, .label = "0", .help = "The whole build",
     .act = scope_zoom, .offered = in_traces,
     .otherwise = NO_TRACES},
    {.keys = {'[', ']'}, .label = "[ ]", .word = "event", .help = "To the previous or next event",
     .act = scope_jump_event, .offered = in_traces,
     .otherwise = NO_TRACES},
    {.keys = {'v'}, .label = "v", .word = "trace",
     .help = "Another trace: mix, speed, τ, K, temperature, paste left",
     .act = charts_turn, .offered = in_traces,
     .otherwise = NO_TRACES},
    {.keys = {'a'}, .label = "a", .word = "align",
     .help = "Let the cursor's layer start together in both builds",
     .act = scope_align_here, .offered = has_other,
     .otherwise = "That aligns two builds' traces; c lays another over this one"},
    {.keys = LIST_KEYS, .label = "↑↓", .word = "move", .help = "Move through the page",
     .act = tables_step, .offered = in_table},
    {.keys = {PRESS_ENTER}, .label = "Enter", .word = "traces", .help = "See it in the traces",
     .act = tables_go_to_traces, .offered = leads_to_traces},
    {.keys = {'l'}, .label = "l", .word = "lumps", .help = "Show or hide lumps",
     .act = toggle_lumps, .offered = in_bubbles,
     .otherwise = "Lumps are listed on a build's page Bubbles"},
    {.keys = {'c'}, .label = "c", .word = "compare", .help = "Lay another build over it",
     .act = compare, .offered = has_build,
     .otherwise = NO_BUILD},
    {.keys = {'p'}, .label = "p", .word = "ram", .help = "The next ram's traces",
     .act = turn_ram, .offered = has_rams},
    {.keys = {'b', 'B'}, .label = "b B", .word = "bubble", .help = "To the next or previous bubble",
     .act = scope_jump_event, .offered = in_traces,
     .otherwise = NO_TRACES},
    {.keys = {PRESS_UP, PRESS_DOWN}, .label = "↑↓", .word = "layer",
     .help = "To the start of the next or previous layer",
     .act = scope_jump_layer, .offered = in_traces},
    {.keys = {'n'}, .label = "n", .word = "note", .help = "Add a note",
     .act = forms_note, .offered = has_build,
     .otherwise = NO_BUILD},
    {.keys = {'m'}, .label = "m", .word = "measure",
     .help = "Enter green and sintered sizes, for the batch's shrinkage",
     .act = forms_measure, .offered = has_build,
     .otherwise = NO_BUILD},
    {.keys = {'w'}, .label = "w", .word = "write", .help = "Write its HTML report or CSV to a file",
     .act = forms_write, .offered = has_build,
     .otherwise = NO_BUILD},
    {.keys = {'r'}, .label = "r", .word = "resume", .help = "Carry on with it; asks first",
     .act = resume, .offered = is_unfinished},
    {.keys = {'r'}, .act = resume, .offered = has_build},
    {.act = NULL},
};
/* clang-format on */

const struct screen logs_screen = {
    .name = "Logs",
    .about = "Past and running builds. Marks on the traces: B bubble, L lump, ! alarm, P pause, "
             "R resume, O override, S syringe, ? gap in the log.",
    .state_bytes = sizeof(struct logs),
    .bindings = bindings,
    .draw = draw,
    .enter = enter,
    .poll = poll,
    .release = release,
};
