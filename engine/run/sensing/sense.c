#include "engine/run/sensing/sense.h"

#include "engine/run/sensing/force_bound.h"
#include "engine/run/state/alarm_latch.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"

#include <stdio.h>

static void hold_estimates(struct engine *engine, int ram)
{
    struct paste paste = sense_paste(engine, ram);
    double force_n = sense_working_force_n(engine, ram);
    engine->rams[ram].tau_s = paste_tau_s(&paste, force_n);
    engine->rams[ram].gain_n_s_mm = paste_gain_n_s_mm(&paste, force_n);
}

void sense_take_loads(struct engine *engine)
{
    for (int ram = 0; ram < ram_count(engine); ram++)
        hold_estimates(engine, ram);
    for (int nozzle = 0; nozzle < machine_nozzles(engine->machine); nozzle++) {
        engine->channels[nozzle].nozzle = nozzle_of(engine->machine, engine->loads, nozzle);
        engine->channels[nozzle].nozzle.mixer = &engine->view.memory.mixer;
    }
}

void sense_note_touch(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    struct paste paste = sense_paste(engine, number);
    double force_n = clamp(sense_worst_force_n(engine, number), 0, ram->spec->max_force_n);
    ram->touch_mm = ram->position_mm - paste_stored_mm(&paste, force_n);
}

static void gather(struct engine *engine, struct channel *channel)
{
    struct sensed *sensed = &channel->sensed;
    sensed->fresh = true;
    sensed->age_s = engine->extruder.age_s;
    for (int i = 0; i < channel->nozzle.ram_count; i++) {
        int number = channel->nozzle.first_ram + i;
        const struct ram *ram = &engine->rams[number];
        sensed->fresh = sensed->fresh && !ram->silent;
        sensed->force_n[i] = ram->force_n;
        sensed->position_mm[i] = ram->position_mm;
        sensed->last_speed_mm_s[i] = ram->last_speed_mm_s;
        sensed->paste_left_ml[i] = engine->view.memory.rams[number].paste_left_ml;
    }
}

void sense_gain_contact(struct engine *engine, struct channel *channel)
{
    observer_start(channel->observer, &channel->nozzle, &channel->sensed);
    channel->in_contact = true;
    engine->mixed_mm3 = 0;
    reckoning_start(engine, channel);
    for (int i = 0; i < channel->nozzle.ram_count; i++) {
        int number = channel->nozzle.first_ram + i;
        struct ram *ram = &engine->rams[number];
        ram->filled_mm =
            observer_estimate(channel->observer, i)->delivered_mm +
            channel->sensed.paste_left_ml[i] * MM3_PER_ML / ram->spec->displacement_mm2;
        engine->view.rams[number].in_contact = true;
    }
}

void sense_lose_contact(struct engine *engine, struct channel *channel)
{
    sense_close_bubble(engine, channel);
    for (int i = 0; i < channel->nozzle.ram_count && channel->in_contact; i++) {
        int number = channel->nozzle.first_ram + i;
        struct ram *ram = &engine->rams[number];
        sense_note_touch(engine, number);
        hold_estimates(engine, number);

        /* A plunger that has backed off the paste will meet it again where it left it. */
        if (sense_worst_force_n(engine, number) < ram_rest_n(ram->spec))
            ram->touch_mm = fmax(ram->touch_mm, sense_estimate(engine, number)->delivered_mm);
        engine->view.rams[number].in_contact = engine->view.rams[number].preloaded = false;
    }
    channel->in_contact = channel->controlled = false;
}

static void describe_bubble(const struct engine *engine, struct event *event,
                            const struct finding *finding, bool in_part)
{
    char place[64] = "off the part";
    char back[32] = "";
    if (build_following(engine))
        snprintf(place, sizeof place, "after %.0f mm of bead", engine->view.progress.bead_mm);
    else if (in_part)
        snprintf(place, sizeof place, "at X %.1f Y %.1f, layer %u", event->at_mm[AXIS_X],
                 event->at_mm[AXIS_Y], event->layer);
    if (finding->kind == FOUND_BUBBLE_OVER)
        snprintf(back, sizeof back, ", back in %.2f s", finding->duration_s);
    event->value = fabs(finding->change_n);
    snprintf(event->text, sizeof event->text, "Bubble %s: force fell %.0f N%s", place, event->value,
             back);
}

void sense_close_bubble(struct engine *engine, struct channel *channel)
{
    if (channel->bubble_open)
        journal_emit(engine, &channel->bubble);
    channel->bubble_open = false;
}

void sense_retract_bubble(struct engine *engine, struct channel *channel)
{
    if (channel->bubble_open && snapshot_has_build(&engine->view) && engine->view.progress.bubbles)
        engine->view.progress.bubbles--;
    channel->bubble_open = false;
}

static void note_bubble(struct engine *engine, struct channel *channel, int ram)
{
    if (channel->finding.kind == FOUND_BUBBLE) {
        sense_close_bubble(engine, channel);
        channel->bubble = journal_here(engine, EVENT_BUBBLE, ram);
        channel->bubble_open = true;
        channel->bubble_in_part = engine->point.segment && engine->point.segment->area_mm2 > 0;
        engine->view.progress.bubbles += snapshot_has_build(&engine->view);
    }
    describe_bubble(engine, &channel->bubble, &channel->finding, channel->bubble_in_part);
    if (channel->finding.kind == FOUND_BUBBLE_OVER) {
        reckoning_vent(engine, channel, ram, channel->bubble.value);
        sense_close_bubble(engine, channel);
    }
}

static void note_lump(struct engine *engine, const struct finding *finding, int ram)
{
    struct event event = journal_here(engine, EVENT_LUMP, ram);
    event.value = fabs(finding->change_n);
    snprintf(event.text, sizeof event.text, "Lump at X %.1f Y %.1f, layer %u: force rose %.0f N",
             event.at_mm[AXIS_X], event.at_mm[AXIS_Y], event.layer, event.value);
    journal_emit(engine, &event);
}

/* To an observer that began from an outdated fit, the paste that is being tuned seems to clog or
 * leak. That counts only if the experiment, which doubts the fit, gives up too. */
static void raise_finding(struct engine *engine, struct channel *channel, enum alarm alarm, int ram)
{
    if (tuning(engine) && (alarm == ALARM_CLOG || alarm == ALARM_LEAK)) {
        channel->withheld = alarm;
        channel->withheld_ram = ram;
    } else {
        stop_raise(engine, alarm, ram, "at %.0f N", engine->rams[ram].force_n);
    }
}

static void act_on_finding(struct engine *engine, struct channel *channel)
{
    static const enum alarm alarms[] = {
        [FOUND_CLOG] = ALARM_CLOG,
        [FOUND_EMPTY] = ALARM_EMPTY,
        [FOUND_LEAK] = ALARM_LEAK,
        [FOUND_CELL_STUCK] = ALARM_CELL_STUCK,
        [FOUND_CELL_REVERSED] = ALARM_CELL_REVERSED,
    };
    enum finding_kind kind = channel->finding.kind;
    int ram = channel->nozzle.first_ram + channel->finding.ram;
    if (kind == FOUND_BUBBLE || kind == FOUND_BUBBLE_OVER)
        note_bubble(engine, channel, ram);
    else if (kind == FOUND_LUMP)
        note_lump(engine, &channel->finding, ram);
    else if (alarms[kind] != ALARM_NONE && !stop_first(engine, REACT_FREEZE))
        raise_finding(engine, channel, alarms[kind], ram);
}

static void count_paste(struct engine *engine, const struct channel *channel)
{
    for (int i = 0; i < channel->nozzle.ram_count; i++) {
        int number = channel->nozzle.first_ram + i;
        const struct ram *ram = &engine->rams[number];
        double left_mm = ram->filled_mm - observer_estimate(channel->observer, i)->delivered_mm;
        engine->view.memory.rams[number].paste_left_ml =
            clamp(left_mm, 0, ram->spec->stroke_mm) * ram->spec->displacement_mm2 / MM3_PER_ML;
    }
    double more_mm3 = observer_extruded_mm3(channel->observer) - engine->mixed_mm3;
    if (machine_mixes(engine->machine) && more_mm3 > 0) {
        mixer_push(&engine->view.memory.mixer, more_mm3, engine->mix_in);
        engine->mixed_mm3 += more_mm3;
    }
}

void sense_observe(struct engine *engine)
{
    for (int nozzle = 0; nozzle < machine_nozzles(engine->machine); nozzle++) {
        struct channel *channel = &engine->channels[nozzle];
        gather(engine, channel);
        if (!channel->in_contact)
            continue;
        channel->finding = observer_update(channel->observer, &channel->sensed);
        count_paste(engine, channel);
        reckoning_update(engine, channel);
        act_on_finding(engine, channel);
    }
}
