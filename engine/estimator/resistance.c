#include "engine/estimator/resistance.h"

#include "engine/base/maths.h"

/* Logarithms of how much less flows at the same force. */
#define LUMP_RISE 0.25
#define CLOG_RISE 1.6
#define LEAK_RISE (-0.8)
#define SEEP_RISE (-0.45) /* a leak in a mixer's idle syringe shows no more */
#define CLOG_S 1.0
#define LEAK_S 2.0
#define SEEP_S 10.0
#define LEAST_LUMP_S 0.5
#define LONGEST_ODD_S 60.0

/* Of the working flow, at the force limit: a clog, however slowly it came. */
#define HOPELESS_FLOW 0.1

#define USUAL_MM3 300.0
#define ACQUAINTED_MM3 30.0
#define LEARNT_MM3 200.0 /* until then, a lump or a seep may be the model settling */
#define RECENCY 3.0      /* at first, later estimates are far better than earlier ones */
#define THIN_SHARE 0.65
#define THIN_LEARNT_MM3 600.0
#define DOUBT_SDS 2.5
#define SETTLING_SDS 4.0
#define UNKNOWN_SD 0.25
#define RESTORED_SD 0.04
#define FLOWING_SHARE 0.3 /* of the usual force above yield */

static int busiest_ram(const struct plant *plant)
{
    int ram = 0;
    for (int i = 1; i < plant->count; i++)
        ram = plant->rams[i].flow_mm3_s > plant->rams[ram].flow_mm3_s ? i : ram;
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

static void begin_usual(struct resistance *resistance, const struct ekf *ekf)
{
    for (int i = 0; i < ekf->plant.count; i++)
        resistance->usual_sd[i] = ekf_flow_sd(ekf, i);
    remember_usual(resistance, ekf, 1);
    resistance->rise = resistance->peak_rise = resistance->odd_s = resistance->grave_s = 0;
    resistance->seen_mm3 = 0;
}

void resistance_init(struct resistance *resistance, const struct ekf *ekf,
                     const struct nozzle *nozzle)
{
    const struct plant *plant = &ekf->plant;
    *resistance =
        (struct resistance){.period_s = nozzle->period_s,
                            .first_n = plant->nozzle_n,
                            .hopeless_n = (nozzle->specs[0].max_force_n - plant->yield_n) /
                                          pow(HOPELESS_FLOW, 1 / plant->exponent)};
    begin_usual(resistance, ekf);
}

bool resistance_long_grown(const struct resistance *resistance)
{
    return resistance->usual_n > fmax(resistance->hopeless_n / 2, resistance->first_n);
}

void resistance_restore(struct resistance *resistance, struct ekf *ekf)
{
    struct plant *plant = &ekf->plant;
    bool grown = resistance_long_grown(resistance);
    plant->nozzle_n = grown ? resistance->first_n : resistance->usual_n;
    plant->lump = plant->trend_per_ml = 0;
    for (int i = 0; i < plant->count; i++)
        plant->rams[i].channel_n = resistance->usual_channel_n[i];
    ekf_forget_resistance(ekf, grown ? UNKNOWN_SD
                                     : RESTORED_SD + resistance->usual_sd[0] / plant->exponent);
    begin_usual(resistance, ekf);
}

double resistance_most_usual_n(const struct resistance *resistance, const struct plant *plant,
                               int ram)
{
    return (resistance->usual_n + resistance->usual_channel_n[ram]) *
           (1 + DOUBT_SDS * resistance->usual_sd[ram] / plant->exponent);
}

static struct finding finding_of(const struct resistance *resistance, const struct plant *plant,
                                 enum finding_kind kind, double rise)
{
    return (struct finding){.kind = kind,
                            .change_n = resistance->usual_n * expm1(rise / plant->exponent),
                            .duration_s = resistance->odd_s};
}

/* So far from its first guess, the estimate goes on falling for a long time. */
static bool far_thinner(const struct resistance *resistance)
{
    return resistance->usual_n < THIN_SHARE * resistance->first_n &&
           resistance->seen_mm3 < THIN_LEARNT_MM3;
}

static enum finding_kind judge_grave(struct resistance *resistance, const struct plant *plant,
                                     double doubt)
{
    bool clogged = resistance->rise > CLOG_RISE + doubt || plant->nozzle_n > resistance->hopeless_n;
    double leak_rise = resistance->seen_mm3 < LEARNT_MM3 ? LEAK_RISE : SEEP_RISE;
    bool leaking = resistance->rise < leak_rise - doubt && !resistance_long_grown(resistance) &&
                   !far_thinner(resistance);
    double leak_s = resistance->rise < LEAK_RISE - doubt ? LEAK_S : SEEP_S;
    resistance->grave_s =
        positive(resistance->grave_s + (clogged || leaking ? 1 : -1) * resistance->period_s);
    if (!(clogged || leaking) || resistance->grave_s < (clogged ? CLOG_S : leak_s))
        return FOUND_NOTHING;
    return clogged ? FOUND_CLOG : FOUND_LEAK;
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
static struct finding settle(struct resistance *resistance, const struct ekf *ekf, double out_mm3)
{
    struct finding finding = {.kind = FOUND_NOTHING};
    bool lasted = resistance->odd_s >= LONGEST_ODD_S;
    if (resistance->peak_rise > LUMP_RISE && resistance->odd_s > LEAST_LUMP_S && !lasted &&
        resistance->seen_mm3 > LEARNT_MM3)
        finding = finding_of(resistance, &ekf->plant, FOUND_LUMP, resistance->peak_rise);
    resistance->seen_mm3 += out_mm3;
    double memory_mm3 = clamp((resistance->seen_mm3 + ACQUAINTED_MM3) / RECENCY, 0, USUAL_MM3);
    remember_usual(resistance, ekf, clamp(out_mm3 / memory_mm3, 0, 1));
    if (lasted)
        begin_usual(resistance, ekf);
    resistance->odd_s = resistance->peak_rise = 0;
    return finding;
}

struct finding resistance_follow(struct resistance *resistance, const struct ekf *ekf,
                                 double out_mm3)
{
    const struct plant *plant = &ekf->plant;
    int ram = busiest_ram(plant);
    double usual_n = resistance->usual_n + resistance->usual_channel_n[ram];
    double now_n = plant_resistance_n(plant, ram) + plant->lump * plant->nozzle_n;
    if (plant->rams[ram].force_n - plant->yield_n < FLOWING_SHARE * fmin(usual_n, now_n))
        return (struct finding){.kind = FOUND_NOTHING};
    resistance->rise = plant->exponent * log(now_n / usual_n);

    /* On a thin paste the filter is at first surer than it should be. */
    bool settling = resistance->seen_mm3 < LEARNT_MM3 && resistance->rise < 0;
    double doubt = (settling ? SETTLING_SDS : DOUBT_SDS) * resistance->usual_sd[ram];
    enum finding_kind grave = judge_grave(resistance, plant, doubt);
    if (grave != FOUND_NOTHING)
        return finding_of(resistance, plant, grave, resistance->rise);
    return still_odd(resistance, doubt) ? (struct finding){.kind = FOUND_NOTHING}
                                        : settle(resistance, ekf, out_mm3);
}
