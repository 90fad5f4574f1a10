/* The observer learns from the load cell, so one that reads low teaches it a soft syringe. This
 * balance of travel in and paste out takes only the fits. It is too high for a while after a
 * filling with more air than the fit's, or a large bubble; a ram then pushes more slowly. */
#include "engine/run/sensing/force_bound.h"

#include "engine/run/state/alarm_latch.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"

#define LONGEST_STEP_S 0.0201
#define WORTH_TELLING_S 2.0
#define NEAR_SHARE 0.7 /* of the force limit */

/* Held back for this long on the part, at a reading this far under the limit, a load cell is not
 * believed. Shorter holds, as after a large bubble, do not count. */
#define DISBELIEVED_S 10.0
#define DISBELIEVED_SHARE 0.6
#define DOUBT_FADES_S_S 0.2
#define OFF_PART_S_S 0.32 /* a filling full of air is held back for a minute in its first purge */

/* Of the force. A larger fall may be the load cell's own. */
#define BELIEVED_DROP_SHARE 0.2

/* The flow that the limit allows a paste that is being tuned, in working flows, whatever its fit
 * says. Tuning is how a wrong fit is mended, and it asks for two. */
#define TUNING_FLOWS 4.0

#define BLEND_EVERY_S 0.5
#define NEGLIGIBLE_MM 0.001

/* Of the force limit, while the load cell reads far under it. The rest is for the fit's error. */
#define UNCONFIRMED_SHARE 0.92

static bool reads_low(const struct ram *ram)
{
    return ram->force_n < DISBELIEVED_SHARE * ram->spec->max_force_n;
}

/* A thin paste has to push out whatever thicker one the mixer holds. */
static void weigh_blend(const struct engine *engine, struct nozzle_state *nozzle_state)
{
    const struct nozzle *nozzle = &nozzle_state->nozzle;
    double blend[MAX_RAMS], force_n[MAX_RAMS], blend_n = 0;
    plant_blend(nozzle, blend);
    struct paste first = state_trusted_paste(engine, nozzle->first_ram);
    double out_mm_s = paste_outflow_mm_s(&first, nozzle->specs[0].max_force_n);
    for (int i = 0; i < nozzle->ram_count; i++) {
        struct paste paste = state_trusted_paste(engine, nozzle->first_ram + i);
        force_n[i] = paste_steady_force_n(&paste, out_mm_s);
        blend_n += blend[i] * force_n[i];
    }
    for (int i = 0; i < nozzle->ram_count; i++)
        nozzle_state->bound.thicker[i] = positive(blend_n / force_n[i] - 1);
    nozzle_state->bound.blend_at_s = engine->now_s + BLEND_EVERY_S;
}

static struct paste bounding_paste(const struct engine *engine,
                                   const struct nozzle_state *nozzle_state, int i)
{
    int number = nozzle_state->nozzle.first_ram + i;
    struct paste paste = state_trusted_paste(engine, number);
    paste.consistency *= 1 + nozzle_state->bound.thicker[i];
    if (!task_is_tuning(engine))
        return paste;
    const struct ram_spec *spec = engine->rams[number].spec;
    double least_mm_s = TUNING_FLOWS *
                        process_flow_mm3_s(&engine->contents[number].recipe.process) /
                        spec->displacement_mm2;
    paste.yield_n = fmin(paste.yield_n, spec->max_force_n / 2);
    paste.consistency = fmin(paste.consistency, (spec->max_force_n - paste.yield_n) /
                                                    pow(least_mm_s, 1 / paste.exponent));
    return paste;
}

/* Air is soft, so a load cell that reads low shows contact far into it. How far is bounded by the
 * first place where the plunger could have met paste. */
static void start_ram(const struct engine *engine, struct nozzle_state *nozzle_state, int i)
{
    struct force_bound *bound = &nozzle_state->bound;
    const struct ram *ram = &engine->rams[nozzle_state->nozzle.first_ram + i];
    struct paste paste = state_trusted_paste(engine, nozzle_state->nozzle.first_ram + i);
    double force_n = positive(nozzle_state->sensed.force_n[i]);
    struct balance *own = &bound->rams[i];
    own->stored_mm = paste_stored_mm(&paste, force_n);
    own->hidden_mm = positive(
        fmin(ram->position_mm - ram->touch_mm, paste_stored_mm(&paste, ram->spec->max_force_n)) -
        own->stored_mm);
    bound->rises[i] = (struct rise){.zero_n = ram->free_n,
                                    .contact_n = force_n - ram->free_n,
                                    .highest_n = force_n - ram->free_n};
    bound->all.stored_mm += own->stored_mm;
    bound->all.hidden_mm += own->hidden_mm;
    bound->position_mm[i] = nozzle_state->sensed.position_mm[i];
}

/* The force has been under the limit, so the cell's gain is at least its highest reading over the
 * limit. That bounds the force at contact, and more tightly as the reading rises. */
static double most_hidden_mm(struct rise *rise, const struct ram *ram, const struct paste *paste)
{
    if (!ram->silent) {
        double reading_n = ram->force_n - rise->zero_n;
        rise->highest_n = fmax(rise->highest_n, fmin(reading_n, rise->last_n));
        rise->last_n = reading_n;
    }
    double contact_n =
        ram->spec->max_force_n * rise->contact_n / fmax(rise->highest_n, ram_noise_n(ram->spec));
    return positive(paste_stored_mm(paste, contact_n) -
                    paste_stored_mm(paste, rise->contact_n + rise->zero_n));
}

/* What is hidden would also drive itself out. */
static void narrow_hidden(const struct engine *engine, struct nozzle_state *nozzle_state)
{
    struct force_bound *bound = &nozzle_state->bound;
    bound->all.hidden_mm = 0;
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++) {
        int number = nozzle_state->nozzle.first_ram + i;
        struct balance *own = &bound->rams[i];
        struct paste paste = bounding_paste(engine, nozzle_state, i);
        double force_n =
            paste_force_n(&paste, fmin(own->stored_mm + own->hidden_mm, own->limit_mm));
        double more_mm_s = positive(paste_outflow_mm_s(&paste, force_n) - own->out_mm_s);
        own->hidden_mm = fmin(own->hidden_mm - more_mm_s * engine->period_s,
                              most_hidden_mm(&bound->rises[i], &engine->rams[number], &paste));
        own->hidden_mm = own->hidden_mm > NEGLIGIBLE_MM ? own->hidden_mm : 0;
        bound->all.hidden_mm += own->hidden_mm;
    }
}

static void take_travel(struct nozzle_state *nozzle_state, double step_s, int steps_left)
{
    struct force_bound *bound = &nozzle_state->bound;
    bound->all.stored_mm -= bound->all.out_mm_s * step_s;
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++) {
        double travel_mm =
            (nozzle_state->sensed.position_mm[i] - bound->position_mm[i]) / steps_left;
        bound->rams[i].stored_mm += travel_mm - bound->rams[i].out_mm_s * step_s;
        bound->all.stored_mm += travel_mm;
        bound->position_mm[i] += travel_mm;
    }
}

static double outflow_mm_s(const struct paste *paste, const struct balance *balance,
                           double limit_mm)
{
    double share = fmin(balance->stored_mm / balance->limit_mm, 1);
    return paste_outflow_mm_s(paste, paste_force_n(paste, share * limit_mm));
}

/* Syringes on one manifold drain together no faster than their thinnest paste would alone. */
static void weigh(const struct engine *engine, struct nozzle_state *nozzle_state)
{
    struct force_bound *bound = &nozzle_state->bound;
    struct paste pastes[MAX_RAMS];
    int count = nozzle_state->nozzle.ram_count;
    bound->all.limit_mm = bound->all.out_mm_s = 0;
    for (int i = 0; i < count; i++) {
        struct balance *own = &bound->rams[i];
        pastes[i] = bounding_paste(engine, nozzle_state, i);
        const struct ram *ram = &engine->rams[nozzle_state->nozzle.first_ram + i];
        double share = reads_low(ram) ? UNCONFIRMED_SHARE : 1;
        own->limit_mm = paste_stored_mm(&pastes[i], share * ram->spec->max_force_n);
        own->out_mm_s = outflow_mm_s(&pastes[i], own, own->limit_mm);
        bound->all.limit_mm += own->limit_mm;
    }
    if (count == 1)
        bound->all.out_mm_s = bound->rams[0].out_mm_s;
    for (int i = 0; i < count && count > 1; i++)
        bound->all.out_mm_s = fmax(bound->all.out_mm_s,
                                   outflow_mm_s(&pastes[i], &bound->all, bound->rams[i].limit_mm));
}

/* A rigid syringe drains within a slow tick, and a balance in steps that long would swing. */
static void follow_travel(const struct engine *engine, struct nozzle_state *nozzle_state)
{
    int steps = 1 + (int)(engine->period_s / LONGEST_STEP_S);
    for (int left = steps; left > 0; left--) {
        take_travel(nozzle_state, engine->period_s / steps, left);
        weigh(engine, nozzle_state);
    }
}

/* After a deep fall, what the bound holds beyond the reading is only in case the load cell has
 * failed. As after contact, a reading that then rises by a large ratio shows that it has not. */
static void follow_fall(const struct engine *engine, struct nozzle_state *nozzle_state)
{
    struct force_bound *bound = &nozzle_state->bound;
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++) {
        const struct ram *ram = &engine->rams[nozzle_state->nozzle.first_ram + i];
        struct paste paste = state_trusted_paste(engine, nozzle_state->nozzle.first_ram + i);
        double force_n = fmax(ram->believed.force_n, ram_contact_n(ram->spec));
        struct balance *own = &bound->rams[i];
        if (paste_stored_mm(&paste, force_n / (1 - BELIEVED_DROP_SHARE)) >= own->stored_mm)
            continue;
        double fallen_mm = own->stored_mm - paste_stored_mm(&paste, force_n);
        own->stored_mm -= fallen_mm;
        own->hidden_mm += fallen_mm;
        bound->all.stored_mm -= fallen_mm;
        bound->all.hidden_mm += fallen_mm;
        bound->rises[i] = (struct rise){.contact_n = force_n, .highest_n = force_n};
    }
}

void force_bound_start(struct engine *engine, struct nozzle_state *nozzle_state)
{
    nozzle_state->bound = (struct force_bound){0};
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++)
        start_ram(engine, nozzle_state, i);
    weigh(engine, nozzle_state);
}

void force_bound_update(struct engine *engine, struct nozzle_state *nozzle_state)
{
    if (nozzle_state->nozzle.ram_count > 1 && engine->now_s >= nozzle_state->bound.blend_at_s)
        weigh_blend(engine, nozzle_state);
    follow_travel(engine, nozzle_state);
    if (!nozzle_state->unobserved && observer_falling(nozzle_state->observer))
        follow_fall(engine, nozzle_state);
    if (nozzle_state->bound.all.hidden_mm > 0)
        narrow_hidden(engine, nozzle_state);
    nozzle_state->bound.doubt_s =
        fmax(nozzle_state->bound.doubt_s - DOUBT_FADES_S_S * engine->period_s, 0);
}

/* Air that has vented holds no force, in any syringe of the nozzle. Uncounted, a run of bubbles
 * would look like a lying cell. */
void force_bound_vent(struct engine *engine, struct nozzle_state *nozzle_state, int ram,
                      double drop_n)
{
    double force_n = engine->rams[ram].force_n;
    if (!(drop_n < BELIEVED_DROP_SHARE * force_n))
        return;
    for (int i = 0; i < nozzle_state->nozzle.ram_count; i++) {
        struct paste paste = state_trusted_paste(engine, nozzle_state->nozzle.first_ram + i);
        double vented_mm =
            paste_stored_mm(&paste, force_n) - paste_stored_mm(&paste, force_n - drop_n);
        nozzle_state->bound.rams[i].stored_mm -= vented_mm;
        nozzle_state->bound.all.stored_mm -= vented_mm;
    }
}

static double room_mm(const struct balance *balance, double within_s)
{
    return balance->limit_mm - balance->stored_mm - balance->hidden_mm +
           balance->out_mm_s * within_s;
}

double force_bound_room_mm(const struct nozzle_state *nozzle_state, int ram, double within_s)
{
    const struct force_bound *bound = &nozzle_state->bound;
    return fmin(room_mm(&bound->rams[ram - nozzle_state->nozzle.first_ram], within_s),
                room_mm(&bound->all, within_s) / nozzle_state->nozzle.ram_count);
}

static void doubt_cell(struct engine *engine, struct force_bound *bound, int number)
{
    const struct ram *ram = &engine->rams[number];
    if (task_is_tuning(engine) || bound->doubted_s == engine->now_s)
        return;
    bound->doubted_s = engine->now_s;
    bound->doubt_s += engine->period_s * (engine->view.sample.laying ? 1 : OFF_PART_S_S);
    if (bound->doubt_s > DISBELIEVED_S)
        alarm_raise(engine, ALARM_CELL_STUCK, number,
                    "it reads %.0f N, and the ram's travel says %.0f N", ram->force_n,
                    UNCONFIRMED_SHARE * ram->spec->max_force_n);
}

/* A quick stroke of a rigid syringe is also slowed far from the limit, so that it can stop. */
static bool is_near_limit(const struct engine *engine, const struct nozzle_state *nozzle_state,
                          int ram)
{
    const struct balance *all = &nozzle_state->bound.all;
    const struct balance *own = &nozzle_state->bound.rams[ram - nozzle_state->nozzle.first_ram];
    double share = fmax((own->stored_mm + own->hidden_mm) / own->limit_mm,
                        (all->stored_mm + all->hidden_mm) / all->limit_mm);
    struct paste paste = state_trusted_paste(engine, ram);
    return share * own->limit_mm >
           paste_stored_mm(&paste, NEAR_SHARE * engine->rams[ram].spec->max_force_n);
}

void force_bound_note_hold(struct engine *engine, int ram)
{
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, ram);
    bool told = nozzle_state->bound.held_s > WORTH_TELLING_S;
    if (!nozzle_state->unobserved && observer_starved(nozzle_state->observer))
        return;
    if (!reads_low(&engine->rams[ram]))
        return; /* the load cell agrees */
    if (is_near_limit(engine, nozzle_state, ram))
        nozzle_state->bound.held_s += engine->period_s / nozzle_state->nozzle.ram_count;
    if (!told && nozzle_state->bound.held_s > WORTH_TELLING_S)
        emit_message(
            engine, EVENT_INFO, ram,
            "Ram %d held back: by its travel it is near the force limit, but the load cell "
            "reads %.0f N. %s",
            ram + 1, engine->rams[ram].force_n,
            task_is_tuning(engine) ? "Trust this tuning only if the cell is calibrated"
                                   : "Calibrate the cell, or tune this filling");
    doubt_cell(engine, &nozzle_state->bound, ram);
}
