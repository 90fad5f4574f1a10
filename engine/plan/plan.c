#include "engine/plan/plan.h"

#include "engine/plan/outlet_mix.h"

#include <stdlib.h>

void plan_free(struct plan *plan)
{
    free(plan->moves);
    free(plan->layers);
    free(plan->changes);
    *plan = (struct plan){0};
}

const char *move_fault(const struct move *move)
{
    for (int axis = 0; axis < AXES; axis++)
        if (!isfinite(move->to_mm[axis]))
            return "its place is not a number";
    if (move->kind > MOVE_PURGE || move->nozzle >= MAX_RAMS)
        return "its kind or nozzle is unknown";
    if (move->mix[0] + move->mix[1] > MIX_FULL)
        return "its shares add up to more than the whole";
    bool in_place = move->kind == MOVE_WAIT || move->kind == MOVE_PURGE;
    if (!isfinite(move->speed_mm_s) || !(in_place || move->speed_mm_s > 0))
        return "it has no speed";
    if (!isfinite(move->area_mm2) || move->area_mm2 < 0)
        return "its amount is not a positive number";
    return move->kind == MOVE_BEAD && move->area_mm2 == 0 ? "it is a bead without paste" : NULL;
}

static double measure_bead(struct plan *plan, size_t move, struct box *box)
{
    double from_mm[AXES], to_mm[AXES];
    plan_place_before(plan, move, from_mm);
    point_of(plan->moves[move].to_mm, to_mm);
    if (move == 0 || plan->moves[move - 1].kind != MOVE_BEAD)
        box_add(box, from_mm);
    box_add(box, to_mm);
    double length_mm = distance_mm(from_mm, to_mm);
    plan->bead_mm += length_mm;
    return length_mm * plan->moves[move].area_mm2;
}

static void count_paste(const struct move *move, double volume_mm3, double used_mm3[MAX_RAMS])
{
    if (!move->mix[0] && !move->mix[1]) {
        used_mm3[move->nozzle] += volume_mm3;
        return;
    }
    double mix[MAX_RAMS];
    move_mix(move, mix);
    for (int ram = 0; ram < MAX_RAMS; ram++)
        used_mm3[ram] += mix[ram] * volume_mm3;
}

bool plan_measure(struct plan *plan)
{
    double used_mm3[MAX_RAMS] = {0};
    struct box box = box_empty();
    size_t layer = 0;
    plan->bead_mm = 0;
    for (size_t i = 0; i < plan->count; i++) {
        for (; layer < plan->layer_count && plan->layers[layer].first_move <= i; layer++) {
            plan->layers[layer].before_mm = plan->bead_mm;
            plan->layers[layer].before_mm3 = used_mm3[0] + used_mm3[1] + used_mm3[2];
        }
        const struct move *move = &plan->moves[i];
        if (move->kind == MOVE_BEAD)
            count_paste(move, measure_bead(plan, i, &box), used_mm3);
        else if (move->kind == MOVE_PURGE)
            count_paste(move, move->purge_mm3, used_mm3);
    }
    for (int ram = 0; ram < MAX_RAMS; ram++)
        plan->paste_ml[ram] = used_mm3[ram] / MM3_PER_ML;
    if (box_is_empty(&box))
        box_add(&box, plan->start_mm);
    point_copy(box.min_mm, plan->min_mm);
    point_copy(box.max_mm, plan->max_mm);
    return outlet_mix_index(plan);
}
