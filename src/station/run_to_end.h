/* What fef run and fef resume share: following a build to its end, and telling how it ended. */
#ifndef FEF_SRC_STATION_RUN_TO_END_H
#define FEF_SRC_STATION_RUN_TO_END_H

#include "src/station/station.h"

/* Shows a build that has been asked for to its end. Returns the exit status. */
int run_to_end(struct station *station);
extern const struct cli_option watch_options[];
bool run_may_watch(const struct cli *cli, struct error *error);

/* The JSON object of a build that never began, if it is wanted. Releases problems. */
void run_print_no_build(const struct cli *cli, json_t *problems);

/* For a build that never began: the cause, the JSON object if it is wanted, and status 1. */
int run_refuse(const struct cli *cli, const struct error *error);

#endif
