#include "engine/planner/post.h"
#include "engine/printer/dialect.h"
#include "engine/setup/fit_origin.h"
#include "src/options/part_options.h"
#include "src/options/setup.h"

#include <errno.h>
#include <string.h>

/* The preflight has warned of any lesser fit. */
static void note_setup(const struct setup *setup)
{
    static struct gcode_lines sentences;
    for (int ram = 0; ram < MAX_RAMS && setup->contents[ram].used; ram++)
        if (setup->contents[ram].fit.source >= FIT_TUNE && !setup->contents[ram].fit.poor)
            cli_note("Batch %s has %s.\n", setup->contents[ram].recipe.batch,
                     fit_origin(&setup->contents[ram].fit).text);
    dialect_by_hand(&setup->machine, &sentences);
    for (int i = 0; i < sentences.count; i++)
        cli_note("%s\n", sentences.text[i]);
}

static int write_gcode(const struct cli *cli, const struct setup *setup, const struct part *part)
{
    (void)cli;
    const struct part_setting setting = {.machine = &setup->machine,
                                         .contents = setup->contents,
                                         .memory = &setup->memory,
                                         .controllers = setup->controllers};
    struct error error;
    if (!machine_queues_rams(&setup->machine)) {
        error_set(&error,
                  "the rams of %s are not a printer's motors; give a --machine whose "
                  "extruder.driver is \"printer\", such as the one from fef template marlin",
                  setup->machine.name);
        return cli_fail(EXIT_USAGE, &error);
    }
    part_note_remarks(part);
    if (!preflight_passed(&part->preflight))
        return EXIT_PROBLEM;
    note_setup(setup);
    if (post_write(stdout, &part->plan, &setting) && fflush(stdout) == 0 && !ferror(stdout))
        return EXIT_DONE;
    error_set(&error, "the G-code could not be written: %s", strerror(errno));
    return cli_fail(EXIT_PROBLEM, &error);
}

static int run(const struct cli *cli)
{
    if (cli_flag(cli, "json"))
        return cli_usage(cli, "fef post prints G-code; fef check --json gives its figures");
    return part_options_run(cli, false, write_gcode);
}

const struct command post_command = {
    .name = "post",
    .usage = "PART... [OPTION]...",
    .summary = "Print the G-code that a printer runs by itself, with the ram's strokes in it",
    .example = "fef template marlin > printer.cfg && fef post bar.gcode --machine printer.cfg > "
               "card.gcode",
    .options = {part_options},
    .run = run,
};
