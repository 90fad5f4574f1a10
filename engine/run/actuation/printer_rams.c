#include "engine/run/actuation/printer_rams.h"

#include "engine/run/safety/supervisor.h"
#include "engine/run/sensing/printer_model.h"
#include "engine/run/sensing/printer_readings.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"

#include <string.h>

enum { ROOM_FOR_A_PIECE = 64 };

struct ram_travel *printer_rams_plan(struct engine *engine, struct nozzle_state *nozzle_state)
{
    struct ram_travel *travel = &engine->printer.travels[nozzle_state->nozzle.index];
    printer_model_look_ahead(engine, nozzle_state);
    ram_travel_start(travel, &nozzle_state->nozzle, &gantry_motion(engine)->limits,
                     &nozzle_state->queued);

    /* A load cell shows how far the rams must go. */
    travel->priming = nozzle_state->primed || nozzle_state->has_cell ? PRIMED : UNPRIMED;
    return travel;
}

bool printer_rams_move(struct engine *engine, const double travel_mm[MAX_RAMS], double most_mm_s)
{
    struct segment segment = {.move = NO_MOVE};
    memcpy(segment.ram_mm, travel_mm, sizeof segment.ram_mm);
    segment_of_rams_alone(&segment, &gantry_motion(engine)->limits, most_mm_s);
    return !(segment.dwell_s > 0) || supervisor_queue(engine, &segment);
}

bool printer_rams_want_more(const struct engine *engine)
{
    const struct motion *motion = gantry_motion(engine);
    return task_step(engine) && motion_room(motion) >= ROOM_FOR_A_PIECE &&
           motion_left_s(motion) < machine_queue_s(engine->machine) + 2 * engine->period_s;
}

/* Back to where the ram just touches. A tuning has no model yet, but it has the force. */
static double unloading_mm(struct engine *engine, struct nozzle_state *nozzle_state, int i)
{
    int number = nozzle_state->nozzle.first_ram + i;
    const struct ram *ram = &engine->rams[number];
    const struct plant_ram *queued = &nozzle_state->queued.rams[i];
    double stored_mm = queued->force_n > 0 ? -plant_gap_mm(queued, 0) : 0;
    if (nozzle_state->has_cell && !state_estimate(engine, number) && !ram->silent) {
        struct paste paste = state_trusted_paste(engine, number);
        stored_mm = paste_stored_mm(&paste, positive(ram->force_n)) +
                    gantry_motion(engine)->end_ram_mm[number] - ram->read_mm;
    }
    if (!(stored_mm > 0))
        return 0;
    return fmin(stored_mm + queued->play_mm - queued->slack_mm,
                positive(ram->spec->unload_mm - ram->unloaded_mm));
}

void printer_rams_unload(struct engine *engine)
{
    for (int nozzle = 0; nozzle < machine_nozzles(engine->machine); nozzle++) {
        struct nozzle_state *nozzle_state = &engine->nozzle_states[nozzle];
        double travel_mm[MAX_RAMS] = {0};
        printer_model_look_ahead(engine, nozzle_state);
        for (int i = 0; i < nozzle_state->queued.count; i++) {
            struct ram *ram = &engine->rams[nozzle + i];
            if (!ram->located || !(ram->pushed || ram->force_n > ram_contact_n(ram->spec)))
                continue;
            travel_mm[nozzle + i] = -unloading_mm(engine, nozzle_state, i);
            ram->unloading = true;
            ram->readings_at_rest = 0;
            ram->still_at_mm = gantry_motion(engine)->end_ram_mm[nozzle + i];
        }
        printer_rams_move(engine, travel_mm, INFINITY);
    }
}

/* With a load cell, a ram that turns out to be still loaded goes back further. */
void printer_rams_run_unloading(struct engine *engine)
{
    const struct motion *motion = gantry_motion(engine);
    for (int number = 0; number < ram_count(engine); number++) {
        struct ram *ram = &engine->rams[number];
        bool has_cell = nozzle_state_of(engine, number)->has_cell;
        if (!ram->unloading || ram->position_mm != motion->end_ram_mm[number])
            continue;
        if (has_cell && ram->readings_at_rest++ * engine->period_s < 1.5 * PRINTER_READING_S)
            continue;
        ram->unloaded_mm += positive(ram->still_at_mm - ram->position_mm);
        ram->still_at_mm = ram->position_mm;
        ram->readings_at_rest = 0;
        struct paste paste = state_trusted_paste(engine, number);
        double travel_mm[MAX_RAMS] = {0};
        if (has_cell && !ram->silent && ram->force_n > 2 * ram_contact_n(ram->spec) &&
            engine->gantry.fault.alarm == ALARM_NONE)
            travel_mm[number] = -fmin(paste_stored_mm(&paste, ram->force_n),
                                      positive(ram->spec->unload_mm - ram->unloaded_mm));
        ram->unloading = ram->pushed = travel_mm[number] < -ram->spec->encoder_mm;
        if (ram->unloading)
            printer_rams_move(engine, travel_mm, INFINITY);
    }
}
