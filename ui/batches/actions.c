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

struct errand {
    struct host *host;
    const struct recipe *recipe;
    const char *text;
    int version, ram;
};

static bool store_version(void *context, struct error *error)
{
    struct errand *errand = context;
    return batch_save(errand->host->store, errand->recipe, errand->text, &errand->version, error);
}

static bool assign_to_ram(void *context, struct error *error)
{
    const struct errand *errand = context;
    return errand->host->assign_batch(errand->host, errand->ram, errand->recipe->batch, error);
}

/* A build keeps the version that it began with, also while it is paused. */
static void update_rams(struct console *console, struct errand *errand)
{
    for (errand->ram = 0; errand->ram < console_rams_used(console); errand->ram++) {
        struct error unused;
        if (strcmp(console->host->loads[errand->ram].recipe.batch, errand->recipe->batch) != 0)
            continue;
        bool taken = console->host->worker && !snapshot_has_build(&console->snapshot) &&
                     console_work(console, "Assigning", assign_to_ram, errand, &unused);
        console_say(console,
                    taken ? "Saved %s as version %d, which ram %d now uses"
                          : "Saved %s as version %d. Ram %d keeps its own until a assigns this",
                    errand->recipe->batch, errand->version, errand->ram + 1);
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
static bool save(struct console *console, struct shelf *shelf, const struct recipe *recipe,
                 char *text, struct error *error)
{
    struct errand errand = {.host = console->host, .recipe = recipe, .text = text};
    int before = newest_version(console->host->store, recipe->batch);
    bool saved = text ? console_work(console, "Saving the batch", store_version, &errand, error)
                      : error_set(error, "there is not enough memory");
    free(text);
    if (!saved)
        return false;
    if (errand.version == before) {
        console_say(console, "That is version %d of %s already", before, recipe->batch);
    } else {
        console_say(console, "Saved %s as version %d%s", recipe->batch, errand.version,
                    before ? "" : ". e edits the rest, and a assigns it");
        update_rams(console, &errand);
    }
    shelf_reload(console, shelf, recipe->batch);
    if (!shelf_picked(shelf) || strcmp(shelf_picked(shelf)->batch, recipe->batch) != 0) {
        entry_set(&shelf->search, "", NAME_BYTES);
        shelf_reload(console, shelf, recipe->batch);
    }
    return true;
}

static bool is_unchanged(const struct shelf *shelf, const char *text)
{
    char *before = recipe_write(&shelf->detail.recipe);
    bool same = before && text && strcmp(before, text) == 0;
    free(before);
    return same && shelf->detail.shown == 0 && !shelf->draft.is_new;
}

static bool take_draft(struct console *console, void *context, struct error *error)
{
    struct shelf *shelf = context;
    struct draft *draft = &shelf->draft;
    if (draft->is_new && batch_exists(console->host->store, draft->typed.batch)) {
        form_point_at(draft->form, draft->typed.batch);
        return error_set(error, "There is a batch %s already; give this one another name",
                         draft->typed.batch);
    }
    if (!draft_check(draft, error))
        return false;
    char *text = recipe_write(&draft->checked);
    if (!is_unchanged(shelf, text))
        return save(console, shelf, &draft->checked, text, error);
    free(text);
    console_say(console, "Nothing was changed, so there is no new version");
    return true;
}

static void open_new(struct console *console, struct shelf *shelf, const char *like)
{
    struct draft *draft = &shelf->draft;
    char title[2 * NAME_BYTES];
    snprintf(title, sizeof title, "New batch, like %s", like);
    snprintf(draft->typed.date, sizeof draft->typed.date, "%.10s",
             date_for_people(time(NULL)).text);
    draft->typed.batch[0] = '\0';
    draft->is_new = true;
    draft->form = form_open(console, title, take_draft, shelf);
    draft_add_fields(draft, first_keys);
}

static void take_template(struct console *console, void *context, size_t index, const char *label)
{
    struct shelf *shelf = context;
    struct error error;
    if (recipe_parse(&shelf->draft.typed, label, shipped_recipes[index].text, &error))
        open_new(console, shelf, label);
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

static bool is_readable(struct console *console, const struct shelf *shelf)
{
    if (shelf->detail.trouble.text[0])
        console_refuse(console, "%s", shelf->detail.trouble.text);
    return !shelf->detail.trouble.text[0];
}

void actions_copy(struct console *console, void *state, int key)
{
    (void)key;
    struct shelf *shelf = state;
    shelf->draft.typed = shelf->detail.recipe;
    if (is_readable(console, shelf))
        open_new(console, shelf, shelf->detail.recipe.batch);
}

static void take_section(struct console *console, void *context, size_t index, const char *label)
{
    struct shelf *shelf = context;
    struct draft *draft = &shelf->draft;
    char title[3 * NAME_BYTES];
    snprintf(title, sizeof title, "%s of %s", label, shelf->detail.recipe.batch);
    draft->typed = shelf->detail.recipe;
    draft->is_new = false;
    draft->form = form_open(console, title, take_draft, shelf);
    if (sections[index].explanation)
        form_explain(draft->form, "%s", sections[index].explanation);
    draft_add_fields(draft, sections[index].keys);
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
    picker_open(console, "Import a recipe file", take_import, state);
}

static bool write_version(void *context, FILE *out, struct error *error)
{
    const struct shelf *shelf = context;
    const struct batch *version = &shelf->detail.versions[shelf->detail.shown];
    char *text = batch_text(shelf->host->store, version->batch, version->version, error);
    if (!text)
        return false;
    fputs(text, out);
    free(text);
    return true;
}

void actions_export(struct console *console, void *state, int key)
{
    (void)key;
    struct shelf *shelf = state;
    const struct detail *detail = &shelf->detail;
    char title[NAME_BYTES], name[2 * NAME_BYTES];
    if (!detail->version_count) {
        is_readable(console, shelf);
        return;
    }
    snprintf(title, sizeof title, "Export version %d", detail->versions[detail->shown].version);
    snprintf(name, sizeof name, "%s.cfg", shelf_picked(shelf)->batch);
    saving_open(console, title, name, write_version, shelf);
}

static void take_ram(struct console *console, void *context, size_t index, const char *label)
{
    struct shelf *shelf = context;
    struct recipe recipe = shelf->detail.recipe;
    struct errand errand = {.host = console->host, .recipe = &recipe, .ram = (int)index};
    struct error error;
    if (!console_work(console, "Assigning", assign_to_ram, &errand, &error)) {
        console_refuse(console, "Refused: %s", error.text);
        return;
    }
    console_say(console, "%s now holds %s, version %d%s", label, recipe.batch,
                shelf_picked(shelf)->version,
                console->host->loads[index].fit.source < FIT_TUNE ? "; 4 Tune is next" : "");
    shelf_reload(console, shelf, recipe.batch);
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
        menu_add(menu, label, "%s%s", host->loads[ram].used ? "instead of " : "empty",
                 host->loads[ram].used ? host->loads[ram].recipe.batch : "");
    }
}
