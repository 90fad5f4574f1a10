#include "engine/run/ram_setup.h"

#include "engine/run/sensing/printer_model.h"
#include "engine/run/sensing/sense.h"
#include "engine/run/sensing/temperature_bands.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/state.h"

#include <string.h>

/* Of the force limit: more than this from the calibrated zero is load, not drift. */
#define MOST_DRIFT_SHARE 0.03

/* A larger correction means a wrong machine file, and would move the force limit with it. */
#define MOST_SCALE 1.5

enum { LEAST_CALIBRATION_STEPS = 10 };

static bool has_reading(const struct engine *engine, int ram, struct error *error)
{
    return (engine->rams[ram].located && !engine->rams[ram].silent) ||
           error_set(error, "load cell %d gives no reading", ram + 1);
}

static bool under_load(struct engine *engine, int number)
{
    const struct ram *ram = &engine->rams[number];
    const struct ram_memory *cell = &engine->view.memory.rams[number];
    const struct estimate *estimate = state_estimate(engine, number);
    if (!nozzle_state_of(engine, number)->has_cell)
        return ram->pushed;
    if (estimate && estimate->force_n > ram->spec->force_resolution_n)
        return true;
    double force_n = (ram->mean_raw_n - cell->zero_n) * cell->cell_scale;
    return !ram->retracted && force_n > MOST_DRIFT_SHARE * ram->spec->max_force_n;
}

bool ram_setup_zero(struct engine *engine, const struct request *request, struct error *error)
{
    struct ram *ram = &engine->rams[request->ram];
    struct ram_memory *cell = &engine->view.memory.rams[request->ram];
    if (!has_reading(engine, request->ram, error))
        return false;
    if (under_load(engine, request->ram))
        return error_set(
            error, "load cell %d is under load, %.*f N; jog or retract the ram off the paste first",
            request->ram + 1, ram_decimals(ram->spec),
            (ram->mean_raw_n - cell->tare_n) * cell->cell_scale);
    sense_lose_contact(engine, nozzle_state_of(engine, request->ram));
    cell->tare_n = ram->mean_raw_n;
    engine->view.rams[request->ram].zeroed = true;
    emit_message(engine, EVENT_INFO, request->ram, "Load cell %d zeroed", request->ram + 1);
    emit_checkpoint(engine, OUTCOME_RUNNING);
    return true;
}

bool ram_setup_calibrate(struct engine *engine, const struct request *request, struct error *error)
{
    const struct ram *ram = &engine->rams[request->ram];
    struct ram_memory *cell = &engine->view.memory.rams[request->ram];
    double least_n = LEAST_CALIBRATION_STEPS * ram->spec->force_resolution_n;
    double read_n = ram->mean_raw_n - cell->tare_n;
    double scale = request->value / read_n;
    if (!has_reading(engine, request->ram, error))
        return false;
    if (!engine->view.rams[request->ram].zeroed)
        return error_set(error, "zero load cell %d first, without the force on it",
                         request->ram + 1);
    if (!(request->value >= least_n && request->value <= ram->spec->max_force_n))
        return error_set(error, "use a known force from %.*f to %g N", ram_decimals(ram->spec),
                         least_n, ram->spec->max_force_n);
    if (!(scale >= 1 / MOST_SCALE && scale <= MOST_SCALE))
        return error_set(error,
                         "load cell %d reads %.*f N for %g N; put the force on it, or correct its "
                         "scale in the machine file",
                         request->ram + 1, ram_decimals(ram->spec), read_n, request->value);
    sense_lose_contact(engine, nozzle_state_of(engine, request->ram));
    cell->cell_scale = scale;
    cell->zero_n = cell->tare_n;
    emit_message(engine, EVENT_INFO, request->ram, "Load cell %d calibrated at %g N: scale %.3f",
                 request->ram + 1, request->value, scale);
    emit_checkpoint(engine, OUTCOME_RUNNING);
    return true;
}

bool ram_setup_assign(struct engine *engine, const struct request *request, struct error *error)
{
    int ram = request->ram;
    if (!request->content || !request->content->used)
        return error_set(error, "there is no recipe to assign");
    if (ram > 0 && !engine->contents[ram - 1].used)
        return error_set(error, "assign a recipe to ram %d first", ram);
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, ram);
    bool same_batch = engine->contents[ram].used && strcmp(engine->contents[ram].recipe.batch,
                                                           request->content->recipe.batch) == 0;
    bool preloaded = engine->view.rams[ram].preloaded;
    bool restart = same_batch && nozzle_state->in_contact;
    if (!restart)
        sense_lose_contact(engine, nozzle_state);
    engine->contents[ram] = *request->content;
    sense_take_contents(engine);

    /* A new fit for the same syringe: the plunger is where it was. */
    bool pressing = engine->rams[ram].steady &&
                    engine->rams[ram].force_n > ram_rest_n(engine->rams[ram].spec) / 2;
    if (restart && (pressing || !nozzle_state->has_cell))
        sense_gain_contact(engine, nozzle_state);
    else
        sense_lose_contact(engine, nozzle_state);
    engine->view.rams[ram].preloaded = same_batch && preloaded;
    temperature_set_from_recipes(engine);
    if (fit_brings_traits(&request->content->fit) || fit_brings_play(&request->content->fit))
        emit_checkpoint(engine, OUTCOME_RUNNING);
    return true;
}

bool ram_setup_refill(struct engine *engine, const struct request *request, struct error *error)
{
    struct ram *ram = &engine->rams[request->ram];
    double capacity_ml = ram_capacity_ml(ram->spec);
    if (!(request->value > 0 && request->value <= capacity_ml + 0.05))
        return error_set(error, "a syringe in ram %d holds above 0 and up to %.1f ml",
                         request->ram + 1, capacity_ml);
    if (!has_reading(engine, request->ram, error))
        return false;
    if (under_load(engine, request->ram))
        return error_set(error, "ram %d still presses on a syringe; retract it first",
                         request->ram + 1);
    double volume_ml = fmin(request->value, capacity_ml);
    double used_mm = ram_used_mm(ram->spec, volume_ml);
    sense_lose_contact(engine, nozzle_state_of(engine, request->ram));

    /* The plunger cannot be inside the paste, so it is no further on than this. */
    ram->home_mm = ram->retracted ? ram->home_mm : ram->position_mm - used_mm;
    ram->touch_mm = ram->home_mm + used_mm;
    nozzle_state_of(engine, request->ram)->model.count = 0;
    engine->view.memory.rams[request->ram].extended_mm = ram->position_mm - ram->home_mm;
    engine->view.memory.rams[request->ram].paste_left_ml = volume_ml;
    if (engine->devices.extruder_driver->refill)
        engine->devices.extruder_driver->refill(engine->devices.extruder, request->ram,
                                                &engine->contents[request->ram], volume_ml);
    if (engine->devices.extruder_driver->refill && engine->on_printer)
        printer_model_touch(engine, request->ram);
    emit_message(engine, EVENT_SYRINGE, request->ram, "New syringe in ram %d: %.1f ml of %.100s",
                 request->ram + 1, volume_ml, engine->contents[request->ram].recipe.batch);
    emit_checkpoint(engine, OUTCOME_RUNNING);
    return true;
}
