/* What can be done with batches: create, copy, edit, import, export and assign. */
#include "ui/batches/batches_screen.h"

#include "db/store/dates.h"
#include "engine/textfile/text.h"
#include "recipes/recipe_file.h"
#include "recipes/source.h"
#include "ui/dialogs/file_picker.h"
#include "ui/dialogs/form.h"
#include "ui/dialogs/menu.h"
#include "ui/records/saving.h"

#include <stdlib.h>
#include <string.h>

/* A batch keeps its name, so only a new one is asked for the first of these. */
static const char *const first_keys[] = {"batch", "name",  "paste.material", "paste.solids_vol_pct",
                                         "date",  "notes", "process",        "controller",
                                         NULL};

static const struct {
    const char *label, *detail, *explanation;
    const char *const *keys;
} sections[] = {
    {"Paste and process", "material, solids, date, notes, speed and bead", NULL, first_keys + 1},
    {"Ingredients", "what went into it", "To take one out, empty its name and amount.",
     (const char *const[]){"paste.ingredients", NULL}},
    {"Firing", "the kiln's schedule", "To take a step out, empty its rate and temperature.",
     (const char *const[]){"firing", NULL}},
    {"Temperatures", "set points and alarm bands", NULL,
     (const char *const[]){"temperature", NULL}},
    {"Controller settings", "for the papers' controllers",
     "An empty one is worked out from the fit.", (const char *const[]){"tuning", NULL}},
};

struct batch_job {
    struct host *host;
    const struct recipe *recipe;
    const char *text;
    int version, ram;
};

static bool store_version(void *context, struct error *error)
{
    struct batch_job *job = context;
    return batch_save(job->host->store, job->recipe, job->text, &job->version, error);
}

static bool assign_to_ram(void *context, struct error *error)
{
    const struct batch_job *job = context;
    return job->host->assign_batch(job->host, job->ram, job->recipe->batch, error);
}

/* A build keeps the version that it began with, also while it is paused. */
static void update_rams(struct console *console, struct batch_job *job)
{
    for (job->ram = 0; job->ram < console_rams_used(console); job->ram++) {
        struct error unused;
        if (strcmp(console->host->contents[job->ram].recipe.batch, job->recipe->batch) != 0)
            continue;
        bool taken = console->host->worker && !snapshot_has_build(&console->snapshot) &&
                     console_work(console, "Assigning", assign_to_ram, job, &unused);
        console_say(console,
                    taken ? "Saved %s as version %d, which ram %d now uses"
                          : "Saved %s as version %d. Ram %d keeps its own until a assigns this",
                    job->recipe->batch, job->version, job->ram + 1);
    }
}

static int newest_version(struct store *store, const char *batch)
{
    struct batch *versions;
    struct error unused;
    size_t count;
    int version =
        batch_versions(store, batch, &versions, &count, &unused) && count ? versions->version : 0;
    free(versions);
    return version;
}

/* Takes text over, which is NULL if memory ran out. */
static bool save(struct console *console, struct batches_screen *screen,
                 const struct recipe *recipe, char *text, struct error *error)
{
    struct batch_job job = {.host = console->host, .recipe = recipe, .text = text};
    int before = newest_version(console->host->store, recipe->batch);
    bool saved = text ? console_work(console, "Saving the batch", store_version, &job, error)
                      : error_set(error, "there is not enough memory");
    free(text);
    if (!saved)
        return false;
    if (job.version == before) {
        console_say(console, "That is version %d of %s already", before, recipe->batch);
    } else {
        console_say(console, "Saved %s as version %d%s", recipe->batch, job.version,
                    before ? "" : ". e edits the rest, and a assigns it");
        update_rams(console, &job);
    }
    batches_reload(console, screen, recipe->batch);
    if (!batches_picked(screen) || strcmp(batches_picked(screen)->batch, recipe->batch) != 0) {
        entry_set(&screen->search, "", NAME_BYTES);
        batches_reload(console, screen, recipe->batch);
    }
    return true;
}

static bool is_unchanged(const struct batches_screen *screen, const char *text)
{
    char *before = recipe_write(&screen->detail.recipe);
    bool same = before && text && strcmp(before, text) == 0;
    free(before);
    return same && screen->detail.shown == 0 && !screen->editing.is_new;
}

static bool take_form(struct console *console, void *context, struct error *error)
{
    struct batches_screen *screen = context;
    struct recipe_form *editing = &screen->editing;
    if (editing->is_new && batch_exists(console->host->store, editing->typed.batch)) {
        form_point_at(editing->form, editing->typed.batch);
        return error_set(error, "There is a batch %s already; give this one another name",
                         editing->typed.batch);
    }
    if (!recipe_form_check(editing, error))
        return false;
    char *text = recipe_write(&editing->checked);
    if (!is_unchanged(screen, text))
        return save(console, screen, &editing->checked, text, error);
    free(text);
    console_say(console, "Nothing was changed, so there is no new version");
    return true;
}

static void open_new(struct console *console, struct batches_screen *screen, const char *like)
{
    struct recipe_form *editing = &screen->editing;
    char title[2 * NAME_BYTES];
    snprintf(title, sizeof title, "New batch, like %s", like);
    snprintf(editing->typed.date, sizeof editing->typed.date, "%.10s",
             date_for_people(time(NULL)).text);
    editing->typed.batch[0] = '\0';
    editing->is_new = true;
    editing->form = form_open(console, title, take_form, screen);
    recipe_form_add_fields(editing, first_keys);
}

static void take_template(struct console *console, void *context, size_t index, const char *label)
{
    struct batches_screen *screen = context;
    struct error error;
    if (recipe_parse(&screen->editing.typed, label, shipped_recipes[index].text, &error))
        open_new(console, screen, label);
    else
        console_refuse(console, "%s", error.text);
}

void actions_create(struct console *console, void *state, int key)
{
    (void)key;
    struct menu *menu = menu_open(console, "Start the new batch from", take_template, state);
    for (const struct shipped_file *file = shipped_recipes; file->name; file++) {
        struct recipe recipe;
        struct error unused;
        recipe_parse(&recipe, file->name, file->text, &unused);
        menu_add(menu, file->name, "%g %% solids, %g mm layers at %g mm/s", recipe.solids_vol_pct,
                 recipe.process.layer_height_mm, recipe.process.table_speed_mm_s);
        if (strcmp(file->name, console->host->machine->extruder.rams[0].recipe) == 0)
            menu_pick(menu, (size_t)(file - shipped_recipes));
    }
}

static bool is_readable(struct console *console, const struct batches_screen *screen)
{
    if (screen->detail.trouble.text[0])
        console_refuse(console, "%s", screen->detail.trouble.text);
    return !screen->detail.trouble.text[0];
}

void actions_copy(struct console *console, void *state, int key)
{
    (void)key;
    struct batches_screen *screen = state;
    screen->editing.typed = screen->detail.recipe;
    if (is_readable(console, screen))
        open_new(console, screen, screen->detail.recipe.batch);
}

static void take_section(struct console *console, void *context, size_t index, const char *label)
{
    struct batches_screen *screen = context;
    struct recipe_form *editing = &screen->editing;
    char title[3 * NAME_BYTES];
    snprintf(title, sizeof title, "%s of %s", label, screen->detail.recipe.batch);
    editing->typed = screen->detail.recipe;
    editing->is_new = false;
    editing->form = form_open(console, title, take_form, screen);
    if (sections[index].explanation)
        form_explain(editing->form, "%s", sections[index].explanation);
    recipe_form_add_fields(editing, sections[index].keys);
}

void actions_edit(struct console *console, void *state, int key)
{
    (void)key;
    if (!is_readable(console, state))
        return;
    struct menu *menu = menu_open(console, "Edit, as a new version", take_section, state);
    for (size_t i = 0; i < COUNT_OF(sections); i++)
        menu_add(menu, sections[i].label, "%s", sections[i].detail);
}

struct import {
    const char *path;
    struct recipe recipe;
    char *text;
};

static bool read_import(void *context, struct error *error)
{
    struct import *import = context;
    return recipe_read(&import->recipe, import->path, &import->text, error);
}

static bool take_import(struct console *console, void *context, const char *path,
                        struct error *error)
{
    struct import import = {.path = path};
    return console_work(console, "Reading the recipe", read_import, &import, error) &&
           save(console, context, &import.recipe, import.text, error);
}

void actions_import(struct console *console, void *state, int key)
{
    (void)key;
    file_picker_open(console, "Import a recipe file", take_import, state);
}

static bool write_version(void *context, FILE *out, struct error *error)
{
    const struct batches_screen *screen = context;
    const struct batch *version = &screen->detail.versions[screen->detail.shown];
    char *text = batch_text(screen->host->store, version->batch, version->version, error);
    if (!text)
        return false;
    fputs(text, out);
    free(text);
    return true;
}

void actions_export(struct console *console, void *state, int key)
{
    (void)key;
    struct batches_screen *screen = state;
    const struct detail *detail = &screen->detail;
    char title[NAME_BYTES], name[2 * NAME_BYTES];
    if (!detail->version_count) {
        is_readable(console, screen);
        return;
    }
    snprintf(title, sizeof title, "Export version %d", detail->versions[detail->shown].version);
    snprintf(name, sizeof name, "%s.cfg", batches_picked(screen)->batch);
    saving_open(console, title, name, write_version, screen);
}

static void take_ram(struct console *console, void *context, size_t index, const char *label)
{
    struct batches_screen *screen = context;
    struct recipe recipe = screen->detail.recipe;
    struct batch_job job = {.host = console->host, .recipe = &recipe, .ram = (int)index};
    struct error error;
    if (!console_work(console, "Assigning", assign_to_ram, &job, &error)) {
        console_refuse(console, "Refused: %s", error.text);
        return;
    }
    console_say(console, "%s now holds %s, version %d%s", label, recipe.batch,
                batches_picked(screen)->version,
                console->host->contents[index].fit.source < FIT_BORROWED ? "; 4 Tune is next" : "");
    batches_reload(console, screen, recipe.batch);
}

void actions_assign(struct console *console, void *state, int key)
{
    (void)key;
    const struct host *host = console->host;
    if (!console_may(console, "assign a batch", WHEN_IDLE_OR_PAUSED) ||
        !is_readable(console, state))
        return;
    struct menu *menu = menu_open(console, "Assign it to", take_ram, state);
    for (int ram = 0; ram < host->machine->extruder.ram_count; ram++) {
        char label[NAME_BYTES];
        snprintf(label, sizeof label, "Ram %d", ram + 1);
        menu_add(menu, label, "%s%s", host->contents[ram].used ? "instead of " : "empty",
                 host->contents[ram].used ? host->contents[ram].recipe.batch : "");
    }
}
