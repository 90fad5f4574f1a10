/* Commands such as `fef log`, whose first word names what to do with the store. */
#ifndef FEF_SRC_RECORDS_STORE_ACTION_H
#define FEF_SRC_RECORDS_STORE_ACTION_H

#include "db/store/store.h"
#include "src/cli/cli.h"

#include <stdint.h>

struct store_action {
    const char *name;
    const char *usage;  /* what follows the name; an option that it lacks is refused */
    size_t least, most; /* words after the name */
    enum store_mode mode;
    bool (*run)(const struct cli *cli, struct store *store, struct error *error);
};

/* actions ends in one with no name. Returns the exit status. */
int store_action_run(const struct cli *cli, const struct store_action *actions);

/* The words from first on, with spaces between. False if they do not fit. */
bool store_action_words(const struct cli *cli, size_t first, char *text, size_t text_bytes);

/* Leaves the dates alone if the option is not given. */
bool store_action_day(const struct cli *cli, const char *option, int64_t *from, int64_t *until,
                      struct error *error);

/* With --json, prints the object and returns true. It is released either way. */
bool store_action_json(const struct cli *cli, json_t *object);

/* Users' text on one line, padded with spaces to a width in cells. */
void store_action_cell(const char *text, int width);

#endif
