/* Copies a page of the manual, and rewrites what stands between its marks from the tables that the
 * program itself uses. */
#include "engine/api/alarm.h"
#include "recipes/machine_file.h"
#include "recipes/recipe_file.h"
#include "recipes/source.h"
#include "src/commands.h"
#include "ui/glossary.h"
#include "ui/screens.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char begin_mark[] = "<!-- generated: ", end_mark[] = "<!-- end -->";

/* A bar would end the cell, even in code. */
static void print_cell(const char *text)
{
    for (; *text; text++) {
        if (*text == '|')
            putchar('\\');
        putchar(*text);
    }
}

static void print_options(const struct cli_option *option)
{
    for (; option && option->name; option++) {
        printf("| `--%s%s", option->name, option->value ? " " : "");
        print_cell(option->value ? option->value : "");
        fputs("` | ", stdout);
        print_cell(option->help);
        puts(" |");
    }
}

static void print_common_options(void)
{
    puts("| Option | Meaning |\n|---|---|");
    print_options(cli_common_options);
}

/* A set of options that several commands share is printed for the first of them. */
static const struct command *first_with(const struct cli_option *options)
{
    for (size_t i = 0; commands[i]; i++)
        for (size_t set = 0; set < CLI_MAX_OPTION_SETS; set++)
            if (commands[i]->options[set] == options)
                return commands[i];
    return NULL;
}

static void print_command_options(const struct command *command)
{
    if (command->options[0])
        puts("\n| Option | Meaning |\n|---|---|");
    for (size_t set = 0; set < CLI_MAX_OPTION_SETS && command->options[set]; set++) {
        const struct cli_option *options = command->options[set];
        const struct command *first = first_with(options);
        if (first == command) {
            print_options(options);
            continue;
        }
        for (const struct cli_option *option = options; option->name; option++)
            printf("%s `--%s`", option == options ? "|" : ",", option->name);
        printf(" | As for [fef %s](#fef-%s) |\n", first->name, first->name);
    }
}

static void print_commands(void)
{
    for (size_t i = 0; commands[i]; i++) {
        const struct command *command = commands[i];
        printf("%s## fef %s\n\n%s\n\n", i ? "\n" : "", command->name, command->summary);
        printf("```text\nUsage: fef %s%s%s\nExample: %s\n```\n", command->name,
               command->usage ? " " : "", command->usage ? command->usage : "", command->example);
        print_command_options(command);
    }
}

static void print_bindings(const struct binding *binding)
{
    puts("| Key | In the key bar | What it does |\n|---|---|---|");
    for (; binding->act; binding++) {
        if (!binding->help)
            continue;
        printf("| `%s` | %s | ", binding->label, binding->word ? binding->word : "");
        print_cell(binding->help);
        puts(" |");
    }
}

static void print_keys(void)
{
    puts("## On every screen\n");
    print_bindings(console_bindings);
    for (int i = 0; i < SCREEN_COUNT; i++) {
        printf("\n## %d %s\n\n%s\n\n", i + 1, screens[i]->name, screens[i]->about);
        print_bindings(screens[i]->bindings);
    }
}

static void print_alarms(void)
{
    for (enum reaction reaction = REACT_WARN; reaction <= REACT_FREEZE; reaction++) {
        printf("%s**Reaction.** %s\n\n", reaction == REACT_WARN ? "" : "\n",
               reaction_text(reaction));
        puts("| Alarm | What to do | Name in logs |\n|---|---|---|");
        for (enum alarm alarm = ALARM_NONE + 1; alarm < ALARMS; alarm++) {
            const struct alarm_info *info = alarm_info(alarm);
            if (info->reaction == reaction)
                printf("| %s | %s | `%s` |\n", info->title, info->advice, info->key);
        }
    }
}

static void print_glossary(void)
{
    puts("| Word | Meaning |\n|---|---|");
    for (const struct term *term = glossary; term->word; term++)
        printf("| %s | %s |\n", term->word, term->meaning);
}

static void print_machine_keys(void)
{
    field_print_help(machine_fields, stdout);
}

static void print_recipe_keys(void)
{
    field_print_help(recipe_fields, stdout);
}

static void print_shipped(const struct shipped_file *file)
{
    puts("| Name | What it is |\n|---|---|");
    for (; file->name; file++) {
        int length;
        const char *about = source_about(file, &length);
        printf("| `%s` | %.*s |\n", file->name, length, about);
    }
}

static void print_example_machines(void)
{
    print_shipped(shipped_examples);
}

static void print_shipped_recipes(void)
{
    print_shipped(shipped_recipes);
}

static bool print_table(const char *name)
{
    static const struct {
        const char *name;
        void (*print)(void);
    } tables[] = {
        {.name = "alarms", .print = print_alarms},
        {.name = "commands", .print = print_commands},
        {.name = "common-options", .print = print_common_options},
        {.name = "example-machines", .print = print_example_machines},
        {.name = "glossary", .print = print_glossary},
        {.name = "keys", .print = print_keys},
        {.name = "machine-keys", .print = print_machine_keys},
        {.name = "recipe-keys", .print = print_recipe_keys},
        {.name = "shipped-recipes", .print = print_shipped_recipes},
    };
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        if (strcmp(tables[i].name, name) == 0) {
            tables[i].print();
            return true;
        }
    }
    return false;
}

static bool starts_with(const char *line, const char *mark)
{
    return strncmp(line, mark, strlen(mark)) == 0;
}

int main(void)
{
    char line[BUFSIZ];
    bool between_marks = false;
    while (fgets(line, sizeof line, stdin)) {
        if (between_marks && !starts_with(line, end_mark))
            continue;
        fputs(line, stdout);
        between_marks = starts_with(line, begin_mark);
        if (!between_marks)
            continue;
        char *name = line + strlen(begin_mark);
        name[strcspn(name, " \n")] = '\0';
        putchar('\n');
        if (!print_table(name)) {
            fprintf(stderr, "make_reference: there is no table '%s'\n", name);
            return EXIT_FAILURE;
        }
        putchar('\n');
    }
    if (between_marks) {
        fprintf(stderr, "make_reference: the page lacks its '%s'\n", end_mark);
        return EXIT_FAILURE;
    }
    return fflush(stdout) == 0 && !ferror(stdout) ? EXIT_SUCCESS : EXIT_FAILURE;
}
