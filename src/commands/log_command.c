#include "db/report/export.h"
#include "db/store/dates.h"
#include "db/tables/files.h"
#include "db/tables/history.h"
#include "db/tables/shrinkage.h"
#include "engine/textfile/text.h"
#include "src/records/build_summary.h"
#include "src/records/log_show.h"
#include "src/records/store_action.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LATEST_S 1e9
enum { MAX_FILE_NUMBER = 99 };

static bool named_build(const struct cli *cli, struct store *store, struct build *build,
                        struct error *error)
{
    long number;
    return cli_build_number(cli->words[1], &number, error) &&
           build_get(store, number, build, error);
}

static bool read_state(const char *word, struct build_filter *filter, struct error *error)
{
    filter->by_outcome = word != NULL;
    if (!word)
        return true;
    for (filter->outcome = 0; filter->outcome <= OUTCOME_INTERRUPTED; filter->outcome++)
        if (strcmp(word, outcome_name(filter->outcome)) == 0)
            return true;
    return error_set(
        error, "--state takes running, done, stopped, fault or interrupted, not \"%s\"", word);
}

static bool read_filter(const struct cli *cli, struct build_filter *filter, struct error *error)
{
    int64_t unused;
    *filter = (struct build_filter){.batch = cli_text(cli, "batch")};
    return store_action_day(cli, "since", &filter->from, &unused, error) &&
           store_action_day(cli, "until", &unused, &filter->until, error) &&
           read_state(cli_text(cli, "state"), filter, error);
}

static void print_line(const struct build *build)
{
    printf("%5lld  %s  %-11s  %8s  %7u  ", (long long)build->number,
           date_for_people(build->started_at).text, outcome_name(build->outcome),
           date_duration(build->progress.time_s).text, build->progress.bubbles);
    store_action_cell(build->part, 20);
    for (int ram = 0; ram < MAX_RAMS && build->batches[ram][0]; ram++) {
        fputs(ram ? ", " : "  ", stdout);
        store_action_cell(build->batches[ram], 0);
    }
    puts(build->dry_run ? " (dry run)" : "");
}

/* In the order of their numbers, which leaves the newest beside the prompt. */
static bool list(const struct cli *cli, struct store *store, struct error *error)
{
    struct build_filter filter;
    struct build *builds;
    size_t count;
    if (!read_filter(cli, &filter, error) || !build_list(store, &filter, &builds, &count, error))
        return false;
    json_t *all = json_array();
    for (size_t i = count; i-- > 0;)
        json_array_append_new(all, build_summary_json(&builds[i]));
    if (!store_action_json(cli, json_pack("{so}", "builds", all))) {
        puts(count ? "Build  Started           State            Time  Bubbles  Part                "
                     "  Batches"
                   : "No builds.");
        for (size_t i = count; i-- > 0;)
            print_line(&builds[i]);
    }
    free(builds);
    return true;
}

static bool show(const struct cli *cli, struct store *store, struct error *error)
{
    struct build build;
    return named_build(cli, store, &build, error) && log_show(cli, store, &build, error);
}

static bool refuse_json(const struct cli *cli, struct error *error)
{
    return !cli_flag(cli, "json") ||
           error_set(error, "fef log %s writes no JSON; fef log show does", cli->words[0]);
}

static bool write_ticks(const struct cli *cli, struct store *store, const struct build *build,
                        struct error *error)
{
    double from_s = -INFINITY, to_s = INFINITY;
    if (!cli_number(cli, "from", 0, LATEST_S, &from_s, error) ||
        !cli_number(cli, "to", 0, LATEST_S, &to_s, error))
        return false;
    if (build->pruned)
        cli_note("The samples of build %lld were pruned. Its report, events and layers remain.\n",
                 (long long)build->number);
    if (build->gap_ticks > 0)
        cli_note("%lld samples of build %lld are missing from the log; see the column gap_ticks.\n",
                 (long long)build->gap_ticks, (long long)build->number);
    return export_ticks(store, build->number, from_s, to_s, stdout, error);
}

static bool export(const struct cli *cli, struct store *store, struct error *error)
{
    struct build build;
    const char *table = cli->word_count > 2 ? cli->words[2] : "ticks";
    if (!refuse_json(cli, error) || !named_build(cli, store, &build, error))
        return false;
    if (strcmp(table, "ticks") == 0)
        return write_ticks(cli, store, &build, error);
    if (cli_flag(cli, "from") || cli_flag(cli, "to"))
        return error_set(error, "--from and --to are for ticks only");
    if (strcmp(table, "events") == 0)
        return export_events(store, build.number, stdout, error);
    if (strcmp(table, "layers") == 0)
        return export_layers(store, build.number, stdout, error);
    return error_set(error, "fef log exports ticks, events or layers, not \"%s\"", table);
}

static bool report(const struct cli *cli, struct store *store, struct error *error)
{
    long number;
    return refuse_json(cli, error) && cli_build_number(cli->words[1], &number, error) &&
           export_report(store, number, stdout, error);
}

static bool file(const struct cli *cli, struct store *store, struct error *error)
{
    struct build build;
    long number = 1;
    if (!refuse_json(cli, error) || !named_build(cli, store, &build, error) ||
        !cli_integer(cli, "number", 1, MAX_FILE_NUMBER, &number, error))
        return false;
    for (enum file_kind kind = 0; kind < FILE_PLAN; kind++)
        if (strcmp(cli->words[2], files_kind_name(kind)) == 0)
            return files_print(store, (struct file_key){build.number, kind, (int)number}, stdout,
                               error);
    return error_set(error, "a build keeps a machine, a recipe and a toolpath, but no \"%s\"",
                     cli->words[2]);
}

static bool note(const struct cli *cli, struct store *store, struct error *error)
{
    struct build build;
    char text[NOTES_BYTES + 1]; /* so that one which is too long is still too long */
    store_action_words(cli, 2, text, sizeof text);
    if (!named_build(cli, store, &build, error) ||
        !history_add_note(store, build.number, text, error))
        return false;
    if (!store_action_json(cli, build_summary_json(&build)))
        printf("Noted on build %lld.\n", (long long)build.number);
    return true;
}

/* An empty place keeps its size, and "-" takes it away. */
static bool read_sizes(const struct cli *cli, const char *option, double sizes_mm[AXES],
                       struct error *error)
{
    const char *given = cli_text(cli, option);
    if (!given)
        return true;
    char copy[NAME_BYTES], *rest = copy;
    bool ok = text_copy(copy, sizeof copy, given);
    for (int axis = 0; ok && axis < AXES; axis++) {
        const char *word = strsep(&rest, ",");
        if (word && strcmp(word, "-") == 0)
            sizes_mm[axis] = NAN;
        else
            ok = word && (!*word || text_number(word, &sizes_mm[axis]));
    }
    return (ok && !rest) ||
           error_set(error, "--%s takes X,Y,Z in mm, such as 30,30.1,29.9, not \"%s\"", option,
                     given);
}

static bool measure(const struct cli *cli, struct store *store, struct error *error)
{
    struct build build;
    struct dimensions sizes;
    if (!cli_flag(cli, "green") && !cli_flag(cli, "sintered"))
        return error_set(error, "give --green X,Y,Z or --sintered X,Y,Z, or both");
    return named_build(cli, store, &build, error) &&
           dimensions_read(store, build.number, &sizes, error) &&
           read_sizes(cli, "green", sizes.green_mm, error) &&
           read_sizes(cli, "sintered", sizes.sintered_mm, error) &&
           dimensions_save(store, build.number, &sizes, error) &&
           log_show(cli, store, &build, error);
}

static const struct store_action actions[] = {
    {"list", "[--batch B] [--since DATE] [--until DATE] [--state STATE]", 0, 0, STORE_READ, list},
    {"show", "N", 1, 1, STORE_READ, show},
    {"export", "N [ticks|events|layers] [--from S] [--to S]", 1, 2, STORE_READ, export},
    {"report", "N", 1, 1, STORE_READ, report},
    {"file", "N machine|recipe|toolpath [--number K]", 2, 2, STORE_READ, file},
    {"note", "N TEXT...", 2, CLI_MAX_ITEMS, STORE_EDIT, note},
    {"measure", "N [--green X,Y,Z] [--sintered X,Y,Z]", 1, 1, STORE_EDIT, measure},
    {"alarms", "", 0, 0, STORE_READ, log_show_alarms},
    {0},
};

static const struct cli_option options[] = {
    {"batch", "B", "List only builds that used this batch"},
    {"since", "DATE", "List only builds started on or after YYYY-MM-DD"},
    {"until", "DATE", "List only builds started on or before YYYY-MM-DD"},
    {"state", "STATE", "List only running, done, stopped, fault or interrupted builds"},
    {"from", "S", "Export the samples (ticks) from this time of the build"},
    {"to", "S", "Export the samples up to this time"},
    {"number", "K", "Which ram's recipe, or which tool path file; 1 by default"},
    {"green", "X,Y,Z", "The part's size before firing, in mm"},
    {"sintered", "X,Y,Z", "Its size after firing"},
    {0},
};

static int run(const struct cli *cli)
{
    return store_action_run(cli, actions);
}

const struct command log_command = {
    .name = "log",
    .usage = "list | show N | export N [ticks|events|layers] | report N |\n"
             "               file N machine|recipe|toolpath | note N TEXT... | measure N | alarms",
    .summary = "List, show, export and annotate past and running builds",
    .example = "fef log export 1 --to 120 > build-1.csv",
    .options = {options},
    .run = run,
};
