#include "src/cli/cli.h"

#include "engine/textfile/text.h"

#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const struct cli_option cli_common_options[] = {
    {"machine", "M", "A machine file, or single, mixer, support, small, clay or printer"},
    {"recipe", "R", "A recipe file, shipped name or stored batch; once for each ram in use"},
    {"db", "FILE", "The store; by default fef/fef.db under the XDG data folder"},
    {"controller", "C", "flow, hybrid, tracking, adaptive, on-off or velocity"},
    {"fast", NULL, "Run on virtual time; only on a simulated machine"},
    {"seed", "N", "The simulator's seed"},
    {"json", NULL, "Print one JSON object, and nothing else, on standard output"},
    {"help", NULL, "Show how to use fef, or one command"},
    {"version", NULL, "Show the version"},
    {0},
};

static size_t count_given(const struct cli *cli, const char *name)
{
    size_t count = 0;
    for (size_t i = 0; i < cli->given_count; i++)
        count += strcmp(cli->given[i].name, name) == 0;
    return count;
}

bool cli_flag(const struct cli *cli, const char *name)
{
    return count_given(cli, name) > 0;
}

const char *cli_nth(const struct cli *cli, const char *name, size_t n)
{
    for (size_t i = 0; i < cli->given_count; i++)
        if (strcmp(cli->given[i].name, name) == 0 && n-- == 0)
            return cli->given[i].value;
    return NULL;
}

const char *cli_text(const struct cli *cli, const char *name)
{
    size_t count = count_given(cli, name);
    return count ? cli_nth(cli, name, count - 1) : NULL;
}

bool cli_number(const struct cli *cli, const char *name, double low, double high, double *value,
                struct error *error)
{
    const char *word = cli_text(cli, name);
    double number = 0;
    if (!word)
        return true;
    if (!text_number(word, &number) || !(number >= low && number <= high))
        return error_set(error, "--%s takes a number from %g to %g, not \"%s\"", name, low, high,
                         word);
    *value = number;
    return true;
}

static bool whole_number(const char *word, long low, long high, long *value)
{
    char *end = NULL;
    errno = 0;
    long number = strtol(word, &end, 10);
    if (errno || end == word || *end || number < low || number > high)
        return false;
    *value = number;
    return true;
}

bool cli_integer(const struct cli *cli, const char *name, long low, long high, long *value,
                 struct error *error)
{
    const char *word = cli_text(cli, name);
    return !word || whole_number(word, low, high, value) ||
           error_set(error, "--%s takes a whole number from %ld to %ld, not \"%s\"", name, low,
                     high, word);
}

bool cli_build_number(const char *word, long *build, struct error *error)
{
    if (!word)
        return error_set(error, "give a build's number; fef log list shows them");
    return whole_number(word, 1, INT32_MAX, build) ||
           error_set(error, "\"%s\" is not a build's number; fef log list shows them", word);
}

/* A replacement character takes three bytes, so that is the most that one byte can grow to. */
static char *printable(const char *text)
{
    size_t bytes = 3 * strlen(text) + 1;
    char *safe = malloc(bytes);
    if (safe)
        text_printable(safe, bytes, text);
    return safe;
}

static void print_safely(FILE *stream, const char *format, va_list args)
{
    char *text = NULL;
    if (vasprintf(&text, format, args) < 0)
        return;
    for (char *rest = text; rest;) {
        char *safe = printable(strsep(&rest, "\n"));
        fprintf(stream, "%s%s", safe ? safe : "", rest ? "\n" : "");
        free(safe);
    }
    free(text);
}

void cli_print(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    print_safely(stdout, format, args);
    va_end(args);
}

void cli_note(const char *format, ...)
{
    va_list args;
    va_start(args, format);
    print_safely(stderr, format, args);
    va_end(args);
}

int cli_fail(int status, const struct error *error)
{
    cli_note("%s\n", error->text);
    return status;
}

int cli_usage(const struct cli *cli, const char *cause)
{
    const struct command *command = cli->command;
    cli_note("fef %s: %s\nSee fef %s --help.\n", command->name, cause, command->name);
    return EXIT_USAGE;
}

void cli_print_json(json_t *object)
{
    json_dumpf(object, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(10));
    putchar('\n');
    json_decref(object);
}

json_t *cli_json_number(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

json_t *cli_json_text(const char *text)
{
    json_t *string = json_string(text);
    if (string || !text)
        return string ? string : json_null();
    char *safe = printable(text);
    string = json_string(safe);
    free(safe);
    return string ? string : json_null();
}
