/* What a nozzle's controller will ask of the gantry, judged from the fits. */
#ifndef FEF_PREFLIGHT_PACE_H
#define FEF_PREFLIGHT_PACE_H

#include "engine/preflight/part_setting.h"

/* A nozzle as the engine will see it. It points into itself. */
struct planned_nozzle {
    struct nozzle nozzle;
    struct ram_spec specs[MAX_RAMS];
    struct paste pastes[MAX_RAMS];
};

static inline void planned_nozzle_init(struct planned_nozzle *planned,
                                       const struct part_setting *setting, int index)
{
    struct nozzle *nozzle = &planned->nozzle;
    *planned =
        (struct planned_nozzle){.nozzle = nozzle_of(setting->machine, setting->contents, index)};
    for (int i = 0; i < nozzle->ram_count; i++) {
        const struct fit *fit = &nozzle->contents[i].fit;
        const struct ram_memory *memory = &setting->memory->rams[nozzle->first_ram + i];
        planned->specs[i] = ram_as_measured(
            &nozzle->specs[i], fit_brings_traits(fit) ? &fit->traits : &memory->traits);
        planned->pastes[i] = fit->paste;
    }
    nozzle->specs = planned->specs;
}

static inline struct pacing pace_of(const struct part_setting *setting, int index,
                                    double flow_mm3_s)
{
    struct planned_nozzle planned;
    planned_nozzle_init(&planned, setting, index);
    if (!setting->controllers || !setting->controllers[index] || planned.nozzle.ram_count == 0)
        return (struct pacing){.max_flow_mm3_s = INFINITY};
    struct pacing pacing =
        setting->controllers[index]->pace(&planned.nozzle, planned.pastes, flow_mm3_s);
    if (!(pacing.max_flow_mm3_s > 0))
        pacing.max_flow_mm3_s = INFINITY;
    return pacing;
}

#endif
