#include "engine/run/safety/supervisor.h"

#include "engine/base/lateness.h"
#include "engine/run/safety/printer_limits.h"
#include "engine/run/sensing/force_bound.h"
#include "engine/run/sensing/readings.h"
#include "engine/run/state/alarm_latch.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"

/* A lone stray reading stops nothing. */
enum { CONFIRMING_READINGS = 2 };

#define SILENT_MOST_S 0.105
#define PRINTER_CELL_START_S 2.0
#define STALL_MM 0.02
#define RUNAWAY_MM 0.2
#define RUNAWAY_LAG_S 0.25
#define RUNAWAY_SPEED_SHARE 1.25 /* a drive may run this much fast */
#define NEAR_LIMIT_SHARE 0.97
#define NEAR_LIMIT_MOST_S 1.0
#define BLIND_SHARE 0.8 /* of the force limit, that a ram may reach on its model alone */
#define OUTSIDE_MM 0.001

/* Only travel raises the force. A reading that leaps without it is the amplifier's doing. */
static void raise_over_force(struct engine *engine, int number)
{
    const struct ram *ram = &engine->rams[number];
    if (ram->readings_over == CONFIRMING_READINGS &&
        readings_leapt(engine, number, &ram->under_limit, ram->limit_force_n))
        alarm_raise(engine, ALARM_CELL_SATURATED, number, "it leapt from %.0f N to %.0f N",
                    ram->under_limit.force_n, ram->limit_force_n);
    else
        alarm_raise(engine, ALARM_OVER_FORCE, number, "%.*f N against a limit of %g N",
                    ram_decimals(ram->spec), ram->limit_force_n, ram->spec->max_force_n);
}

static void watch_force(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    if (ram->silent)
        return;
    bool over = ram->limit_force_n > ram->spec->max_force_n;
    ram->readings_over = over ? ram->readings_over + 1 : 0;
    if (!over)
        ram->under_limit = (struct force_at){ram->limit_force_n, ram->position_mm};

    /* Only a push counts, so that a cleared alarm leaves the operator free to retract. */
    if (ram->readings_over >= CONFIRMING_READINGS && ram->pushed && !ram->unloading)
        raise_over_force(engine, number);

    if (ram->read_mm_s <= 0 && ram->readings_reversed == 0)
        ram->before_push_n = fmin(ram->force_n, 0);
    bool fell = ram->force_n < ram->before_push_n - ram_contact_n(ram->spec);
    ram->readings_reversed = fell && ram->read_mm_s > 0 ? ram->readings_reversed + 1 : 0;
    if (ram->readings_reversed >= CONFIRMING_READINGS)
        alarm_raise(engine, ALARM_CELL_REVERSED, number, "it reads %.*f N", ram_decimals(ram->spec),
                    ram->force_n);
}

/* Drivers report their own lost links. This holds for one that fails to. */
static void watch_silence(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    bool expected =
        ram->located && engine->contents[number].used && engine->extruder.fault.alarm == ALARM_NONE;
    if (engine->on_printer)
        expected = expected && engine->gantry.fault.alarm == ALARM_NONE && task_step(engine) &&
                   engine->now_s > engine->started_s + PRINTER_CELL_START_S;
    ram->silent_s = ram->silent && expected ? ram->silent_s + engine->period_s : 0;
    if (ram->silent_s > fmax(SILENT_MOST_S, 2.5 * engine->period_s))
        alarm_raise(engine, engine->extruder.fresh ? ALARM_CELL_SILENT : ALARM_EXTRUDER_LOST,
                    engine->extruder.fresh ? number : -1, "no reading for %.0f ms",
                    ram->silent_s * 1000);
}

static void watch_travel(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    const struct ram_spec *spec = ram->spec;
    ram->asked_mm += ram->last_speed_mm_s * engine->period_s;
    if (!engine->extruder.fresh)
        return;
    if (fabs(ram->position_mm - ram->still_at_mm) > 1.5 * spec->encoder_mm) {
        ram->still_at_mm = ram->position_mm;
        ram->asked_mm = ram->fastest_mm_s = 0;
        return;
    }
    ram->fastest_mm_s = fmax(ram->fastest_mm_s, fabs(ram->last_speed_mm_s));
    double follow_s =
        engine->extruder.age_s + 2 * engine->period_s + ram->fastest_mm_s / spec->accel_mm_s2;
    if (fabs(ram->asked_mm) > STALL_MM + 4 * spec->encoder_mm + ram->fastest_mm_s * follow_s) {
        alarm_raise(engine, ALARM_RAM_STALLED, number, "it was sent %.2f mm and did not move",
                    fabs(ram->asked_mm));
        ram->asked_mm = ram->fastest_mm_s = 0;
    }
}

/* A reversed encoder or motor, or a drive that runs away. Each command earns travel in its own
 * direction, which lapses unless it is soon used. At rest a ram may be moved by hand. */
static void watch_direction(struct engine *engine, int number, double since_last_s)
{
    struct ram *ram = &engine->rams[number];
    const struct ram_spec *spec = ram->spec;
    double asked_mm = RUNAWAY_SPEED_SHARE * ram->last_speed_mm_s * since_last_s;
    ram->may_advance_mm += positive(asked_mm);
    ram->may_retreat_mm += positive(-asked_mm);
    if (!engine->extruder.fresh)
        return;
    double moved_mm = ram->position_mm - ram->watched_mm;
    ram->watched_mm = ram->position_mm;
    double kept_mm = ram->recent_mm_s * (engine->extruder.age_s + RUNAWAY_LAG_S);
    bool driven = task_step(engine);
    ram->may_advance_mm = driven ? fmin(ram->may_advance_mm - moved_mm, kept_mm) : kept_mm;
    ram->may_retreat_mm = driven ? fmin(ram->may_retreat_mm + moved_mm, kept_mm) : kept_mm;

    double runaway_mm = -fmin(ram->may_advance_mm, ram->may_retreat_mm);
    double braking_mm = spec->max_speed_mm_s * (engine->period_s + engine->extruder.age_s +
                                                spec->max_speed_mm_s / (2 * spec->accel_mm_s2));
    ram->readings_runaway = runaway_mm > RUNAWAY_MM + braking_mm ? ram->readings_runaway + 1 : 0;
    if (ram->readings_runaway >= CONFIRMING_READINGS)
        alarm_raise(engine, ALARM_RAM_STALLED, number, "it went %.2f mm %s unasked", runaway_mm,
                    ram->may_advance_mm < ram->may_retreat_mm ? "forward" : "back");
}

void supervisor_watch(struct engine *engine, double since_last_s)
{
    if (engine->view.busy && since_last_s > lateness_alarm_s(engine->period_s))
        alarm_raise(engine, ALARM_DEADLINE, -1, "%.0f ms between two control cycles",
                    since_last_s * 1000);
    for (int ram = 0; ram < ram_count(engine); ram++) {
        if (!nozzle_state_of(engine, ram)->has_cell)
            continue;
        watch_silence(engine, ram);
        watch_force(engine, ram);
        if (engine->on_printer)
            continue;
        watch_travel(engine, ram);
        watch_direction(engine, ram, since_last_s);
    }
}

/* The fastest that the ram may go with room_mm ahead of its last reading: half of the way in each
 * delay, in case it lags or the model is too soft by as much. */
static double speed_within(const struct ram *ram, double room_mm, double delay_s)
{
    room_mm = fmax(room_mm, 0);
    return fmin(room_mm / (2 * delay_s), sqrt(ram->spec->accel_mm_s2 * room_mm / 2));
}

static double force_cap_mm_s(struct engine *engine, int number, double delay_s)
{
    struct ram *ram = &engine->rams[number];
    if (state_estimate(engine, number) && fit_is_own(&engine->contents[number].fit))
        delay_s = ram_observed_delay_s(ram->spec, engine->period_s, engine->extruder.age_s);
    double limit_n = ram->spec->max_force_n;
    double force_n = clamp(state_worst_force_n(engine, number), 0, INFINITY);
    struct paste paste = state_paste(engine, number);
    double room_mm = paste_stored_mm(&paste, limit_n) - paste_stored_mm(&paste, force_n);
    double cap_mm_s = force_n < limit_n ? speed_within(ram, room_mm, delay_s) : 0;
    if (cap_mm_s < ram->speed_mm_s && force_n < limit_n)
        cap_mm_s += paste_outflow_mm_s(&paste, force_n);

    ram->capped_s = force_n > NEAR_LIMIT_SHARE * limit_n ? ram->capped_s + engine->period_s : 0;
    if (ram->capped_s > NEAR_LIMIT_MOST_S && cap_mm_s < ram->speed_mm_s) {
        ram->capped_s = 0;
        alarm_raise(engine, ALARM_OVER_FORCE, number,
                    "it stays at its limit of %.0f N; the load cell reads %.0f N", limit_n,
                    ram->force_n);
    }
    return cap_mm_s;
}

/* Until it has met paste, nothing shows that a load cell works. Past the place where a dead one
 * could hide a high force, the ram goes no faster than the nozzle drains it. */
static double blind_cap_mm_s(struct engine *engine, int number, double delay_s)
{
    const struct ram *ram = &engine->rams[number];
    if (engine->view.rams[number].in_contact)
        return INFINITY;
    struct paste paste = state_paste(engine, number);
    double safe_n = BLIND_SHARE * ram->spec->max_force_n;
    double room_mm = ram->touch_mm + paste_stored_mm(&paste, safe_n) - ram->position_mm;
    return fmax(speed_within(ram, room_mm, delay_s), paste_outflow_mm_s(&paste, safe_n) / 2);
}

/* The bound takes no reading, so the load cell's lag does not count. */
static double bound_cap_mm_s(struct engine *engine, int number)
{
    double delay_s = engine->period_s + engine->extruder.age_s;
    const struct ram *ram = &engine->rams[number];
    const struct nozzle_state *nozzle_state = nozzle_state_of(engine, number);
    if (!engine->view.rams[number].in_contact)
        return INFINITY;
    double cap_mm_s =
        speed_within(ram, force_bound_room_mm(nozzle_state, number, 2 * delay_s), delay_s);
    if (cap_mm_s < ram->speed_mm_s)
        force_bound_note_hold(engine, number);
    return cap_mm_s;
}

static double limit_push(struct engine *engine, int number, double delay_s)
{
    struct ram *ram = &engine->rams[number];
    double room_mm = ram->home_mm + ram->spec->stroke_mm - ram->position_mm;
    if (room_mm < STALL_MM) {
        if (engine->task.state != STATE_JOGGING)
            alarm_raise(engine, ALARM_END_OF_STROKE, number, "after %.1f mm", ram->spec->stroke_mm);
        return 0;
    }
    double cap_mm_s =
        fmin(speed_within(ram, room_mm, delay_s), blind_cap_mm_s(engine, number, delay_s));
    cap_mm_s = fmin(cap_mm_s, bound_cap_mm_s(engine, number));
    return fmin(ram->speed_mm_s, fmin(cap_mm_s, force_cap_mm_s(engine, number, delay_s)));
}

static double limit_ram(struct engine *engine, int number)
{
    struct ram *ram = &engine->rams[number];
    const struct ram_spec *spec = ram->spec;
    if (!isfinite(ram->speed_mm_s) || ram->speed_mm_s == 0 || !ram->located)
        return 0;
    ram->speed_mm_s = clamp(ram->speed_mm_s, -spec->max_speed_mm_s, spec->max_speed_mm_s);
    double delay_s = ram_delay_s(spec, engine->period_s, engine->extruder.age_s);
    if (ram->speed_mm_s > 0)
        return limit_push(engine, number, delay_s);
    double room_mm = ram->position_mm - ram->home_mm;
    if (room_mm < spec->encoder_mm + OUTSIDE_MM) {
        ram->unloading = ram->pushed = false;
        return 0;
    }
    return fmax(ram->speed_mm_s, -speed_within(ram, room_mm, delay_s));
}

void supervisor_limit(struct engine *engine, double speed_mm_s[MAX_RAMS])
{
    for (int ram = 0; ram < ram_count(engine); ram++)
        speed_mm_s[ram] = limit_ram(engine, ram);

    /* One ram's alarm may have come after another ram's turn. */
    bool stopped = state_first_alarm(engine, REACT_UNLOAD);
    bool frozen = state_first_alarm(engine, REACT_FREEZE);
    for (int number = 0; number < ram_count(engine); number++) {
        struct ram *ram = &engine->rams[number];
        if (frozen || (speed_mm_s[number] > 0 && (stopped || ram->unloading)))
            speed_mm_s[number] = 0;
        if (speed_mm_s[number] > 0) {
            ram->pushed = true;
            ram->unloaded_mm = 0;
            ram->retracted = ram->doubted = false;
        }
        ram->last_speed_mm_s = speed_mm_s[number];
    }
}

bool supervisor_queue(struct engine *engine, const struct segment *segment)
{
    const struct gantry_spec *gantry = &engine->machine->gantry;
    const double *from_mm = gantry_motion(engine)->end_mm;

    /* An axis that has been left outside its travel may come back. */
    for (int axis = 0; axis < AXES && !(segment->dwell_s > 0); axis++) {
        double to_mm = segment->to_mm[axis];
        if (!(to_mm >= fmin(from_mm[axis], 0) - OUTSIDE_MM &&
              to_mm <= fmax(from_mm[axis], gantry->travel_mm[axis]) + OUTSIDE_MM)) {
            alarm_raise(engine, ALARM_OUTSIDE_TRAVEL, -1, "%c %.2f mm", "XYZ"[axis], to_mm);
            return false;
        }
    }
    if (engine->on_printer && !printer_limits_allow(engine, segment))
        return false;
    engine->devices.gantry_driver->queue(engine->devices.gantry, segment);
    return true;
}
