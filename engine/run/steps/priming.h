/* Makes the nozzles ready: contact before a build, and after a pause also fresh paste at the tip
 * and the mixer's content. */
#ifndef FEF_RUN_STEPS_PRIMING_H
#define FEF_RUN_STEPS_PRIMING_H

#include "engine/run/state/core.h"

void priming_add(struct engine *engine);
void priming_add_contacts(struct engine *engine);

/* How long a build takes before the plan's first move and after its last. */
double priming_overhead_s(const struct machine *machine, const struct ram_contents *contents,
                          const struct plan *plan);

#endif
