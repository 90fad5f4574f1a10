/* The list of commands. */
#ifndef FEF_SRC_COMMANDS_H
#define FEF_SRC_COMMANDS_H

#include "src/cli/cli.h"

/* Ends in NULL. */
extern const struct command *const commands[];

#endif
