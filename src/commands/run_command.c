#include "src/options/part_options.h"
#include "src/station/run_to_end.h"

static const struct cli_option run_options[] = {
    {"dry-run", NULL, "Move the gantry through the part with the rams off"},
    {0},
};

static int build(struct station *station, struct part *part)
{
    struct error error;
    const struct cli *cli = station->cli;
    if (!station_connect(station, cli_flag(cli, "watch"), &error) ||
        !station_start(&station->host, part, NULL, cli_flag(cli, "dry-run"), &error))
        return run_refuse(cli, &error);
    return run_to_end(station);
}

static int check_and_build(struct station *station)
{
    static struct part part;
    struct error error;
    const struct cli *cli = station->cli;
    if (!part_options_read(cli, &station->order, &error) ||
        !part_options_prepare(cli, &station->setup, station->host.store, &part, &error))
        return cli_fail(EXIT_USAGE, &error);
    station_check_room(station, &part);
    part_note_remarks(&part);
    int status = EXIT_PROBLEM;
    if (preflight_passed(&part.preflight)) {
        status = build(station, &part);
    } else {
        json_t *checked = part_json(&part);
        run_print_no_build(cli, json_incref(json_object_get(checked, "problems")));
        json_decref(checked);
    }
    part_free(&part);
    return status;
}

static bool names_a_part(const struct cli *cli)
{
    for (const struct cli_option *option = part_options; option->name; option++)
        if (cli_flag(cli, option->name))
            return true;
    return cli->word_count > 0 || cli_flag(cli, "dry-run");
}

static int run(const struct cli *cli)
{
    struct error error;
    struct station *station =
        run_may_watch(cli, &error) ? station_open(cli, NULL, SETUP_REFUSE, &error) : NULL;
    if (!station)
        return cli_fail(EXIT_USAGE, &error);
    int status = 0;
    if (!machine_follows(&station->setup.machine))
        status = check_and_build(station);
    else if (!names_a_part(cli))
        status = build(station, NULL);
    else
        status = cli_usage(
            cli, "an outside controller moves this gantry, so give no part and no option for one");
    station_close(station);
    return status;
}

const struct command run_command = {
    .name = "run",
    .usage = "PART... [OPTION]...",
    .summary = "Check a part, then home, preload, purge and build it",
    .example = "fef run bar.gcode --machine mixer --center --fast",
    .options = {part_options, run_options, bed_options, watch_options},
    .run = run,
};
