/* Runs at build time: copies the outline of the man page or of the completion script, and fills
 * its marked lines in from the tables that the program itself uses. */
#include "engine/control/controllers.h"
#include "recipes/source.h"
#include "src/commands.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* \& keeps a line's first character from being taken for a request. */
static void roff_line(const char *text)
{
    fputs("\\&", stdout);
    for (; *text; text++) {
        if (*text == '\n') {
            fputs("\n.br\n\\&", stdout);
            text += strspn(text + 1, " ");
        } else if (strchr("\\-'", *text)) {
            fputs(*text == '\\' ? "\\e" : *text == '-' ? "\\-" : "\\(aq", stdout);
        } else {
            putchar(*text);
        }
    }
    putchar('\n');
}

static void man_options(const struct cli_option *option)
{
    for (; option && option->name; option++) {
        char head[NAME_BYTES];
        snprintf(head, sizeof head, "--%s %s", option->name, option->value ? option->value : "");
        puts(".TP\n.B");
        roff_line(head);
        roff_line(option->help);
    }
}

static void man_common_options(void)
{
    man_options(cli_common_options);
}

static void man_command(const struct command *command)
{
    printf(".SS fef %s\n.B fef %s\n", command->name, command->name);
    roff_line(command->usage ? command->usage : "");
    puts(".PP");
    roff_line(command->summary);
    puts(".PP\n.RS\n.EX");
    roff_line(command->example);
    puts(".EE\n.RE");
    for (size_t set = 0; set < CLI_MAX_OPTION_SETS; set++)
        man_options(command->options[set]);
}

static void man_commands(void)
{
    for (size_t i = 0; commands[i]; i++)
        man_command(commands[i]);
}

static void man_title(void)
{
    puts(".TH FEF 1 \"\" \"fef " PACKAGE_VERSION "\" \"User Commands\"");
}

static void bash_options(const struct cli_option *option)
{
    for (; option && option->name; option++)
        printf(" --%s%s", option->name, option->value ? "=" : "");
}

/* In a usage line, what is typed as it stands is in lower case. */
static void bash_choices(const char *key, const char *place)
{
    for (size_t length; *place && !strchr(" \n", *place); place += length ? length : 1) {
        length = strcspn(place, " |[]\n");
        if (length && *place != '-' && strspn(place, "abcdefghijklmnopqrstuvwxyz-") == length)
            printf("    words['%s']+=' %.*s'\n", key, (int)length, place);
    }
}

/* A lone bar parts the forms of a command. Later words are kept under their form and place. */
static void bash_words(const struct command *command)
{
    const char *form = NULL;
    int given = 0;
    for (const char *at = command->usage; at && *at; at += strspn(at, " \n")) {
        char key[NAME_BYTES];
        form = given ? form : at;
        snprintf(key, sizeof key, "%s/%.*s/%d", command->name,
                 given ? (int)strcspn(form, " \n") : 0, form, given);
        bash_choices(key, at);
        given = *at == '|' ? 0 : given + 1;
        at += strcspn(at, " \n");
    }
}

static void bash_command(const struct command *command)
{
    printf("    options[%s]='", command->name);
    for (size_t set = 0; set < CLI_MAX_OPTION_SETS; set++)
        bash_options(command->options[set]);
    puts("'");
    bash_words(command);
}

static void bash_shipped(const char *variable, const struct shipped_file *file)
{
    printf("    %s='", variable);
    for (; file->name; file++)
        printf(" %s", file->name);
    puts("'");
}

static void bash_tables(void)
{
    for (size_t i = 0; commands[i]; i++)
        bash_command(commands[i]);
    fputs("    common='", stdout);
    bash_options(cli_common_options);
    fputs("'\n    controllers='", stdout);
    for (size_t i = 0; controllers[i]; i++)
        printf(" %s", controllers[i]->name);
    puts("'");
    bash_shipped("machines", shipped_machines);
    bash_shipped("recipes", shipped_recipes);
    bash_shipped("examples", shipped_examples);
}

static void copy_line(const char *line)
{
    static const struct {
        const char *mark;
        void (*print)(void);
    } fillers[] = {
        {.mark = "@TITLE@", .print = man_title},
        {.mark = "@COMMANDS@", .print = man_commands},
        {.mark = "@OPTIONS@", .print = man_common_options},
        {.mark = "@TABLES@", .print = bash_tables},
    };
    for (size_t i = 0; i < COUNT_OF(fillers); i++) {
        if (strstr(line, fillers[i].mark)) {
            fillers[i].print();
            return;
        }
    }
    fputs(line, stdout);
}

int main(void)
{
    char line[BUFSIZ];
    while (fgets(line, sizeof line, stdin))
        copy_line(line);
    return fflush(stdout) == 0 && !ferror(stdout) ? EXIT_SUCCESS : EXIT_FAILURE;
}
