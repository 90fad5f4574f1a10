#include "src/records/store_action.h"

#include "db/store/dates.h"
#include "engine/setup/recipe.h"
#include "engine/textfile/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

static int list_actions(const struct cli *cli, const struct store_action *actions)
{
    const char *command = cli->command->name;
    if (cli->word_count > 0)
        cli_note("fef %s: there is no action \"%s\". ", command, cli->words[0]);
    cli_note("Usage:\n");
    for (; actions->name; actions++)
        cli_note("  fef %s %s %s\n", command, actions->name, actions->usage);
    return EXIT_USAGE;
}

static bool is_well_used(const struct cli *cli, const struct store_action *action)
{
    for (const struct cli_option *option = cli->command->options[0]; option->name; option++)
        if (cli_flag(cli, option->name) && !strstr(action->usage, option->name))
            return false;
    return cli->word_count > action->least && cli->word_count - 1 <= action->most;
}

static int perform(const struct cli *cli, const struct store_action *action)
{
    struct error error;
    struct store *store = store_open(cli_text(cli, "db"), action->mode, &error);
    bool ok = store && action->run(cli, store, &error);
    store_close(store);
    return ok ? EXIT_DONE : cli_fail(EXIT_USAGE, &error);
}

int store_action_run(const struct cli *cli, const struct store_action *actions)
{
    for (const struct store_action *action = actions; action->name; action++) {
        if (cli->word_count == 0 || strcmp(cli->words[0], action->name) != 0)
            continue;
        if (is_well_used(cli, action))
            return perform(cli, action);
        cli_note("Usage: fef %s %s %s\n", cli->command->name, action->name, action->usage);
        return EXIT_USAGE;
    }
    return list_actions(cli, actions);
}

bool store_action_words(const struct cli *cli, size_t first, char *text, size_t text_bytes)
{
    size_t used = 0;
    *text = '\0';
    for (size_t i = first; i < cli->word_count && used < text_bytes; i++)
        used += (size_t)snprintf(text + used, text_bytes - used, "%s%s", i > first ? " " : "",
                                 cli->words[i]);
    return used < text_bytes;
}

bool store_action_day(const struct cli *cli, const char *option, int64_t *from, int64_t *until,
                      struct error *error)
{
    const char *word = cli_text(cli, option);
    return !word || date_day(word, from, until) ||
           error_set(error, "--%s takes a date as YYYY-MM-DD, not \"%s\"", option, word);
}

bool store_action_json(const struct cli *cli, json_t *object)
{
    if (!cli_flag(cli, "json")) {
        json_decref(object);
        return false;
    }
    cli_print_json(object);
    return true;
}

void store_action_cell(const char *text, int width)
{
    char safe[3 * NOTES_BYTES];
    wchar_t wide[NAME_BYTES];
    text_printable(safe, sizeof safe, text);
    size_t count = mbstowcs(wide, safe, NAME_BYTES);
    int cells = count <= NAME_BYTES ? wcswidth(wide, count) : -1;
    if (cells < 0)
        cells = (int)strlen(safe);
    printf("%s%*s", safe, cells < width ? width - cells : 0, "");
}
