#include "engine/run/sensing/sense.h"

#include "engine/run/sensing/force_bound.h"
#include "engine/run/state/alarm_latch.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"

#include <stdio.h>

#define UNLOAD_MARGIN 1.25

static void hold_estimates(struct engine *engine, int ram)
{
    struct paste paste = state_paste(engine, ram);
    double force_n = state_working_force_n(engine, ram);
    engine->rams[ram].tau_s = paste_tau_s(&paste, force_n);
    engine->rams[ram].gain_n_s_mm = paste_gain_n_s_mm(&paste, force_n);
}

/* A soft syringe needs a longer retraction than the usual one, unless the file has set a limit. */
static void size_unloading(struct engine *engine, int ram)
{
    struct ram_spec *spec = &engine->specs[ram];
    if (spec->unload_given || !fit_knows_travel(&engine->contents[ram].fit))
        return;
    struct paste paste = state_fitted_paste(engine, ram);
    double force_n = fmin(state_working_force_n(engine, ram), spec->max_force_n);
    double stored_mm = paste_stored_mm(&paste, force_n) + spec->traits.play_mm;
    spec->unload_mm = fmax(spec->unload_mm, UNLOAD_MARGIN * stored_mm);
}

void sense_take_contents(struct engine *engine)
{
    for (int ram = 0; ram < ram_count(engine); ram++) {
        struct ram_traits *traits = &engine->view.memory.rams[ram].traits;
        const struct fit *fit = &engine->contents[ram].fit;
        if (fit_brings_traits(fit))
            *traits = fit->traits;
        else if (fit_brings_play(fit))
            traits->play_mm = fit->traits.play_mm;
        double idle_noise_n = engine->specs[ram].idle_noise_n;
        engine->specs[ram] = ram_as_measured(&engine->machine->extruder.rams[ram], traits);
        engine->specs[ram].idle_noise_n = idle_noise_n;
        size_unloading(engine, ram);
        hold_estimates(engine, ram);
    }
    for (int nozzle = 0; nozzle < machine_nozzles(engine->machine); nozzle++) {
        engine->nozzle_states[nozzle].nozzle = nozzle_of(engine->machine, engine->contents, nozzle);
        engine->nozzle_states[nozzle].nozzle.mixer = &engine->view.memory.mixer;
        engine->nozzle_states[nozzle].nozzle.specs = &engine->specs[nozzle];
        engine->nozzle_states[nozzle].model.count = 0;
    }
}

void sense_note_touch(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    if (engine->on_printer)
        return;
    struct paste paste = state_paste(engine, number);
    double force_n = clamp(state_worst_force_n(engine, number), 0, ram->spec->max_force_n);
    ram->touch_mm = ram->position_mm - paste_stored_mm(&paste, force_n);
}

static void gather(struct engine *engine, struct nozzle_state *nozzle_state)
{
    struct sensed *sensed = &nozzle_state->sensed;
    sensed->fresh = true;
    sensed->age_s = engine->extruder.age_s;
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++) {
        int number = nozzle_state->nozzle.first_ram + i;
        const struct ram *ram = &engine->rams[number];
        sensed->fresh = sensed->fresh && !ram->silent;
        sensed->force_n[i] = ram->force_n;
        sensed->position_mm[i] = ram->read_mm;
        sensed->last_speed_mm_s[i] = ram->read_mm_s;
        sensed->paste_left_ml[i] = engine->view.memory.rams[number].paste_left_ml;
    }
}

void sense_gain_contact(struct engine *engine, struct nozzle_state *nozzle_state)
{
    nozzle_state->in_contact = true;
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++)
        engine->view.rams[nozzle_state->nozzle.first_ram + i].in_contact = true;
    if (!nozzle_state->has_cell)
        return;
    observer_start(nozzle_state->observer, &nozzle_state->nozzle, &nozzle_state->sensed);
    nozzle_state->unobserved = false;
    engine->mixed_mm3 = 0;
    force_bound_start(engine, nozzle_state);
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++) {
        int number = nozzle_state->nozzle.first_ram + i;
        struct ram *ram = &engine->rams[number];
        ram->filled_mm =
            observer_estimate(nozzle_state->observer, i)->delivered_mm +
            nozzle_state->sensed.paste_left_ml[i] * MM3_PER_ML / ram->spec->displacement_mm2;
    }
}

void sense_lose_contact(struct engine *engine, struct nozzle_state *nozzle_state)
{
    sense_close_bubble(engine, nozzle_state);
    for (int i = 0; i < nozzle_state->nozzle.ram_count && nozzle_state->in_contact; i++) {
        int number = nozzle_state->nozzle.first_ram + i;
        struct ram *ram = &engine->rams[number];
        sense_note_touch(engine, number);
        hold_estimates(engine, number);

        /* A plunger that has backed off the paste will meet it again where it left it. */
        if (!nozzle_state->unobserved && !engine->on_printer &&
            state_worst_force_n(engine, number) < ram_rest_n(ram->spec))
            ram->touch_mm = fmax(ram->touch_mm, state_estimate(engine, number)->delivered_mm);
        engine->view.rams[number].in_contact = engine->view.rams[number].preloaded = false;
    }
    nozzle_state->in_contact = nozzle_state->controlled = nozzle_state->primed = false;
}

static void describe_bubble(const struct engine *engine, struct event *event,
                            const struct finding *finding, bool in_part)
{
    char place[64] = "off the part";
    char back[32] = "";
    if (task_is_following(engine))
        snprintf(place, sizeof place, "after %.0f mm of bead", engine->view.progress.bead_mm);
    else if (in_part)
        snprintf(place, sizeof place, "at X %.1f Y %.1f, layer %u", event->at_mm[AXIS_X],
                 event->at_mm[AXIS_Y], event->layer);
    if (finding->kind == FOUND_BUBBLE_OVER)
        snprintf(back, sizeof back, ", back in %.2f s", finding->duration_s);
    event->value = fabs(finding->change_n);
    snprintf(event->text, sizeof event->text, "Bubble %s: force fell %.*f N%s", place,
             ram_decimals(engine->rams[event->ram].spec), event->value, back);
}

void sense_close_bubble(struct engine *engine, struct nozzle_state *nozzle_state)
{
    if (nozzle_state->bubble_open)
        emit_event(engine, &nozzle_state->bubble);
    nozzle_state->bubble_open = false;
}

void sense_retract_bubble(struct engine *engine, struct nozzle_state *nozzle_state)
{
    if (nozzle_state->bubble_open && snapshot_has_build(&engine->view) &&
        engine->view.progress.bubbles)
        engine->view.progress.bubbles--;
    nozzle_state->bubble_open = false;
}

static void note_bubble(struct engine *engine, struct nozzle_state *nozzle_state, int ram)
{
    if (nozzle_state->finding.kind == FOUND_BUBBLE) {
        sense_close_bubble(engine, nozzle_state);
        nozzle_state->bubble = event_here(engine, EVENT_BUBBLE, ram);
        nozzle_state->bubble_open = true;
        nozzle_state->bubble_in_part = engine->point.segment && engine->point.segment->area_mm2 > 0;
        engine->view.progress.bubbles += snapshot_has_build(&engine->view);
    }
    describe_bubble(engine, &nozzle_state->bubble, &nozzle_state->finding,
                    nozzle_state->bubble_in_part);
    if (nozzle_state->finding.kind == FOUND_BUBBLE_OVER) {
        force_bound_vent(engine, nozzle_state, ram, nozzle_state->bubble.value);
        sense_close_bubble(engine, nozzle_state);
    }
}

static void note_lump(struct engine *engine, const struct finding *finding, int ram)
{
    struct event event = event_here(engine, EVENT_LUMP, ram);
    event.value = fabs(finding->change_n);
    snprintf(event.text, sizeof event.text, "Lump at X %.1f Y %.1f, layer %u: force rose %.*f N",
             event.at_mm[AXIS_X], event.at_mm[AXIS_Y], event.layer,
             ram_decimals(engine->rams[ram].spec), event.value);
    emit_event(engine, &event);
}

enum alarm sense_alarm_of(enum finding_kind kind)
{
    static const enum alarm alarms[] = {
        [FOUND_CLOG] = ALARM_CLOG,
        [FOUND_EMPTY] = ALARM_EMPTY,
        [FOUND_LEAK] = ALARM_LEAK,
        [FOUND_CELL_STUCK] = ALARM_CELL_STUCK,
        [FOUND_CELL_REVERSED] = ALARM_CELL_REVERSED,
    };
    return alarms[kind];
}

static void act_on_finding(struct engine *engine, struct nozzle_state *nozzle_state)
{
    enum finding_kind kind = nozzle_state->finding.kind;
    int ram = nozzle_state->nozzle.first_ram + nozzle_state->finding.ram;
    if (kind == FOUND_BUBBLE || kind == FOUND_BUBBLE_OVER)
        note_bubble(engine, nozzle_state, ram);
    else if (kind == FOUND_LUMP)
        note_lump(engine, &nozzle_state->finding, ram);
    else if (sense_alarm_of(kind) != ALARM_NONE && !state_first_alarm(engine, REACT_FREEZE))
        alarm_raise(engine, sense_alarm_of(kind), ram, "at %.*f N",
                    ram_decimals(engine->rams[ram].spec), engine->rams[ram].force_n);
}

static void count_paste(struct engine *engine, const struct nozzle_state *nozzle_state)
{
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++) {
        int number = nozzle_state->nozzle.first_ram + i;
        const struct ram *ram = &engine->rams[number];
        double left_mm =
            ram->filled_mm - observer_estimate(nozzle_state->observer, i)->delivered_mm;
        engine->view.memory.rams[number].paste_left_ml =
            clamp(left_mm, 0, ram->spec->stroke_mm) * ram->spec->displacement_mm2 / MM3_PER_ML;
    }
    double more_mm3 = observer_extruded_mm3(nozzle_state->observer) - engine->mixed_mm3;
    if (machine_mixes(engine->machine) && more_mm3 > 0) {
        mixer_push(&engine->view.memory.mixer, more_mm3, engine->mix_in);
        engine->mixed_mm3 += more_mm3;
    }
}

/* The next task finds contact anew, but the syringes are no less loaded than they were. */
static void end_unobserved(struct engine *engine, struct nozzle_state *nozzle_state)
{
    bool preloaded[MAX_RAMS];
    for (int ram = 0; ram < MAX_RAMS; ram++)
        preloaded[ram] = engine->view.rams[ram].preloaded;
    sense_lose_contact(engine, nozzle_state);
    for (int ram = 0; ram < MAX_RAMS; ram++)
        engine->view.rams[ram].preloaded = preloaded[ram];
}

void sense_observe(struct engine *engine)
{
    for (int nozzle = 0; nozzle < machine_nozzles(engine->machine); nozzle++) {
        struct nozzle_state *nozzle_state = &engine->nozzle_states[nozzle];
        gather(engine, nozzle_state);
        if (nozzle_state->in_contact && nozzle_state->unobserved && !task_is_tuning(engine))
            end_unobserved(engine, nozzle_state);
        if (!nozzle_state->in_contact || !nozzle_state->has_cell)
            continue;
        if (nozzle_state->unobserved) {
            force_bound_update(engine, nozzle_state);
            continue;
        }
        nozzle_state->finding = observer_update(nozzle_state->observer, &nozzle_state->sensed);
        count_paste(engine, nozzle_state);
        force_bound_update(engine, nozzle_state);
        act_on_finding(engine, nozzle_state);
    }
}
