#include "drivers/sim/cell.h"

#include "engine/base/maths.h"

#define FULL_SCALE 2.0 /* of the ram's force limit */
#define DRIFT_DRAW_S 0.5

void cell_init(struct cell *cell, const struct ram_spec *spec, const struct sim_spec *sim,
               double step_s, struct rng rng)
{
    double stage_s = sim->cell_filter_ms / 1000 / CELL_FILTERS;
    double zero_keeps = exp(-DRIFT_DRAW_S / sim->cell_drift_s);
    *cell = (struct cell){
        .step_n = sim_true_or(sim->cell_step_n, spec->force_resolution_n),
        .noise_n = sim->cell_noise_n,
        .full_scale_n = FULL_SCALE * spec->max_force_n,
        .lag_steps = sim_true_or(sim->cell_lag_ms, spec->force_lag_ms) / 1000 / step_s,
        .gain = sim->cell_gain,
        .step_s = step_s,
        /* This share, unlike exp(-step / stage), gives the same mean delay at any step. */
        .filter_keeps = stage_s / (stage_s + step_s),
        .hold_s = sim->cell_hold_ms / 1000,
        .zero_keeps = zero_keeps,
        .zero_kick_n = sim->cell_drift_n * sqrt(1 - square(zero_keeps)),
        .rng = rng,
    };
}

static double borne_n(const struct cell *cell, double steps_ago)
{
    steps_ago = clamp(steps_ago, 0, CELL_HISTORY - 2);
    unsigned whole = (unsigned)steps_ago;
    double later_n = cell->history_n[(cell->newest - whole) % CELL_HISTORY];
    double earlier_n = cell->history_n[(cell->newest - whole - 1) % CELL_HISTORY];
    return later_n + (earlier_n - later_n) * (steps_ago - whole);
}

static double measure_n(struct cell *cell, double steps_ago)
{
    double force_n = borne_n(cell, cell->lag_steps + steps_ago);
    force_n *= cell->gain * (1 - cell->lost_share);
    force_n = (cell->reversed ? -force_n : force_n) + cell->zero_n +
              cell->noise_n * rng_gauss(&cell->rng);
    if (cell->step_n > 0)
        force_n = cell->step_n * floor(force_n / cell->step_n + 0.5);
    return clamp(force_n, -cell->full_scale_n, cell->full_scale_n);
}

static double filter_n(struct cell *cell, double load_n)
{
    for (int stage = 0; stage < CELL_FILTERS; stage++) {
        load_n += cell->filter_keeps * (cell->filtered_n[stage] - load_n);
        cell->filtered_n[stage] = load_n;
    }
    return load_n;
}

static void drift(struct cell *cell)
{
    cell->zero_age_s += cell->step_s;
    if (cell->zero_age_s < DRIFT_DRAW_S)
        return;
    cell->zero_age_s -= DRIFT_DRAW_S;
    cell->zero_n = cell->zero_keeps * cell->zero_n + cell->zero_kick_n * rng_gauss(&cell->rng);
}

/* The converter has a clock of its own, so its samples fall between the steps. */
static void sample(struct cell *cell)
{
    cell->held_s += cell->step_s;
    if (cell->held_s < cell->hold_s)
        return;
    cell->held_s = fmod(cell->held_s, cell->hold_s);
    cell->held_n = measure_n(cell, cell->held_s / cell->step_s);
}

void cell_bear(struct cell *cell, double load_n)
{
    cell->history_n[++cell->newest % CELL_HISTORY] =
        cell->filter_keeps > 0 ? filter_n(cell, load_n) : load_n;
    if (cell->zero_kick_n > 0)
        drift(cell);
    if (cell->hold_s > 0)
        sample(cell);
}

static double newest_n(struct cell *cell)
{
    return cell->hold_s > 0 ? cell->held_n : measure_n(cell, 0);
}

double cell_read_n(struct cell *cell)
{
    if (!cell->stuck)
        cell->reading_n = cell->saturated ? cell->full_scale_n : newest_n(cell);
    double reading_n = cell->reading_n + cell->stray_n;
    cell->stray_n = 0;
    return cell->silent ? NAN : reading_n;
}
