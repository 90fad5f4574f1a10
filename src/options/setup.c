#include "src/options/setup.h"

#include "db/tables/batches.h"
#include "db/tables/fits.h"
#include "db/tables/machines.h"
#include "drivers/drivers.h"
#include "engine/control/controllers.h"
#include "engine/planner/part.h"
#include "engine/run/steps/priming.h"
#include "engine/textfile/text.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"
#include "recipes/source.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define DEFAULT_MACHINE "single"
#define DEFAULT_RECIPE "alumina"

/* lstat, so that a broken link is reported and does not quietly give a simulated machine. */
static const char *machine_source(const struct cli *cli, char path[PATH_BYTES])
{
    const char *given = cli_text(cli, "machine");
    if (given)
        return given;
    const char *config = getenv("XDG_CONFIG_HOME"), *home = getenv("HOME");
    if (config && config[0] == '/')
        snprintf(path, PATH_BYTES, "%s/fef/machine.cfg", config);
    else
        snprintf(path, PATH_BYTES, "%s/.config/fef/machine.cfg", home ? home : "");
    struct stat status;
    return lstat(path, &status) == 0 ? path : DEFAULT_MACHINE;
}

bool setup_read_machine(struct setup *setup, const struct cli *cli, struct error *error)
{
    char path[PATH_BYTES];
    memset(setup, 0, sizeof *setup);
    if (!machine_read(&setup->machine, machine_source(cli, path), &setup->machine_text, error))
        return false;
    memory_init(&setup->memory, &setup->machine);
    return true;
}

/* Without a load cell nothing will ever correct the force of a guess that was made for another
 * paste, so it must not refuse a part. */
static struct paste first_guess(const struct machine *machine, int ram, const struct recipe *recipe)
{
    struct paste paste = machine_paste(machine, ram, recipe->material);
    if (machine_has_cell(machine, ram) || machine_lists(machine, recipe->material))
        return paste;
    const struct ram_spec *spec = &machine->extruder.rams[ram];
    double feed_mm_s = process_flow_mm3_s(&recipe->process) / spec->displacement_mm2;
    double share = fmin(spec->max_force_n / 2 / paste_steady_force_n(&paste, feed_mm_s), 1);
    paste.yield_n *= share;
    paste.consistency *= share;
    return paste;
}

bool setup_load_text(struct setup *setup, struct store *store, int ram, const char *name,
                     char *text, struct error *error)
{
    struct ram_contents content = {.used = true, .fit.source = FIT_DEFAULT};
    bool sound = text && recipe_parse(&content.recipe, name, text, error);
    if (sound)
        content.fit.paste = first_guess(&setup->machine, ram, &content.recipe);
    if (!sound ||
        (store && !fit_best(store, &setup->machine, ram, &content.recipe, &content.fit, error))) {
        free(text);
        return false;
    }
    free(setup->recipe_texts[ram]);
    setup->recipe_texts[ram] = text;
    setup->contents[ram] = content;
    return true;
}

/* A shipped recipe or a stored batch, whatever files the working folder has. */
static char *named_text(struct store *store, const char *name, struct error *error)
{
    const char *shipped = source_shipped(shipped_recipes, name);
    if (shipped)
        return text_decode(name, shipped, strlen(shipped), error);
    if (store && batch_exists(store, name))
        return batch_text(store, name, 0, error);
    source_unknown(shipped_recipes, name, error);
    return NULL;
}

bool setup_assign(struct setup *setup, struct store *store, int ram, const char *recipe,
                  struct error *error)
{
    const struct machine *machine = &setup->machine;
    if (ram < 0 || ram >= machine->extruder.ram_count)
        return error_set(error, "%s has no ram %d for %s; give at most one recipe for each ram",
                         machine->name, ram + 1, recipe);
    if (ram > 0 && !setup->contents[ram - 1].used)
        return error_set(error, "the rams in use come first; give ram %d a recipe", ram);
    char *text = source_is_file(recipe) ? source_read(shipped_recipes, recipe, error)
                                        : named_text(store, recipe, error);
    return setup_load_text(setup, store, ram, recipe, text, error);
}

/* A relative path counts from the machine's file, so that it works from any folder. */
static bool load_default(struct setup *setup, struct store *store, int ram, const char *source,
                         struct error *error)
{
    const char *name = setup->machine.extruder.rams[ram].recipe, *slash = strrchr(source, '/');
    char path[2 * PATH_BYTES];
    snprintf(path, sizeof path, "%.*s%s", slash && name[0] != '/' ? (int)(slash - source) + 1 : 0,
             source, name);
    if (source_is_file(source) && source_is_file(path))
        return setup_assign(setup, store, ram, path, error);
    char *text = named_text(store, name, error);
    if (!text)
        return error_at(error, source, 0, "ram %d's recipe, %s", ram + 1, error->text);
    return setup_load_text(setup, store, ram, name, text, error);
}

static bool load_usual(struct setup *setup, struct store *store, const char *source,
                       struct error *error)
{
    const struct extruder_spec *extruder = &setup->machine.extruder;
    char batches[MAX_RAMS][NAME_BYTES] = {{0}};
    if (store && !machine_assignments(store, setup->machine.name, batches, error))
        return false;
    for (int ram = 0; ram < extruder->ram_count; ram++) {
        const char *batch = batches[ram];
        if (!batch[0] && !extruder->rams[ram].recipe[0])
            break;
        if (batch[0] ? !setup_load_text(setup, store, ram, batch,
                                        batch_text(store, batch, 0, error), error)
                     : !load_default(setup, store, ram, source, error))
            return false;
    }
    return true;
}

/* A preflight with no recipes should pass for a part that uses every ram. */
static bool load_fallback(struct setup *setup, struct store *store, const char *source,
                          enum setup_fallback fallback, struct error *error)
{
    if (fallback == SETUP_REFUSE)
        return error_at(error, source, 0,
                        "this machine names no default recipe; give --recipe, "
                        "such as --recipe " DEFAULT_RECIPE);
    for (int ram = 0; fallback == SETUP_ALUMINA && ram < setup->machine.extruder.ram_count; ram++)
        if (!setup_load_text(setup, store, ram, DEFAULT_RECIPE,
                             named_text(store, DEFAULT_RECIPE, error), error))
            return false;
    return true;
}

static bool load_rams(struct setup *setup, const struct cli *cli, struct store *store,
                      enum setup_fallback fallback, struct error *error)
{
    const char *recipe;
    for (size_t ram = 0; (recipe = cli_nth(cli, "recipe", ram)); ram++)
        if (!setup_assign(setup, store, (int)ram, recipe, error))
            return false;
    if (setup->contents[0].used)
        return true;
    char path[PATH_BYTES];
    const char *source = machine_source(cli, path);
    return load_usual(setup, store, source, error) &&
           (setup->contents[0].used || load_fallback(setup, store, source, fallback, error));
}

static void resize_mixer(struct mixer *mixer, double volume_mm3)
{
    if (mixer->volume_mm3 == volume_mm3)
        return;
    double mix[MAX_RAMS] = {1};
    if (mixer->volume_mm3 > 0)
        mixer_outlet(mixer, 0, mix);
    mixer_fill(mixer, volume_mm3, mix);
}

static bool rams_are_simulated(const struct machine *machine)
{
    struct devices devices;
    struct error unused;
    return drivers_find(&devices, machine, &unused) && devices.extruder_driver->simulated(machine);
}

/* The machine's file may have been edited since, to another mixer or a shorter stroke. */
bool setup_recall(struct setup *setup, struct store *store, struct error *error)
{
    const struct extruder_spec *extruder = &setup->machine.extruder;
    if (store && !machine_recall(store, setup->machine.name, &setup->memory, error))
        return false;
    bool refilled = rams_are_simulated(&setup->machine);
    for (int ram = 0; ram < extruder->ram_count; ram++) {
        double full_ml = ram_capacity_ml(&extruder->rams[ram]);
        double *left_ml = &setup->memory.rams[ram].paste_left_ml;
        *left_ml = refilled ? full_ml : fmin(*left_ml, full_ml);
        if (refilled)
            setup->memory.rams[ram].extended_mm = 0;
    }
    resize_mixer(&setup->memory.mixer, extruder->mixer_volume_mm3);
    if (refilled && extruder->command_words > 0)
        mixer_fill(&setup->memory.mixer, extruder->mixer_volume_mm3, (double[MAX_RAMS]){1});
    return true;
}

bool setup_choose_controllers(struct setup *setup, const char *name, struct error *error)
{
    const struct controller *chosen[MAX_RAMS];
    bool printer = machine_queues_rams(&setup->machine);
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++) {
        int ram = machine_mixes(&setup->machine) ? 0 : nozzle;
        const char *own = printer ? NULL : setup->contents[ram].recipe.controller;
        chosen[nozzle] = controller_find(name ? name : own, error);
        if (!chosen[nozzle])
            return false;
        if (printer && chosen[nozzle] != controller_find(NULL, error))
            return error_set(error,
                             "the %s controller steers a ram from moment to moment, which a "
                             "printer does not allow; leave --controller out",
                             chosen[nozzle]->name);
    }
    for (int nozzle = 0; nozzle < MAX_RAMS; nozzle++)
        setup->controllers[nozzle] = chosen[nozzle];
    return true;
}

bool setup_read(struct setup *setup, const struct cli *cli, struct store *store,
                enum setup_fallback fallback, struct error *error)
{
    if (setup_read_machine(setup, cli, error) && load_rams(setup, cli, store, fallback, error) &&
        setup_recall(setup, store, error) &&
        setup_choose_controllers(setup, cli_text(cli, "controller"), error))
        return true;
    setup_free(setup);
    return false;
}

bool setup_peek(struct setup *setup, const struct cli *cli, enum setup_fallback fallback,
                struct error *error)
{
    struct store *store = store_open(cli_text(cli, "db"), STORE_READ, error);
    bool read = store && setup_read(setup, cli, store, fallback, error);
    store_close(store);
    return read;
}

bool setup_prepare_part(const struct setup *setup, const struct part_order *order,
                        struct part *part, struct error *error)
{
    const struct part_setting setting = {.machine = &setup->machine,
                                         .contents = setup->contents,
                                         .memory = &setup->memory,
                                         .controllers = setup->controllers,
                                         .overhead_s = priming_overhead_s};
    return part_prepare(part, order, &setting, error);
}

void setup_free(struct setup *setup)
{
    free(setup->machine_text);
    setup->machine_text = NULL;
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        free(setup->recipe_texts[ram]);
        setup->recipe_texts[ram] = NULL;
    }
}
