#include "engine/control/shared/stroke.h"

#include "engine/base/maths.h"

/* Below this share a channel is treated as linear, or a trickle would swing its ram's force. */
#define TRICKLE_SHARE 0.01
#define BRAKING_SHARE 0.9
#define TOP_RAMP_S 0.025
#define BOLDEST 2.0
#define CAUTION_SDS 2.5
#define SMALL_STEP 0.06 /* of level, over which flow is near enough linear */

void stroke_blend(struct blend *blend, const struct plant *plant, const double share[MAX_RAMS])
{
    blend->lead = 0;
    for (int i = 0; i < plant->count; i++) {
        double root = 0;
        if (plant->count > 1)
            root = share[i] *
                   pow(square(share[i]) + square(TRICKLE_SHARE), (1 / plant->exponent - 1) / 2);
        blend->share[i] = share[i];
        blend->span_n[i] = plant->nozzle_n * (1 + plant->lump) + plant->rams[i].channel_n * root;
        if (share[i] > share[blend->lead])
            blend->lead = i;
    }
}

double stroke_level(const struct plant *plant, const struct blend *blend)
{
    double level = 0;
    for (int i = 0; i < plant->count; i++)
        level += blend->share[i] * (plant->rams[i].force_n - plant->yield_n) / blend->span_n[i];
    return level;
}

double stroke_top_level(const struct nozzle *nozzle, const struct plant *plant,
                        const struct blend *blend)
{
    double level = INFINITY;
    for (int i = 0; i < plant->count; i++) {
        double most_n = STROKE_CEILING * nozzle->specs[i].max_force_n - plant->rams[i].friction_n;
        level = fmin(level, (most_n - plant->yield_n) / blend->span_n[i]);
    }
    return level;
}

/* Over a short ramp a ram follows as if a fixed time late, which is all that the model knows. */
double stroke_top_mm_s(const struct ram_spec *spec, double period_s)
{
    return loop_is_slow(period_s) ? fmin(spec->max_speed_mm_s, spec->accel_mm_s2 * TOP_RAMP_S)
                                  : spec->max_speed_mm_s;
}

double stroke_caution(double flow_sd)
{
    return BOLDEST / (1 + CAUTION_SDS * flow_sd);
}

double stroke_flow_mm3_s(const struct plant *plant, double level)
{
    return level > 0 ? plant->working_mm3_s * pow(level, plant->exponent) : 0;
}

double stroke_stored_mm(const struct plant *plant, const struct blend *blend, double level)
{
    return plant_stored_mm(&plant->rams[blend->lead],
                           plant->yield_n + level * blend->span_n[blend->lead]);
}

static double level_at(const struct plant *plant, const struct blend *blend, double travel_mm)
{
    return (plant_force_n(&plant->rams[blend->lead], travel_mm) - plant->yield_n) /
           blend->span_n[blend->lead];
}

static double small_step_weight(const struct plant *plant, const struct blend *blend,
                                double period_s)
{
    const struct plant_ram *ram = &plant->rams[blend->lead];
    double settling =
        period_s * ram->slope_mm3_s_n / (ram->area_mm2 * plant_compliance_mm_n(ram, ram->force_n));
    return (3 + settling) / (6 + settling);
}

/* Simpson's rule. Half way through the tick the stored travel is more than half way, by as much as
 * the outflow has time to act on it. */
double stroke_mean_mm3_s(const struct plant *plant, const struct blend *blend, double from,
                         double to, double period_s)
{
    if (fabs(to - from) < SMALL_STEP)
        return stroke_flow_mm3_s(plant,
                                 from + (to - from) * small_step_weight(plant, blend, period_s));
    double from_mm = stroke_stored_mm(plant, blend, from),
           to_mm = stroke_stored_mm(plant, blend, to);
    double from_mm3_s = stroke_flow_mm3_s(plant, from), to_mm3_s = stroke_flow_mm3_s(plant, to);
    double settling = period_s * blend->share[blend->lead] * (to_mm3_s - from_mm3_s) /
                      (plant->rams[blend->lead].area_mm2 * (to_mm - from_mm));
    double middle_mm = from_mm + (to_mm - from_mm) / (1 + exp(-settling / 2));
    return (from_mm3_s + 4 * stroke_flow_mm3_s(plant, level_at(plant, blend, middle_mm)) +
            to_mm3_s) /
           6;
}

/* Makes up for outflow and creep. The air that leaves with the paste gives back what it stored. */
static double feed_mm_s(const struct plant_ram *ram, double out_mm3_s, double period_s)
{
    double in_air_mm = ram->air_n_mm * positive(ram->force_n) /
                       (ram->atmosphere_n * (ram->atmosphere_n + positive(ram->force_n)));
    double returned = ram->fill > PLANT_LEAST_AIR ? in_air_mm / ram->stroke_mm : 0;
    return out_mm3_s / ram->area_mm2 * (1 - returned) + plant_creep_mm(ram, period_s) / period_s;
}

void stroke_plan(struct stroke *stroke, const struct nozzle *nozzle, const struct plant *plant,
                 const struct blend *blend, double level)
{
    *stroke = (struct stroke){.level = level, .blend = blend};
    for (int i = 0; i < plant->count; i++) {
        const struct plant_ram *ram = &plant->rams[i];
        stroke->force_n[i] = plant->yield_n + level * blend->span_n[i];
        stroke->gap_mm[i] =
            plant_stored_mm(ram, stroke->force_n[i]) - plant_stored_mm(ram, ram->force_n);

        double least_s = fabs(stroke->gap_mm[i]) / nozzle->specs[i].max_speed_mm_s;
        if (least_s > stroke->least_s) {
            stroke->least_s = least_s;
            stroke->longest = i;
        }
    }
}

/* Slowing by a T each tick from u covers u T / 2 + u^2 / 2a, this tick included. */
double stroke_reach(const struct stroke *stroke, const struct nozzle *nozzle)
{
    const struct ram_spec *spec = &nozzle->specs[stroke->longest];
    double gap_mm = fabs(stroke->gap_mm[stroke->longest]), period_s = nozzle->period_s;
    double accel_mm_s2 = BRAKING_SHARE * spec->accel_mm_s2, half_mm_s = accel_mm_s2 * period_s / 2;
    double speed_mm_s = sqrt(square(half_mm_s) + 2 * accel_mm_s2 * gap_mm) - half_mm_s;
    double most_mm = fmin(speed_mm_s, stroke_top_mm_s(spec, period_s)) * period_s;
    return gap_mm > most_mm ? most_mm / gap_mm : 1;
}

/* Even if the load cell lies, the ram must be able to stop short of the ceiling. */
static double travel_limit_mm_s(const struct nozzle *nozzle, const struct observer *observer,
                                int ram, double feed_mm_s)
{
    const struct plant_ram *model = &observer_plant(observer)->rams[ram];
    const struct ram_spec *spec = &nozzle->specs[ram];
    double room_mm = plant_stored_mm(model, STROKE_CEILING * spec->max_force_n) -
                     plant_stored_mm(model, observer_force_by_travel_n(observer, ram));
    double braking_mm_s = sqrt(spec->accel_mm_s2 * positive(room_mm));
    return positive(feed_mm_s + clamp(room_mm / nozzle->period_s, -INFINITY, braking_mm_s));
}

void stroke_speeds(const struct stroke *stroke, const struct nozzle *nozzle,
                   const struct observer *observer, const struct sensed *sensed, double share,
                   double speed_mm_s[MAX_RAMS])
{
    const struct plant *plant = observer_plant(observer);
    const struct blend *blend = stroke->blend;
    double from = stroke_level(plant, blend), to = stroke->level;
    if (share < 1 && fabs(to - from) > SMALL_STEP)
        to = level_at(plant, blend,
                      stroke_stored_mm(plant, blend, from) + share * stroke->gap_mm[blend->lead]);
    else
        to = from + share * (to - from);
    double mean_mm3_s = stroke_mean_mm3_s(plant, blend, from, to, nozzle->period_s);
    for (int i = 0; i < nozzle->ram_count; i++) {
        const struct ram_spec *spec = &nozzle->specs[i];
        double feeding_mm_s =
            feed_mm_s(&plant->rams[i], mean_mm3_s * blend->share[i], nozzle->period_s);
        double wanted_mm_s = feeding_mm_s + share * stroke->gap_mm[i] / nozzle->period_s;
        double change_mm_s = spec->accel_mm_s2 * nozzle->period_s;
        double last_mm_s = sensed->last_speed_mm_s[i];
        wanted_mm_s =
            clamp(wanted_mm_s, -INFINITY, travel_limit_mm_s(nozzle, observer, i, feeding_mm_s));
        wanted_mm_s = clamp(wanted_mm_s, last_mm_s - change_mm_s, last_mm_s + change_mm_s);
        speed_mm_s[i] = clamp(wanted_mm_s, -spec->max_speed_mm_s, spec->max_speed_mm_s);
    }
}
