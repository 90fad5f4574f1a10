#include "db/tables/layers.h"

#include "db/store/sql.h"
#include "db/tables/history.h"
#include "engine/base/maths.h"

/* No nozzle lets this much out in a tick: the syringe was changed. */
#define REFILL_ML 0.1

struct layer_visit layers_begin(const struct sample *sample)
{
    return (struct layer_visit){.layer = sample->layer,
                                .first_tick = sample->tick,
                                .start_s = sample->time_s,
                                .z_mm = NAN,
                                .force_min_n = NAN,
                                .force_max_n = NAN};
}

static int leading_ram(const struct machine *machine, const struct sample *sample)
{
    if (!machine_mixes(machine))
        return sample->nozzle < MAX_RAMS ? sample->nozzle : 0;
    int leader = 0;
    for (int ram = 1; ram < machine->extruder.ram_count; ram++)
        if (sample->mix_in[ram] > sample->mix_in[leader])
            leader = ram;
    return leader;
}

static void add_force(struct layer_visit *visit, const struct ram_sample *ram)
{
    if (isnan(ram->force_n))
        return;
    visit->laying_ticks++;
    visit->force_min_n = fmin(visit->force_min_n, ram->force_n);
    visit->force_max_n = fmax(visit->force_max_n, ram->force_n);
    visit->force_total_n += ram->force_n;
    visit->error_total_n2 += square(ram->force_n - ram->target_n);
}

void layers_add(struct layer_visit *visit, const struct machine *machine,
                const struct sample *before, const struct sample *sample)
{
    visit->duration_s = sample->time_s + machine_period_s(machine) - visit->start_s;
    double laid_mm = fmax(sample->bead_mm - before->bead_mm, 0);
    visit->bead_mm += laid_mm;
    for (int ram = 0; ram < machine->extruder.ram_count; ram++) {
        double used_ml = before->rams[ram].paste_left_ml - sample->rams[ram].paste_left_ml;
        visit->paste_mm[ram] += laid_mm * sample->mix_out[ram];
        if (fabs(used_ml) < REFILL_ML)
            visit->paste_ml += used_ml;
    }
    if (sample->laying) {
        visit->z_mm = sample->at_mm[AXIS_Z];
        add_force(visit, &sample->rams[leading_ram(machine, sample)]);
    }
}

bool layers_save(struct store *store, int64_t build, const struct layer_visit *visit,
                 struct error *error)
{
    double ticks = visit->laying_ticks ? (double)visit->laying_ticks : NAN;
    double bead_mm = visit->bead_mm > 0 ? visit->bead_mm : NAN;
    return sql_run(
        store, "REPLACE INTO layers VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        SQL_WITH(sql_int(build), sql_int((int64_t)visit->first_tick), sql_int(visit->layer),
                 sql_real(visit->start_s), sql_real(visit->duration_s), sql_real(visit->z_mm),
                 sql_real(visit->bead_mm), sql_real(visit->paste_ml),
                 sql_int((int64_t)visit->laying_ticks), sql_real(visit->force_min_n),
                 sql_real(visit->force_total_n / ticks), sql_real(visit->force_max_n),
                 sql_real(sqrt(visit->error_total_n2 / ticks)),
                 sql_real(visit->paste_mm[0] / bead_mm), sql_real(visit->paste_mm[1] / bead_mm),
                 sql_real(visit->paste_mm[2] / bead_mm)),
        error);
}

static void read_layer(struct sql_row *row, void *item)
{
    struct layer_figures *layer = item;
    layer->layer = (uint32_t)sql_next_int(row);
    layer->start_s = sql_next_real(row);
    layer->duration_s = sql_next_real(row);
    layer->z_mm = sql_next_real(row);
    layer->bead_mm = sql_next_real(row);
    layer->paste_ml = sql_next_real(row);
    layer->force_min_n = sql_next_real(row);
    layer->force_mean_n = sql_next_real(row);
    layer->force_max_n = sql_next_real(row);
    layer->error_rms_n = sqrt(sql_next_real(row));
    layer->bubbles = (int)sql_next_int(row);
    layer->lumps = (int)sql_next_int(row);
    for (int ram = 0; ram < MAX_RAMS; ram++)
        layer->mix_out[ram] = sql_next_real(row);
}

bool history_layers(struct store *store, int64_t build, struct layer_figures **layers,
                    size_t *count, struct error *error)
{
    return sql_list(
        store,
        "SELECT layer, min(start_s), sum(duration_s), max(z_mm), sum(bead_mm), sum(paste_ml),"
        " min(force_min_n), sum(force_mean_n * laying_ticks) / sum(laying_ticks), max(force_max_n),"
        " sum(error_rms_n * error_rms_n * laying_ticks) / sum(laying_ticks), bubbles, lumps,"
        " sum(mix_out_1 * bead_mm) / sum(bead_mm), sum(mix_out_2 * bead_mm) / sum(bead_mm),"
        " sum(mix_out_3 * bead_mm) / sum(bead_mm)"
        " FROM layers LEFT JOIN (SELECT layer, sum(kind = 'bubble') AS bubbles,"
        "  sum(kind = 'lump') AS lumps FROM events WHERE build = ?1 GROUP BY layer) USING (layer)"
        " WHERE build = ?1 GROUP BY layer ORDER BY layer",
        SQL_WITH(sql_int(build)), read_layer, sizeof **layers, layers, count, error);
}
