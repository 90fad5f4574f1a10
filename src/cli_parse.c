/* getopt_long is no use here: it takes any prefix of an option, so a new option could break a
 * script that had relied on one. */
#include "src/cli_parse.h"

#include "engine/base/bounds.h"
#include "engine/textfile/text.h"
#include "src/commands.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

enum { MAX_NAMES = 256, HELP_INDENT = 26, HELP_WIDTH = 79 };

/* The options of one command, or of all of them for NULL. */
struct option_list {
    const struct cli_option *options[MAX_NAMES];
    const char *names[MAX_NAMES + 1];
    size_t count;
};

static const struct cli_option *find_option(const struct option_list *list, const char *name)
{
    for (size_t i = 0; i < list->count; i++)
        if (strcmp(list->names[i], name) == 0)
            return list->options[i];
    return NULL;
}

static void add_options(struct option_list *list, const struct cli_option *set)
{
    for (; set && set->name && list->count < MAX_NAMES; set++) {
        if (find_option(list, set->name))
            continue;
        list->options[list->count] = set;
        list->names[list->count++] = set->name;
    }
}

static void list_options(struct option_list *list, const struct command *command)
{
    *list = (struct option_list){0};
    for (size_t i = 0; commands[i]; i++)
        for (size_t set = 0; set < CLI_MAX_OPTION_SETS; set++)
            if (!command || command == commands[i])
                add_options(list, commands[i]->options[set]);
    add_options(list, cli_common_options);
}

const struct command *cli_find_command(const char *name)
{
    for (size_t i = 0; commands[i]; i++)
        if (strcmp(commands[i]->name, name) == 0)
            return commands[i];
    return NULL;
}

static bool unknown(struct error *error, const char *kind, const char *dashes, const char *word,
                    const char *const *choices)
{
    const char *nearest = text_nearest(word, choices);
    if (nearest)
        return error_set(error, "fef: unknown %s %s%s; did you mean %s%s?", kind, dashes, word,
                         dashes, nearest);
    return error_set(error, "fef: unknown %s %s%s; fef --help lists them", kind, dashes, word);
}

static bool take_word(struct cli *cli, const char *word, struct error *error)
{
    if (cli->command) {
        cli->words[cli->word_count++] = word;
        return true;
    }
    const char *names[MAX_NAMES + 1] = {0};
    for (size_t i = 0; commands[i] && i < MAX_NAMES; i++)
        names[i] = commands[i]->name;
    cli->command = cli_find_command(word);
    return cli->command || unknown(error, "command", "", word, names);
}

/* Steps args past a separate value. */
static bool take_option(struct cli *cli, char *const **args, struct error *error)
{
    const char *word = strcmp(**args, "-h") == 0 ? "help" : **args + strspn(**args, "-");
    const char *value = strchr(word, '=');
    char name[NAME_BYTES];
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "="), word);
    struct option_list list;
    list_options(&list, cli->command);
    if (!find_option(&list, name))
        list_options(&list, NULL);
    const struct cli_option *option = find_option(&list, name);
    if (!option)
        return unknown(error, "option", "--", name, list.names);
    if (value && !option->value)
        return error_set(error, "fef: --%s takes no value", name);
    if (option->value && !value && !(*args)[1])
        return error_set(error, "fef: --%s needs a value, %s", name, option->value);
    if (option->value)
        value = value ? value + 1 : *++*args;
    cli->given[cli->given_count].name = option->name;
    cli->given[cli->given_count++].value = value;
    return true;
}

static bool options_apply(const struct cli *cli, struct error *error)
{
    const struct command *command = cli->command ? cli->command : cli_find_command("console");
    struct option_list list;
    list_options(&list, command);
    for (size_t i = 0; command && i < cli->given_count; i++)
        if (!find_option(&list, cli->given[i].name))
            return error_set(error, "fef %s does not take --%s; see fef %s --help", command->name,
                             cli->given[i].name, command->name);
    return true;
}

static bool is_option(const char *word)
{
    return word[0] == '-' && word[1] && !isdigit((unsigned char)word[1]);
}

bool cli_parse(struct cli *cli, int argc, char *const *argv, struct error *error)
{
    *cli = (struct cli){0};
    bool only_words = false;
    for (char *const *args = argv + 1; args < argv + argc; args++) {
        if (cli->word_count + 1 == CLI_MAX_ITEMS || cli->given_count == CLI_MAX_ITEMS)
            return error_set(error, "fef: too many words or options; the most is %d",
                             CLI_MAX_ITEMS - 1);
        if (!only_words && strcmp(*args, "--") == 0)
            only_words = true;
        else if (only_words || !is_option(*args) ? !take_word(cli, *args, error)
                                                 : !take_option(cli, &args, error))
            return false;
    }
    return options_apply(cli, error);
}

static void print_wrapped(const char *text, int column, int indent)
{
    while (*text) {
        int length = (int)strcspn(text, " ");
        if (column > indent && column + 1 + length > HELP_WIDTH)
            column = printf("\n%*s", indent - 1, "") - 1;
        column += printf(" %.*s", length, text);
        text += length + (text[length] == ' ');
    }
    putchar('\n');
}

static void print_options(const struct cli_option *set)
{
    for (; set && set->name; set++) {
        int column = printf("  --%s %s", set->name, set->value ? set->value : "");
        column += printf("%*s", column < HELP_INDENT ? HELP_INDENT - 1 - column : 1, "");
        print_wrapped(set->help, column, HELP_INDENT);
    }
}

static void print_overview(void)
{
    puts("fef: operator console and control engine for freeze-form extrusion fabrication\n\n"
         "Usage: fef [COMMAND] [OPTION]...\n\n"
         "Without a command, fef opens the console. fef COMMAND --help tells more.\n");
    for (size_t i = 0; commands[i]; i++) {
        int column = printf("  %-9s", commands[i]->name);
        print_wrapped(commands[i]->summary, column, column + 1);
        printf("%*s $ %.*s\n", column, "", (int)strcspn(commands[i]->example, "\n"),
               commands[i]->example);
    }
}

void cli_help(const struct command *command)
{
    if (command) {
        printf("Usage: fef %s %s\n\n ", command->name, command->usage ? command->usage : "");
        print_wrapped(command->summary, 1, 2);
        printf("\nExample:\n  %s\n", command->example);
        if (command->options[0])
            puts("\nOptions:");
        for (size_t set = 0; set < CLI_MAX_OPTION_SETS; set++)
            print_options(command->options[set]);
    } else {
        print_overview();
    }
    puts("\nOptions of every command:");
    print_options(cli_common_options);
}
