/* The flow asked for is the one that would, a moment from now, have delivered all that the motion
 * wants by then. That follows corners without delay and pays back whatever a stroke missed. Ahead
 * of a stop the flow is held to what a full retraction would still let out, and ahead of a start
 * the rams set off so that the stroke lets out just what the bead's first part needs. */
#include "engine/control/flow/flow_timing.h"

#include "engine/base/maths.h"

#define STOP_TAILS 2.5 /* how far ahead a stop is looked for */

struct demand timing_demand(const struct control_input *input, double ahead_s)
{
    struct motion_point point;
    motion_at(input->motion, ahead_s + observer_lead_s(input->observer), &point);
    int nozzle = input->nozzle->index;
    bool ours = point.segment && point.segment->nozzle == nozzle && segment_extrudes(point.segment);
    return (struct demand){.volume_mm3 = point.volume_mm3[nozzle],
                           .flow_mm3_s = ours ? point.flow_mm3_s : 0,
                           .segment = ours ? point.segment : NULL};
}

double timing_level_for(const struct moment *at, double flow_mm3_s)
{
    double usual_mm3_s = fmax(at->plant->working_mm3_s, at->next.flow_mm3_s);
    flow_mm3_s = fmin(flow_mm3_s, at->caution * usual_mm3_s);
    double relative = clamp(flow_mm3_s / at->plant->working_mm3_s, RESTING_FLOW, INFINITY);
    return clamp(pow(relative, 1 / at->plant->exponent), 0, at->top_level);
}

/* Most of it leaves near the top, where the flow is a power of the travel. */
double timing_tail_s(const struct moment *at, double level)
{
    double above_n = positive(level) * at->blend.span_n[at->blend.lead], n = at->plant->exponent;
    double typical_n = at->plant->yield_n + above_n * n / (n + 2);
    return above_n * plant_compliance_mm_n(&at->plant->rams[at->blend.lead], typical_n) /
           ((n + 1) * at->stroke_mm_s);
}

/* The flow at the tick's end that reaches a volume horizon_s after it. */
static double pursue_mm3_s(const struct moment *at, double volume_mm3, double horizon_s)
{
    double half_s = at->nozzle->period_s / 2;
    return (volume_mm3 - at->laid_mm3 - at->flow_mm3_s * half_s) / (horizon_s + half_s);
}

/* The flow whose tail is all that is still wanted. On an even bead this limits nothing. */
static double braking_mm3_s(const struct moment *at)
{
    int lead = at->blend.lead;
    double backing_mm_s = clamp(-at->input->sensed->last_speed_mm_s[lead], 0, at->stroke_mm_s);
    double turning_s = square(at->stroke_mm_s - backing_mm_s) /
                       (2 * at->nozzle->specs[lead].accel_mm_s2 * at->stroke_mm_s);
    double horizon_s = timing_tail_s(at, at->level) + turning_s;
    struct demand far = timing_demand(at->input, at->nozzle->period_s + STOP_TAILS * horizon_s);
    return pursue_mm3_s(at, far.volume_mm3, horizon_s);
}

double timing_level(const struct moment *at)
{
    double most_mm3_s = MOST_FLOW * fmax(at->now.flow_mm3_s, at->next.flow_mm3_s);
    most_mm3_s = fmax(most_mm3_s, at->flow_mm3_s);
    return timing_level_for(
        at, fmin(fmin(pursue_mm3_s(at, at->next.volume_mm3, at->pursuit_s), braking_mm3_s(at)),
                 most_mm3_s));
}

double timing_opening(const struct moment *at, double aim_s, struct stroke *stroke)
{
    struct demand aim = aim_s > 0 ? timing_demand(at->input, aim_s) : (struct demand){0};
    if (!(aim.flow_mm3_s > 0))
        return 0;
    double level = timing_level_for(at, aim.flow_mm3_s);
    stroke_plan(stroke, at->nozzle, at->plant, &at->blend, level);
    if (stroke->gap_mm[stroke->longest] <= 0)
        return 0;

    /* Were the flow to step up, this is when. The stroke ends later by the part of its tail that
     * has yet to flow. */
    double step_s = aim_s - (aim.volume_mm3 - at->laid_mm3) / aim.flow_mm3_s;
    double flown_s = timing_tail_s(at, at->level) * at->flow_mm3_s / aim.flow_mm3_s;
    double arrival_s = step_s + timing_tail_s(at, level) - flown_s;
    return fmin(1 - (arrival_s - at->nozzle->period_s) * STROKE_SHARE / stroke->least_s,
                stroke_reach(stroke, at->nozzle));
}
