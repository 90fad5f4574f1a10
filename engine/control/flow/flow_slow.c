/* In a slow loop one tick can hold most of a stroke, and flow is far from linear over it. So the
 * ticks ahead are tried out: this tick's level is the one from which the rams, heading on for the
 * flow that is wanted as fast as they may, end with the right volume laid. */
#include "engine/base/maths.h"
#include "engine/control/flow/flow_timing.h"

#define SUPERVISOR_DELAYS 2.0 /* in which it lets a ram use the room under its force limit */
#define NEAR_LEVEL 0.002
enum { STEADY_TICKS = 2, MOST_TICKS = 16, MOST_ROUNDS = 6 };

/* False position on a rising function, in the Illinois form. */
struct search {
    double low, high, under, over;
    int side;
};

static double search_next(const struct search *search)
{
    return search->low +
           (search->high - search->low) * search->under / (search->under - search->over);
}

static void search_narrow(struct search *search, double at, double value)
{
    int side = value < 0 ? -1 : 1;
    *(side < 0 ? &search->low : &search->high) = at;
    *(side < 0 ? &search->under : &search->over) = value;
    if (side == search->side)
        *(side < 0 ? &search->over : &search->under) /= 2;
    search->side = side;
}

static double solve(double (*miss)(const void *, double), const void *context, double low,
                    double high)
{
    struct search search = {.low = low, .high = high, .under = miss(context, low)};
    if (search.under >= 0 || high <= low)
        return low;
    search.over = miss(context, high);
    if (search.over <= 0)
        return high;
    double at = search_next(&search), last = INFINITY;
    for (int round = 0; round < MOST_ROUNDS && fabs(at - last) > NEAR_LEVEL; round++) {
        search_narrow(&search, at, miss(context, at));
        last = at;
        at = search_next(&search);
    }
    return at;
}

/* One tick of the lead ram at a set speed. */
struct push {
    const struct moment *at;
    double from, speed_mm_s;
};

static double mean_mm3_s(const struct moment *at, double from, double to)
{
    return stroke_mean_mm3_s(at->plant, &at->blend, from, to, at->nozzle->period_s);
}

static double excess_mm_s(const void *context, double to)
{
    const struct push *push = context;
    const struct moment *at = push->at;
    int lead = at->blend.lead;
    double travel_mm = stroke_stored_mm(at->plant, &at->blend, to) -
                       stroke_stored_mm(at->plant, &at->blend, push->from);
    return travel_mm / at->nozzle->period_s - push->speed_mm_s +
           mean_mm3_s(at, push->from, to) * at->blend.share[lead] / at->plant->rams[lead].area_mm2;
}

static double allowed_mm_s(const struct moment *at, double level)
{
    int lead = at->blend.lead;
    const struct ram_spec *spec = &at->nozzle->specs[lead];
    const struct plant_ram *ram = &at->plant->rams[lead];
    double room_mm = plant_stored_mm(ram, spec->max_force_n - ram->friction_n) -
                     stroke_stored_mm(at->plant, &at->blend, level);
    double delay_s = at->nozzle->period_s + at->input->sensed->age_s + spec->force_lag_ms / 1000;
    return positive(room_mm) / (SUPERVISOR_DELAYS * delay_s) +
           stroke_flow_mm3_s(at->plant, level) / ram->area_mm2;
}

/* As far as one tick takes the rams from one level towards another. */
static double reach(const struct moment *at, double from, double to, double speed_mm_s)
{
    struct push push = {.at = at, .from = from, .speed_mm_s = -speed_mm_s};
    if (to < from)
        return solve(excess_mm_s, &push, to, from);
    push.speed_mm_s = fmin(speed_mm_s, allowed_mm_s(at, from));
    return excess_mm_s(&push, to) <= 0 ? to : solve(excess_mm_s, &push, from, to);
}

/* The ticks after this one, all heading for one level. */
struct later_ticks {
    const struct moment *at;
    int ticks;
    double level, wanted_mm3;
};

static double surplus_mm3(const void *context, double level)
{
    const struct later_ticks *later = context;
    const struct moment *at = later->at;
    double laid_mm3_s = mean_mm3_s(at, at->level, level);
    for (int tick = 1; tick < later->ticks; tick++) {
        double next = reach(at, level, later->level, at->stroke_mm_s);
        laid_mm3_s += mean_mm3_s(at, level, next);
        level = next;
    }
    return laid_mm3_s * at->nozzle->period_s - later->wanted_mm3;
}

static double run_later_ticks(const struct moment *at, int ticks, double low, double high)
{
    double period_s = at->nozzle->period_s;
    double before_mm3 = timing_demand(at->input, (ticks - 0.5) * period_s).volume_mm3;
    double after_mm3 = timing_demand(at->input, (ticks + 0.5) * period_s).volume_mm3;
    struct later_ticks later = {
        .at = at,
        .ticks = ticks,
        .level = timing_level_for(at, (after_mm3 - before_mm3) / period_s),
        .wanted_mm3 = timing_demand(at->input, ticks * period_s).volume_mm3 - at->laid_mm3};
    return solve(surplus_mm3, &later, low, high);
}

double timing_slow_level(const struct moment *at, double aim_s)
{
    double period_s = at->nozzle->period_s, top_mm_s = at->stroke_mm_s / STROKE_SHARE;
    struct demand aim = aim_s > 0 ? timing_demand(at->input, aim_s) : at->next;
    double most_mm3_s =
        MOST_FLOW * fmax(fmax(at->now.flow_mm3_s, at->next.flow_mm3_s), aim.flow_mm3_s);
    double low = reach(at, at->level, timing_level_for(at, 0), top_mm_s);
    double high =
        reach(at, at->level, timing_level_for(at, fmax(most_mm3_s, at->flow_mm3_s)), top_mm_s);
    double level = run_later_ticks(at, STEADY_TICKS, low, high);
    int ticks = (int)lround(aim_s / period_s);
    return ticks > STEADY_TICKS && ticks <= MOST_TICKS ? run_later_ticks(at, ticks, level, high)
                                                       : level;
}
