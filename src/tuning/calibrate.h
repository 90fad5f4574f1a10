/* fef tune for a ram with no load cell. */
#ifndef FEF_SRC_TUNING_CALIBRATE_H
#define FEF_SRC_TUNING_CALIBRATE_H

#include "src/station/station.h"

extern const struct cli_option calibrate_options[];

/* Whether the command line has any of those. */
bool calibrate_is_asked(const struct cli *cli);

/* Whether they call for G-code or give readings, so that no port is opened. */
bool calibrate_is_offline(const struct cli *cli);

/* Whether an operator is at a terminal to answer questions. */
bool calibrate_asks(const struct cli *cli);

/* For that ram's nozzle. Adds to the lists "fits" and "patterns" of answer, and returns the exit
 * status. The station may be connected afterwards. */
int calibrate_nozzle(struct station *station, int ram, json_t *answer);

#endif
