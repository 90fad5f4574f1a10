#include "engine/plan/outlet_mix.h"

#include "engine/base/list.h"

#include <string.h>

/* The pastes of a move: its mix, or the one of its own nozzle. */
static void pastes_of(const struct move *move, uint16_t mix[MAX_RAMS - 1])
{
    for (int i = 0; i < MAX_RAMS - 1; i++)
        mix[i] = move->nozzle ? (move->nozzle == i + 1) * MIX_FULL : move->mix[i];
}

static void shares_of(const double others[MAX_RAMS - 1], double mix[MAX_RAMS])
{
    mix[1] = clamp(others[0], 0, 1);
    mix[2] = clamp(others[1], 0, 1);
    mix[0] = fmax(0, 1 - mix[1] - mix[2]);
}

static void unpack(const uint16_t packed[MAX_RAMS - 1], double mix[MAX_RAMS])
{
    move_mix(&(struct move){.mix = {packed[0], packed[1]}}, mix);
}

static double passed_mm3(const struct plan_change *change, int paste, double out_mm3)
{
    return change->before_mm3[paste] + (out_mm3 - change->out_mm3) * change->mix[paste] / MIX_FULL;
}

static bool note(struct plan *plan, size_t *capacity, double out_mm3, const uint16_t *mix)
{
    struct plan_change change = {.out_mm3 = out_mm3, .bead_mm = INFINITY, .mix = {mix[0], mix[1]}};
    if (plan->change_count) {
        const struct plan_change *last = &plan->changes[plan->change_count - 1];
        if (memcmp(last->mix, mix, sizeof last->mix) == 0)
            return true;
        for (int paste = 0; paste < MAX_RAMS - 1; paste++)
            change.before_mm3[paste] = passed_mm3(last, paste, out_mm3);
    }
    if (!LIST_ROOM(plan->changes, plan->change_count, *capacity))
        return false;
    plan->changes[plan->change_count++] = change;
    return true;
}

static bool note_content(struct plan *plan, size_t *capacity)
{
    double cell_mm3 = plan->mixer.volume_mm3 / MIXER_CELLS;
    for (int i = 0; i < MIXER_CELLS && cell_mm3 > 0; i++) {
        double mix[MAX_RAMS];
        uint16_t packed[MAX_RAMS - 1];
        mixer_outlet(&plan->mixer, (i + 0.5) * cell_mm3, mix);
        mix_pack(mix, packed);
        if (!note(plan, capacity, i * cell_mm3, packed))
            return false;
    }
    return true;
}

static bool note_feed(struct plan *plan, size_t *capacity)
{
    double in_mm3 = 0;
    for (size_t i = 0; i < plan->count; i++) {
        double volume_mm3 = plan_volume_mm3(plan, i);
        uint16_t mix[MAX_RAMS - 1];
        pastes_of(&plan->moves[i], mix);
        if (volume_mm3 > 0 && !note(plan, capacity, in_mm3 + plan->mixer.volume_mm3, mix))
            return false;
        in_mm3 += volume_mm3;
    }
    return true;
}

static void place_changes(struct plan *plan)
{
    double out_mm3 = 0, bead_mm = 0;
    size_t next = 0;
    for (size_t i = 0; i < plan->count && next < plan->change_count; i++) {
        const struct move *move = &plan->moves[i];
        bool bead = move->kind == MOVE_BEAD;
        double end_mm3 = out_mm3 + plan_volume_mm3(plan, i);
        for (; next < plan->change_count && plan->changes[next].out_mm3 < end_mm3; next++) {
            struct plan_change *change = &plan->changes[next];
            change->bead_mm = bead_mm + (bead ? (change->out_mm3 - out_mm3) / move->area_mm2 : 0);
        }
        bead_mm += bead ? plan_length_mm(plan, i) : 0;
        out_mm3 = end_mm3;
    }
}

static bool uses_other_pastes(const struct plan *plan)
{
    for (size_t i = 0; i < plan->count; i++)
        if (plan->moves[i].nozzle || plan->moves[i].mix[0] || plan->moves[i].mix[1])
            return true;
    return false;
}

bool outlet_mix_index(struct plan *plan)
{
    size_t capacity = 0;
    free(plan->changes);
    plan->changes = NULL;
    plan->change_count = 0;
    if (!note_content(plan, &capacity))
        return false;
    if ((plan->change_count > 1 || uses_other_pastes(plan))
            ? !note_feed(plan, &capacity)
            : !note(plan, &capacity, plan->mixer.volume_mm3, (uint16_t[MAX_RAMS - 1]){0}))
        return false;
    place_changes(plan);
    return true;
}

/* How many changes have that field at or below the value. */
static size_t changes_up_to(const struct plan *plan, bool by_bead, double value)
{
    size_t low = 0, high = plan->change_count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        const struct plan_change *change = &plan->changes[middle];
        if ((by_bead ? change->bead_mm : change->out_mm3) <= value)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static const struct plan_change *change_at(const struct plan *plan, double out_mm3)
{
    size_t count = changes_up_to(plan, false, out_mm3);
    return &plan->changes[count ? count - 1 : 0];
}

/* The mean over one change-over, so that a step becomes a ramp of that length. */
void outlet_mix_at(const struct plan *plan, double out_mm3, double mix[MAX_RAMS])
{
    if (!plan->change_count) {
        unpack((uint16_t[MAX_RAMS - 1]){0}, mix);
        return;
    }
    double width_mm3 = plan->changeover_mm3, others[MAX_RAMS - 1];
    double from_mm3 = out_mm3 - width_mm3 / 2, to_mm3 = out_mm3 + width_mm3 / 2;
    const struct plan_change *first = change_at(plan, from_mm3), *last = change_at(plan, to_mm3);
    if (first == last) {
        unpack(first->mix, mix);
        return;
    }
    for (int i = 0; i < MAX_RAMS - 1; i++)
        others[i] = (passed_mm3(last, i, to_mm3) - passed_mm3(first, i, from_mm3)) / width_mm3;
    shares_of(others, mix);
}

double outlet_mix_next_change_mm(const struct plan *plan, double bead_mm, double mix[MAX_RAMS])
{
    size_t next = changes_up_to(plan, true, fmax(bead_mm, 0));
    if (next >= plan->change_count || !isfinite(plan->changes[next].bead_mm)) {
        if (next)
            unpack(plan->changes[next - 1].mix, mix);
        else
            outlet_mix_at(plan, 0, mix);
        return INFINITY;
    }
    unpack(plan->changes[next].mix, mix);
    return plan->changes[next].bead_mm - bead_mm;
}
