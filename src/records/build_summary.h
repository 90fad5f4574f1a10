/* How run, resume, status, stop and log tell of a build. */
#ifndef FEF_SRC_RECORDS_BUILD_SUMMARY_H
#define FEF_SRC_RECORDS_BUILD_SUMMARY_H

#include "db/tables/builds.h"
#include "src/cli/cli.h"

json_t *build_summary_json(const struct build *build);

/* To standard output: that object with --json, else a few lines. */
void build_summary_print(const struct cli *cli, const struct build *build);

#endif
