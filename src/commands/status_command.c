/* fef status and fef stop: the build that another fef runs. */
#include "engine/base/clock.h"
#include "src/records/build_summary.h"
#include "src/station/run_to_end.h"
#include "src/station/signals.h"

#include <errno.h>
#include <string.h>

#define POLL_S 0.05
#define STOPPING_MOST_S 120.0

static bool latest(struct store *store, struct build *build, struct error *error)
{
    return build_latest(store, build, error) &&
           (build->number || error_set(error, "%s holds no build", store_path(store)));
}

static bool stop_latest(struct store *store, struct build *build, struct error *error)
{
    pid_t pid = 0;
    if (!store_driven(store, &pid))
        return error_set(error, "no fef is running a build on %s", store_path(store));

    /* Read first: afterwards it may have ended already. */
    bool building = latest(store, build, error) && build->outcome == OUTCOME_RUNNING;
    if (pid <= 0 || kill(pid, SIGNAL_END_BUILD) != 0)
        return error_set(error, "the fef that drives %s cannot be reached: %s", store_path(store),
                         pid > 0 ? strerror(errno) : "it runs in another container");
    if (!building)
        return error_set(error, "no build was running; fef was told to end whatever else it does");
    for (double end_s = clock_now_s() + STOPPING_MOST_S; build->outcome == OUTCOME_RUNNING;) {
        if (clock_now_s() > end_s)
            return error_set(error, "process %d has not stopped; use the emergency stop", pid);
        clock_sleep(POLL_S);
        if (!build_get(store, build->number, build, error))
            return false;
    }
    return true;
}

static int report(const struct cli *cli,
                  bool (*find)(struct store *, struct build *, struct error *))
{
    struct error error;
    struct build build;
    if (cli->word_count > 0)
        return cli_usage(cli, "it takes no build's number; fef log show N shows any build");
    struct store *store = store_open(cli_text(cli, "db"), STORE_READ, &error);
    if (!store)
        return cli_fail(EXIT_USAGE, &error);
    bool found = find(store, &build, &error);
    store_close(store);
    if (!found)
        return run_refuse(cli, &error);
    build_summary_print(cli, &build);
    return EXIT_DONE;
}

static int status(const struct cli *cli)
{
    return report(cli, latest);
}

static int stop(const struct cli *cli)
{
    return report(cli, stop_latest);
}

const struct command status_command = {
    .name = "status",
    .usage = "[OPTION]...",
    .summary = "Show the build that another fef runs on this store, or the last one",
    .example = "fef status --json",
    .run = status,
};

const struct command stop_command = {
    .name = "stop",
    .usage = "[OPTION]...",
    .summary = "End the build that another fef runs, in good order, so that it can be resumed",
    .example = "fef stop",
    .run = stop,
};
