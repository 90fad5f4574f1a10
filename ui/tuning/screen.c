/* Screen 4: tuning a batch, and trying the controllers on it. */
#include "ui/tuning/tune_screen.h"

#include "ui/screens.h"
#include "ui/traces.h"

#include <math.h>
#include <stdlib.h>

enum { TABLE_ROWS = 6, ONE_FIT_ROWS = 4, BAR_COLS = 30, TRAITS_BYTES = 256 };

static bool is_running(const struct tune_screen *screen)
{
    return screen->run.stage == STAGE_RUNNING || screen->trials.running;
}

/* At the first ram that still needs tuning, unless something is in hand. */
static void enter(struct console *console, void *state)
{
    struct tune_screen *screen = state;
    const struct ram_contents *contents = console->host->contents;
    screen->host = console->host;
    if (screen->run.stage == STAGE_KEPT)
        screen->run.stage = STAGE_NONE;
    if (screen->run.stage == STAGE_NONE && !screen->trials.running) {
        screen->page = screen->page == TUNE_SCREEN_MODEL ? TUNE_SCREEN_LIVE : screen->page;
        for (int ram = console_rams_used(console) - 1; ram >= 0; ram--)
            if (contents[ram].fit.source < FIT_BORROWED)
                screen->ram = ram;
    }
    review_read_earlier(console, screen);
}

static void poll(struct console *console, void *state)
{
    struct tune_screen *screen = state;
    trials_poll(console, &screen->trials);
    run_poll(console, screen);
}

static void take(struct console *console, void *state, const struct record *record)
{
    (void)console;
    if (record->kind == RECORD_SAMPLE)
        trials_take(&((struct tune_screen *)state)->trials, &record->sample);
}

static void draw_heading(const struct tune_screen *screen, struct area line)
{
    const struct ram_contents *content = &screen->host->contents[screen->ram];
    int col = draw_text(line, 0, 0, TONE_STRONG, "Ram %d  ", screen->ram + 1);
    if (content->used)
        draw_text(line, 0, col, TONE_PLAIN, "%s, %s", content->recipe.batch,
                  content->recipe.material);
}

static void draw_progress(const struct snapshot *snapshot, struct area area)
{
    int col = draw_bar(area, 0, 0, BAR_COLS, TONE_PLAIN, snapshot->done);
    draw_text(area, 0, col, TONE_PLAIN, " %3.0f %%  %s", floor(100 * snapshot->done),
              snapshot->activity ? snapshot->activity : "");
    draw_text(area, 1, 0, TONE_DIM, "x ends it early and unloads the rams.");
}

static void draw_status(const struct console *console, const struct tune_screen *screen,
                        struct area area)
{
    bool undecided = screen->run.stage == STAGE_FITTED;
    if (is_running(screen))
        draw_progress(&console->snapshot, area);
    else if (screen->run.by_hand && screen->run.stage == STAGE_RECORDED)
        draw_wrapped(area, 0, TONE_PLAIN, "The pattern is laid. m takes its readings.");
    else if (!undecided && console->snapshot.state == STATE_BUILDING)
        draw_wrapped(area, 0, TONE_PLAIN,
                     "A tuning or a trial must wait until the build is paused or over.");
    else if (!undecided && screen->page == TUNE_SCREEN_TRIAL && screen->trials.list.count)
        draw_wrapped(area, 0, TONE_PLAIN,
                     "The errors leave out the lead-in. r tries again; ↑↓ shows an earlier trial.");
    else
        review_draw_verdict(screen, area);
}

/* Takes its rows off the bottom of the area. */
static void draw_traits(const struct console *console, const struct tune_screen *screen,
                        struct area *area)
{
    char text[TRAITS_BYTES];
    review_describe_traits(console, screen, text, sizeof text);
    if (!text[0] || is_running(screen) || screen->page > TUNE_SCREEN_MODEL)
        return;
    int rows = draw_wrapped_rows(text, area->cols - 2);
    draw_wrapped(area_inset(area_cut_bottom(area, rows), 0, 1), 0, TONE_PLAIN, "%s", text);
}

static void draw_page(const struct console *console, struct tune_screen *screen, struct area area)
{
    bool of_trials = screen->page == TUNE_SCREEN_TRIAL;
    int rows = area.rows / 4 > TABLE_ROWS ? area.rows / 4 : TABLE_ROWS;
    if (screen->page <= TUNE_SCREEN_MODEL && area.rows < 4 * TABLE_ROWS)
        rows = screen->page == TUNE_SCREEN_MODEL && !tune_screen_has_pattern(screen) ? ONE_FIT_ROWS
                                                                                     : 0;
    bool roomy = pages_roomy(area);
    struct area table = area_cut_bottom(&area, rows);
    if (of_trials)
        trials_draw_table(&screen->trials, table);
    else if (rows)
        review_draw_table(screen, table);
    if (roomy && screen->page <= TUNE_SCREEN_MODEL)
        review_draw_curves(screen, area_cut_right(&area, area.cols / 3));
    if (screen->page <= TUNE_SCREEN_MODEL && tune_screen_has_pattern(screen))
        by_hand_draw(screen, area);
    else if (screen->page == TUNE_SCREEN_LIVE)
        traces_draw_ram(console->traces, area, screen->ram);
    else if (screen->page == TUNE_SCREEN_MODEL)
        review_draw_model(screen, area);
    else if (screen->page == TUNE_SCREEN_BATCHES)
        review_draw_curves(screen, area);
    else
        trials_draw_plot(&screen->trials, area);
}

static void draw(struct console *console, void *state, struct area area)
{
    static const char *const names[TUNE_SCREEN_PAGES] = {"Live", "Model", "Batches", "Trial"};
    struct tune_screen *screen = state;
    draw_heading(screen,
                 pages_draw_tabs(area_cut_top(&area, 1), names, TUNE_SCREEN_PAGES, screen->page));
    int status_rows = review_verdict_rows(screen, area.cols - 2);
    draw_status(console, screen, area_inset(area_cut_bottom(&area, status_rows), 0, 1));
    draw_traits(console, screen, &area);
    draw_page(console, screen, area);
}

static void end_early(struct console *console, void *state, int key)
{
    (void)state, (void)key;
    console_ask(console, &(struct request){.kind = REQUEST_UNLOAD});
}

static void turn_page(struct console *console, void *state, int key)
{
    (void)console;
    struct tune_screen *screen = state;
    screen->page = pages_turn(screen->page, TUNE_SCREEN_PAGES, key);
}

static void turn_ram(struct console *console, void *state, int key)
{
    (void)key;
    struct tune_screen *screen = state;
    screen->ram = screen->ram + 1 < console_rams_used(console) ? screen->ram + 1 : 0;
    review_read_earlier(console, screen);
}

static void step(struct console *console, void *state, int key)
{
    (void)console;
    struct tune_screen *screen = state;
    list_key(screen->page == TUNE_SCREEN_TRIAL ? &screen->trials.list : &screen->list, key);
}

static void zoom(struct console *console, void *state, int key)
{
    (void)state;
    if (!traces_zoom(console->traces, key == '-' ? -1 : 1))
        console_say(console, "The traces zoom no further");
}

/* The tick writes to the record until it has been told to end the experiment. */
static void release(struct console *console, void *state)
{
    struct tune_screen *screen = state;
    struct error unused;
    if (screen->run.stage == STAGE_RUNNING)
        console_post(console, &(struct request){.kind = REQUEST_UNLOAD}, &unused);
    tune_destroy(screen->run.tune);
    free(screen->earlier);
}

PAGES_WHEN(is_busy, tune_screen, is_running(screen))
PAGES_WHEN(is_free, tune_screen, !is_running(screen))
PAGES_WHEN(is_undecided, tune_screen, screen->run.stage == STAGE_FITTED)
PAGES_WHEN(is_readable, tune_screen,
           screen->run.by_hand &&
               (screen->run.stage == STAGE_RECORDED || is_undecided(console, state)))
PAGES_WHEN(has_nothing_in_hand, tune_screen,
           !is_running(screen) && !is_undecided(console, state) && !is_readable(console, state))
PAGES_WHEN(may_try, tune_screen, !is_running(screen) && !machine_queues_rams(screen->host->machine))
PAGES_WHEN(is_live, tune_screen,
           screen->page == TUNE_SCREEN_LIVE && !tune_screen_has_pattern(screen))
PAGES_WHEN(shows_model, tune_screen,
           screen->page == TUNE_SCREEN_MODEL && tune_screen_new_fit(screen) && !screen->run.by_hand)
PAGES_WHEN(has_rams, tune_screen, screen->host->contents[1].used)

#define NO_FIT "There is no new fit to keep or discard; t tunes"

/* clang-format off */
static const struct binding bindings[] = {
    {.keys = {'k'}, .label = "k", .word = "keep",
     .help = "Store the new fit for the batch, and build with it",
     .act = run_keep, .offered = is_undecided,
     .otherwise = NO_FIT},
    {.keys = {'d'}, .label = "d", .word = "discard", .help = "Throw the new fit away",
     .act = run_discard, .offered = is_undecided,
     .otherwise = NO_FIT},
    {.keys = {'m'}, .label = "m", .word = "readings",
     .help = "With no load cell: type or correct the pattern's lengths or weights",
     .act = by_hand_read, .offered = is_readable,
     .otherwise = "No pattern awaits its readings"},
    {.keys = {'x'}, .label = "x", .word = "end",
     .help = "End it early and unload the rams, without an alarm",
     .act = end_early, .offered = is_busy,
     .otherwise = "No tuning or trial is under way"},
    {.keys = {'t'}, .label = "t", .word = "tune",
     .help = "Identify the paste in this ram, and in any that share its nozzle",
     .act = run_ask, .offered = is_free},
    {.keys = {PRESS_ENTER}, .act = run_ask, .offered = has_nothing_in_hand},
    {.keys = {'r'}, .label = "r", .word = "reference",
     .help = "A step, sine, triangle or square force, with any controller",
     .act = trials_ask, .offered = may_try},
    {.keys = {'t'}, .act = run_ask},
    {.keys = {'r'}, .act = trials_ask},
    {.keys = PAGES_KEYS, .label = "Tab", .word = "page",
     .help = "Live traces, the model over the data, earlier batches, trials", .act = turn_page},
    {.keys = {'+', '=', '-'}, .label = "+ -", .word = "zoom", .help = "See a part of the record",
     .act = review_move_view, .offered = shows_model},
    {.keys = {PRESS_LEFT, PRESS_RIGHT}, .label = "←→", .help = "Move along the record",
     .act = review_move_view, .offered = shows_model},
    {.keys = {'n'}, .label = "n", .word = "ram", .help = "Another ram",
     .act = turn_ram, .offered = has_rams,
     .otherwise = "No other ram has a batch"},
    {.keys = {'+', '=', '-'}, .label = "+ -", .word = "zoom", .help = "The live traces' span of time",
     .act = zoom, .offered = is_live},
    {.keys = LIST_KEYS, .label = "↑↓", .help = "Pick a batch to compare with, or a trial",
     .act = step},
    {.act = NULL},
};
/* clang-format on */

static const char *unsaved(const void *state)
{
    const struct tune_screen *screen = state;
    bool unkept = screen->run.stage == STAGE_RECORDED || screen->run.stage == STAGE_FITTED;
    return unkept ? "The new fit is lost, unless you keep it on 4 Tune first." : NULL;
}

bool tune_has_unkept_fit(struct console *console)
{
    return unsaved(console_state(console, &tune_screen)) != NULL;
}

const struct screen tune_screen = {
    .name = "Tune",
    .about = "Tuning pushes a little paste out over the purge place, and fits a model to the "
             "force. A good model hides the measured trace. Each ± is one standard deviation. It "
             "also measures the ram and its load cell, and those figures are kept with the "
             "machine. With no load cell it lays a pattern instead, which you measure. The "
             "screen's words are explained below the keys.",
    .state_bytes = sizeof(struct tune_screen),
    .bindings = bindings,
    .draw = draw,
    .enter = enter,
    .poll = poll,
    .take = take,
    .unsaved = unsaved,
    .release = release,
};
