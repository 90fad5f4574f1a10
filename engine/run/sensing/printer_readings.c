#include "engine/run/sensing/printer_readings.h"

#define STALE_S 0.25 /* the slowest converters give 10 samples a second */

enum { MOST_SAMPLES_A_TICK = 256 };

double printer_readings_past_mm(const struct engine *engine, int ram, double ago_s)
{
    const struct delay_line *line = &engine->past_mm[ram];
    double time_s = engine->now_s - ago_s;
    struct delayed before = delay_line_at(line, time_s);
    struct delayed after = delay_line_at(line, before.time_s + 1.5 * engine->period_s);
    double share = after.time_s > before.time_s
                       ? clamp((time_s - before.time_s) / (after.time_s - before.time_s), 0, 1)
                       : 0;
    return before.value + (after.value - before.value) * share;
}

double printer_readings_cell_n(const struct devices *devices, int ram, struct delay_line *past_n,
                               double now_s)
{
    struct cell_sample sample;
    for (int i = 0; i < MOST_SAMPLES_A_TICK && devices->gantry_driver->cell &&
                    devices->gantry_driver->cell(devices->gantry, ram, &sample);
         i++)
        delay_line_add(past_n, now_s - sample.age_s, sample.force_n);
    double time_s = now_s - PRINTER_READING_S;
    struct delayed last = delay_line_at(past_n, time_s + 1e-6);
    return last.time_s > time_s - STALE_S ? last.value : NAN;
}

/* As a load cell would give it, before its zero and scale are applied. */
static double modelled_n(struct engine *engine, int ram)
{
    const struct nozzle_state *nozzle_state = nozzle_state_of(engine, ram);
    const struct ram_memory *cell = &engine->view.memory.rams[ram];
    int i = ram - nozzle_state->nozzle.first_ram;
    double load_n = i < nozzle_state->model.count ? plant_load_n(&nozzle_state->model.rams[i]) : 0;
    return load_n / cell->cell_scale + cell->tare_n;
}

void printer_readings_take(struct engine *engine)
{
    engine->extruder.fresh = true;
    engine->extruder.age_s = 0;
    for (int number = 0; number < ram_count(engine); number++) {
        struct ram *ram = &engine->rams[number];
        bool has_cell = nozzle_state_of(engine, number)->has_cell;
        double position_mm = engine->point.ram_mm[number];
        delay_line_add(&engine->past_mm[number], engine->now_s, position_mm);
        engine->extruder.rams[number] = (struct ram_reading){
            has_cell ? printer_readings_cell_n(&engine->devices, number, &engine->past_n[number],
                                               engine->now_s)
                     : modelled_n(engine, number),
            position_mm};
        double read_mm = printer_readings_past_mm(engine, number, has_cell ? PRINTER_READING_S : 0);
        if (ram->located) {
            ram->last_speed_mm_s = (position_mm - ram->position_mm) / engine->period_s;
            ram->read_mm_s = (read_mm - ram->read_mm) / engine->period_s;
        }
        ram->read_mm = read_mm;
        ram->recent_mm_s = fmax(fabs(ram->last_speed_mm_s),
                                ram->recent_mm_s / (1 + engine->period_s / PRINTER_READING_S));
    }
}
