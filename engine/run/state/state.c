#include "engine/run/state/state.h"

#define LEAST_AIR_SHARE 0.05

const struct active_alarm *stop_first(const struct engine *engine, enum reaction least)
{
    return snapshot_first_alarm(&engine->view, least);
}

bool rams_unloading(const struct engine *engine)
{
    return engine->rams[0].unloading || engine->rams[1].unloading || engine->rams[2].unloading;
}

const struct estimate *sense_estimate(struct engine *engine, int ram)
{
    const struct channel *channel = channel_of(engine, ram);
    int i = ram - channel->nozzle.first_ram;
    return channel->in_contact && i < channel->nozzle.ram_count
               ? observer_estimate(channel->observer, i)
               : NULL;
}

static struct paste as_left(const struct engine *engine, int ram, struct paste paste)
{
    double left =
        engine->view.memory.rams[ram].paste_left_ml / ram_capacity_ml(engine->rams[ram].spec);
    paste.air_n_mm *= clamp(left, LEAST_AIR_SHARE, 1);
    return paste;
}

struct paste sense_fitted_paste(const struct engine *engine, int ram)
{
    const struct load *load = &engine->loads[ram];
    return as_left(engine, ram,
                   load->used ? load->fit.paste : machine_paste(engine->machine, ram, ""));
}

struct paste sense_trusted_paste(const struct engine *engine, int ram)
{
    const struct load *load = &engine->loads[ram];
    return load->used && load->fit.poor
               ? as_left(engine, ram, machine_paste(engine->machine, ram, load->recipe.material))
               : sense_fitted_paste(engine, ram);
}

struct paste sense_paste(struct engine *engine, int ram)
{
    const struct estimate *estimate = sense_estimate(engine, ram);
    return estimate ? estimate->paste : sense_fitted_paste(engine, ram);
}

double sense_working_force_n(struct engine *engine, int ram)
{
    struct paste paste = sense_paste(engine, ram);
    double flow_mm3_s = process_flow_mm3_s(&engine->loads[ram].recipe.process);
    return paste_steady_force_n(&paste, flow_mm3_s / engine->rams[ram].spec->displacement_mm2);
}

double sense_worst_force_n(struct engine *engine, int ram)
{
    const struct channel *channel = channel_of(engine, ram);
    double force_n = engine->rams[ram].limit_force_n;
    if (!sense_estimate(engine, ram))
        return force_n;
    return fmax(force_n, observer_witness_n(channel->observer, ram - channel->nozzle.first_ram));
}

double build_adjusted_z_mm(const struct engine *engine, double z_mm)
{
    double top_mm = fmax(z_mm, engine->machine->gantry.travel_mm[AXIS_Z]);
    return clamp(z_mm + engine->view.progress.overrides.z_mm, fmin(z_mm, 0), top_mm);
}

void build_note_place(struct engine *engine, const struct motion_point *point)
{
    const struct segment *segment = point->segment;
    if (!segment || segment->move == NO_MOVE)
        return;
    struct progress *progress = &engine->view.progress;
    const struct move *move = &engine->job.plan->moves[segment->move];
    progress->move = segment->move;
    progress->along_mm = segment->along_mm + point->into_mm;
    progress->bead_mm = segment->bead_mm;
    if (move->kind == MOVE_BEAD) {
        progress->bead_mm += point->into_mm;
        progress->top_mm = fmax(progress->top_mm, point->at_mm[AXIS_Z]);
    }
    if (move->kind == MOVE_BEAD || progress->layer > 0)
        progress->layer = move->layer;
}
