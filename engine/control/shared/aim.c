#include "engine/control/shared/aim.h"

/* Below this share a channel is treated as linear, or a trickle would swing its ram's force. */
#define TRICKLE_SHARE 0.01

static void find_forces(struct aim *aim, const struct plant *plant)
{
    double flow = plant->count > 1 ? paste_outflow_mm_s(&plant->law, aim->level) : 0;
    for (int i = 0; i < plant->count; i++) {
        aim->force_n[i] = aim->level * plant->nozzle_n * (1 + plant->lump);
        if (flow > 0)
            aim->force_n[i] += plant->rams[i].channel_n * aim->share[i] * flow *
                               pow(square(flow) * (square(aim->share[i]) + square(TRICKLE_SHARE)),
                                   (1 / plant->law.exponent - 1) / 2);
    }
}

void aim_at(struct aim *aim, const struct nozzle *nozzle, const struct plant *plant,
            const double share[MAX_RAMS], double level)
{
    *aim = (struct aim){.level = level};
    for (int i = 0; i < plant->count; i++) {
        aim->share[i] = share[i];
        aim->lead = share[i] > share[aim->lead] ? i : aim->lead;
    }
    find_forces(aim, plant);
    for (int i = 0; i < plant->count; i++) {
        double most_n = FORCE_CEILING * nozzle->specs[i].max_force_n;
        most_n -= paste_friction_n(&plant->rams[i].paste, most_n);
        if (aim->force_n[i] > most_n) {
            aim->level *= most_n / aim->force_n[i];
            find_forces(aim, plant);
        }
    }
}
