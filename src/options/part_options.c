#include "src/options/part_options.h"

#include "db/admin/maintenance.h"
#include "db/tables/shrinkage.h"
#include "engine/textfile/text.h"
#include "src/options/setup.h"

#define MIN_FILAMENT_MM 0.1
#define MAX_FILAMENT_MM 200.0

const struct cli_option part_options[] = {
    {"center", NULL, "Move the part to the middle of the bed"},
    {"gradient", "G", "Compositions, such as z:0,50,100 or x:0..100,step=25, or a file"},
    {"layers", "A-B", "Build only these layers, at their own height"},
    {"skip-strays", NULL, "Leave out a slicer's purge line and beads in mid-air"},
    {"file-speed", NULL, "Take the speed from the file instead of the recipe"},
    {"file-volume", NULL, "Take the volume from the file's E instead of the recipe"},
    {"filament", "MM", "The diameter that the file's E refers to, if it names none"},
    {"scale", "X,Y,Z", "Enlarge the part by one factor, or by one for each axis"},
    {"shrinkage", NULL, "Enlarge the part by the shrinkage measured for ram 1's batch"},
    {0},
};

static bool read_names(const struct cli *cli, struct part_order *order, struct error *error)
{
    const char *gradient = cli_text(cli, "gradient");
    if (cli->word_count < 1 || cli->word_count > MAX_PART_FILES)
        return error_set(error, "give the part's file, or up to %d to merge", MAX_PART_FILES);
    for (; order->file_count < cli->word_count; order->file_count++)
        if (!text_copy(order->files[order->file_count], PATH_BYTES, cli->words[order->file_count]))
            return error_set(error, "a file's name is longer than %d bytes", PATH_BYTES - 1);
    if (gradient && !*gradient)
        return error_set(error, "--gradient is empty; try z:0,50,100");
    if (gradient && !text_copy(order->gradient, sizeof order->gradient, gradient))
        return error_set(error, "--gradient is too long; put it in a file");
    return true;
}

bool part_options_read(const struct cli *cli, struct part_order *order, struct error *error)
{
    const char *layers = cli_text(cli, "layers"), *scale = cli_text(cli, "scale");
    *order = (struct part_order){
        .center = cli_flag(cli, "center"),
        .skip_strays = cli_flag(cli, "skip-strays"),
        .file_speed = cli_flag(cli, "file-speed"),
        .file_volume = cli_flag(cli, "file-volume"),
    };
    if (cli_text(cli, "filament") && !order->file_volume)
        return error_set(error, "--filament only has a meaning with --file-volume");
    return read_names(cli, order, error) && (!layers || part_order_layers(order, layers, error)) &&
           (!scale || part_order_scale(order, scale, error)) &&
           cli_number(cli, "filament", MIN_FILAMENT_MM, MAX_FILAMENT_MM, &order->filament_mm,
                      error);
}

static bool allow_for_shrinkage(struct part_order *order, const char *batch, struct store *store,
                                struct error *error)
{
    struct shrinkage shrinkage = {0};
    if (store && !shrinkage_of_batch(store, batch, &shrinkage, error))
        return false;
    if (!shrinkage.builds[AXIS_X] && !shrinkage.builds[AXIS_Y] && !shrinkage.builds[AXIS_Z])
        return error_set(error, "no fired part of the batch %s has been measured; use --scale",
                         batch);
    for (int axis = 0; axis < AXES; axis++) {
        if (!shrinkage.builds[axis])
            cli_note("warning: the batch %s has no shrinkage in %c\n", batch, "XYZ"[axis]);
        order->scale[axis] =
            shrinkage.scale[axis] * (order->scale[axis] > 0 ? order->scale[axis] : 1);
    }
    return true;
}

bool part_options_prepare(const struct cli *cli, const struct setup *setup, struct store *store,
                          struct part *part, struct error *error)
{
    struct part_order order;
    return part_options_read(cli, &order, error) &&
           (!cli_flag(cli, "shrinkage") ||
            allow_for_shrinkage(&order, setup->contents[0].recipe.batch, store, error)) &&
           setup_prepare_part(setup, &order, part, error);
}

int part_options_run(const struct cli *cli, bool with_log, part_use *use)
{
    static struct setup setup;
    static struct part part;
    struct error error;
    struct store *store = store_open(cli_text(cli, "db"), STORE_READ, &error);
    bool ready = store && setup_read(&setup, cli, store, SETUP_ALUMINA, &error) &&
                 part_options_prepare(cli, &setup, store, &part, &error);
    if (ready && with_log && !maintenance_has_room(store, &setup.machine, &part.plan, &error))
        preflight_problem(&part.preflight, "%s", error.text);
    store_close(store);
    int status = ready ? use(cli, &setup, &part) : cli_fail(EXIT_USAGE, &error);
    part_free(&part);
    setup_free(&setup);
    return status;
}

void part_note_remarks(const struct part *part)
{
    const struct preflight *preflight = &part->preflight;
    for (size_t i = 0; i < preflight->warnings.count; i++)
        cli_note("warning: %s\n", preflight->warnings.text[i]);
    for (size_t i = 0; i < preflight->problems.count; i++)
        cli_note("problem: %s\n", preflight->problems.text[i]);
}

/* Places are kept as floats, whose last digits mean nothing. */
static json_t *rounded(double value)
{
    return cli_json_number(round(value * 1e5) / 1e5 + 0.0);
}

static json_t *three(const double values[3])
{
    return json_pack("[ooo]", rounded(values[0]), rounded(values[1]), rounded(values[2]));
}

static json_t *remarks_json(const struct remarks *remarks)
{
    json_t *array = json_array();
    for (size_t i = 0; i < remarks->count; i++)
        json_array_append_new(array, cli_json_text(remarks->text[i]));
    return array;
}

static json_t *tools_json(const struct path_measures *measures)
{
    json_t *array = json_array();
    for (size_t tool = 0; tool < COUNT_OF(measures->tools); tool++)
        if (measures->tools[tool])
            json_array_append_new(array, json_integer((json_int_t)tool));
    return array;
}

static json_t *runs_out_json(const struct preflight *preflight)
{
    json_t *array = json_array();
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        uint32_t layer = preflight->runs_out_layer[ram];
        json_array_append_new(array, layer ? json_integer(layer) : json_null());
    }
    return array;
}

json_t *part_json(const struct part *part)
{
    const struct path_measures *measures = &part->measures;
    const struct preflight *preflight = &part->preflight;
    const struct plan *plan = &part->plan;
    const struct {
        const char *key;
        json_t *value;
    } pairs[] = {
        {"bead_mm", rounded(measures->bead_mm)},
        {"beads", json_integer((json_int_t)measures->beads)},
        {"layers", measures->layers < 0 ? json_null() : json_integer(measures->layers)},
        {"min_mm", three(measures->min_mm)},
        {"max_mm", three(measures->max_mm)},
        {"tools", tools_json(measures)},
        {"volume_ml", rounded(preflight->volume_ml)},
        {"waste_ml", rounded(preflight->waste_ml)},
        {"paste_ml", three(plan->paste_ml)},
        {"force_n", three(preflight->force_n)},
        {"runs_out_layer", runs_out_json(preflight)},
        {"unreached_regions", json_integer((json_int_t)preflight->unreached_regions)},
        {"time_s", rounded(plan->time_s)},
        {"plan", json_pack("{so sI sI so so}", "bead_mm", rounded(plan->bead_mm), "layers",
                           (json_int_t)plan->layer_count, "moves", (json_int_t)plan->count,
                           "min_mm", three(plan->min_mm), "max_mm", three(plan->max_mm))},
        {"warnings", remarks_json(&preflight->warnings)},
        {"problems", remarks_json(&preflight->problems)},
    };
    json_t *object = json_object();
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        json_object_set_new(object, pairs[i].key, pairs[i].value);
    return object;
}
