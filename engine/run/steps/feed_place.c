#include "engine/run/steps/feed_place.h"

#include "engine/run/actuation/halt.h"
#include "engine/run/sensing/supply.h"
#include "engine/run/state/alarm_latch.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/task.h"
#include "engine/run/steps/mix_timing.h"

#define SLOWED_SHARE 0.97

void feed_place_start(struct engine *engine)
{
    struct feeder *feeder = &engine->feeder;
    const struct progress *progress = &engine->view.progress;
    feeder->move = progress->move;
    feeder->along_mm = progress->along_mm;
    feeder->bead_mm = progress->bead_mm;
    feeder->nozzle = feeder->dry_ram = -1;
    feeder->in_bead = feeder->laid = feeder->purging = false;
    feeder->standing.dwell_s = 0;
    mix_timing_start(engine);
}

void feed_place_note_slowing(struct engine *engine, const struct move *move, double share)
{
    if (share >= SLOWED_SHARE || move->layer == engine->feeder.slowed_layer)
        return;
    engine->feeder.slowed_layer = move->layer;
    emit_message(engine, EVENT_SLOWED, -1,
                 "Table slowed to %.0f %% in layer %u: the ram cannot keep up", 100 * share,
                 move->layer);
}

void feed_place_count(struct engine *engine, const struct move *move, double volume_mm3)
{
    engine->feeder.mix_timing.fed_mm3 += volume_mm3;
    for (int ram = 0; ram < ram_count(engine); ram++)
        engine->feeder.queued_ml[ram] +=
            volume_mm3 * supply_share(engine->machine, move, ram) / MM3_PER_ML;
}

void feed_place_watch(struct engine *engine)
{
    struct feeder *feeder = &engine->feeder;
    supply_watch(engine);
    if (!task_is_feeding(engine) || !gantry_at_rest(engine))
        return;

    struct progress *progress = &engine->view.progress;
    progress->move = feeder->move;
    progress->along_mm = feeder->along_mm;
    progress->bead_mm = feeder->bead_mm;
    if (feeder->dry_ram >= 0)
        alarm_raise(engine, ALARM_PASTE_LOW, feeder->dry_ram,
                    "%.1f ml is too little for the next bead",
                    engine->view.memory.rams[feeder->dry_ram].paste_left_ml);
    else if (feeder->move == engine->job.plan->count)
        halt_end_build(engine, OUTCOME_DONE);
}
