#include "recipes/machine_file.h"
#include "src/station/run_to_end.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const struct cli_option resume_options[] = {
    {"from-layer", "N", "Start that layer afresh, instead of where the bead ended"},
    {"touching", NULL, "The nozzle touches the top of the part: take its height from that"},
    {"yes", NULL, "Move without asking"},
    {0},
};

/* The build's own copies, so that files edited since then change nothing unless they are named. */
static bool read_copies(struct station *station, const struct build *build,
                        const struct build_copies *copies, struct error *error)
{
    struct setup *setup = &station->setup;
    struct store *store = station->host.store;
    const struct cli *cli = station->cli;
    if (cli_flag(cli, "machine")) {
        if (!setup_read_machine(setup, cli, error))
            return false;
    } else {
        if (!machine_parse(&setup->machine, build->machine, copies->machine_text, error))
            return false;
        setup->machine_text = strdup(copies->machine_text);
        memory_init(&setup->memory, &setup->machine);
    }
    for (int ram = 0; ram < setup->machine.extruder.ram_count; ram++) {
        const char *given = cli_nth(cli, "recipe", (size_t)ram);
        const char *text = build_held_text(copies, ram);
        if (given ? !setup_assign(setup, store, ram, given, error)
                  : text && !setup_load_text(setup, store, ram, build->batches[ram], strdup(text),
                                             error))
            return false;
    }
    return setup_recall(setup, store, error) &&
           setup_choose_controllers(setup, cli_text(cli, "controller"), error) &&
           station_find_drivers(station, error);
}

static bool set_up(struct station *station, const struct build *build, struct error *error)
{
    struct build_copies copies;
    if (!build_copies_read(station->host.store, build->number, &copies, error))
        return false;
    bool read = read_copies(station, build, &copies, error);
    if (read)
        station_keep_syringes(station, &copies);
    build_copies_free(&copies);
    if (!cli_flag(station->cli, "seed"))
        station->seed = build->seed;
    return read;
}

static bool agreed(struct station *station, const struct build *build, uint32_t layer,
                   struct error *error)
{
    const struct cli *cli = station->cli;
    struct build latest;
    if (cli_flag(cli, "fast") || cli_flag(cli, "yes"))
        return true;
    cli_note("Build %lld, %s, ended in layer %u of %u.\n", (long long)build->number, build->part,
             build->progress.layer, build->planned_layers);
    if (build_latest(station->host.store, &latest, error) && latest.number != build->number)
        cli_note("Build %lld has run since. Take it off the bed, or the nozzle may run into it.\n",
                 (long long)latest.number);
    if (layer > 0 && layer <= build->progress.layer)
        cli_note("Take off all that was laid from layer %u up, or the nozzle will run into it.\n",
                 layer);
    if (layer > build->progress.layer + 1)
        cli_note("Layer %u has nothing under it: the layers between were never laid.\n", layer);
    const struct memory *memory = &station->setup.memory;
    if (cli_flag(cli, "touching"))
        cli_note("The nozzle must touch the top of the part now, as Z is not homed.\n");
    else if (!isnan(memory->bed.nozzle_mm) && !cli_flag(cli, "bed-empty"))
        cli_note(
            "Z is not homed, so the nozzle must still be %.1f mm above the bed. If it may have\n"
            "moved, bring it to touch the last bead and give --touching.\n",
            memory->bed.nozzle_mm - memory->origin_mm[AXIS_Z]);
    cli_note(
        "The gantry will home, prime at the purge place, and come down on the part from above.\n"
        "Is the part where it was, and may the machine move? [y/N] ");
    char answer[16] = "";
    bool yes = fgets(answer, sizeof answer, stdin) && (answer[0] == 'y' || answer[0] == 'Y');
    if (!answer[0])
        cli_note("\n");
    return yes || error_set(error, "Nothing has moved. Answer y, or give --yes.");
}

static int resume_build(struct station *station, long number, uint32_t layer)
{
    const struct cli *cli = station->cli;
    struct error error;
    struct build build;
    if (!build_get(station->host.store, number, &build, &error))
        return cli_fail(EXIT_USAGE, &error);
    if (!station_can_resume(station, number, layer, &build, &error))
        return layer > build.planned_layers ? cli_fail(EXIT_USAGE, &error)
                                            : run_refuse(cli, &error);
    if (cli_flag(cli, "bed-empty") && layer != 1 && !build.dry_run && build.progress.bead_mm > 0)
        return cli_usage(cli, "on an empty bed, this build must start with --from-layer 1");
    if (!station_claim(station, true, &error))
        return run_refuse(cli, &error);
    if (!set_up(station, &build, &error))
        return cli_fail(EXIT_USAGE, &error);
    if (!agreed(station, &build, layer, &error) ||
        !station_connect(station, cli_flag(cli, "watch"), &error) ||
        !station_resume(&station->host, number, layer, &error))
        return run_refuse(cli, &error);
    return run_to_end(station);
}

static int resume(const struct cli *cli)
{
    struct error error;
    long number = 0, layer = 0;
    if (cli->word_count > 1)
        return cli_usage(cli, "give one build's number");
    if (!cli_build_number(cli->words[0], &number, &error) || !run_may_watch(cli, &error) ||
        !cli_integer(cli, "from-layer", 1, INT32_MAX, &layer, &error))
        return cli_fail(EXIT_USAGE, &error);
    struct station *station = station_create(cli, NULL, &error);
    int status =
        station ? resume_build(station, number, (uint32_t)layer) : cli_fail(EXIT_USAGE, &error);
    station_close(station);
    return status;
}

const struct command resume_command = {
    .name = "resume",
    .usage = "N [OPTION]...",
    .summary = "Carry on with an unfinished build, from its stored plan",
    .example = "fef resume 1",
    .options = {resume_options, bed_options, watch_options},
    .run = resume,
};
