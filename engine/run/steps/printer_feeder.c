#include "engine/run/steps/printer_feeder.h"

#include "engine/run/actuation/printer_rams.h"
#include "engine/run/actuation/rams.h"
#include "engine/run/safety/supervisor.h"
#include "engine/run/sensing/printer_model.h"
#include "engine/run/sensing/supply.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"
#include "engine/run/steps/feed_place.h"
#include "engine/run/steps/mix_timing.h"

#include <string.h>

#define CORRECTION_S 0.3

/* An estimate from the middle of a start or a rest is rough, and a stroke that is planned from it
 * would not take back what the last one gave. So it counts once the flow has been seen this long.
 */
#define SETTLED_S 1.0

enum { MOST_PIECES_A_TICK = 256 };

static void begin_feed(struct engine *engine, struct step *step)
{
    (void)step;
    struct feeder *feeder = &engine->feeder;
    feed_place_start(engine);
    printer_moves_start(&engine->printer, engine->machine, engine->job.plan, feeder->move,
                        feeder->along_mm, feeder->bead_mm);
    for (int nozzle = 0; nozzle < machine_nozzles(engine->machine); nozzle++)
        if (engine->nozzle_states[nozzle].nozzle.ram_count > 0)
            printer_rams_plan(engine, &engine->nozzle_states[nozzle]);
    feeder->paced_s = -INFINITY;
}

/* A load cell cannot steer a stroke, which is sent long before it runs. But each new piece of even
 * flow is planned from what the observer has learnt, so it makes up for drift and for bubbles. */
static void correct(struct engine *engine, int nozzle)
{
    struct feeder *feeder = &engine->feeder;
    struct printer_moves *moves = &engine->printer;
    struct nozzle_state *nozzle_state = &engine->nozzle_states[nozzle];
    if (engine->now_s < feeder->paced_s + CORRECTION_S && nozzle == feeder->nozzle)
        return;
    if (moves->doing == PRINTER_LAYING && !pacer_between_strokes(&moves->pacer))
        return;
    feeder->paced_s = engine->now_s;
    feeder->nozzle = nozzle;
    feeder->pacing = rams_pacing(engine, nozzle, moves->travels[nozzle].plant.working_mm3_s);
    double seen_s = moves->now_s - moves->opened_s - motion_left_s(gantry_motion(engine));
    if (!state_estimate(engine, nozzle) || engine->job.dry_run || moves->doing == PRINTER_RESTING ||
        seen_s < SETTLED_S)
        return;
    printer_model_look_ahead(engine, nozzle_state);
    ram_travel_correct(&moves->travels[nozzle], &nozzle_state->queued);
}

static void count(struct engine *engine, const struct segment *segment,
                  const struct bead_scale *scale)
{
    struct feeder *feeder = &engine->feeder;
    const struct printer_moves *moves = &engine->printer;
    if (segment->move != NO_MOVE && segment_extrudes(segment)) {
        const struct move *move = &engine->job.plan->moves[segment->move];
        bool lays = segment->area_mm2 > 0;
        feed_place_count(engine, move,
                         lays ? (moves->bead_mm - feeder->bead_mm) * move->area_mm2
                              : segment->flow_mm3_s * segment->dwell_s);
        double flow_mm3_s =
            scale->flow_share * scale->speed_share * move->area_mm2 * move->speed_mm_s;
        if (lays)
            feed_place_note_slowing(engine, move, scale->max_flow_mm3_s / flow_mm3_s);
        feeder->laid = feeder->laid || lays;
    }
    feeder->move = moves->move;
    feeder->along_mm = moves->along_mm;
    feeder->bead_mm = moves->bead_mm;
}

static bool feed_piece(struct engine *engine)
{
    struct feeder *feeder = &engine->feeder;
    struct printer_moves *moves = &engine->printer;
    const struct plan *plan = engine->job.plan;
    const struct overrides *overrides = &engine->view.progress.overrides;
    double mix[MAX_RAMS] = {0};
    if (moves->move < plan->count) {
        correct(engine, plan->moves[moves->move].nozzle);
        mix_timing_mix(engine, mix);
    }
    if (printer_moves_at_bead(moves) && (feeder->dry_ram = supply_short_ram(engine)) >= 0)
        return false;
    const struct printer_order order = {
        {overrides->flow_pct / 100, overrides->speed_pct / 100, feeder->pacing.max_flow_mm3_s},
        mix};
    struct segment segment;
    bool more = printer_moves_next(moves, &order, &segment);
    if (!more)
        segment = (struct segment){.move = NO_MOVE};
    count(engine, &segment, &order.scale);
    segment.to_mm[AXIS_Z] = state_adjusted_z_mm(engine, segment.to_mm[AXIS_Z]);
    if (engine->job.dry_run && moves->doing == PRINTER_PURGING)
        return more;
    if (engine->job.dry_run)
        memset(segment.ram_mm, 0, sizeof segment.ram_mm);
    else if (segment_extrudes(&segment))
        engine->nozzle_states[segment.nozzle].primed = true;
    return more && supervisor_queue(engine, &segment);
}

/* The force that is planned for the end of the move under way. */
static void show_target(struct engine *engine)
{
    const struct segment *segment = engine->point.segment;
    const struct nozzle_state *nozzle_state = &engine->nozzle_states[segment ? segment->nozzle : 0];
    for (int i = 0; segment && i < nozzle_state->model.count && !engine->job.dry_run; i++) {
        const struct plant_ram *ram = &nozzle_state->model.rams[i];
        double force_n = segment_extrudes(segment) && nozzle_state->model.count == 1
                             ? segment->level * nozzle_state->model.nozzle_n
                             : positive(ram->force_n);
        engine->rams[segment->nozzle + i].target_n =
            force_n > 0 ? positive(force_n + plant_seal_n(ram, force_n)) : 0;
    }
}

static bool run_feed(struct engine *engine, struct step *step)
{
    (void)step;
    for (int i = 0; i < MOST_PIECES_A_TICK && engine->feeder.dry_ram < 0 &&
                    task_is_feeding(engine) && printer_rams_want_more(engine) && feed_piece(engine);
         i++)
        continue;
    show_target(engine);
    feed_place_watch(engine);
    return false;
}

const struct step_kind printer_feed_step = {
    .activity = "building", .role = ROLE_FEED, .begin = begin_feed, .run = run_feed};
