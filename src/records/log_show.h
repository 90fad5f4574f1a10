/* One build with its events, notes and sizes, for people or as JSON. */
#ifndef FEF_SRC_RECORDS_LOG_SHOW_H
#define FEF_SRC_RECORDS_LOG_SHOW_H

#include "db/tables/builds.h"
#include "src/cli/cli.h"

bool log_show(const struct cli *cli, struct store *store, const struct build *build,
              struct error *error);
bool log_show_alarms(const struct cli *cli, struct store *store, struct error *error);

/* A figure for each axis, where NaN stands for none. Printing passes over three of those. */
json_t *log_show_axes_json(const double values[AXES]);
void log_show_axes(const char *label, const double values[AXES], int decimals, const char *unit);

#endif
