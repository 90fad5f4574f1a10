/* From main's arguments to a command and its options. */
#ifndef FEF_SRC_CLI_PARSE_H
#define FEF_SRC_CLI_PARSE_H

#include "src/cli/cli.h"

/* Without a command's name among the words, cli->command is NULL. */
bool cli_parse(struct cli *cli, int argc, char *const *argv, struct error *error);
const struct command *cli_find_command(const char *name);

/* Of the whole program for NULL. */
void cli_help(const struct command *command);

#endif
