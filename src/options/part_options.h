/* The options of every command that takes a part. */
#ifndef FEF_SRC_OPTIONS_PART_OPTIONS_H
#define FEF_SRC_OPTIONS_PART_OPTIONS_H

#include "engine/planner/part.h"
#include "src/cli/cli.h"

struct setup; /* src/options/setup.h */
struct store; /* db/store/store.h */

extern const struct cli_option part_options[];

/* The command's words are the files. */
bool part_options_read(const struct cli *cli, struct part_order *order, struct error *error);

/* The same, then setup_prepare_part. The store, which may be NULL, is for --shrinkage. */
bool part_options_prepare(const struct cli *cli, const struct setup *setup, struct store *store,
                          struct part *part, struct error *error);

/* For a command that moves nothing: prepares the part and returns what use does with it.
 * with_log also asks whether the store has room for the build's log. */
typedef int part_use(const struct cli *cli, const struct setup *setup, const struct part *part);
int part_options_run(const struct cli *cli, bool with_log, part_use *use);

/* The warnings, then the problems, on standard error. */
void part_note_remarks(const struct part *part);

/* The object that fef check prints. */
json_t *part_json(const struct part *part);

#endif
