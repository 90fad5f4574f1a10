#include "engine/planner/plan_text.h"
#include "src/options/part_options.h"
#include "src/options/setup.h"

#include <errno.h>
#include <string.h>

static const struct cli_option options[] = {
    {"table", NULL, "Write Garcia's table of X, Y, Z and flags instead of G-code"},
    {0},
};

/* A plan with problems is not written, so that no other program builds it either. */
static int write_plan(const struct cli *cli, const struct setup *setup, const struct part *part)
{
    const struct part_setting setting = {.machine = &setup->machine, .memory = &setup->memory};
    struct error error;
    part_note_remarks(part);
    if (!preflight_passed(&part->preflight))
        return EXIT_PROBLEM;
    if (!cli_flag(cli, "table"))
        plan_write_gcode(stdout, &part->plan, &setting);
    else if (!plan_write_table(stdout, &part->plan, &setting, &error))
        return cli_fail(EXIT_USAGE, &error);
    if (fflush(stdout) == 0 && !ferror(stdout))
        return EXIT_DONE;
    error_set(&error, "the plan could not be written: %s", strerror(errno));
    return cli_fail(EXIT_PROBLEM, &error);
}

static int run(const struct cli *cli)
{
    if (cli_flag(cli, "json"))
        return cli_usage(cli, "a plan is G-code or a table; fef check --json gives its figures");
    return part_options_run(cli, false, write_plan);
}

const struct command plan_command = {
    .name = "plan",
    .usage = "PART... [OPTION]...",
    .summary = "Print the finished plan as G-code that builds the same again",
    .example = "fef plan bar.gcode --machine mixer --center --gradient z:0,50,100 > plan.gcode",
    .options = {part_options, options},
    .run = run,
};
