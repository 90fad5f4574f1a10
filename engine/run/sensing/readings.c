#include "engine/run/sensing/readings.h"

#include "engine/run/sensing/printer_model.h"
#include "engine/run/sensing/printer_readings.h"
#include "engine/run/sensing/sense.h"
#include "engine/run/state/state.h"

#define MEAN_OVER_S 0.5

/* A ram may follow a command this late, and seem to move this far by itself. */
#define FOLLOW_S 0.1
#define PLAY_MM 0.01

/* A leap of force is this share of the limit, more than all but a huge bubble takes, and would
 * need this many times the travel that there was. */
#define LEAP_SHARE 0.2
#define LEAP_TRAVELS 10.0

#define APART_S 0.099
#define NOISE_PER_CHANGE 0.886 /* of a normal noise: its deviation over its mean change */
#define STRAY_CHANGES 4.0
#define MOST_NOISE_SHARE 0.02 /* of the force limit */
enum { LEAST_CHANGES = 8, MOST_CHANGES = 50 };

bool readings_leapt(const struct engine *engine, int number, const struct force_at *from,
                    double to_n)
{
    const struct ram *ram = &engine->rams[number];
    if (!(fabs(to_n - from->force_n) > LEAP_SHARE * ram->spec->max_force_n))
        return false;
    struct paste paste = state_fitted_paste(engine, number);
    double delay_s = ram_delay_s(ram->spec, engine->period_s, engine->extruder.age_s);
    delay_s += engine->on_printer ? PRINTER_READING_S : 0;
    double travel_mm = fabs(ram->position_mm - from->position_mm) + ram->recent_mm_s * delay_s +
                       ram->spec->encoder_mm;
    double leap_mm =
        paste_stored_mm(&paste, positive(to_n)) - paste_stored_mm(&paste, positive(from->force_n));
    return fabs(leap_mm) > LEAP_TRAVELS * travel_mm;
}

/* For the controllers that act on the bare reading. The observer has its own ways. */
static void doubt_force(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    ram->force_doubted = ram->located && !ram->force_doubted &&
                         readings_leapt(engine, number, &ram->believed, ram->force_n);
    if (!ram->force_doubted)
        ram->believed = (struct force_at){ram->force_n, ram->position_mm};
}

bool readings_noise_known(const struct engine *engine, int number)
{
    const struct ram *ram = &engine->rams[number];
    return traits_measured(&ram->spec->traits) || ram->idle_noise.count > LEAST_CHANGES;
}

/* What counts as contact must stand clear of the noise, which a machine file seldom gives. */
static void listen(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    struct idle_noise *noise = &ram->idle_noise;
    bool idle = ram->last_speed_mm_s == 0 && !engine->view.rams[number].in_contact;
    noise->still_s = idle ? noise->still_s + engine->period_s : 0;
    if (!idle || noise->count == 0)
        noise->last_n = idle ? ram->force_n : NAN;
    if (noise->still_s < APART_S && noise->count > 0)
        return;
    double change_n = fabs(ram->force_n - noise->last_n);
    noise->still_s = 0;
    noise->last_n = ram->force_n;
    if (isnan(change_n) || noise->count++ == 0)
        return;
    if (noise->count > LEAST_CHANGES)
        change_n = fmin(change_n, STRAY_CHANGES * noise->change_n + ram->spec->force_resolution_n);
    noise->count -= noise->count > MOST_CHANGES;
    noise->change_n += (change_n - noise->change_n) / (noise->count - 1);
    engine->specs[number].idle_noise_n =
        fmin(NOISE_PER_CHANGE * noise->change_n, MOST_NOISE_SHARE * ram->spec->max_force_n);
}

static bool within_reach(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    double moving_s =
        engine->now_s - engine->extruder.age_s - engine->placed_s + engine->period_s / 2;
    double reach_mm = ram->recent_mm_s * moving_s + PLAY_MM + 2 * ram->spec->encoder_mm;
    return !ram->located ||
           fabs(engine->extruder.rams[number].position_mm - ram->position_mm) <= reach_mm;
}

/* A position that no command explains counts as a missing answer, but never twice in a row. */
static void doubt_positions(struct engine *engine)
{
    bool explained = true;
    for (int number = 0; number < ram_count(engine); number++) {
        struct ram *ram = &engine->rams[number];
        double kept = FOLLOW_S / (FOLLOW_S + engine->period_s);
        ram->recent_mm_s = fmax(fabs(ram->last_speed_mm_s), kept * ram->recent_mm_s);
        explained = explained && within_reach(engine, number);
    }
    if (!engine->extruder.fresh)
        return;
    engine->position_doubted = !explained && !engine->position_doubted;
    if (!engine->position_doubted) {
        engine->placed_s = engine->now_s - engine->extruder.age_s;
        return;
    }
    engine->extruder.fresh = false;
    engine->extruder.age_s = engine->now_s - engine->placed_s;
}

static void locate(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    const struct ram_memory *memory = &engine->view.memory.rams[number];
    ram->home_mm = ram->position_mm - memory->extended_mm;
    sense_note_touch(engine, number);
    if (ram->force_n < ram_contact_n(ram->spec))
        ram->touch_mm =
            fmax(ram->position_mm, ram->home_mm + ram_used_mm(ram->spec, memory->paste_left_ml));
    if (engine->on_printer)
        ram->touch_mm = ram->home_mm + ram_used_mm(ram->spec, memory->paste_left_ml);
    ram->still_at_mm = ram->watched_mm = ram->position_mm;
    ram->located = true;
}

static void read_ram(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    const struct ram_reading *reading = &engine->extruder.rams[number];
    const struct ram_memory *cell = &engine->view.memory.rams[number];
    ram->silent = !engine->extruder.fresh || !isfinite(reading->force_n);
    if (engine->extruder.fresh)
        ram->position_mm = reading->position_mm;

    /* The last command is known even when its answer is missing. */
    if (!engine->on_printer) {
        ram->read_mm = ram->position_mm;
        ram->read_mm_s = ram->last_speed_mm_s;
    }
    if (!engine->extruder.fresh)
        return;
    if (!ram->silent) {
        double weight = ram->located ? engine->period_s / (MEAN_OVER_S + engine->period_s) : 1;
        ram->mean_raw_n += weight * (reading->force_n - ram->mean_raw_n);
        double force_n = (reading->force_n - cell->tare_n) * cell->cell_scale;
        ram->steady = fabs(force_n - ram->force_n) < ram_contact_n(ram->spec);
        ram->force_n = force_n;
        ram->limit_force_n =
            fmax(ram->force_n, (reading->force_n - cell->zero_n) * cell->cell_scale);
        doubt_force(engine, number);
        listen(engine, number);
    }
    if (!ram->located)
        locate(engine, number);
    engine->view.memory.rams[number].extended_mm = ram->position_mm - ram->home_mm;
}

void readings_take(struct engine *engine)
{
    const struct devices *devices = &engine->devices;
    if (engine->on_printer)
        devices->gantry_driver->read(devices->gantry, engine->now_s, &engine->gantry);
    devices->extruder_driver->read(devices->extruder, engine->now_s, &engine->extruder);
    if (!engine->on_printer)
        devices->gantry_driver->read(devices->gantry, engine->now_s, &engine->gantry);
    if (devices->thermal_driver)
        devices->thermal_driver->read(devices->thermal, engine->now_s, &engine->thermal);
    motion_at(gantry_motion(engine), 0, &engine->point);
    if (engine->on_printer)
        printer_readings_take(engine);
    else
        doubt_positions(engine);
    for (int ram = 0; ram < ram_count(engine); ram++)
        read_ram(engine, ram);
    for (int nozzle = 0; engine->on_printer && nozzle < machine_nozzles(engine->machine); nozzle++)
        printer_model_run(engine, &engine->nozzle_states[nozzle]);
    if (engine->point.segment && segment_extrudes(engine->point.segment))
        for (int ram = 0; ram < MAX_RAMS; ram++)
            engine->mix_in[ram] = engine->point.segment->mix[ram];
}
