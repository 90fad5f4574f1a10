/* A printer's moves for a whole plan, from full syringes that the rams just touch. */
#ifndef FEF_PREFLIGHT_PLANNED_MOVES_H
#define FEF_PREFLIGHT_PLANNED_MOVES_H

#include "engine/pacing/printer_moves.h"
#include "engine/preflight/pace.h"

/* Large, and it points into itself. */
struct planned_moves {
    struct printer_moves moves;
    struct planned_nozzle nozzles[MAX_RAMS];
    double max_flow_mm3_s[MAX_RAMS];
};

static inline void planned_moves_start(struct planned_moves *planned, const struct plan *plan,
                                       const struct part_setting *setting)
{
    printer_moves_start(&planned->moves, setting->machine, plan, 0, 0, 0);
    for (int index = 0; index < machine_nozzles(setting->machine); index++) {
        struct nozzle *nozzle = &planned->nozzles[index].nozzle;
        planned_nozzle_init(&planned->nozzles[index], setting, index);
        if (nozzle->ram_count == 0)
            continue;
        nozzle->mixer = plan->mixer.volume_mm3 > 0 ? &plan->mixer : NULL;
        ram_travel_start(&planned->moves.travels[index], nozzle, &planned->moves.limits, NULL);
        planned->max_flow_mm3_s[index] =
            pace_of(setting, index, planned->moves.travels[index].plant.working_mm3_s)
                .max_flow_mm3_s;
    }
}

static inline bool planned_moves_next(struct planned_moves *planned, struct segment *segment)
{
    const struct printer_moves *moves = &planned->moves;
    int nozzle = moves->move < moves->plan->count ? moves->plan->moves[moves->move].nozzle
                 : moves->nozzle < 0              ? 0
                                                  : moves->nozzle;
    const struct printer_order order = {.scale = {1, 1, planned->max_flow_mm3_s[nozzle]}};
    return printer_moves_next(&planned->moves, &order, segment);
}

#endif
