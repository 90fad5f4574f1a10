#include "db/store/dates.h"
#include "db/tables/machines.h"
#include "engine/textfile/text.h"
#include "recipes/recipe_file.h"
#include "recipes/source.h"
#include "src/options/setup.h"
#include "src/records/batch_show.h"
#include "src/records/store_action.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define CHANGES "[--set KEY=VALUE]... [--ingredient NAME,AMOUNT,UNIT]... [--firing RATE,TO,HOLD]..."
#define DEFAULT_TEMPLATE "alumina"

static bool set_key(struct recipe *recipe, const char *key, const char *value, struct error *error)
{
    void *base = recipe;
    const struct field *field = field_find(recipe_fields, key, &base, error);
    return field && field_parse(field, base, value, error);
}

static bool apply_setting(struct recipe *recipe, const char *setting, struct error *error)
{
    char key[NAME_BYTES];
    size_t length = strcspn(setting, "=");
    if (!setting[length])
        return error_set(
            error, "--set takes KEY=VALUE, such as paste.solids_vol_pct=47, not \"%s\"", setting);
    snprintf(key, sizeof key, "%.*s", (int)length, setting);
    if (strcmp(key, "batch") == 0)
        return error_set(error, "a batch keeps its name; `fef batch copy` gives another");
    return set_key(recipe, key, setting + length + 1, error);
}

/* In "water,3,5,ml" the 3 would join the name, and 5 ml be kept. */
static bool splits_a_number(const char *text, const char *comma)
{
    const char *digits = comma;
    while (digits > text && isdigit((unsigned char)digits[-1]))
        digits--;
    while (digits > text && digits < comma && digits[-1] == ' ')
        digits--;
    return digits > text && digits < comma && digits[-1] == ',' && isdigit((unsigned char)comma[1]);
}

/* Cuts from the right, as an ingredient's name may have commas. */
static bool fill_item(const struct field *list, void *base, int n, const char *option,
                      const char *given, struct error *error)
{
    enum { PARTS = 3 };
    char text[2 * NAME_BYTES];
    void *item = field_place(list->item, field_item(list, base, n));
    if (!text_copy(text, sizeof text, given))
        return error_set(error, "--%s is too long", option);
    for (int part = PARTS - 1; part > 0; part--) {
        char *comma = strrchr(text, ',');
        if (!comma)
            return error_set(error, "--%s takes three values with commas between, not \"%s\"",
                             option, given);
        if (part == 1 && splits_a_number(text, comma))
            return error_set(error,
                             "--%s takes three values, and decimals with a point, not \"%s\"",
                             option, given);
        if (!field_parse(&list->item->fields[part], item, comma + 1, error))
            return false;
        *comma = '\0';
    }
    return field_parse(list->item->fields, item, text, error);
}

/* The option's values replace the whole list. */
static bool replace_list(const struct cli *cli, const char *option, const char *key,
                         struct recipe *recipe, int *count, struct error *error)
{
    void *base = recipe;
    const struct field *list = field_find(recipe_fields, key, &base, error);
    const char *given;
    for (int n = 0; list && (given = cli_nth(cli, option, (size_t)n)); n++) {
        if (n == list->most)
            return error_set(error, "a batch takes --%s at most %d times", option, list->most);
        if (!fill_item(list, base, n, option, given, error))
            return false;
        *count = n + 1;
    }
    return list != NULL;
}

static bool apply_changes(const struct cli *cli, struct recipe *recipe, struct error *error)
{
    const char *setting;
    for (size_t i = 0; (setting = cli_nth(cli, "set", i)); i++)
        if (!apply_setting(recipe, setting, error))
            return false;
    return replace_list(cli, "ingredient", "paste.ingredients", recipe, &recipe->ingredient_count,
                        error) &&
           replace_list(cli, "firing", "firing", recipe, &recipe->firing_count, error) &&
           recipe_check(recipe, error);
}

/* Takes text over, which is NULL if memory ran out. The store is only made once there is something
 * sound to put into it. */
static bool save(const struct cli *cli, const struct recipe *recipe, char *text,
                 struct error *error)
{
    if (!text)
        return error_set(error, "out of memory");
    int version;
    struct store *store = store_open(cli_text(cli, "db"), STORE_CREATE, error);
    bool ok = store && batch_save(store, recipe, text, &version, error);
    store_close(store);
    free(text);
    if (ok && source_shipped(shipped_recipes, recipe->batch))
        cli_note(
            "warning: --recipe %s means the shipped recipe, not this batch; copy it to another "
            "name, or use fef batch assign\n",
            recipe->batch);
    if (ok && !store_action_json(cli, json_pack("{sosi}", "batch", cli_json_text(recipe->batch),
                                                "version", version)))
        cli_print("Batch %s is at version %d.\n", recipe->batch, version);
    return ok;
}

static bool read_stored(struct store *store, const char *batch, struct recipe *recipe,
                        struct error *error)
{
    char *text = batch_text(store, batch, 0, error);
    bool ok = text && recipe_parse(recipe, batch, text, error);
    free(text);
    return ok;
}

static bool save_as_new(const struct cli *cli, struct store *store, struct recipe *recipe,
                        const char *batch, struct error *error)
{
    if (!*batch)
        return error_set(error, "the batch needs a name");
    if (batch_exists(store, batch))
        return error_set(error, "batch \"%s\" exists already; `fef batch edit` changes it", batch);
    return set_key(recipe, "batch", batch, error) && apply_changes(cli, recipe, error) &&
           save(cli, recipe, recipe_write(recipe), error);
}

static bool create(const struct cli *cli, struct store *store, struct error *error)
{
    const char *like = cli_flag(cli, "recipe") ? cli_text(cli, "recipe") : DEFAULT_TEMPLATE;
    struct recipe recipe;
    if (!recipe_read(&recipe, like, NULL, error) &&
        !(batch_exists(store, like) && read_stored(store, like, &recipe, error)))
        return false;
    snprintf(recipe.date, sizeof recipe.date, "%.10s", date_for_people(time(NULL)).text);
    return save_as_new(cli, store, &recipe, cli->words[1], error);
}

static bool copy(const struct cli *cli, struct store *store, struct error *error)
{
    struct recipe recipe;
    return read_stored(store, cli->words[1], &recipe, error) &&
           save_as_new(cli, store, &recipe, cli->words[2], error);
}

static bool edit(const struct cli *cli, struct store *store, struct error *error)
{
    struct recipe recipe;
    if (!cli_flag(cli, "set") && !cli_flag(cli, "ingredient") && !cli_flag(cli, "firing"))
        return error_set(error, "say what to change, such as --set process.layer_wait_s=5");
    return read_stored(store, cli->words[1], &recipe, error) &&
           apply_changes(cli, &recipe, error) && save(cli, &recipe, recipe_write(&recipe), error);
}

static bool import(const struct cli *cli, struct store *store, struct error *error)
{
    (void)store;
    struct recipe recipe;
    char *text;
    return recipe_read(&recipe, cli->words[1], &text, error) && save(cli, &recipe, text, error);
}

static void print_assignments(const struct cli *cli, const struct machine *machine,
                              char batches[MAX_RAMS][NAME_BYTES])
{
    json_t *rams = json_array();
    for (int ram = 0; ram < machine->extruder.ram_count; ram++)
        json_array_append_new(rams, batches[ram][0] ? cli_json_text(batches[ram]) : json_null());
    if (store_action_json(
            cli, json_pack("{soso}", "machine", cli_json_text(machine->name), "rams", rams)))
        return;
    for (int ram = 0; ram < machine->extruder.ram_count; ram++) {
        const char *usual = machine->extruder.rams[ram].recipe;
        cli_print("%s, ram %d: %s%s\n", machine->name, ram + 1,
                  batches[ram][0] ? batches[ram]
                  : *usual        ? usual
                                  : "empty",
                  !batches[ram][0] && *usual ? " (the machine's default)" : "");
    }
}

static bool check_order(const struct machine *machine, char batches[MAX_RAMS][NAME_BYTES], int ram,
                        struct error *error)
{
    for (int before = 0; before < ram; before++)
        if (!batches[before][0] && !machine->extruder.rams[before].recipe[0])
            return error_set(error, "the rams in use come first; give ram %d a batch", before + 1);
    return true;
}

/* batch is NULL to take one away. */
static bool assign_on(const struct cli *cli, struct store *store, const struct machine *machine,
                      const char *batch, struct error *error)
{
    char batches[MAX_RAMS][NAME_BYTES];
    long number = 1;
    if (!cli_integer(cli, "ram", 1, machine->extruder.ram_count, &number, error) ||
        !machine_assignments(store, machine->name, batches, error))
        return false;
    int ram = (int)number - 1;
    if (batch && !check_order(machine, batches, ram, error))
        return false;
    if ((batch || batches[ram][0]) && !machine_assign(store, machine->name, ram, batch, error))
        return false;
    text_copy(batches[ram], NAME_BYTES, batch ? batch : "");
    print_assignments(cli, machine, batches);
    return true;
}

static bool assign(const struct cli *cli, struct store *store, struct error *error)
{
    static struct setup setup;
    const char *batch = cli->word_count > 1 ? cli->words[1] : NULL;
    bool ok = setup_read_machine(&setup, cli, error) &&
              assign_on(cli, store, &setup.machine, batch, error);
    setup_free(&setup);
    return ok;
}

static const struct store_action actions[] = {
    {"list", "[WORD...]", 0, CLI_MAX_ITEMS, STORE_READ, batch_show_list},
    {"search", "WORD...", 1, CLI_MAX_ITEMS, STORE_READ, batch_show_list},
    {"show", "BATCH [--revision N]", 1, 1, STORE_READ, batch_show_one},
    {"new", "BATCH [--recipe R] " CHANGES, 1, 1, STORE_READ, create},
    {"copy", "BATCH NEW " CHANGES, 2, 2, STORE_READ, copy},
    {"edit", "BATCH " CHANGES, 1, 1, STORE_READ, edit},
    {"import", "FILE", 1, 1, STORE_READ, import},
    {"export", "BATCH [--revision N]", 1, 1, STORE_READ, batch_show_text},
    {"assign", "BATCH [--ram N] [--machine M]", 1, 1, STORE_EDIT, assign},
    {"unassign", "[--ram N] [--machine M]", 0, 0, STORE_EDIT, assign},
    {"fits", "BATCH [--machine M]", 1, 1, STORE_READ, batch_show_fits},
    {0},
};

static const struct cli_option options[] = {
    {"set", "KEY=VALUE", "Change a key of the recipe; fef template --keys recipe lists them"},
    {"ingredient", "NAME,AMOUNT,UNIT", "Once for each; together they replace the list"},
    {"firing", "RATE,TO,HOLD", "Likewise each step of the firing, in C/min, C and min"},
    {"revision", "N", "Show or export this version instead of the newest"},
    {"ram", "N", "The ram to assign to; 1 by default"},
    {0},
};

static int run(const struct cli *cli)
{
    return store_action_run(cli, actions);
}

const struct command batch_command = {
    .name = "batch",
    .usage = "list [WORD...] | search WORD... | show BATCH | new BATCH |\n"
             "                 copy BATCH NEW | edit BATCH | import FILE | export BATCH |\n"
             "                 assign BATCH | unassign | fits BATCH",
    .summary = "Keep batches of paste: their recipes, versions and fits, and which ram holds them",
    .example = "fef batch new AL-2501 --recipe alumina --set paste.solids_vol_pct=47",
    .options = {options},
    .run = run,
};
