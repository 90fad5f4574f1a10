#include "engine/run/steps/syringe_steps.h"

#include "engine/run/actuation/rams.h"
#include "engine/run/safety/supervisor.h"
#include "engine/run/sensing/readings.h"
#include "engine/run/sensing/sense.h"
#include "engine/run/state/alarm_latch.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"
#include "engine/run/steps/feeder.h"
#include "engine/run/steps/printer_steps.h"

#include <string.h>

/* How far a plunger may run on after it has met the paste. */
#define CONTACT_OVERRUN_MM 0.08
#define UNMEASURED_DELAY_S 0.12 /* a common converter's, whatever the file says */
/* Beyond the place where its model is at the force limit. The supervisor lets it only creep. */
#define CONTACT_SEARCH_MM 2.0
#define PRELOAD_TAU_S 0.3
#define PRELOAD_SETTLED_S 0.5
#define PRELOAD_MOST_S 30.0
#define PRELOAD_HELD_MOST_S 90.0 /* beyond that, while the supervisor lets the ram only creep */

enum { CONFIRMING_READINGS = 2 };

double contact_speed_mm_s(const struct ram_spec *spec, double period_s)
{
    double delay_s = ram_delay_s(spec, period_s, period_s);
    if (!traits_measured(&spec->traits))
        delay_s = fmax(delay_s, UNMEASURED_DELAY_S);
    return fmin(spec->max_speed_mm_s / 2, CONTACT_OVERRUN_MM / delay_s);
}

static void begin_contact(struct engine *engine, struct step *step)
{
    for (int number = 0; number < ram_count(engine); number++) {
        struct ram *ram = &engine->rams[number];
        step->base[number] = ram->position_mm;
        ram->free_n = fmin(ram->force_n, 0);
    }
}

/* One reading stops the ram; a second shows that the first was no stray. The observer starts
 * from the last, so that must be none either. */
static bool seek_paste(struct engine *engine, struct step *step, int number)
{
    struct ram *ram = &engine->rams[number];
    if (!readings_noise_known(engine, number))
        return false;
    if (step->count[number] < CONFIRMING_READINGS && !ram->silent)
        step->count[number] = ram->force_n > ram_contact_n(ram->spec) ? step->count[number] + 1 : 0;
    if (step->count[number] > 0)
        return step->count[number] >= CONFIRMING_READINGS && ram->steady && !ram->silent;

    struct paste paste = state_paste(engine, number);
    double blind_mm = ram->touch_mm + paste_stored_mm(&paste, ram->spec->max_force_n);
    if (ram->position_mm > fmax(blind_mm, step->base[number]) + CONTACT_SEARCH_MM)
        alarm_raise(engine, ALARM_NO_CONTACT, number, "its load cell shows no force after %.1f mm",
                    ram->position_mm - step->base[number]);
    else if (ram->position_mm < ram->touch_mm - 2 * CONTACT_SEARCH_MM)
        ram->speed_mm_s = ram->spec->max_speed_mm_s / 2;
    else
        ram->speed_mm_s = contact_speed_mm_s(ram->spec, engine->period_s);
    return false;
}

static bool run_contact(struct engine *engine, struct step *step)
{
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, step->ram);
    if (nozzle_state->in_contact)
        return true;
    int found = 0;
    for (int i = 0; i < nozzle_state->nozzle.ram_count && task_step(engine); i++)
        found += seek_paste(engine, step, nozzle_state->nozzle.first_ram + i);
    if (found == nozzle_state->nozzle.ram_count)
        sense_gain_contact(engine, nozzle_state);
    return nozzle_state->in_contact;
}

static bool press_to(struct engine *engine, struct nozzle_state *nozzle_state, int i,
                     double target_n)
{
    struct ram *ram = &engine->rams[nozzle_state->nozzle.first_ram + i];
    const struct estimate *estimate = observer_estimate(nozzle_state->observer, i);
    const struct paste *paste = &estimate->paste;
    double short_mm = paste_stored_mm(paste, target_n) - paste_stored_mm(paste, estimate->force_n);
    ram->target_n = target_n;
    ram->speed_mm_s = short_mm / (PRELOAD_TAU_S + 2 * engine->period_s) +
                      paste_outflow_mm_s(paste, estimate->force_n) / nozzle_state->nozzle.ram_count;
    return fabs(estimate->force_n - target_n) < ram->spec->force_resolution_n + 0.01 * target_n;
}

static void begin_preload(struct engine *engine, struct step *step)
{
    step->base[0] = nozzle_state_of(engine, step->ram)->bound.held_s;
}

static bool run_preload(struct engine *engine, struct step *step)
{
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, step->ram);
    bool reached = true;
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++)
        reached = press_to(engine, nozzle_state, i, step->value) && reached;
    step->left = reached ? step->left + engine->period_s : 0;
    engine->view.done = clamp(engine->rams[step->ram].force_n / step->value, 0, 1);
    double pushing_s =
        task_step_s(engine) - fmin(nozzle_state->bound.held_s - step->base[0], PRELOAD_HELD_MOST_S);
    if (step->left < PRELOAD_SETTLED_S && pushing_s < PRELOAD_MOST_S)
        return false;
    if (!reached) {
        alarm_raise(engine, ALARM_LEAK, step->ram, "it did not come to %.*f N",
                    ram_decimals(engine->rams[step->ram].spec), step->value);
        return false;
    }
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++)
        engine->view.rams[nozzle_state->nozzle.first_ram + i].preloaded = true;
    return true;
}

static void begin_purge(struct engine *engine, struct step *step)
{
    struct segment reload = {
        .dwell_s = rams_load_s(engine, nozzle_state_of(engine, step->ram)->nozzle.index),
        .nozzle = nozzle_state_of(engine, step->ram)->nozzle.index,
        .move = NO_MOVE};
    memcpy(reload.mix, step->mix, sizeof reload.mix);
    supervisor_queue(engine, &reload);
    step->left = step->value;
    step->base[0] = observer_extruded_mm3(nozzle_state_of(engine, step->ram)->observer);
    engine->view.purged_mm3 = 0;
}

static bool run_purge(struct engine *engine, struct step *step)
{
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, step->ram);
    struct segment segment = {.nozzle = nozzle_state->nozzle.index, .move = NO_MOVE};
    memcpy(segment.mix, step->mix, sizeof segment.mix);
    step->left -= feeder_stand(engine, &segment, step->left);
    engine->view.purged_mm3 = observer_extruded_mm3(nozzle_state->observer) - step->base[0];
    engine->view.done = clamp(engine->view.purged_mm3 / step->value, 0, 1);
    rams_follow_motion(engine);
    return step->left <= 0 && gantry_at_rest(engine);
}

static void begin_unload(struct engine *engine, struct step *step)
{
    (void)step;
    rams_unload_all(engine);
}

static bool run_unload(struct engine *engine, struct step *step)
{
    (void)step;
    return !state_unloading(engine);
}

static void begin_tune(struct engine *engine, struct step *step)
{
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, step->ram);
    sense_close_bubble(engine, nozzle_state);
    nozzle_state->unobserved = true;
    tune_start(engine->task.tune, &nozzle_state->nozzle, &nozzle_state->sensed);
    engine->view.purged_mm3 = 0;
}

/* No observer runs meanwhile, as it would need the very fit that is being made. */
static void count_tuned_paste(struct engine *engine, struct step *step, const struct nozzle *nozzle)
{
    double given_mm3[MAX_RAMS] = {0}, more_mm3[MAX_RAMS] = {0}, sum_mm3 = 0;
    if (!tune_given_mm3(engine->task.tune, given_mm3))
        return;
    for (int i = 0; i < nozzle->ram_count; i++) {
        double *left_ml = &engine->view.memory.rams[nozzle->first_ram + i].paste_left_ml;
        sum_mm3 += more_mm3[i] = positive(given_mm3[i] - step->base[i]);
        step->base[i] += more_mm3[i];
        *left_ml = positive(*left_ml - more_mm3[i] / MM3_PER_ML);
    }
    engine->view.purged_mm3 += sum_mm3;
    if (!machine_mixes(engine->machine) || !(sum_mm3 > 0))
        return;
    for (int i = 0; i < MAX_RAMS; i++)
        engine->mix_in[i] = more_mm3[i] / sum_mm3;
    mixer_push(&engine->view.memory.mixer, sum_mm3, engine->mix_in);
}

/* But for a clog, the cause may be a load cell that reads low, and would leave the syringe loaded.
 */
static void end_tune_early(struct engine *engine, const struct nozzle *nozzle,
                           struct finding trouble)
{
    int ram = nozzle->first_ram + trouble.ram;
    for (int i = 0; i < nozzle->ram_count; i++)
        engine->rams[nozzle->first_ram + i].doubted = trouble.kind != FOUND_CLOG;
    alarm_raise(engine, sense_alarm_of(trouble.kind), ram, "at %.*f N %s",
                ram_decimals(engine->rams[ram].spec), engine->rams[ram].force_n,
                tune_trouble_text(trouble.kind));
}

static bool run_tune(struct engine *engine, struct step *step)
{
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, step->ram);
    struct control_output output = {0};
    engine->view.done = engine->on_printer ? printer_steps_tune(engine, step)
                                           : tune_step(engine->task.tune, &nozzle_state->sensed,
                                                       output.speed_mm_s, output.target_n);
    count_tuned_paste(engine, step, &nozzle_state->nozzle);
    if (!engine->on_printer)
        rams_take(engine, nozzle_state, &output);
    struct finding trouble = tune_trouble(engine->task.tune);
    if (trouble.kind != FOUND_NOTHING)
        end_tune_early(engine, &nozzle_state->nozzle, trouble);
    return engine->view.done >= 1 && trouble.kind == FOUND_NOTHING;
}

static bool run_try(struct engine *engine, struct step *step)
{
    rams_control(engine, nozzle_state_of(engine, step->ram), &engine->task.reference);
    engine->view.done = fmin(task_step_s(engine) / engine->task.reference.duration_s, 1);
    return engine->view.done >= 1;
}

const struct step_kind contact_step = {.activity = "finding contact",
                                       .begin = begin_contact,
                                       .run = run_contact,
                                       .on_printer = &printer_contact_step};
const struct step_kind preload_step = {.activity = "preloading",
                                       .begin = begin_preload,
                                       .run = run_preload,
                                       .on_printer = &printer_preload_step};
const struct step_kind purge_step = {.activity = "purging",
                                     .begin = begin_purge,
                                     .run = run_purge,
                                     .on_printer = &printer_purge_step};
const struct step_kind unload_step = {
    .activity = "unloading", .moves_freely = true, .begin = begin_unload, .run = run_unload};
const struct step_kind tune_experiment_step = {
    .activity = "tuning", .role = ROLE_TUNE, .begin = begin_tune, .run = run_tune};
const struct step_kind try_step = {.activity = "following a reference", .run = run_try};
