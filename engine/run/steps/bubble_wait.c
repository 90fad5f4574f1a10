#include "engine/run/steps/bubble_wait.h"

#include "engine/run/actuation/halt.h"
#include "engine/run/safety/supervisor.h"
#include "engine/run/state/emit.h"

#include <string.h>

#define PIECE_S 0.1 /* short, as a real gantry's queue cannot always be taken back */

static bool starved(const struct engine *engine, int nozzle)
{
    const struct nozzle_state *nozzle_state = &engine->nozzle_states[nozzle];

    /* A printer would stop too late to be of use. */
    return machine_firmware(engine->machine) == FIRMWARE_NONE && nozzle_state->in_contact &&
           observer_starved(nozzle_state->observer);
}

static void begin(struct engine *engine, const struct segment *segment)
{
    struct segment *standing = &engine->feeder.standing;
    const struct process *process = &engine->contents[segment->nozzle].recipe.process;
    *standing = (struct segment){
        .dwell_s = fmax(PIECE_S, engine->period_s),
        .flow_mm3_s = fmin(process_flow_mm3_s(process), engine->feeder.pacing.max_flow_mm3_s),
        .nozzle = segment->nozzle,
        .move = NO_MOVE};
    memcpy(standing->mix, segment->mix, sizeof standing->mix);
    halt_gantry(engine, true);
    engine->nozzle_states[standing->nozzle].controlled = false;
    emit_message(engine, EVENT_INFO, -1, "No paste comes out: the gantry waits for it");
}

enum bubble_wait bubble_wait_run(struct engine *engine)
{
    struct segment *standing = &engine->feeder.standing;
    const struct segment *segment = engine->point.segment;
    if (!(standing->dwell_s > 0)) {
        if (!segment || !(segment->area_mm2 > 0) || !starved(engine, segment->nozzle))
            return BUBBLE_WAIT_NONE;
        begin(engine, segment);
    }
    if (starved(engine, standing->nozzle)) {
        if (motion_left_s(gantry_motion(engine)) < 2 * standing->dwell_s)
            supervisor_queue(engine, standing);
        return BUBBLE_WAIT_ON;
    }
    if (standing->flow_mm3_s > 0)
        halt_gantry(engine, false);
    standing->flow_mm3_s = 0;
    if (!gantry_at_rest(engine))
        return BUBBLE_WAIT_ON;
    standing->dwell_s = 0;
    return BUBBLE_WAIT_OVER;
}
