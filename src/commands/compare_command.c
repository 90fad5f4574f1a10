/* fef compare: the papers' experiments with every controller, as a table or as JSON. */
#include "engine/control/controllers.h"
#include "src/compare/experiment.h"
#include "src/options/setup.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_CONTROLLERS = 16, MOST_MACHINES = 8 };

static const struct column {
    const char *key, *heading;
    int decimals;
} columns[FIGURES] = {
    [FIGURE_MEAN_ERROR] = {"mean_error_n", "mean N", 1},
    [FIGURE_MAX_ERROR] = {"max_error_n", "max N", 1},
    [FIGURE_PHASE] = {"phase_deg", "1 Hz deg", 1},
    [FIGURE_SETTLE_UP] = {"settle_up_s", "up s", 2},
    [FIGURE_SETTLE_DOWN] = {"settle_down_s", "down s", 2},
    [FIGURE_TAU] = {"time_constant_s", "tau s", 2},
    [FIGURE_RECOVER] = {"recover_s", "back s", 2},
    [FIGURE_THIN] = {"thin_mm", "thin mm", 1},
    [FIGURE_BEAD_ERROR] = {"bead_error_pct", "bead %", 1},
    [FIGURE_STRAY] = {"stray_mm", "stray mm", 2},
};

struct result {
    const struct controller *controller;
    struct figures figures;
    bool sound;
    struct error error;
};

struct comparison {
    const struct cli *cli;
    const struct controller *only; /* NULL for all */
    long seed;
    struct setup setup;
    struct {
        const struct variant *variant;
        bool one_paste;
        struct trial_setting setting;
    } machines[MOST_MACHINES];
    size_t machine_count;
    struct result results[MOST_CONTROLLERS];
    size_t result_count;
    json_t *rows; /* NULL for a table */
    bool failed;
};

/* NULL if the user has named a machine, which is then taken as it is. */
static const struct variant *variant_for(const struct comparison *comparison,
                                         const struct experiment *experiment)
{
    return cli_text(comparison->cli, "machine") ? NULL : experiment->variant;
}

/* The store stays out of it, so that the same options always give the same figures. */
static bool read_setting(struct comparison *comparison, const struct variant *variant,
                         bool one_paste, struct trial_setting *setting, struct error *error)
{
    struct cli cli = *comparison->cli;
    if (variant) {
        cli.given[cli.given_count].name = "machine";
        cli.given[cli.given_count++].value = variant->machine;
    }
    if (!setup_read(&comparison->setup, &cli, NULL, SETUP_ALUMINA, error))
        return false;
    setting->machine = comparison->setup.machine;
    memcpy(setting->contents, comparison->setup.contents, sizeof setting->contents);
    for (int ram = 1; one_paste && ram < MAX_RAMS; ram++)
        setting->contents[ram].used = false;
    setting->seed = (uint64_t)comparison->seed;
    setup_free(&comparison->setup);
    trial_simulate(setting);
    if (variant)
        variant_apply(variant, setting);
    struct error cause;
    if (!trial_tune(setting, &cause))
        cli_note("fef compare: %s runs untuned: %s\n", setting->machine.name, cause.text);
    return true;
}

static const struct trial_setting *
setting_for(struct comparison *comparison, const struct experiment *experiment, struct error *error)
{
    const struct variant *variant = variant_for(comparison, experiment);
    bool one_paste = experiment->one_paste && !cli_text(comparison->cli, "recipe");
    size_t i = 0;
    for (; i < comparison->machine_count; i++)
        if (comparison->machines[i].variant == variant &&
            comparison->machines[i].one_paste == one_paste)
            return &comparison->machines[i].setting;
    if (i == MOST_MACHINES)
        i--;
    comparison->machine_count = i + 1;
    comparison->machines[i].variant = variant;
    comparison->machines[i].one_paste = one_paste;
    struct trial_setting *setting = &comparison->machines[i].setting;
    return read_setting(comparison, variant, one_paste, setting, error) ? setting : NULL;
}

static bool measured(const struct comparison *comparison, int figure)
{
    for (size_t i = 0; i < comparison->result_count; i++)
        if (comparison->results[i].sound && !isnan(comparison->results[i].figures.of[figure]))
            return true;
    return false;
}

static json_t *variant_json(const struct variant *variant)
{
    if (!variant)
        return json_null();
    json_t *object = json_pack("{s:s}", "name", variant->name);
    if (variant->compliance_mm_n > 0)
        json_object_set_new(object, "compliance_mm_n", cli_json_number(variant->compliance_mm_n));
    if (variant->max_speed_mm_s > 0)
        json_object_set_new(object, "max_speed_mm_s", cli_json_number(variant->max_speed_mm_s));
    return object;
}

static void add_row(struct comparison *comparison, const struct experiment *experiment,
                    const char *machine, const struct result *result)
{
    json_t *row =
        json_pack("{s:s, s:o, s:s, s:s?}", "experiment", experiment->name, "machine",
                  cli_json_text(machine), "controller", result->controller->name, "published",
                  experiment_published(experiment, result->controller->name));
    json_object_set_new(row, "variant", variant_json(variant_for(comparison, experiment)));
    json_object_set_new(row, "error",
                        result->sound ? json_null() : cli_json_text(result->error.text));
    for (int figure = 0; figure < FIGURES && result->sound; figure++) {
        double value = result->figures.of[figure];
        if (!isnan(value))
            json_object_set_new(row, columns[figure].key,
                                isinf(value) ? json_null() : cli_json_number(value));
    }
    json_array_append_new(comparison->rows, row);
}

static void print_row(const struct comparison *comparison, const struct experiment *experiment,
                      const struct result *result)
{
    cli_print("  %-10s", result->controller->name);
    if (!result->sound)
        cli_print(" failed: %s", result->error.text);
    for (int figure = 0; figure < FIGURES && result->sound; figure++) {
        double value = result->figures.of[figure];
        if (isfinite(value))
            cli_print("%9.*f", columns[figure].decimals, value);
        else if (measured(comparison, figure))
            cli_print("%9s", isinf(value) ? "never" : "-");
    }
    const char *published = experiment_published(experiment, result->controller->name);
    cli_print("%s%s\n", published ? "  " : "", published ? published : "");
}

static void print_variant(const struct variant *variant)
{
    cli_print("  as in %s", variant->name);
    if (variant->compliance_mm_n > 0)
        cli_print(", compliance_mm_n = %g", variant->compliance_mm_n);
    if (variant->max_speed_mm_s > 0)
        cli_print(", max_speed_mm_s = %g", variant->max_speed_mm_s);
    cli_print("\n");
}

static void print_table(const struct comparison *comparison, const struct experiment *experiment,
                        const char *machine)
{
    cli_print("\n%s on %s: %s\n", experiment->name, machine, experiment->summary);
    const struct variant *variant = variant_for(comparison, experiment);
    if (variant)
        print_variant(variant);
    cli_print("  %-10s", "controller");
    for (int figure = 0; figure < FIGURES; figure++)
        if (measured(comparison, figure))
            cli_print("%9s", columns[figure].heading);
    cli_print("%s\n", experiment->published[0].text ? "  published" : "");
    for (size_t i = 0; i < comparison->result_count; i++)
        print_row(comparison, experiment, &comparison->results[i]);
    fflush(stdout);
}

static void compare(struct comparison *comparison, const struct experiment *experiment,
                    const struct trial_setting *setting)
{
    comparison->result_count = 0;
    for (size_t i = 0; controllers[i] && i < MOST_CONTROLLERS; i++) {
        if (comparison->only && comparison->only != controllers[i])
            continue;
        struct result *result = &comparison->results[comparison->result_count++];
        result->controller = controllers[i];
        result->sound =
            experiment_run(experiment, setting, controllers[i], &result->figures, &result->error);
        comparison->failed |= !result->sound;
        if (comparison->rows)
            add_row(comparison, experiment, setting->machine.name, result);
    }
    if (!comparison->rows)
        print_table(comparison, experiment, setting->machine.name);
}

static bool chosen(const struct cli *cli, const struct experiment *experiment)
{
    for (size_t i = 0; i < cli->word_count; i++)
        if (strcmp(cli->words[i], experiment->name) == 0)
            return true;
    return cli->word_count == 0;
}

/* Reads and tunes every machine that will be needed, so that bad input comes before any output. */
static bool prepare(struct comparison *comparison, struct error *error)
{
    const struct cli *cli = comparison->cli;
    const char *name = cli_text(cli, "controller");
    comparison->only = name ? controller_find(name, error) : NULL;
    if ((name && !comparison->only) ||
        !cli_integer(cli, "seed", 0, LONG_MAX, &comparison->seed, error))
        return false;
    for (size_t i = 0; i < cli->word_count; i++)
        if (!experiment_find(cli->words[i], error))
            return false;
    for (const struct experiment *experiment = experiments; experiment->name; experiment++)
        if (chosen(cli, experiment) && !setting_for(comparison, experiment, error))
            return false;
    return true;
}

static int compare_all(struct comparison *comparison)
{
    struct error error;
    if (!prepare(comparison, &error))
        return cli_fail(EXIT_USAGE, &error);
    if (cli_flag(comparison->cli, "json"))
        comparison->rows = json_array();
    else
        cli_print("Simulated, with seed %ld. The published figures were measured on real\n"
                  "machines, and are given for scale only.\n",
                  comparison->seed);
    for (const struct experiment *experiment = experiments; experiment->name; experiment++)
        if (chosen(comparison->cli, experiment))
            compare(comparison, experiment, setting_for(comparison, experiment, &error));
    if (comparison->rows)
        cli_print_json(json_pack("{s:I, s:o}", "seed", (json_int_t)comparison->seed, "results",
                                 comparison->rows));
    return comparison->failed ? EXIT_PROBLEM : EXIT_DONE;
}

static int run_compare(const struct cli *cli)
{
    struct comparison *comparison = calloc(1, sizeof *comparison);
    if (!comparison)
        return cli_fail(EXIT_PROBLEM, &(struct error){"out of memory"});
    comparison->cli = cli;
    comparison->seed = 1;
    int status = compare_all(comparison);
    free(comparison);
    return status;
}

const struct command compare_command = {
    .name = "compare",
    .usage = "[EXPERIMENT...]",
    .summary = "Run the papers' experiments on the simulator with every controller",
    .example = "fef compare dashes bubbles --controller hybrid",
    .run = run_compare,
};
