/* The actions of `fef batch` that only read. */
#ifndef FEF_SRC_RECORDS_BATCH_SHOW_H
#define FEF_SRC_RECORDS_BATCH_SHOW_H

#include "db/tables/batches.h"
#include "src/cli/cli.h"

bool batch_show_list(const struct cli *cli, struct store *store, struct error *error);
bool batch_show_one(const struct cli *cli, struct store *store, struct error *error);
bool batch_show_text(const struct cli *cli, struct store *store, struct error *error);
bool batch_show_fits(const struct cli *cli, struct store *store, struct error *error);

#endif
