/* The machine as it stands, for which a part is planned and checked. */
#ifndef FEF_PREFLIGHT_PART_SETTING_H
#define FEF_PREFLIGHT_PART_SETTING_H

#include "engine/control/shared/controller.h"
#include "engine/plan/plan.h"
#include "engine/setup/memory.h"

struct part_setting {
    const struct machine *machine;
    const struct ram_contents *contents; /* MAX_RAMS of them */
    const struct memory *memory;
    const struct controller *const *controllers; /* for each nozzle in use */

    /* priming_overhead_s, or NULL to time the plan alone. */
    double (*overhead_s)(const struct machine *machine, const struct ram_contents *contents,
                         const struct plan *plan);
};

#endif
