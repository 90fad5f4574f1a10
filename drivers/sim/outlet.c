#include "drivers/sim/outlet.h"

#include "drivers/sim/manifold.h"
#include "drivers/sim/search.h"
#include "engine/base/maths.h"

#define CLOG_FACTOR 6.0 /* on the consistency; under 1 % of alumina's flow is left */
#define DRAWS_PER_LUMP 60

/* Forces are solved to the finer of these. */
#define TOLERANCE_N 0.05
#define TOLERANCES_PER_LIMIT 1e4

void outlet_init(struct outlet *outlet, const struct machine *machine, int ram,
                 struct syringe *syringe, struct rng rng)
{
    double limit_n = machine->extruder.rams[ram].max_force_n;
    *outlet = (struct outlet){.sim = &machine->sim,
                              .syringes = syringe,
                              .count = 1,
                              .tolerance_n = fmin(TOLERANCE_N, limit_n / TOLERANCES_PER_LIMIT),
                              .rng = rng,
                              .lump_scale = 1};
}

void outlet_clean(struct outlet *outlet)
{
    outlet->clogged = false;
    outlet->stiffening = (struct stiffening){0};
}

/* Solves s(F) + q(F) step = stored + what the frame gives back as the force falls to F. This
 * implicit step is stable however stiff the syringe. */
static double drain_alone(struct outlet *outlet, double scale, double step_s)
{
    struct syringe *syringe = outlet->syringes;
    const struct paste *paste = &syringe->paste;
    struct flow_law law = {.yield_n = paste->yield_n,
                           .consistency = paste->consistency * scale,
                           .exponent = paste->exponent};
    outlet_complete_law(outlet, scale, &law);
    struct search search = {.low = law.slip_mm_s > 0 ? 0 : law.yield_n,
                            .high = syringe->force_n,
                            .tolerance = outlet->tolerance_n};
    if (!syringe_flows(syringe) || search.high <= search.low)
        return 0;
    search.at = clamp(syringe->force_n - outlet->drop_n, search.low, search.high);
    double give_mm_n = syringe_frame_give_mm_n(syringe);
    struct flow flow = {0, 0};
    for (int i = 0; i < SEARCH_ITERATIONS; i++) {
        flow = flow_at(&law, search.at);
        double excess_mm = paste_stored_mm(paste, search.at) + flow.value * step_s -
                           syringe_stored_mm(syringe) - give_mm_n * (syringe->force_n - search.at);
        if (search_ends(&search, excess_mm,
                        syringe_compliance_mm_n(syringe, search.at) + give_mm_n +
                            flow.slope * step_s))
            break;
    }
    outlet->drop_n = syringe->force_n - search.at - search.step;
    double travel_mm = clamp((flow.value + flow.slope * search.step) * step_s, 0, INFINITY);
    syringe_deliver(syringe, travel_mm);
    return travel_mm * syringe->area_mm2;
}

/* The logarithm of the consistency wanders with the volume that passes, and returns to 0. */
static void pass_lumps(struct outlet *outlet, double volume_mm3)
{
    outlet->plug_mm3 -= volume_mm3;
    outlet->lump_age_mm3 += volume_mm3;
    if (outlet->lump_age_mm3 < outlet->sim->lump_mm3 / DRAWS_PER_LUMP)
        return;
    double kept = exp(-outlet->lump_age_mm3 / outlet->sim->lump_mm3);
    outlet->lumpiness = kept * outlet->lumpiness +
                        outlet->sim->lump_spread * sqrt(1 - square(kept)) * rng_gauss(&outlet->rng);
    outlet->lump_scale = exp(outlet->lumpiness);
    outlet->lump_age_mm3 = 0;
}

static int flowing(const struct outlet *outlet)
{
    int count = 0;
    for (int ram = 0; ram < outlet->count; ram++)
        count += syringe_flows(&outlet->syringes[ram]);
    return count;
}

static void vent(struct outlet *outlet, double duration_s)
{
    int count = flowing(outlet);
    outlet->vent_s -= duration_s;
    for (int ram = 0; ram < outlet->count; ram++) {
        struct syringe *syringe = &outlet->syringes[ram];
        if (syringe_flows(syringe))
            syringe_vent(syringe, outlet->vent_mm3_s * duration_s / count / syringe->area_mm2);
    }
}

double outlet_step(struct outlet *outlet, double step_s)
{
    if (outlet->vent_s > step_s / 100) {
        vent(outlet, fmin(outlet->vent_s, step_s));
        return 0;
    }
    double scale = outlet->lump_scale * (outlet->clogged ? CLOG_FACTOR : 1) *
                   (outlet->plug_mm3 > 0 ? outlet->plug_factor : 1);
    double volume_mm3 =
        outlet->tube ? manifold_drain(outlet, scale, step_s) : drain_alone(outlet, scale, step_s);
    pass_lumps(outlet, volume_mm3);
    stiffening_step(&outlet->stiffening, outlet->sim, volume_mm3, step_s);
    return volume_mm3;
}

void outlet_bubble(struct outlet *outlet, double volume_mm3)
{
    outlet->vent_mm3_s = (outlet->vent_mm3_s * outlet->vent_s + volume_mm3) / outlet->sim->bubble_s;
    outlet->vent_s = outlet->sim->bubble_s;
}

double outlet_bubble_drop_n(const struct outlet *outlet, double volume_mm3)
{
    double drop_n = 0;
    int count = flowing(outlet);
    for (int ram = 0; ram < outlet->count; ram++) {
        struct syringe after = outlet->syringes[ram];
        if (!syringe_flows(&after))
            continue;
        syringe_vent(&after, volume_mm3 / count / after.area_mm2);
        drop_n = fmax(drop_n, outlet->syringes[ram].force_n - after.force_n);
    }
    return drop_n;
}

double outlet_bubble_mm3(const struct outlet *outlet, double drop_n)
{
    double volume_mm3 = 0;
    for (int ram = 0; ram < outlet->count; ram++) {
        const struct syringe *syringe = &outlet->syringes[ram];
        double after_n = fmax(syringe->force_n - drop_n, 0);
        if (syringe_flows(syringe))
            volume_mm3 += syringe->area_mm2 * (paste_stored_mm(&syringe->paste, syringe->force_n) -
                                               paste_stored_mm(&syringe->paste, after_n) +
                                               syringe->frame_mm_n * (syringe->force_n - after_n));
    }
    return volume_mm3;
}
