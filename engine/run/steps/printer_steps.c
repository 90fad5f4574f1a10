#include "engine/run/steps/printer_steps.h"

#include "engine/control/shared/level.h"
#include "engine/run/actuation/printer_rams.h"
#include "engine/run/actuation/rams.h"
#include "engine/run/safety/supervisor.h"
#include "engine/run/sensing/printer_model.h"
#include "engine/run/sensing/printer_readings.h"
#include "engine/run/sensing/readings.h"
#include "engine/run/sensing/sense.h"
#include "engine/run/state/alarm_latch.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"

#include <string.h>

#define KNOWN_GAP_MM 1.0 /* a ram that is further from its plunger is not sent there unseen */
#define SEARCH_MM 3.0
#define SEARCH_STEP_SHARE 0.2 /* of what the syringe stores at the working force */
#define LEAST_SEARCH_STEP_MM 0.03
#define JOG_TAIL_S 0.2
#define TUNE_PIECE_S 0.2
#define TUNE_QUEUE_SHARE 0.5

static bool too_far(struct engine *engine, int number)
{
    const struct ram *ram = &engine->rams[number];
    double gap_mm = ram->touch_mm - ram->position_mm;
    if (gap_mm > KNOWN_GAP_MM + ram->unloaded_mm)
        alarm_raise(engine, ALARM_NO_CONTACT, number,
                    "it is about %.0f mm short; jog it until it touches the plunger", gap_mm);
    return !task_step(engine);
}

static void begin_contact(struct engine *engine, struct step *step)
{
    for (int ram = 0; ram < ram_count(engine); ram++)
        step->base[ram] = fmax(engine->rams[ram].position_mm, engine->rams[ram].touch_mm);
}

/* A short step, then a look at the load cell. Returns whether the ram is on the paste. */
static bool seek_paste(struct engine *engine, const struct step *step, int number,
                       double travel_mm[MAX_RAMS])
{
    const struct ram *ram = &engine->rams[number];
    if (ram->silent || !ram->steady || !readings_noise_known(engine, number))
        return false;
    if (ram->force_n > ram_contact_n(ram->spec))
        return true;
    struct paste paste = state_trusted_paste(engine, number);
    double working_mm = paste_stored_mm(
        &paste, fmin(state_working_force_n(engine, number), ram->spec->max_force_n));
    travel_mm[number] = fmax(SEARCH_STEP_SHARE * working_mm, LEAST_SEARCH_STEP_MM);

    /* Were the load cell dead, the ram must not have been driven past its limit. */
    double most_mm = fmin(paste_stored_mm(&paste, ram->spec->max_force_n), SEARCH_MM);
    if (ram->position_mm + travel_mm[number] > step->base[number] + most_mm)
        alarm_raise(engine, ALARM_NO_CONTACT, number,
                    "its load cell shows no force after %.1f mm; jog it up to the plunger",
                    ram->position_mm - step->base[number]);
    return false;
}

static void confirm_contact(struct engine *engine, struct nozzle_state *nozzle_state)
{
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++) {
        int number = nozzle_state->nozzle.first_ram + i;
        struct ram *ram = &engine->rams[number];
        ram->home_mm =
            ram->touch_mm - ram_used_mm(ram->spec, engine->view.memory.rams[number].paste_left_ml);
    }
    sense_gain_contact(engine, nozzle_state);
}

/* Without a load cell, the plunger is where the operator or the last move left it. */
static bool run_contact(struct engine *engine, struct step *step)
{
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, step->ram);
    const struct nozzle *nozzle = &nozzle_state->nozzle;
    if (nozzle_state->in_contact)
        return true;
    step->left = gantry_at_rest(engine) ? step->left + engine->period_s : 0;
    if (nozzle_state->has_cell && step->left < 1.5 * PRINTER_READING_S)
        return false;
    double travel_mm[MAX_RAMS] = {0};
    int found = 0;
    for (int ram = nozzle->first_ram; ram < nozzle->first_ram + nozzle->ram_count; ram++) {
        if (too_far(engine, ram))
            return false;
        found += !nozzle_state->has_cell || seek_paste(engine, step, ram, travel_mm);
    }
    if (found == nozzle->ram_count)
        confirm_contact(engine, nozzle_state);
    else if (task_step(engine))
        printer_rams_move(engine, travel_mm, INFINITY);
    return nozzle_state->in_contact;
}

static struct segment segment_for(struct engine *engine, const struct step *step)
{
    struct segment segment = {.nozzle = nozzle_state_of(engine, step->ram)->nozzle.index,
                              .move = NO_MOVE};
    memcpy(segment.mix, step->mix, sizeof segment.mix);
    return segment;
}

static void begin_loading(struct engine *engine, struct step *step)
{
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, step->ram);
    printer_rams_plan(engine, nozzle_state);
    step->left = step->value;
    step->base[0] = engine->point.volume_mm3[nozzle_state->nozzle.index];
    step->count[0] = 0;
}

static double max_flow_mm3_s(struct engine *engine, const struct ram_travel *travel)
{
    return rams_pacing(engine, travel->nozzle->index, travel->plant.working_mm3_s).max_flow_mm3_s;
}

/* Queues the priming, and then the stroke to a level. Returns whether both are queued. */
static bool load(struct engine *engine, struct step *step, struct ram_travel *travel, double level)
{
    while (!step->count[0] && printer_rams_want_more(engine)) {
        struct segment segment = segment_for(engine, step);
        if (!ram_travel_prime(travel, &segment, max_flow_mm3_s(engine, travel))) {
            ram_travel_stroke(travel, &segment, level);
            step->count[0] = nozzle_state_of(engine, step->ram)->primed = true;
        }
        if (segment.dwell_s > 0 && !supervisor_queue(engine, &segment))
            return false;
    }
    return step->count[0];
}

static struct ram_travel *travel_of(struct engine *engine, const struct step *step)
{
    return &engine->printer.travels[nozzle_state_of(engine, step->ram)->nozzle.index];
}

static bool run_preload(struct engine *engine, struct step *step)
{
    struct ram_travel *travel = travel_of(engine, step);
    step->base[1] = fmax(step->base[1], travel->priming_mm3);
    engine->view.done =
        step->base[1] > 0 ? clamp(1 - travel->priming_mm3 / step->base[1], 0, 1) : 0;
    engine->rams[step->ram].target_n = step->value;
    double whole_n = plant_resistance_n(&travel->plant, step->ram - travel->nozzle->first_ram);
    if (!load(engine, step, travel, step->value / whole_n) || !gantry_at_rest(engine))
        return false;
    for (int i = 0; i < travel->nozzle->ram_count; i++)
        engine->view.rams[travel->nozzle->first_ram + i].preloaded = true;
    return true;
}

static void begin_purge(struct engine *engine, struct step *step)
{
    begin_loading(engine, step);
    engine->view.purged_mm3 = 0;
}

static bool run_purge(struct engine *engine, struct step *step)
{
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, step->ram);
    struct ram_travel *travel = travel_of(engine, step);
    double flow_mm3_s = fmin(travel->plant.working_mm3_s, max_flow_mm3_s(engine, travel));
    engine->view.purged_mm3 = engine->point.volume_mm3[nozzle_state->nozzle.index] - step->base[0];
    engine->view.done = clamp(engine->view.purged_mm3 / step->value, 0, 1);
    if (!load(engine, step, travel, level_for_flow(&travel->plant, flow_mm3_s)))
        return false;
    while (step->left > 1e-6 && printer_rams_want_more(engine)) {
        struct segment segment = segment_for(engine, step);
        if (state_estimate(engine, step->ram)) {
            printer_model_look_ahead(engine, nozzle_state);
            ram_travel_correct(travel, &nozzle_state->queued);
        }
        step->left -= ram_travel_purge(travel, &segment, flow_mm3_s, step->left);
        if (!supervisor_queue(engine, &segment))
            return false;
    }
    return step->left <= 1e-6 && gantry_at_rest(engine);
}

/* The jog may have stopped short of the plunger. So until contact is confirmed, the ram's home
 * never moves back, where a retraction would run into the pump's end. */
static void touch_for_now(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    double home_mm = ram->home_mm;
    printer_model_touch(engine, number);
    ram->home_mm = fmax(ram->home_mm, home_mm);
}

/* step->count[0] is set once the key is held. What does not fit in the queue then is dropped. */
static bool run_jog(struct engine *engine, struct step *step)
{
    const struct motion *motion = gantry_motion(engine);
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, step->ram);
    if (!nozzle_state->in_contact && !nozzle_state->has_cell)
        touch_for_now(engine, step->ram);
    double tail_s = JOG_TAIL_S + (step->count[0] ? 0 : machine_queue_s(engine->machine));
    double travel_mm[MAX_RAMS] = {0};
    if (step->left != 0 && motion_left_s(motion) < tail_s) {
        double most_mm = step->base[0] * 2 * tail_s;
        travel_mm[step->ram] = clamp(step->left, -most_mm, most_mm);
        step->left -= travel_mm[step->ram];
        if (!printer_rams_move(engine, travel_mm, step->base[0]))
            return false;
    }
    if (step->count[0])
        step->left = 0;
    if (step->left != 0 || !gantry_at_rest(engine))
        return false;
    if (!nozzle_state->in_contact &&
        engine->rams[step->ram].force_n < ram_contact_n(engine->rams[step->ram].spec))
        touch_for_now(engine, step->ram);
    return true;
}

static void begin_retract(struct engine *engine, struct step *step)
{
    struct ram *ram = &engine->rams[step->ram];
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, step->ram);
    emit_fits(engine, nozzle_state);
    sense_lose_contact(engine, nozzle_state);
    double travel_mm[MAX_RAMS] = {0};
    step->value = positive(ram->position_mm - ram->home_mm);
    travel_mm[step->ram] = -step->value;
    printer_rams_move(engine, travel_mm, INFINITY);
}

static bool run_retract(struct engine *engine, struct step *step)
{
    struct ram *ram = &engine->rams[step->ram];
    ram->retracted = gantry_at_rest(engine);
    ram->unloaded_mm = 0;
    engine->view.done = ram->retracted ? 1 : 1 - (ram->position_mm - ram->home_mm) / step->value;
    return ram->retracted;
}

static void begin_pattern(struct engine *engine, struct step *step)
{
    printer_model_touch(engine, step->ram);
    for (size_t i = 1; i < engine->task.pattern_count; i++) {
        const struct segment *segment = &engine->task.pattern[i];
        step->value += segment->dwell_s > 0
                           ? segment->dwell_s
                           : distance_mm(segment[-1].to_mm, segment->to_mm) / segment->speed_mm_s;
    }
}

static bool run_pattern(struct engine *engine, struct step *step)
{
    struct task *task = &engine->task;
    while (task->pattern_queued < task->pattern_count && printer_rams_want_more(engine)) {
        struct segment segment = task->pattern[task->pattern_queued++];
        segment.move = NO_MOVE;
        if (!supervisor_queue(engine, &segment))
            return false;
    }
    bool over = task->pattern_queued == task->pattern_count && gantry_at_rest(engine);
    engine->view.done = over ? 1 : fmin(task_step_s(engine) / step->value, 0.99);
    if (over)
        printer_model_touch(engine, step->ram);
    return over;
}

/* step->value is the block after the last stroke, and step->left the time since that began. */
double printer_steps_tune(struct engine *engine, struct step *step)
{
    const struct motion *motion = gantry_motion(engine);
    const struct nozzle *nozzle = &nozzle_state_of(engine, step->ram)->nozzle;
    step->left = (double)motion->head < step->value ? 0 : step->left + engine->period_s;
    struct tune_order order;
    double done = tune_step_queued(engine->task.tune, &nozzle_state_of(engine, step->ram)->sensed,
                                   step->value > 0 && step->left < PRINTER_READING_S, &order);
    double stroke_mm[MAX_RAMS] = {0}, feed_mm[MAX_RAMS] = {0}, feed_mm_s = 0;
    bool strokes = false;
    for (int i = 0; i < nozzle->ram_count; i++) {
        strokes = strokes || order.stroke_mm[i] != 0;
        stroke_mm[nozzle->first_ram + i] = order.stroke_mm[i];
        feed_mm[nozzle->first_ram + i] = order.feed_mm_s[i] * TUNE_PIECE_S;
        feed_mm_s = fmax(feed_mm_s, order.feed_mm_s[i]);
        engine->rams[nozzle->first_ram + i].target_n = order.target_n[i];
    }
    if (strokes && printer_rams_move(engine, stroke_mm, INFINITY)) {
        step->value = (double)motion->tail;
        step->left = 0;
    }
    while (feed_mm_s > 0 && printer_rams_want_more(engine) &&
           motion_left_s(motion) < TUNE_QUEUE_SHARE * machine_queue_s(engine->machine) &&
           printer_rams_move(engine, feed_mm, feed_mm_s))
        continue;
    return done;
}

const struct step_kind printer_contact_step = {
    .activity = "finding contact", .begin = begin_contact, .run = run_contact};
const struct step_kind printer_preload_step = {
    .activity = "preloading", .begin = begin_loading, .run = run_preload};
const struct step_kind printer_purge_step = {
    .activity = "purging", .begin = begin_purge, .run = run_purge};
const struct step_kind printer_jog_step = {.activity = "jogging a ram", .run = run_jog};
const struct step_kind printer_retract_step = {
    .activity = "retracting", .begin = begin_retract, .run = run_retract};
const struct step_kind pattern_step = {
    .activity = "laying the pattern", .begin = begin_pattern, .run = run_pattern};
