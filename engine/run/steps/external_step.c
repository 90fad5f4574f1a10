#include "engine/run/steps/external_step.h"

#include "engine/run/actuation/rams.h"
#include "engine/run/sensing/supply.h"
#include "engine/run/state/emit.h"
#include "engine/run/steps/feeder.h"

/* The outside controller tells of no layers, so all that it lays is logged as one. */
static void begin_external(struct engine *engine, struct step *step)
{
    (void)step;
    engine->view.progress.layer = 1;
    emit_message(engine, EVENT_INFO, -1, "Ready: start the outside controller's program");
}

/* The outside controller gives no warning, so its starts and stops come without a lead. */
static bool run_external(struct engine *engine, struct step *step)
{
    struct segment segment = {.mix = {1}, .move = NO_MOVE};
    if (!engine->extruder.gate && engine->feeder.in_bead)
        engine->devices.gantry_driver->halt(engine->devices.gantry);
    engine->feeder.in_bead = engine->extruder.gate;
    while (engine->extruder.gate && feeder_stand(engine, &segment, INFINITY) > 0)
        continue;
    if (engine->extruder.gate)
        engine->view.progress.bead_mm +=
            engine->contents[0].recipe.process.table_speed_mm_s * engine->period_s;
    rams_control(engine, nozzle_state_of(engine, step->ram), NULL);
    supply_watch(engine);
    return false;
}

const struct step_kind external_step = {.activity = "following the start and stop signal",
                                        .role = ROLE_EXTERNAL,
                                        .begin = begin_external,
                                        .run = run_external};
