#include "src/station/run_to_end.h"

#include "src/records/build_summary.h"

#include <unistd.h>

const struct cli_option watch_options[] = {
    {"watch", NULL, "Show the build in the console"},
    {"ascii", NULL, "Draw the console with plain ASCII"},
    {0},
};

bool run_may_watch(const struct cli *cli, struct error *error)
{
    if (!cli_flag(cli, "watch"))
        return true;
    if (cli_flag(cli, "json"))
        return error_set(error, "fef: --watch and --json both need standard output; give one");
    return (isatty(STDIN_FILENO) && isatty(STDOUT_FILENO)) ||
           error_set(error, "fef: --watch needs a terminal");
}

int run_to_end(struct station *station)
{
    const struct cli *cli = station->cli;
    struct snapshot snapshot;
    struct error error;
    struct build build;
    bool sound = cli_flag(cli, "watch") ? station_show(station, true, &error)
                                        : station_wait(station, &snapshot, &error);

    /* Nothing is printed until the machine is free, as a stuck terminal holds a write for ever. */
    worker_finish(station->host.worker);
    struct lateness lateness = *worker_lateness(station->host.worker);
    struct error unlogged;
    bool logged = station_disconnect(station, &unlogged);
    if (!sound)
        cli_note("%s\n", error.text);
    if (!logged)
        cli_note("%s\n", unlogged.text);
    if (!station->fast)
        cli_note("Lateness of the control loop: 99 %% within %.0f us, the worst %.0f us\n",
                 1e6 * lateness_within_s(&lateness, 0.99), 1e6 * lateness.worst_s);
    if (!build_get(station->host.store, station->build, &build, &error))
        return run_refuse(cli, &error);

    /* The store may not have heard of the end, or another fef may have resumed the build. */
    if (station->last.build == build.number) {
        build.outcome = station->last.outcome;
        build.progress = station->last.progress;
    }
    build_summary_print(cli, &build);
    if (build.outcome != OUTCOME_DONE && station->host.plan)
        cli_note("To carry on: fef resume %lld\n", (long long)build.number);
    return sound && logged && build.outcome == OUTCOME_DONE ? EXIT_DONE : EXIT_PROBLEM;
}

void run_print_no_build(const struct cli *cli, json_t *problems)
{
    json_t *object = json_pack("{sn sn si sf si so}", "build", "state", "ticks", 0, "bead_mm", 0.0,
                               "bubbles", 0, "problems", problems);
    if (cli_flag(cli, "json"))
        cli_print_json(object);
    else
        json_decref(object);
}

int run_refuse(const struct cli *cli, const struct error *error)
{
    run_print_no_build(cli, json_pack("[o]", cli_json_text(error->text)));
    return cli_fail(EXIT_PROBLEM, error);
}
