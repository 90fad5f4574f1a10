#include "engine/estimator/resistance.h"

#define LUMP_RISE 0.25
#define LEAST_LUMP_S 0.5
#define LONGEST_ODD_S 60.0

/* Any paste gives this share of the working flow near the force limit, or else its nozzle is
 * clogged, however slowly that came. */
#define HOPELESS_FLOW 0.12
#define HOPELESS_S 4.0
#define NEAR_LIMIT_SHARE 0.8

/* Seconds of the working flow. */
#define USUAL_S 54.0
#define ACQUAINTED_S 5.0
#define LEARNT_S 30.0

#define RECENCY 3.0 /* at first, later estimates are far better than earlier ones */
#define DOUBT_SDS 2.5
#define KNOWN_SD 0.2 /* of the flow */
#define UNKNOWN_SD 0.25
#define RESTORED_SD 0.04
#define FLOWING_LEVEL 0.6
#define FALLEN_LEVEL 0.45

static int hardest_ram(const struct plant *plant)
{
    int ram = 0;
    for (int i = 1; i < plant->count; i++)
        ram = plant->rams[i].force_n > plant->rams[ram].force_n ? i : ram;
    return ram;
}

/* Doubt that a disturbance raises is no doubt about how the paste was before it. */
static void remember_usual(struct resistance *resistance, const struct ekf *ekf, double share)
{
    const struct plant *plant = &ekf->plant;
    resistance->usual_n += share * (plant->nozzle_n - resistance->usual_n);
    for (int i = 0; i < plant->count; i++) {
        resistance->usual_channel_n[i] +=
            share * (plant->rams[i].channel_n - resistance->usual_channel_n[i]);
        resistance->usual_sd[i] -= share * positive(resistance->usual_sd[i] - ekf_flow_sd(ekf, i));
    }
}

static void take_as_usual(struct resistance *resistance, const struct ekf *ekf)
{
    for (int i = 0; i < ekf->plant.count; i++)
        resistance->usual_sd[i] = ekf_flow_sd(ekf, i);
    remember_usual(resistance, ekf, 1);
    resistance->rise = resistance->peak_rise = resistance->odd_s = 0;
}

void resistance_init(struct resistance *resistance, const struct ekf *ekf,
                     const struct nozzle *nozzle)
{
    *resistance = (struct resistance){.period_s = nozzle->period_s,
                                      .limit_n = nozzle->specs[0].max_force_n,
                                      .first_n = ekf->plant.nozzle_n,
                                      .known = true};
    for (int i = 0; i < nozzle->ram_count; i++)
        resistance->known &= fit_is_own(&nozzle->contents[i].fit);
    take_as_usual(resistance, ekf);
}

void resistance_restore(struct resistance *resistance, struct ekf *ekf)
{
    struct plant *plant = &ekf->plant;
    bool grown = resistance->usual_n > fmax(resistance->limit_n, resistance->first_n);
    plant->nozzle_n = grown ? resistance->first_n : resistance->usual_n;
    plant->lump = plant->trend_s = 0;
    for (int i = 0; i < plant->count; i++)
        plant->rams[i].channel_n = resistance->usual_channel_n[i];
    ekf_forget_resistance(ekf, grown ? UNKNOWN_SD
                                     : RESTORED_SD + resistance->usual_sd[0] / plant->steepness);
    take_as_usual(resistance, ekf);
    resistance->known &= !grown;
    resistance->seen_s = resistance->hopeless_s = 0;
}

/* A ram that shares the flow with others loses less in its channel than it would alone. */
bool resistance_expect(const struct resistance *resistance, const struct plant *plant, bool fallen,
                       struct flows *tick)
{
    int ram = hardest_ram(plant);
    const struct plant_ram *own = &plant->rams[ram];
    double channel_share = 0.6 + 0.4 * clamp(own->flow_mm3_s / plant->flow_mm3_s, 0, 1);
    double usual_n = resistance->usual_n + channel_share * resistance->usual_channel_n[ram];
    if (own->force_n < (fallen ? FALLEN_LEVEL : FLOWING_LEVEL) * fmin(usual_n, plant->nozzle_n))
        return false;
    double usual_mm3 = plant_flow_mm3_s(plant, own->force_n / usual_n) * resistance->period_s;
    double doubt = exp(DOUBT_SDS * resistance->usual_sd[ram]);
    tick->least_mm3 = resistance->known ? usual_mm3 / doubt : 0;
    tick->most_mm3 = resistance->known ? usual_mm3 * doubt : INFINITY;
    return true;
}

static bool still_odd(struct resistance *resistance, double doubt)
{
    double limit = (resistance->odd_s > 0 ? LUMP_RISE / 2 : LUMP_RISE) + doubt;
    if (fabs(resistance->rise) <= limit || resistance->odd_s >= LONGEST_ODD_S)
        return false;
    resistance->odd_s += resistance->period_s;
    resistance->peak_rise = fmax(resistance->peak_rise, resistance->rise);
    return true;
}

/* A lump is reported once it has passed, as until then it may be the start of a clog. What lasts
 * is no lump, and becomes the usual paste. */
static struct finding settle(struct resistance *resistance, const struct ekf *ekf, double flowed_s)
{
    struct finding finding = {.kind = FOUND_NOTHING};
    bool lasted = resistance->odd_s >= LONGEST_ODD_S;
    if (resistance->peak_rise > LUMP_RISE && resistance->odd_s > LEAST_LUMP_S && !lasted &&
        resistance->seen_s > LEARNT_S)
        finding = (struct finding){.kind = FOUND_LUMP,
                                   .change_n = resistance->usual_n *
                                               expm1(resistance->peak_rise / ekf->plant.steepness),
                                   .duration_s = resistance->odd_s};
    resistance->seen_s += flowed_s;
    double memory_s = clamp((resistance->seen_s + ACQUAINTED_S) / RECENCY, 0, USUAL_S);
    remember_usual(resistance, ekf, clamp(flowed_s / memory_s, 0, 1));
    if (lasted)
        take_as_usual(resistance, ekf);
    resistance->odd_s = resistance->peak_rise = 0;
    return finding;
}

/* A first guess may be off by any amount, so nothing is odd until the estimate has come to rest. */
static void get_acquainted(struct resistance *resistance, const struct ekf *ekf, int ram,
                           double flowed_s)
{
    resistance->seen_s += flowed_s;
    if (fabs(resistance->rise) > LUMP_RISE) {
        take_as_usual(resistance, ekf);
        resistance->seen_s = 0;
    } else if (resistance->seen_s > ACQUAINTED_S && ekf_flow_sd(ekf, ram) < KNOWN_SD) {
        take_as_usual(resistance, ekf);
        resistance->known = true;
    }
}

/* Time at lower forces counts neither way, as short beads have more of that. */
static bool is_hopeless(struct resistance *resistance, const struct plant *plant, int ram)
{
    if (plant->rams[ram].force_n < NEAR_LIMIT_SHARE * resistance->limit_n)
        return false;
    bool dry = plant->flow_mm3_s < HOPELESS_FLOW * plant->working_mm3_s;
    resistance->hopeless_s =
        positive(resistance->hopeless_s + (dry ? 1 : -1) * resistance->period_s);
    return resistance->hopeless_s > HOPELESS_S;
}

struct finding resistance_follow(struct resistance *resistance, const struct ekf *ekf,
                                 double out_mm3)
{
    const struct plant *plant = &ekf->plant;
    int ram = hardest_ram(plant);
    if (is_hopeless(resistance, plant, ram))
        return (struct finding){.kind = FOUND_CLOG};
    double usual_n = resistance->usual_n + resistance->usual_channel_n[ram];
    double now_n = plant_resistance_n(plant, ram) + plant->lump * plant->nozzle_n;
    if (plant->rams[ram].force_n < FLOWING_LEVEL * fmin(usual_n, now_n))
        return (struct finding){.kind = FOUND_NOTHING};
    resistance->rise = plant->steepness * log(now_n / usual_n);
    if (!resistance->known)
        get_acquainted(resistance, ekf, ram, out_mm3 / plant->working_mm3_s);
    else if (!still_odd(resistance, DOUBT_SDS * resistance->usual_sd[ram]))
        return settle(resistance, ekf, out_mm3 / plant->working_mm3_s);
    return (struct finding){.kind = FOUND_NOTHING};
}
