#include "engine/run/steps/priming.h"

#include "engine/run/actuation/route.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/task.h"
#include "engine/run/steps/syringe_steps.h"

/* Enough to push a frozen or dried tip out, and too little to shift a gradient much. */
#define PRIME_S 3.6 /* of the recipe's flow */

/* Without a load cell, only a steady flow makes the force known again. */
#define SETTLING_TAUS 3.0
#define LONGEST_PRIME_S 120.0

/* Between a fresh syringe's plunger and its paste, for the time estimate. */
#define USUAL_SLACK_MM 0.3

/* Of the mixer's volume: paste further than this from its place is worth a purge. */
#define MISPLACED_SHARE 0.03

enum { MOST_MOVES_REPLAYED = 200000, SLICES = 4 * MIXER_CELLS };

static double prime_mm3(const struct engine *engine, int nozzle)
{
    const struct ram *ram = &engine->rams[nozzle];
    double prime_s = PRIME_S;
    if (!engine->nozzle_states[nozzle].has_cell && !machine_mixes(engine->machine))
        prime_s = clamp(SETTLING_TAUS * ram->tau_s, PRIME_S, LONGEST_PRIME_S);
    return prime_s * process_flow_mm3_s(&engine->contents[nozzle].recipe.process);
}

static bool plan_uses(const struct machine *machine, const struct plan *plan, int nozzle)
{
    return machine_mixes(machine) || plan->paste_ml[nozzle] > 0;
}

void priming_add_contacts(struct engine *engine)
{
    for (int nozzle = 0; nozzle < machine_nozzles(engine->machine); nozzle++)
        if (!engine->job.dry_run && plan_uses(engine->machine, engine->job.plan, nozzle))
            task_add(engine, &contact_step)->ram = nozzle;
}

/* What the mixer would hold at this place in the plan, had nothing come between. */
static void replay_mixer(const struct plan *plan, const struct progress *progress,
                         struct mixer *mixer)
{
    double mix[MAX_RAMS];
    size_t first = progress->move;
    for (double volume_mm3 = 0; first > 0 && volume_mm3 < plan->mixer.volume_mm3 &&
                                progress->move - first < MOST_MOVES_REPLAYED;)
        volume_mm3 += plan_volume_mm3(plan, --first);
    *mixer = plan->mixer;
    move_mix(&plan->moves[first], mix);
    if (first > 0)
        mixer_fill(mixer, mixer->volume_mm3, mix);
    for (size_t i = first; i <= progress->move; i++) {
        move_mix(&plan->moves[i], mix);
        mixer_push(mixer,
                   i < progress->move ? plan_volume_mm3(plan, i)
                                      : plan_given_mm3(plan, i, progress->along_mm),
                   mix);
    }
}

/* The most of one paste that would have come out early or late. */
static double misplaced_mm3(const struct mixer *held, const struct mixer *wanted)
{
    double slice_mm3 = wanted->volume_mm3 / SLICES, surplus_mm3[MAX_RAMS] = {0}, most_mm3 = 0;
    for (int slice = 0; slice < SLICES; slice++) {
        double has[MAX_RAMS], wants[MAX_RAMS];
        mixer_outlet(held, (slice + 0.5) * slice_mm3, has);
        mixer_outlet(wanted, (slice + 0.5) * slice_mm3, wants);
        for (int paste = 0; paste < MAX_RAMS; paste++) {
            surplus_mm3[paste] += (has[paste] - wants[paste]) * slice_mm3;
            most_mm3 = fmax(most_mm3, fabs(surplus_mm3[paste]));
        }
    }
    return most_mm3;
}

/* A purge by hand, another build or a step back to an earlier layer has changed its content. */
static bool mixer_needs_filling(struct engine *engine)
{
    const struct plan *plan = engine->job.plan;
    if (!machine_mixes(engine->machine) || !(plan->mixer.volume_mm3 > 0))
        return false;
    replay_mixer(plan, &engine->view.progress, &engine->wanted_mixer);
    return misplaced_mm3(&engine->view.memory.mixer, &engine->wanted_mixer) >
           prime_mm3(engine, 0) + MISPLACED_SHARE * plan->mixer.volume_mm3;
}

/* What is to leave first goes in first, after a change-over's worth that only clears the way. */
static void choose_mix(const struct engine *engine, struct step *step, double left_mm3)
{
    const struct mixer *wanted = &engine->wanted_mixer;
    mixer_outlet(wanted, fmax(wanted->volume_mm3 - left_mm3, 0), step->mix);
    for (int ram = 1; ram < MAX_RAMS; ram++)
        if (!engine->contents[ram].used) {
            step->mix[0] += step->mix[ram];
            step->mix[ram] = 0;
        }
}

static void begin_filling(struct engine *engine, struct step *step)
{
    emit_message(engine, EVENT_INFO, -1,
                 "The mixer holds other paste than the part needs here: purging %.1f ml",
                 step->value / MM3_PER_ML);
    choose_mix(engine, step, step->value);
    task_kind(engine, &purge_step)->begin(engine, step);
}

static bool run_filling(struct engine *engine, struct step *step)
{
    choose_mix(engine, step, step->left);
    return task_kind(engine, &purge_step)->run(engine, step);
}

static const struct step_kind filling_step = {
    .activity = "filling the mixer", .begin = begin_filling, .run = run_filling};

void priming_add(struct engine *engine)
{
    const struct plan *plan = engine->job.plan;
    const struct move *next = &plan->moves[engine->view.progress.move];
    route_add_purge_place(engine, next->nozzle);
    priming_add_contacts(engine);
    bool fill = mixer_needs_filling(engine);
    struct step *purge = task_add(engine, fill ? &filling_step : &purge_step);
    purge->ram = next->nozzle;
    purge->value =
        fill ? plan->mixer.volume_mm3 + plan->changeover_mm3 : prime_mm3(engine, next->nozzle);
    move_mix(next, purge->mix);
    task_add(engine, &unload_step);
}

double priming_overhead_s(const struct machine *machine, const struct ram_contents *contents,
                          const struct plan *plan)
{
    double period_s = machine_period_s(machine);
    double time_s = route_time_s(&machine->gantry, (double[AXES]){0}, plan->start_mm);
    for (int nozzle = 0; nozzle < machine_nozzles(machine); nozzle++) {
        const struct ram_spec *spec = &machine->extruder.rams[nozzle];
        if (!plan_uses(machine, plan, nozzle) || !contents[nozzle].used ||
            machine_queues_rams(machine))
            continue;
        double stored_mm = paste_stored_mm(&contents[nozzle].fit.paste, ram_contact_n(spec));
        time_s += (USUAL_SLACK_MM + stored_mm) / contact_speed_mm_s(spec, period_s);
    }

    /* Steps hand over between ticks, and unloading closes in on zero over several. */
    enum { HANDOVER_TICKS = 12 };
    return time_s + HANDOVER_TICKS * period_s;
}
