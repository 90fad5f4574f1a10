#include "db/report/figures.h"
#include "engine/setup/fit_origin.h"
#include "src/options/part_options.h"
#include "src/options/setup.h"

static void print_box(const char *label, const double min_mm[AXES], const double max_mm[AXES])
{
    cli_print("%-10s X %.2f to %.2f, Y %.2f to %.2f, Z %.2f to %.2f mm\n", label, min_mm[AXIS_X],
              max_mm[AXIS_X], min_mm[AXIS_Y], max_mm[AXIS_Y], min_mm[AXIS_Z], max_mm[AXIS_Z]);
}

static void print_measures(const struct path_measures *measures)
{
    cli_print("Bead       %.1f mm in %zu bead%s, ", measures->bead_mm, measures->beads,
              measures->beads == 1 ? "" : "s");
    if (measures->layers < 0)
        cli_print("not in level layers, with");
    else
        cli_print("%ld layer%s, with", measures->layers, measures->layers == 1 ? "" : "s");
    for (size_t tool = 0; tool < COUNT_OF(measures->tools); tool++)
        if (measures->tools[tool])
            cli_print(" T%zu", tool);
    cli_print("\n");
    print_box("As written", measures->min_mm, measures->max_mm);
}

static void print_paste(const struct setup *setup, const struct part *part)
{
    const struct preflight *preflight = &part->preflight;
    cli_print("Paste      %.*f ml in the part, %.*f ml purged as waste\n",
              FIGURE(preflight->volume_ml), FIGURE(preflight->waste_ml));
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        if (part->plan.paste_ml[ram] <= 0)
            continue;
        cli_print("Ram %d      %.*f ml of %s, at up to %.*f N%s; ", ram + 1,
                  FIGURE(part->plan.paste_ml[ram]), setup->contents[ram].recipe.batch,
                  FIGURE(preflight->force_n[ram]),
                  machine_has_cell(&setup->machine, ram) ? "" : " by estimate");
        if (preflight->runs_out_layer[ram])
            cli_print("runs out in layer %u\n", preflight->runs_out_layer[ram]);
        else
            cli_print("%.*f ml is loaded\n", FIGURE(setup->memory.rams[ram].paste_left_ml));
        if (!machine_has_cell(&setup->machine, ram))
            cli_print("           with %s\n", fit_origin(&setup->contents[ram].fit).text);
    }
}

static void print_time(const struct plan *plan)
{
    double whole_s = round(plan->time_s);
    cli_print("Time       ");
    if (whole_s >= 3600)
        cli_print("%.0f h ", floor(whole_s / 3600));
    cli_print("%.0f min %.0f s for %zu layer%s\n", floor(fmod(whole_s, 3600) / 60),
              fmod(whole_s, 60), plan->layer_count, plan->layer_count == 1 ? "" : "s");
}

static void print_remarks(const char *label, const struct remarks *remarks)
{
    for (size_t i = 0; i < remarks->count; i++)
        cli_print("%-10s %s\n", label, remarks->text[i]);
}

static int report(const struct cli *cli, const struct setup *setup, const struct part *part)
{
    bool passed = preflight_passed(&part->preflight);
    if (cli_flag(cli, "json")) {
        cli_print_json(part_json(part));
        return passed ? EXIT_DONE : EXIT_PROBLEM;
    }
    print_measures(&part->measures);
    print_box("Gantry", part->plan.min_mm, part->plan.max_mm);
    print_paste(setup, part);
    print_time(&part->plan);
    print_remarks("Warning", &part->preflight.warnings);
    print_remarks("Problem", &part->preflight.problems);
    cli_print("%s %s be built on %s.\n", part->plan.name, passed ? "can" : "cannot",
              setup->machine.name);
    return passed ? EXIT_DONE : EXIT_PROBLEM;
}

static int run(const struct cli *cli)
{
    return part_options_run(cli, true, report);
}

const struct command check_command = {
    .name = "check",
    .usage = "PART... [OPTION]...",
    .summary = "Plan a part and check it against the machine; moves nothing",
    .example = "fef check bar.gcode --machine mixer --center --gradient z:0,50,100",
    .options = {part_options},
    .run = run,
};
