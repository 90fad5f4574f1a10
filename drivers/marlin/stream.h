/* Feeds the printer with the core's pieces, and keeps the mirror in step with it. */
#ifndef FEF_DRIVERS_MARLIN_STREAM_H
#define FEF_DRIVERS_MARLIN_STREAM_H

#include "drivers/marlin/state.h"

struct printer_traits marlin_stream_traits(const struct machine *machine);

/* Adds to the sender all that is due. */
void marlin_stream_feed(struct marlin *marlin);

/* The printer has answered that line with an ok. */
void marlin_stream_answered(struct marlin *marlin, const struct sent_line *line);

/* It has answered that line with a place, at any stage. */
void marlin_stream_placed(struct marlin *marlin, const struct sent_line *line,
                          const struct marlin_reply *reply);

#endif
