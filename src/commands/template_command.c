#include "recipes/hint.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"
#include "recipes/source.h"
#include "src/cli/cli.h"

#include <string.h>

static const struct kind {
    const char *key, *title;
    const struct shipped_file *files;
} kinds[] = {
    {.key = "machines", .title = "Simulated machines", .files = shipped_machines},
    {.key = "recipes", .title = "Recipes", .files = shipped_recipes},
    {.key = "examples", .title = "Machines with real devices", .files = shipped_examples},
};

static void list_kind(const struct kind *kind)
{
    cli_print("%s:\n", kind->title);
    for (const struct shipped_file *file = kind->files; file->name; file++) {
        int length;
        const char *about = source_about(file, &length);
        cli_print("  %-19s %.*s\n", file->name, length, about);
    }
}

static int list_json(void)
{
    json_t *object = json_object();
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        json_t *names = json_array();
        for (const struct shipped_file *file = kinds[i].files; file->name; file++)
            json_array_append_new(names, json_string(file->name));
        json_object_set_new(object, kinds[i].key, names);
    }
    cli_print_json(object);
    return EXIT_DONE;
}

static int list(const struct cli *cli)
{
    if (cli_flag(cli, "json"))
        return list_json();
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        list_kind(&kinds[i]);
    return EXIT_DONE;
}

static int print_text(const struct cli *cli, const char *text)
{
    if (cli_flag(cli, "json"))
        cli_print_json(json_pack("{ss}", "text", text));
    else
        fputs(text, stdout);
    return EXIT_DONE;
}

static int print_file(const struct cli *cli, const char *name)
{
    const char *names[HINT_MAX_CHOICES + 1] = {0};
    size_t count = 0;
    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        for (const struct shipped_file *file = kinds[i].files; file->name; file++) {
            if (strcmp(file->name, name) == 0)
                return print_text(cli, file->text);
            if (count < HINT_MAX_CHOICES)
                names[count++] = file->name;
        }
    }
    char hint[HINT_BYTES];
    cli_note("fef template: unknown name '%s'; %s\n", name, hint_for(name, names, hint));
    return EXIT_USAGE;
}

static int print_keys(const struct cli *cli, const char *kind)
{
    bool machine = strcmp(kind, "machine") == 0;
    if (!machine && strcmp(kind, "recipe") != 0)
        return cli_usage(cli, "--keys takes machine or recipe");
    if (cli_flag(cli, "json"))
        return cli_usage(cli, "--keys prints a table for people, and no JSON");
    field_print_help(machine ? machine_fields : recipe_fields, stdout);
    return EXIT_DONE;
}

static int run(const struct cli *cli)
{
    const char *keys = cli_text(cli, "keys");
    if (cli->word_count > (keys ? 0 : 1))
        return cli_usage(cli, "give one name, or --keys");
    if (keys)
        return print_keys(cli, keys);
    return cli->word_count ? print_file(cli, cli->words[0]) : list(cli);
}

static const struct cli_option options[] = {
    {"keys", "KIND", "Every key of a machine or recipe file, with its range, default and meaning"},
    {0},
};

const struct command template_command = {
    .name = "template",
    .usage = "[NAME]",
    .summary = "Print a shipped machine or recipe to copy, or list them",
    .example = "fef template mixer > my-machine.cfg",
    .options = {options},
    .run = run,
};
