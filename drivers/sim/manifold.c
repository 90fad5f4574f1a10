#include "drivers/sim/manifold.h"

#include "drivers/sim/search.h"
#include "engine/base/maths.h"

/* Of the force over yield, when one ram flows alone: what is lost on the way to the manifold. */
#define CHANNEL_SHARE 0.14
#define LEAST_MM3 1e-12

/* The nozzle resists as the mean of what the mixer holds; a paste since removed, as the first. */
static struct flow_law mixed_law(const struct outlet *outlet, double scale)
{
    struct flow_law mixed = {0};
    for (int i = 0; i < MAX_RAMS; i++) {
        bool known = i < outlet->count && outlet->syringes[i].fitted;
        const struct paste *paste = &outlet->syringes[known ? i : 0].paste;
        double share = outlet->tube->content[i];
        mixed.yield_n += share * paste->yield_n;
        mixed.consistency += share * paste->consistency * scale * (1 - CHANNEL_SHARE);
        mixed.exponent += share * paste->exponent;
    }
    outlet_complete_law(outlet, scale, &mixed);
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
    struct flow_law mixed = mixed_law(outlet, scale);
    struct search search = {.at = clamp(top_n - outlet->drop_n, 0, top_n),
                            .high = top_n,
                            .tolerance = outlet->tolerance_n};
    for (int i = 0; i < SEARCH_ITERATIONS; i++) {
        struct flow excess = in_mm3(flow_at(&mixed, search.at), outlet->syringes[0].area_mm2);
        for (int ram = 0; ram < outlet->count; ram++) {
            channels[ram] = channel_mm3_s(&outlet->syringes[ram], search.at);
            excess.value -= channels[ram].value;
            excess.slope += channels[ram].slope;
        }
        if (search_ends(&search, excess.value, excess.slope))
            break;
    }
    for (int ram = 0; ram < outlet->count; ram++)
        channels[ram].value -= channels[ram].slope * search.step;
    outlet->drop_n = top_n - search.at - search.step;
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

double manifold_drain(struct outlet *outlet, double scale, double step_s)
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
