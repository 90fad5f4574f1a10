/* Screen 3: the batches of paste, with their recipes, versions and fits. */
#include "ui/batches/batches_screen.h"

#include "engine/textfile/text.h"
#include "recipes/recipe_file.h"
#include "ui/dialogs/page.h"
#include "ui/screens.h"
#include "ui/widgets/words.h"

#include <stdlib.h>
#include <string.h>

enum { LEAST_LIST_ROWS = 7, SEARCH_LABEL_COLS = 9 };

void batches_reload(struct console *console, struct batches_screen *screen, const char *batch)
{
    char wanted[NAME_BYTES];
    struct error error;
    size_t count = 0;
    text_copy(wanted, sizeof wanted, batch);
    free(screen->batches);
    if (!batch_list(screen->host->store, screen->search.text, &screen->batches, &count, &error))
        console_refuse(console, "The batches cannot be read: %s", error.text);
    screen->list.at = 0;
    for (size_t i = 0; screen->batches && i < count; i++)
        if (strcmp(screen->batches[i].batch, wanted) == 0)
            screen->list.at = i;
    list_resize(&screen->list, count);
    detail_read(console, screen);
}

static void reload_in_place(struct console *console, struct batches_screen *screen)
{
    batches_reload(console, screen,
                   batches_picked(screen) ? batches_picked(screen)->batch
                                          : screen->host->contents[0].recipe.batch);
}

/* A ram's recipe that came from a file is not in the store until something is built with it. */
static bool adopt_contents(void *context, struct error *error)
{
    const struct host *host = context;
    bool adopted = true;
    for (int ram = 0; adopted && ram < MAX_RAMS && host->contents[ram].used; ram++) {
        char *text = recipe_write(&host->contents[ram].recipe);
        adopted = text ? batch_adopt(host->store, &host->contents[ram].recipe, text, error)
                       : error_set(error, "there is not enough memory");
        free(text);
    }
    return adopted;
}

static void enter(struct console *console, void *state)
{
    struct batches_screen *screen = state;
    struct host *host = screen->host = console->host;
    struct error error;
    bool known = true;
    for (int ram = 0; ram < console_rams_used(console); ram++)
        known = known && batch_exists(host->store, host->contents[ram].recipe.batch);
    if (!known && host->worker &&
        !console_work(console, "Saving the rams' batches", adopt_contents, host, &error))
        console_refuse(console, "The rams' batches cannot be stored: %s", error.text);
    reload_in_place(console, screen);
}

/* Not while typing, as a Space that came meanwhile would stop the machine. */
static void poll(struct console *console, void *state)
{
    struct batches_screen *screen = state;
    if (pages_in_view(console, state) && !screen->searching && screen->detail.points_wanted &&
        !screen->detail.points_read)
        detail_read_points(console, screen);
}

static void fill_row(const void *context, size_t index, struct list_row *row)
{
    const struct batches_screen *screen = context;
    const struct batch *batch = &screen->batches[index];
    char rams[16] = "";
    for (int ram = 0; ram < MAX_RAMS && screen->host->contents[ram].used; ram++)
        if (strcmp(screen->host->contents[ram].recipe.batch, batch->batch) == 0)
            pages_append(rams, sizeof rams, "", "%d", ram + 1);
    list_cell(row, "%s", batch->batch);
    list_cell(row, "%s", batch->material);
    list_cell(row, "%s %%", words_number(batch->solids_vol_pct, 1).text);
    list_cell(row, "%s", batch->date);
    list_cell(row, "%d", batch->fits);
    list_cell(row, "%d", batch->builds);
    list_cell(row, "%s", rams);
}

static void draw_search(const struct batches_screen *screen, struct area line)
{
    draw_text(area_cut_left(&line, SEARCH_LABEL_COLS), 0, 1, TONE_DIM, "Search");
    area_cut_right(&line, 1);
    entry_draw(&screen->search, line, screen->searching);
}

static void draw(struct console *console, void *state, struct area area)
{
    (void)console;
    struct batches_screen *screen = state;
    bool narrowed = screen->searching || screen->search.text[0];
    const struct list_table table = {
        .columns = {{"Batch", 0, false},
                    {"Material", 0, false},
                    {"Solids", 6, true},
                    {"Mixed", 10, false},
                    {"Fits", 4, true},
                    {"Builds", 6, true},
                    {"Ram", 3, true}},
        .fill = fill_row,
        .empty = narrowed ? "No batch has all those words. Esc shows them all again."
                          : "There is no batch yet. n makes one, and i imports a recipe file.",
    };
    int rows = area.rows / 4 > LEAST_LIST_ROWS ? area.rows / 4 : LEAST_LIST_ROWS;
    if (narrowed)
        draw_search(screen, area_cut_top(&area, 1));
    if (batches_picked(screen))
        detail_draw(screen, area_cut_bottom(&area, area.rows - rows));
    list_draw(draw_frame(area, "Batches: %zu", screen->list.count), &screen->list, &table, screen);
}

static void step(struct console *console, void *state, int key)
{
    struct batches_screen *screen = state;
    size_t before = screen->list.at;
    list_key(&screen->list, key);
    if (screen->list.at != before)
        detail_read(console, screen);
}

static void begin_search(struct console *console, void *state, int key)
{
    (void)console, (void)key;
    struct batches_screen *screen = state;
    screen->searching = true;
    entry_set(&screen->search, "", NAME_BYTES);
    reload_in_place(console, screen);
}

static void end_search(struct console *console, void *state, int key)
{
    struct batches_screen *screen = state;
    screen->searching = false;
    if (key == PRESS_ESCAPE)
        entry_set(&screen->search, "", NAME_BYTES);
    reload_in_place(console, screen);
}

static void type(struct console *console, void *state, int key)
{
    struct batches_screen *screen = state;
    if (!screen->searching)
        console_pass_on(console, key);
    else if (entry_key(&screen->search, key))
        reload_in_place(console, screen);
    else
        console_refuse(console, "The search can be no longer");
}

static bool typing(const void *state)
{
    return ((const struct batches_screen *)state)->searching;
}

static void turn_page(struct console *console, void *state, int key)
{
    (void)console;
    struct batches_screen *screen = state;
    screen->page = pages_turn(screen->page, BATCHES_PAGES, key);
}

static void scroll_fits(struct console *console, void *state, int key)
{
    (void)console;
    list_key(&((struct batches_screen *)state)->detail.fit_list, key);
}

static void turn_version(struct console *console, void *state, int key)
{
    struct batches_screen *screen = state;
    const struct detail *detail = &screen->detail;
    bool older = key == PRESS_LEFT;
    if (older ? detail->shown + 1 >= detail->version_count : detail->shown == 0)
        console_say(console, "That is the %s version", older ? "first" : "newest");
    else
        detail_read_version(screen, older ? detail->shown + 1 : detail->shown - 1);
}

static void show_all(struct console *console, void *state, int key)
{
    (void)key;
    page_open(console, batches_picked(state)->batch, detail_draw_recipe, state);
}

static void release(struct console *console, void *state)
{
    (void)console;
    struct batches_screen *screen = state;
    detail_free(&screen->detail);
    free(screen->batches);
}

PAGES_WHEN(is_searching, batches_screen, screen->searching)
PAGES_WHEN(is_browsing, batches_screen, !screen->searching)
PAGES_WHEN(is_narrowed, batches_screen, screen->searching || screen->search.text[0])
PAGES_WHEN(has_batch, batches_screen, !screen->searching && batches_picked(screen))
PAGES_WHEN(on_fits, batches_screen, has_batch(console, state) && screen->page == BATCHES_FITS)

#define NO_BATCH "No batch is listed: n makes one, and Esc ends a search"

/* clang-format off */
static const struct binding bindings[] = {
    {.keys = {PRESS_UP, PRESS_DOWN}, .label = "↑↓", .help = "Pick a batch", .act = step},
    {.keys = {PRESS_PAGE_UP, PRESS_PAGE_DOWN}, .label = "PgUp PgDn", .help = "Newer or older fits",
     .act = scroll_fits, .offered = on_fits},
    {.keys = LIST_KEYS, .act = step, .offered = is_browsing},
    {.keys = {PRESS_ENTER}, .label = "Enter", .word = "done", .help = "Keep the list as it is",
     .act = end_search, .offered = is_searching},
    {.keys = {PRESS_ESCAPE}, .label = "Esc", .word = "all", .help = "Show every batch again",
     .act = end_search, .offered = is_narrowed},
    {.keys = {'/'}, .label = "/", .word = "search",
     .help = "By words in the names, material, date, ingredients or notes",
     .act = begin_search, .offered = is_browsing},
    {.keys = {'n'}, .label = "n", .word = "new", .help = "A new batch, from a shipped recipe",
     .act = actions_create, .offered = is_browsing},
    {.keys = {'c'}, .label = "c", .word = "copy", .help = "A new batch, from this one",
     .act = actions_copy, .offered = has_batch,
     .otherwise = NO_BATCH},
    {.keys = {'e'}, .label = "e", .word = "edit",
     .help = "Change the version that is shown, which makes a new one",
     .act = actions_edit, .offered = has_batch,
     .otherwise = NO_BATCH},
    {.keys = {'a'}, .label = "a", .word = "assign", .help = "Give its newest version to a ram",
     .act = actions_assign, .offered = has_batch,
     .otherwise = NO_BATCH},
    {.keys = {'i'}, .label = "i", .word = "import",
     .help = "Read a recipe file; of a known batch, as a new version",
     .act = actions_import, .offered = is_browsing},
    {.keys = {'x'}, .label = "x", .word = "export",
     .help = "Write the version that is shown to a file",
     .act = actions_export, .offered = has_batch,
     .otherwise = NO_BATCH},
    {.keys = PAGES_KEYS, .label = "Tab", .word = "page",
     .help = "Recipe, fits, τ and K over time and against paste left",
     .act = turn_page, .offered = has_batch},
    {.keys = {PRESS_LEFT, PRESS_RIGHT}, .label = "←→", .help = "An older or a newer version",
     .act = turn_version, .offered = has_batch},
    {.keys = {PRESS_ENTER}, .label = "Enter", .help = "The whole recipe",
     .act = show_all, .offered = has_batch},
    {.act = NULL},
};
/* clang-format on */

const struct screen recipes_screen = {
    .name = "Recipes",
    .about = "Each mixing of paste is a batch, with a recipe and fits of its own. An edit makes a "
             "new version, and past builds keep the one that they used.",
    .state_bytes = sizeof(struct batches_screen),
    .bindings = bindings,
    .draw = draw,
    .enter = enter,
    .poll = poll,
    .other = type,
    .typing = typing,
    .release = release,
};
