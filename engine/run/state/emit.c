#include "engine/run/state/emit.h"

#include "engine/run/state/state.h"
#include "engine/run/state/task.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static int64_t open_build(const struct engine *engine)
{
    return snapshot_has_build(&engine->view) ? engine->view.build : 0;
}

/* Of the tick under way, or between ticks of the next one. */
static double time_s(const struct engine *engine)
{
    if (!open_build(engine))
        return engine->now_s - engine->started_s;
    return (double)engine->view.progress.ticks * engine->period_s;
}

struct event event_here(const struct engine *engine, enum event_kind kind, int ram)
{
    struct event event = {.kind = kind, .tick = engine->tick, .time_s = time_s(engine), .ram = ram};
    event.layer = open_build(engine) ? engine->view.progress.layer : 0;
    for (int axis = 0; axis < AXES; axis++)
        event.at_mm[axis] = (float)engine->gantry.at_mm[axis];
    return event;
}

void emit_event(struct engine *engine, const struct event *event)
{
    struct record record = {.kind = RECORD_EVENT, .build = open_build(engine), .event = *event};
    engine->emit(engine->context, &record);
}

void emit_message(struct engine *engine, enum event_kind kind, int ram, const char *format, ...)
{
    struct event event = event_here(engine, kind, ram);
    va_list args;
    va_start(args, format);
    vsnprintf(event.text, sizeof event.text, format, args);
    va_end(args);
    emit_event(engine, &event);
}

static void sample_ram(struct engine *engine, int number, struct ram_sample *sample)
{
    const struct ram *ram = &engine->rams[number];
    const struct ram_contents *content = &engine->contents[number];
    const struct estimate *estimate = state_estimate(engine, number);
    *sample = (struct ram_sample){
        .position_mm = ram->position_mm,
        .force_n = ram->silent ? NAN : (float)ram->force_n,
        .target_n = (float)ram->target_n,
        .speed_mm_s = (float)ram->last_speed_mm_s,
        .tau_s = content->used ? (float)(estimate ? estimate->tau_s : ram->tau_s) : NAN,
        .gain_n_s_mm =
            content->used ? (float)(estimate ? estimate->gain_n_s_mm : ram->gain_n_s_mm) : NAN,
        .paste_left_ml = (float)engine->view.memory.rams[number].paste_left_ml,
        .held = !estimate || estimate->held,
    };
}

static void sample_mix(const struct engine *engine, struct sample *sample)
{
    double out[MAX_RAMS] = {0};
    bool mixes = machine_mixes(engine->machine);
    if (mixes)
        mixer_outlet(&engine->view.memory.mixer, 0, out);
    else
        out[sample->nozzle] = 1;
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        sample->mix_in[ram] = (float)(mixes ? engine->mix_in[ram] : out[ram]);
        sample->mix_out[ram] = (float)out[ram];
    }
}

void emit_sample(struct engine *engine)
{
    struct sample *sample = &engine->view.sample;
    const struct segment *segment = engine->point.segment;
    sample->tick = engine->tick;
    sample->time_s = time_s(engine);
    sample->bead_mm = engine->view.progress.bead_mm;
    sample->layer = engine->view.progress.layer;
    sample->laying =
        task_is_following(engine) ? engine->extruder.gate : segment && segment->area_mm2 > 0;
    if (segment && segment_extrudes(segment))
        sample->nozzle = (uint8_t)segment->nozzle;
    for (int axis = 0; axis < AXES; axis++)
        sample->at_mm[axis] = (float)engine->gantry.at_mm[axis];
    for (int ram = 0; ram < ram_count(engine); ram++)
        sample_ram(engine, ram, &sample->rams[ram]);
    for (int zone = 0; zone < ZONES; zone++)
        sample->celsius[zone] = (float)engine->thermal.celsius[zone];
    sample_mix(engine, sample);
    struct record record = {.kind = RECORD_SAMPLE, .build = open_build(engine), .sample = *sample};
    engine->emit(engine->context, &record);
}

void emit_checkpoint(struct engine *engine, enum outcome outcome)
{
    struct record record = {
        .kind = RECORD_CHECKPOINT,
        .build = open_build(engine),
        .checkpoint = {outcome, engine->view.progress, engine->view.memory},
    };

    /* A checkpoint may be the last word before a power cut, after which Z may have sunk. */
    record.checkpoint.memory.bed.nozzle_mm = NAN;
    engine->emit(engine->context, &record);
}

void emit_fits(struct engine *engine, struct nozzle_state *nozzle_state)
{
    for (int i = 0; i < nozzle_state->nozzle.ram_count && nozzle_state->in_contact &&
                    nozzle_state->has_cell && open_build(engine);
         i++) {
        int ram = nozzle_state->nozzle.first_ram + i;
        struct record record = {.kind = RECORD_FIT, .build = open_build(engine), .learnt.ram = ram};
        if (!observer_fit(nozzle_state->observer, i, &record.learnt.fit))
            continue;
        memcpy(record.learnt.batch, engine->contents[ram].recipe.batch, sizeof record.learnt.batch);
        engine->contents[ram].fit = record.learnt.fit;
        engine->emit(engine->context, &record);
    }
}
