#include "drivers/sim/outlet.h"

#include "engine/base/maths.h"

/* Of the force over yield, when one ram flows alone: what is lost on the way to the manifold. */
#define CHANNEL_SHARE 0.14
#define CLOG_FACTOR 6.0 /* on the consistency; under 1 % of the flow is left */
#define VENT_S 0.04
#define LUMP_MM3 30.0 /* the volume over which the consistency keeps its value */
#define LUMP_DRAW_MM3 0.5
#define TOLERANCE_N 0.05
#define LEAST_MM3 1e-12

enum { MOST_ITERATIONS = 40 };

struct flow {
    double value, slope; /* the slope is by force */
};

static struct flow power_law(double drop_n, double consistency, double exponent)
{
    if (drop_n == 0)
        return (struct flow){0, 0};
    double value = copysign(pow(fabs(drop_n) / consistency, exponent), drop_n);
    return (struct flow){value, exponent * value / drop_n};
}

/* Newton's method on a rising function, kept within a bracket that closes on the root. */
struct search {
    double at_n, low_n, high_n;
    double step_n; /* the last, from at_n */
};

static bool search_ends(struct search *search, double excess, double slope)
{
    if (excess > 0)
        search->high_n = search->at_n;
    else
        search->low_n = search->at_n;
    search->step_n = slope > 0 ? -excess / slope : 0;
    if (fabs(search->step_n) < TOLERANCE_N)
        return true;
    double next_n = search->at_n + search->step_n;
    bool inside = next_n > search->low_n && next_n < search->high_n;
    search->at_n = inside ? next_n : (search->low_n + search->high_n) / 2;
    search->step_n = 0;
    return false;
}

/* Solves s(F) + q(F) step = stored. This implicit step is stable however stiff the syringe. */
static double drain_alone(struct outlet *outlet, double scale, double step_s)
{
    struct syringe *syringe = outlet->syringes;
    const struct paste *paste = &syringe->paste;
    if (!syringe_flows(syringe) || syringe->force_n <= paste->yield_n)
        return 0;
    struct search search = {.low_n = paste->yield_n, .high_n = syringe->force_n};
    search.at_n = clamp(syringe->force_n - outlet->drop_n, search.low_n, search.high_n);
    struct flow flow = {0, 0};
    for (int i = 0; i < MOST_ITERATIONS; i++) {
        flow = power_law(search.at_n - paste->yield_n, paste->consistency * scale, paste->exponent);
        double excess_mm =
            paste_stored_mm(paste, search.at_n) + flow.value * step_s - syringe_stored_mm(syringe);
        if (search_ends(&search, excess_mm,
                        syringe_compliance_mm_n(syringe, search.at_n) + flow.slope * step_s))
            break;
    }
    outlet->drop_n = syringe->force_n - search.at_n - search.step_n;
    double travel_mm = clamp((flow.value + flow.slope * search.step_n) * step_s, 0, INFINITY);
    syringe_deliver(syringe, travel_mm);
    return travel_mm * syringe->area_mm2;
}

/* The nozzle resists as the mean of what the mixer holds; a paste since removed, as the first. */
static struct paste mixed_paste(const struct outlet *outlet, double scale)
{
    struct paste mixed = {0};
    for (int i = 0; i < MAX_RAMS; i++) {
        bool known = i < outlet->count && outlet->syringes[i].fitted;
        const struct paste *paste = &outlet->syringes[known ? i : 0].paste;
        double share = outlet->tube->content[i];
        mixed.yield_n += share * paste->yield_n;
        mixed.consistency += share * paste->consistency * scale * (1 - CHANNEL_SHARE);
        mixed.exponent += share * paste->exponent;
    }
    return mixed;
}

static struct flow in_mm3(struct flow flow, double area_mm2)
{
    return (struct flow){flow.value * area_mm2, flow.slope * area_mm2};
}

static struct flow channel_mm3_s(const struct syringe *syringe, double manifold_n)
{
    if (!syringe_flows(syringe))
        return (struct flow){0, 0};
    return in_mm3(power_law(syringe->force_n - manifold_n,
                            syringe->paste.consistency * CHANNEL_SHARE, syringe->paste.exponent),
                  syringe->area_mm2);
}

/* Finds the manifold's force, at which the channels bring what the nozzle takes. */
static void balance(struct outlet *outlet, double scale, double top_n, struct flow *channels)
{
    struct paste mixed = mixed_paste(outlet, scale);
    struct search search = {.at_n = clamp(top_n - outlet->drop_n, 0, top_n), .high_n = top_n};
    for (int i = 0; i < MOST_ITERATIONS; i++) {
        double over_n = clamp(search.at_n - mixed.yield_n, 0, INFINITY);
        struct flow excess = in_mm3(power_law(over_n, mixed.consistency, mixed.exponent),
                                    outlet->syringes[0].area_mm2);
        for (int ram = 0; ram < outlet->count; ram++) {
            channels[ram] = channel_mm3_s(&outlet->syringes[ram], search.at_n);
            excess.value -= channels[ram].value;
            excess.slope += channels[ram].slope;
        }
        if (search_ends(&search, excess.value, excess.slope))
            break;
    }
    for (int ram = 0; ram < outlet->count; ram++)
        channels[ram].value -= channels[ram].slope * search.step_n;
    outlet->drop_n = top_n - search.at_n - search.step_n;
}

static void draw(struct syringe *syringe, int ram, double volume_mm3, double paste_mm3[MAX_RAMS])
{
    double returned_mm3 = clamp(syringe->returned_mm3, 0, volume_mm3);
    syringe->returned_mm3 -= returned_mm3;
    for (int paste = 0; paste < MAX_RAMS; paste++)
        paste_mm3[paste] += returned_mm3 * syringe->returned_mix[paste];
    paste_mm3[ram] += volume_mm3 - returned_mm3;
}

static void take_back(struct syringe *syringe, double volume_mm3, const double mix[MAX_RAMS])
{
    syringe->returned_mm3 += volume_mm3;
    for (int paste = 0; paste < MAX_RAMS; paste++)
        syringe->returned_mix[paste] +=
            (mix[paste] - syringe->returned_mix[paste]) * volume_mm3 / syringe->returned_mm3;
}

static double exchange(struct outlet *outlet, const struct flow *channels, double step_s)
{
    double mix[MAX_RAMS] = {0}, out_mm3 = 0;
    for (int ram = 0; ram < outlet->count; ram++) {
        struct syringe *syringe = &outlet->syringes[ram];
        double volume_mm3 = channels[ram].value * step_s;
        if (volume_mm3 != 0)
            syringe_deliver(syringe, volume_mm3 / syringe->area_mm2);
        if (volume_mm3 > 0)
            draw(syringe, ram, volume_mm3, mix);
        out_mm3 += volume_mm3;
    }
    double in_mm3 = mix[0] + mix[1] + mix[2];
    if (in_mm3 < LEAST_MM3)
        return 0;
    for (int paste = 0; paste < MAX_RAMS; paste++)
        mix[paste] /= in_mm3;
    for (int ram = 0; ram < outlet->count; ram++)
        if (channels[ram].value < 0)
            take_back(&outlet->syringes[ram], -channels[ram].value * step_s, mix);
    tube_push(outlet->tube, out_mm3, mix);
    return out_mm3 > LEAST_MM3 ? out_mm3 : 0;
}

static double drain_together(struct outlet *outlet, double scale, double step_s)
{
    double top_n = 0;
    for (int ram = 0; ram < outlet->count; ram++)
        if (syringe_flows(&outlet->syringes[ram]) && outlet->syringes[ram].force_n > top_n)
            top_n = outlet->syringes[ram].force_n;
    if (top_n == 0)
        return 0;
    struct flow channels[MAX_RAMS] = {{0, 0}};
    balance(outlet, scale, top_n, channels);

    /* A step longer than a channel's time constant would overshoot the balance. */
    for (int ram = 0; ram < outlet->count; ram++) {
        const struct syringe *syringe = &outlet->syringes[ram];
        if (channels[ram].slope <= 0)
            continue;
        double compliance_mm3_n =
            syringe_compliance_mm_n(syringe, syringe->force_n) * syringe->area_mm2;
        if (channels[ram].slope * step_s > compliance_mm3_n)
            step_s = compliance_mm3_n / channels[ram].slope;
    }
    return exchange(outlet, channels, step_s);
}

/* The logarithm of the consistency wanders with the volume that passes, and returns to 0. */
static void pass_lumps(struct outlet *outlet, double volume_mm3)
{
    outlet->plug_mm3 -= volume_mm3;
    outlet->lump_age_mm3 += volume_mm3;
    if (outlet->lump_age_mm3 < LUMP_DRAW_MM3)
        return;
    double kept = exp(-outlet->lump_age_mm3 / LUMP_MM3);
    outlet->lumpiness = kept * outlet->lumpiness +
                        outlet->lump_spread * sqrt(1 - square(kept)) * rng_gauss(&outlet->rng);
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
        outlet->tube ? drain_together(outlet, scale, step_s) : drain_alone(outlet, scale, step_s);
    pass_lumps(outlet, volume_mm3);
    return volume_mm3;
}

void outlet_bubble(struct outlet *outlet, double volume_mm3)
{
    outlet->vent_mm3_s = (outlet->vent_mm3_s * outlet->vent_s + volume_mm3) / VENT_S;
    outlet->vent_s = VENT_S;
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
        if (syringe_flows(syringe))
            volume_mm3 += syringe->area_mm2 *
                          (paste_stored_mm(&syringe->paste, syringe->force_n) -
                           paste_stored_mm(&syringe->paste, fmax(syringe->force_n - drop_n, 0)));
    }
    return volume_mm3;
}
