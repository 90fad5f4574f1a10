#include "engine/run/state/state.h"

#define LEAST_AIR_SHARE 0.05

const struct active_alarm *state_first_alarm(const struct engine *engine, enum reaction least)
{
    return snapshot_first_alarm(&engine->view, least);
}

bool state_unloading(const struct engine *engine)
{
    return engine->rams[0].unloading || engine->rams[1].unloading || engine->rams[2].unloading;
}

const struct estimate *state_estimate(struct engine *engine, int ram)
{
    const struct nozzle_state *nozzle_state = nozzle_state_of(engine, ram);
    int i = ram - nozzle_state->nozzle.first_ram;
    return nozzle_state->in_contact && nozzle_state->has_cell && !nozzle_state->unobserved &&
                   i < nozzle_state->nozzle.ram_count
               ? observer_estimate(nozzle_state->observer, i)
               : NULL;
}

static struct paste as_left(const struct engine *engine, int ram, struct paste paste)
{
    double left =
        engine->view.memory.rams[ram].paste_left_ml / ram_capacity_ml(engine->rams[ram].spec);
    paste.air_n_mm *= clamp(left, LEAST_AIR_SHARE, 1);
    return paste;
}

struct paste state_fitted_paste(const struct engine *engine, int ram)
{
    const struct ram_contents *content = &engine->contents[ram];
    return as_left(engine, ram,
                   content->used ? content->fit.paste : machine_paste(engine->machine, ram, ""));
}

struct paste state_trusted_paste(const struct engine *engine, int ram)
{
    const struct ram_contents *content = &engine->contents[ram];
    return content->used && content->fit.poor
               ? as_left(engine, ram, machine_paste(engine->machine, ram, content->recipe.material))
               : state_fitted_paste(engine, ram);
}

struct paste state_paste(struct engine *engine, int ram)
{
    const struct estimate *estimate = state_estimate(engine, ram);
    return estimate ? estimate->paste : state_fitted_paste(engine, ram);
}

double state_working_force_n(struct engine *engine, int ram)
{
    struct paste paste = state_paste(engine, ram);
    double flow_mm3_s = process_flow_mm3_s(&engine->contents[ram].recipe.process);
    return paste_steady_force_n(&paste, flow_mm3_s / engine->rams[ram].spec->displacement_mm2);
}

double state_worst_force_n(struct engine *engine, int ram)
{
    const struct nozzle_state *nozzle_state = nozzle_state_of(engine, ram);
    double force_n = engine->rams[ram].limit_force_n;
    if (!state_estimate(engine, ram))
        return force_n;
    return fmax(force_n, observer_force_by_travel_n(nozzle_state->observer,
                                                    ram - nozzle_state->nozzle.first_ram));
}

double state_adjusted_z_mm(const struct engine *engine, double z_mm)
{
    double top_mm = fmax(z_mm, engine->machine->gantry.travel_mm[AXIS_Z]);
    return clamp(z_mm + engine->view.progress.overrides.z_mm, fmin(z_mm, 0), top_mm);
}

/* A printer's move may join several short ones of the plan. */
static bool runs_past(const struct plan *plan, const struct progress *progress)
{
    const struct move *move = &plan->moves[progress->move];
    return progress->move + 1 < plan->count && move[0].kind == MOVE_BEAD &&
           move[1].kind == MOVE_BEAD && progress->along_mm > plan_length_mm(plan, progress->move);
}

void state_note_place(struct engine *engine, const struct motion_point *point)
{
    const struct segment *segment = point->segment;
    if (!segment || segment->move == NO_MOVE)
        return;
    struct progress *progress = &engine->view.progress;
    const struct move *move = &engine->job.plan->moves[segment->move];
    progress->move = segment->move;
    progress->along_mm = segment->along_mm + point->into_mm;
    progress->bead_mm = segment->bead_mm;
    while (engine->on_printer && runs_past(engine->job.plan, progress))
        progress->along_mm -= plan_length_mm(engine->job.plan, progress->move++);
    if (move->kind == MOVE_BEAD) {
        progress->bead_mm += point->into_mm;
        progress->top_mm = fmax(progress->top_mm, point->at_mm[AXIS_Z]);
    }
    if (move->kind == MOVE_BEAD || progress->layer > 0)
        progress->layer = move->layer;
}
