#include "db/admin/maintenance.h"
#include "src/records/store_action.h"

#include <stdio.h>
#include <time.h>

enum { SECONDS_A_DAY = 86400, MAX_DAYS = 36500 };

static bool backup(const struct cli *cli, struct store *store, struct error *error)
{
    if (!maintenance_backup(store, cli->words[1], error))
        return false;
    if (!store_action_json(cli, json_pack("{so}", "backup", cli_json_text(cli->words[1]))))
        cli_print("Copied %s to %s.\n", store_path(store), cli->words[1]);
    return true;
}

static bool read_cutoff(const struct cli *cli, int64_t *before, struct error *error)
{
    long days = 0;
    if (cli_flag(cli, "before") == cli_flag(cli, "days"))
        return error_set(error, "say which builds are old, with either --before DATE or --days N");
    if (!cli_integer(cli, "days", 0, MAX_DAYS, &days, error))
        return false;
    *before = time(NULL) + 1 - days * SECONDS_A_DAY;
    return store_action_day(cli, "before", before, &(int64_t){0}, error);
}

static bool prune(const struct cli *cli, struct store *store, struct error *error)
{
    int64_t before = 0;
    struct pruning pruned;
    if (!read_cutoff(cli, &before, error) || !maintenance_prune(store, before, &pruned, error))
        return false;
    if (!store_action_json(cli, json_pack("{sIsI}", "builds", (json_int_t)pruned.builds, "bytes",
                                          (json_int_t)pruned.bytes)))
        printf("Dropped the samples of %lld build%s, %.1f MB. Seconds, layers and events remain.\n",
               (long long)pruned.builds, pruned.builds == 1 ? "" : "s", (double)pruned.bytes / 1e6);
    return true;
}

static bool check(const struct cli *cli, struct store *store, struct error *error)
{
    if (!maintenance_check(store, error))
        return false;
    if (!store_action_json(
            cli, json_pack("{sosb}", "store", cli_json_text(store_path(store)), "sound", true)))
        cli_print("%s is sound.\n", store_path(store));
    return true;
}

static const struct store_action actions[] = {
    {"backup", "FILE", 1, 1, STORE_READ, backup},
    {"prune", "--before DATE | --days N", 0, 0, STORE_EDIT, prune},
    {"check", "", 0, 0, STORE_READ, check},
    {0},
};

static const struct cli_option options[] = {
    {"before", "DATE", "Prune the samples of builds that last ran before YYYY-MM-DD"},
    {"days", "N", "Prune the samples of builds that last ran over N days ago"},
    {0},
};

static int run(const struct cli *cli)
{
    return store_action_run(cli, actions);
}

const struct command store_command = {
    .name = "store",
    .usage = "backup FILE | prune --before DATE | prune --days N | check",
    .summary = "Back up the store, prune old samples from it, or check it, also during a build",
    .example = "fef store backup copy.db",
    .options = {options},
    .run = run,
};
