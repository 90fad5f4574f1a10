/* What a nozzle's controller will ask of the gantry, judged from the fits. */
#ifndef FEF_PREFLIGHT_PACE_H
#define FEF_PREFLIGHT_PACE_H

#include "engine/preflight/part_setting.h"

static inline struct pacing pace_of(const struct part_setting *setting, int index,
                                    double flow_mm3_s)
{
    struct nozzle nozzle = nozzle_of(setting->machine, setting->contents, index);
    struct paste pastes[MAX_RAMS] = {0};
    if (!setting->controllers || !setting->controllers[index] || nozzle.ram_count == 0)
        return (struct pacing){.max_flow_mm3_s = INFINITY};
    for (int ram = 0; ram < nozzle.ram_count; ram++)
        pastes[ram] = nozzle.contents[ram].fit.paste;
    struct pacing pacing = setting->controllers[index]->pace(&nozzle, pastes, flow_mm3_s);
    if (!(pacing.max_flow_mm3_s > 0))
        pacing.max_flow_mm3_s = INFINITY;
    return pacing;
}

#endif
