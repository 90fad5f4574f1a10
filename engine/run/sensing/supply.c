#include "engine/run/sensing/supply.h"

#include "engine/run/state/alarm_latch.h"
#include "engine/run/state/state.h"

#define RESERVE_SHARE 0.00225 /* of a full syringe */

enum { MOST_MOVES_SCANNED = 50000 };

static double reserve_ml(const struct engine *engine, int ram)
{
    return RESERVE_SHARE * ram_capacity_ml(engine->rams[ram].spec);
}

/* What the ram can still push out at working force, less what is queued. */
static double usable_ml(struct engine *engine, int number)
{
    const struct ram *ram = &engine->rams[number];
    struct paste paste = state_paste(engine, number);
    double loading_mm = paste_stored_mm(&paste, ram->spec->max_force_n) -
                        paste_stored_mm(&paste, clamp(ram->force_n, 0, ram->spec->max_force_n));
    double stroke_mm = ram->home_mm + ram->spec->stroke_mm - ram->position_mm - loading_mm;
    return fmin(engine->view.memory.rams[number].paste_left_ml,
                stroke_mm * ram->spec->displacement_mm2 / MM3_PER_ML) -
           reserve_ml(engine, number);
}

double supply_share(const struct machine *machine, const struct move *move, int ram)
{
    double mix[MAX_RAMS];
    move_mix(move, mix);
    return machine_mixes(machine) ? mix[ram] : ram == move->nozzle;
}

static double next_bead_ml(const struct engine *engine, int ram)
{
    const struct plan *plan = engine->job.plan;
    size_t first = engine->feeder.move;
    double volume_mm3 = 0;
    for (size_t i = first; i < plan->count && i - first < MOST_MOVES_SCANNED; i++) {
        const struct move *move = &plan->moves[i];
        if (move->kind != MOVE_BEAD)
            break;
        volume_mm3 += plan_volume_mm3(plan, i) * supply_share(engine->machine, move, ram);
    }
    return volume_mm3 / MM3_PER_ML;
}

/* The ram that would run dry in the next bead, or -1. The first bead after a resume always goes
 * ahead, as one may need more than any syringe holds. */
int supply_short_ram(struct engine *engine)
{
    double flow_share = engine->view.progress.overrides.flow_pct / 100;
    for (int ram = 0; ram < ram_count(engine) && engine->feeder.laid; ram++) {
        if (!engine->view.rams[ram].in_contact)
            continue;
        double left_ml = usable_ml(engine, ram) - reserve_ml(engine, ram);
        if (engine->view.rams[ram].needed_ml * flow_share > left_ml) {
            double need_ml = next_bead_ml(engine, ram) * flow_share;
            if (need_ml > 0 && need_ml > left_ml)
                return ram;
        }
    }
    return -1;
}

/* The last resort, for a bead that is longer than the syringe lasts. */
void supply_watch(struct engine *engine)
{
    const struct segment *segment = engine->point.segment;
    if (!segment || !segment_extrudes(segment))
        return;
    for (int ram = 0; ram < ram_count(engine); ram++) {
        bool gives =
            machine_mixes(engine->machine) ? segment->mix[ram] > 0 : ram == segment->nozzle;
        if (gives && engine->view.rams[ram].in_contact && usable_ml(engine, ram) < 0) {
            alarm_raise(engine, ALARM_PASTE_LOW, ram, "%.1f ml is left",
                        engine->view.memory.rams[ram].paste_left_ml);
            return;
        }
    }
}
