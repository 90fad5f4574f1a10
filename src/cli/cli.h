/* The command line: commands, their options, and how they answer. */
#ifndef FEF_SRC_CLI_CLI_H
#define FEF_SRC_CLI_CLI_H

#include "engine/base/error.h"

#include <jansson.h>
#include <stddef.h>

enum { EXIT_DONE = 0, EXIT_PROBLEM = 1, EXIT_USAGE = 2 };
enum { CLI_MAX_ITEMS = 64, CLI_MAX_OPTION_SETS = 4 };

/* A name takes a value in every command or in none, as options may come before the command. */
struct cli_option {
    const char *name;
    const char *value; /* its name in the help; NULL for a flag */
    const char *help;
};

struct cli;

struct command {
    const char *name, *usage, *summary, *example;

    /* Beyond --machine, --recipe, --db, --controller, --fast, --seed and --json, which every
     * command takes. Each set ends in an empty option. */
    const struct cli_option *options[CLI_MAX_OPTION_SETS];
    int (*run)(const struct cli *cli);
};

struct cli {
    const struct command *command;
    const char *words[CLI_MAX_ITEMS]; /* after the command's name */
    size_t word_count;
    struct {
        const char *name, *value;
    } given[CLI_MAX_ITEMS];
    size_t given_count;
};

extern const struct cli_option cli_common_options[];

bool cli_flag(const struct cli *cli, const char *name);

/* The last value given, or the nth; NULL if there is none. */
const char *cli_text(const struct cli *cli, const char *name);
const char *cli_nth(const struct cli *cli, const char *name, size_t n);

/* These leave value alone if the option is not given. */
bool cli_number(const struct cli *cli, const char *name, double low, double high, double *value,
                struct error *error);
bool cli_integer(const struct cli *cli, const char *name, long low, long high, long *value,
                 struct error *error);

/* A build's number from a word, which may be NULL. */
bool cli_build_number(const char *word, long *build, struct error *error);

/* Print the cause on standard error and return the status. */
int cli_fail(int status, const struct error *error);
int cli_usage(const struct cli *cli, const char *cause);

/* To standard output or standard error, with control characters other than LF made harmless. */
void cli_print(const char *format, ...) PRINTF_LIKE(1);
void cli_note(const char *format, ...) PRINTF_LIKE(1);

/* Prints the object and releases it. */
void cli_print_json(json_t *object);

/* Never fail: NaN becomes null, and broken UTF-8 is mended. */
json_t *cli_json_number(double value);
json_t *cli_json_text(const char *text);

#endif
