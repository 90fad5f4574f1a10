#include "src/records/batch_show.h"

#include "db/report/figures.h"
#include "db/store/dates.h"
#include "db/tables/fits.h"
#include "db/tables/shrinkage.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"
#include "src/records/log_show.h"
#include "src/records/store_action.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <unistd.h>

static json_t *batch_json(const struct batch *batch)
{
    /* clang-format off */
    return json_pack("{so so so so so si ss si si}",
        "batch", cli_json_text(batch->batch),
        "name", cli_json_text(batch->name),
        "material", cli_json_text(batch->material),
        "solids_vol_pct", cli_json_number(batch->solids_vol_pct),
        "date", cli_json_text(batch->date),
        "version", batch->version,
        "saved", date_for_programs(batch->saved_at).text,
        "fits", batch->fits,
        "builds", batch->builds);
    /* clang-format on */
}

static json_t *batches_json(const struct batch *batches, size_t count)
{
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, batch_json(&batches[i]));
    return list;
}

static void print_line(const struct batch *batch)
{
    store_action_cell(batch->batch, 18);
    fputs("  ", stdout);
    store_action_cell(batch->material, 18);
    if (isnan(batch->solids_vol_pct))
        printf("  %6s  ", "");
    else
        printf("  %4.1f %%  ", batch->solids_vol_pct);
    store_action_cell(batch->date, 10);
    printf("  %7d  %4d  %6d\n", batch->version, batch->fits, batch->builds);
}

bool batch_show_list(const struct cli *cli, struct store *store, struct error *error)
{
    char search[NOTES_BYTES];
    struct batch *batches;
    size_t count;
    if (!store_action_words(cli, 1, search, sizeof search))
        return error_set(error, "that is too much to search for");
    if (!batch_list(store, search, &batches, &count, error))
        return false;
    if (!store_action_json(cli, json_pack("{so}", "batches", batches_json(batches, count)))) {
        puts(count ? "Batch               Material            Solids  Date        Version  Fits  "
                     "Builds"
                   : "No batches.");
        for (size_t i = 0; i < count; i++)
            print_line(&batches[i]);
    }
    free(batches);
    return true;
}

static char *chosen_text(const struct cli *cli, struct store *store, long *version,
                         struct error *error)
{
    *version = 0;
    if (!cli_integer(cli, "revision", 1, INT_MAX, version, error))
        return NULL;
    return batch_text(store, cli->words[1], (int)*version, error);
}

bool batch_show_text(const struct cli *cli, struct store *store, struct error *error)
{
    long version;
    char *text = chosen_text(cli, store, &version, error);
    if (!text)
        return false;
    if (!store_action_json(cli, json_pack("{so}", "text", cli_json_text(text)))) {
        if (isatty(STDOUT_FILENO))
            cli_print("%s", text);
        else
            fputs(text, stdout);
    }
    free(text);
    return true;
}

struct details {
    struct recipe recipe;
    struct shrinkage shrinkage;
    struct batch *versions;
    size_t count, shown;
};

static json_t *details_json(const struct details *details)
{
    const struct recipe *recipe = &details->recipe;
    json_t *object = batch_json(&details->versions[details->shown]);
    json_t *ingredients = json_array(), *firing = json_array();
    for (int i = 0; i < recipe->ingredient_count; i++) {
        const struct ingredient *it = &recipe->ingredients[i];
        json_array_append_new(ingredients, json_pack("{sososo}", "name", cli_json_text(it->name),
                                                     "amount", cli_json_number(it->amount), "unit",
                                                     cli_json_text(it->unit)));
    }
    for (int i = 0; i < recipe->firing_count; i++) {
        const struct firing_step *it = &recipe->firing[i];
        json_array_append_new(firing, json_pack("{sfsfsf}", "rate_c_min", it->rate_c_min, "to_c",
                                                it->to_c, "hold_min", it->hold_min));
    }
    json_object_set_new(object, "notes", cli_json_text(recipe->notes));
    json_object_set_new(object, "ingredients", ingredients);
    json_object_set_new(object, "firing", firing);
    json_object_set_new(object, "shrinkage_pct", log_show_axes_json(details->shrinkage.pct));
    json_object_set_new(object, "scale", log_show_axes_json(details->shrinkage.scale));
    json_object_set_new(object, "versions", batches_json(details->versions, details->count));
    return object;
}

static void print_field(const char *label, const char *text)
{
    if (!*text)
        return;
    printf("  %-10s  ", label);
    store_action_cell(text, 0);
    putchar('\n');
}

static void print_recipe(const struct recipe *recipe)
{
    const struct process *process = &recipe->process;
    print_field("recipe", recipe->name);
    print_field("material", recipe->material);
    if (!isnan(recipe->solids_vol_pct))
        printf("  solids      %g %% by volume\n", recipe->solids_vol_pct);
    print_field("date", recipe->date);
    print_field("notes", recipe->notes);
    for (int i = 0; i < recipe->ingredient_count; i++)
        cli_print("  %-10s  %g %s %s\n", i ? "" : "made of", recipe->ingredients[i].amount,
                  recipe->ingredients[i].unit, recipe->ingredients[i].name);
    printf("  bead        %g mm wide, %g mm high, at %g mm/s\n", process->bead_width_mm,
           process->layer_height_mm, process->table_speed_mm_s);
    for (int i = 0; i < recipe->firing_count; i++)
        printf("  %-10s  %g C/min to %g C, hold %g min\n", i ? "" : "firing",
               recipe->firing[i].rate_c_min, recipe->firing[i].to_c, recipe->firing[i].hold_min);
}

static void print_details(const struct details *details)
{
    const struct shrinkage *shrinkage = &details->shrinkage;
    const struct batch *shown = &details->versions[details->shown];
    store_action_cell(shown->batch, 0);
    printf(", version %d of %zu; fits: %d; builds: %d\n", shown->version, details->count,
           shown->fits, shown->builds);
    print_recipe(&details->recipe);
    log_show_axes("shrinkage", shrinkage->pct, 1, " %");
    if (shrinkage->builds[0] + shrinkage->builds[1] + shrinkage->builds[2] > 0)
        log_show_axes("scale", shrinkage->scale, 4, "");
    for (size_t i = 0; i < details->count; i++)
        printf("  %-10s  %d, saved %s\n", i ? "" : "versions", details->versions[i].version,
               date_for_people(details->versions[i].saved_at).text);
}

bool batch_show_one(const struct cli *cli, struct store *store, struct error *error)
{
    const char *batch = cli->words[1];
    struct details details = {0};
    long version;
    char *text = chosen_text(cli, store, &version, error);
    bool ok = text && recipe_parse(&details.recipe, batch, text, error) &&
              shrinkage_of_batch(store, batch, &details.shrinkage, error) &&
              batch_versions(store, batch, &details.versions, &details.count, error);
    for (size_t i = 0; i < details.count; i++)
        if (details.versions[i].version == version)
            details.shown = i;
    if (ok && !store_action_json(cli, details_json(&details)))
        print_details(&details);
    free(details.versions);
    free(text);
    return ok;
}

struct learning {
    struct stored_fit *fits;
    struct fit_point *points;
    size_t fit_count, point_count;
};

static json_t *stored_fit_json(const struct stored_fit *stored)
{
    const struct fit *fit = &stored->fit;
    /* clang-format off */
    return json_pack("{ss so so ss sb so so so so so so so so so}",
        "saved", date_for_programs(stored->saved_at).text,
        "machine", cli_json_text(stored->machine),
        "build", stored->build ? json_integer(stored->build) : json_null(),
        "source", fit_source_key(fit->source),
        "poor", fit->poor,
        "yield_n", cli_json_number(fit->paste.yield_n),
        "consistency", cli_json_number(fit->paste.consistency),
        "exponent", cli_json_number(fit->paste.exponent),
        "air_n_mm", cli_json_number(fit->paste.air_n_mm),
        "residual_n", cli_json_number(fit->residual_n),
        "force_n", cli_json_number(fit->force_n),
        "tau_s", cli_json_number(fit->tau_s),
        "gain_n_s_mm", cli_json_number(fit->gain_n_s_mm),
        "paste_left_ml", cli_json_number(fit->paste_left_ml));
    /* clang-format on */
}

static json_t *learning_json(const struct learning *learning)
{
    json_t *fits = json_array(), *points = json_array();
    for (size_t i = 0; i < learning->fit_count; i++)
        json_array_append_new(fits, stored_fit_json(&learning->fits[i]));
    for (size_t i = 0; i < learning->point_count; i++) {
        const struct fit_point *it = &learning->points[i];
        json_array_append_new(points,
                              json_pack("{sfsfsf}", "paste_left_ml", it->paste_left_ml, "tau_s",
                                        it->tau_s, "gain_n_s_mm", it->gain_n_s_mm));
    }
    return json_pack("{soso}", "fits", fits, "against_paste_left", points);
}

static void print_fit(const struct stored_fit *stored)
{
    const struct fit *fit = &stored->fit;
    printf("%s  %-5s  %11.*f  %8.2f  %6.*f  %11.*f  %8.*f  ",
           date_for_people(stored->saved_at).text, fit_source_key(fit->source),
           FIGURE(fit->paste.consistency), fit->paste.exponent, FIGURE(fit->tau_s),
           FIGURE(fit->gain_n_s_mm / 1000), FIGURE(fit->paste_left_ml));
    store_action_cell(stored->machine, 0);
    printf("%s%s\n", fit_had_no_cell(fit) ? " (no load cell)" : "", fit->poor ? " (poor)" : "");
}

/* A tube of clay has thousands of points. --json gives them all. */
enum { MOST_POINT_ROWS = 80 };

static void print_learning(const struct learning *learning)
{
    puts(learning->fit_count
             ? "Saved             From   Consistency  Exponent  tau, s  K, N/(um/s)  Left, ml  "
               "Machine"
             : "No fits. `fef tune` makes one, and so does every build.");
    for (size_t i = 0; i < learning->fit_count; i++)
        print_fit(&learning->fits[i]);
    if (learning->point_count > 0)
        puts("\nWhile building:\nLeft, ml  tau, s  K, N/(um/s)");
    size_t stride = (learning->point_count + MOST_POINT_ROWS - 1) / MOST_POINT_ROWS;
    for (size_t i = 0; i < learning->point_count; i += stride) {
        const struct fit_point *it = &learning->points[i];
        printf("%8.*f  %6.*f  %11.*f\n", it->paste_left_ml < 10 ? 2 : 1, it->paste_left_ml,
               FIGURE(it->tau_s), FIGURE(it->gain_n_s_mm / 1000));
    }
}

/* Figures of different machines cannot be averaged, so without --machine the last one used counts.
 */
static bool read_learning(struct store *store, const char *machine, const char *batch,
                          struct learning *it, struct error *error)
{
    if (!fit_list(store, machine, batch, NULL, &it->fits, &it->fit_count, error))
        return false;
    if (it->fit_count > 0)
        machine = it->fits[it->fit_count - 1].machine;
    else if (!batch_require(store, batch, error))
        return false;
    return fit_against_paste_left(store, machine, batch, &it->points, &it->point_count, error);
}

bool batch_show_fits(const struct cli *cli, struct store *store, struct error *error)
{
    static struct machine machine;
    const char *named = cli_text(cli, "machine");
    struct learning learning = {0};
    bool ok = (!named || machine_read(&machine, named, NULL, error)) &&
              read_learning(store, named ? machine.name : NULL, cli->words[1], &learning, error);
    if (ok && !store_action_json(cli, learning_json(&learning)))
        print_learning(&learning);
    free(learning.fits);
    free(learning.points);
    return ok;
}
