#include "engine/run/sensing/printer_model.h"

#include "engine/run/sensing/printer_readings.h"
#include "engine/run/state/state.h"

/* A syringe that was left loaded has oozed for at least this long by the time that fef starts. */
#define STOOD_S 20.0
#define LONGEST_STEP_S 0.5

enum { CATCH_UP_STEPS = 6, MOST_STEPS = 40 };

void printer_model_move(struct plant *plant, const struct nozzle *nozzle,
                        const double travel_mm[MAX_RAMS], double duration_s)
{
    int steps = (int)clamp(ceil(duration_s / LONGEST_STEP_S), 1, MOST_STEPS);
    for (int step = 0; step < steps && plant->count > 0 && duration_s > 0; step++) {
        double to_mm[MAX_RAMS] = {0};
        for (int i = 0; i < plant->count; i++)
            to_mm[i] = plant->rams[i].position_mm + travel_mm[nozzle->first_ram + i] / steps;
        plant_run(plant, to_mm, duration_s / steps, NULL);
    }
}

static void start(struct engine *engine, struct nozzle_state *nozzle_state)
{
    const struct nozzle *nozzle = &nozzle_state->nozzle;
    struct plant *model = &nozzle_state->model;
    plant_of_fits(model, nozzle);
    model->rested = 1;
    nozzle_state->primed = false;
    for (int i = 0; i < model->count; i++) {
        struct ram *ram = &engine->rams[nozzle->first_ram + i];
        double left_ml = engine->view.memory.rams[nozzle->first_ram + i].paste_left_ml;
        model->rams[i].fill = clamp(left_ml / ram_capacity_ml(ram->spec), 0, 1);
        plant_touch(&model->rams[i], ram->position_mm, 0);
        model->rams[i].force_n =
            fmin(plant_force_n(&model->rams[i], ram->position_mm - ram->touch_mm),
                 ram->spec->max_force_n);
        ram->pushed = ram->pushed || model->rams[i].force_n > ram_contact_n(ram->spec);
    }
    if (engine->now_s == engine->started_s)
        printer_model_move(model, nozzle, (const double[MAX_RAMS]){0}, STOOD_S);
}

/* The observer lives in the past, with the readings. */
static void catch_up(struct engine *engine, struct nozzle_state *nozzle_state)
{
    struct plant *model = &nozzle_state->model;
    *model = *observer_plant(nozzle_state->observer);
    for (int step = CATCH_UP_STEPS - 1; step >= 0; step--) {
        double to_mm[MAX_RAMS] = {0};
        for (int i = 0; i < model->count; i++)
            to_mm[i] = printer_readings_past_mm(engine, nozzle_state->nozzle.first_ram + i,
                                                PRINTER_READING_S * step / CATCH_UP_STEPS);
        plant_run(model, to_mm, PRINTER_READING_S / CATCH_UP_STEPS, NULL);
    }
}

/* What has left is the ram's travel less all that the syringe stores, so no error adds up. */
static void note_delivered(struct engine *engine, struct nozzle_state *nozzle_state, bool counts)
{
    for (int i = 0; i < nozzle_state->model.count; i++) {
        const struct plant_ram *own = &nozzle_state->model.rams[i];
        int number = nozzle_state->nozzle.first_ram + i;
        struct ram *ram = &engine->rams[number];
        double touch_mm = own->position_mm + own->slack_mm - plant_stored_mm(own, own->force_n);
        for (int mode = 0; mode < CREEP_MODES; mode++)
            touch_mm -= own->creep[mode].settled_n * own->creep[mode].give_mm_n;
        double *left_ml = &engine->view.memory.rams[number].paste_left_ml;
        if (counts)
            *left_ml = clamp(*left_ml - (touch_mm - ram->touch_mm) * own->area_mm2 / MM3_PER_ML, 0,
                             ram_capacity_ml(ram->spec));
        ram->touch_mm = touch_mm;
    }
}

static void run_alone(struct engine *engine, struct nozzle_state *nozzle_state, bool counts)
{
    const struct nozzle *nozzle = &nozzle_state->nozzle;
    struct plant *model = &nozzle_state->model;
    double to_mm[MAX_RAMS] = {0};
    for (int i = 0; i < model->count; i++)
        to_mm[i] = engine->rams[nozzle->first_ram + i].position_mm;
    double out_mm3 = plant_run(model, to_mm, engine->period_s, NULL);
    if (model->count < 2 || !counts || !(out_mm3 > 0))
        return;
    struct plant blended;
    mixer_push(&engine->view.memory.mixer, out_mm3, engine->mix_in);
    plant_of_fits(&blended, nozzle);
    model->nozzle_n = blended.nozzle_n;
}

void printer_model_run(struct engine *engine, struct nozzle_state *nozzle_state)
{
    const struct nozzle *nozzle = &nozzle_state->nozzle;
    if (nozzle->ram_count == 0)
        return;
    bool observed = state_estimate(engine, nozzle->first_ram);
    bool counts = !observed && !nozzle_state->unobserved;
    if (nozzle_state->model.count == 0)
        start(engine, nozzle_state);
    else if (observed)
        catch_up(engine, nozzle_state);
    else
        run_alone(engine, nozzle_state, counts);
    note_delivered(engine, nozzle_state, counts);
}

void printer_model_touch(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, number);
    struct ram_memory *memory = &engine->view.memory.rams[number];
    ram->touch_mm = ram->position_mm;
    memory->extended_mm = ram_used_mm(ram->spec, memory->paste_left_ml);
    ram->home_mm = ram->position_mm - memory->extended_mm;
    ram->pushed = false;
    if (nozzle_state->nozzle.ram_count > 0)
        start(engine, nozzle_state);
}

void printer_model_look_ahead(struct engine *engine, struct nozzle_state *nozzle_state)
{
    const struct motion *motion = gantry_motion(engine);
    const struct nozzle *nozzle = &nozzle_state->nozzle;
    struct plant *plant = &nozzle_state->queued;
    if (nozzle_state->model.count == 0 && nozzle->ram_count > 0)
        start(engine, nozzle_state);
    *plant = nozzle_state->model;
    double at_s = motion->now_s;
    for (uint64_t number = motion->head; number < motion->tail; number++) {
        const struct motion_block *next = motion_block(motion, number + 1);
        bool last = number + 1 == motion->tail;
        double end_s = last ? motion->end_s : next->start_s, travel_mm[MAX_RAMS] = {0};
        for (int i = 0; i < plant->count; i++) {
            int ram = nozzle->first_ram + i;
            travel_mm[ram] = (last ? motion->end_ram_mm[ram] : next->ram_from_mm[ram]) -
                             plant->rams[i].position_mm;
        }
        printer_model_move(plant, nozzle, travel_mm, end_s - at_s);
        at_s = end_s;
    }
}
