#include "engine/pacing/flow_limits.h"

double flow_limits_speed_mm_s(const struct flow_limits *limits, const struct move *move)
{
    double speed_mm_s = move->speed_mm_s * limits->scale.speed_share;
    double most_mm_s = limits->scale.max_flow_mm3_s / flow_limits_area_mm2(limits, move);
    return speed_mm_s < most_mm_s ? speed_mm_s : most_mm_s;
}

int flow_limits_rung(const struct flow_limits *limits, double flow_mm3_s)
{
    return (int)lround(
        clamp(log(flow_mm3_s / limits->working_mm3_s) / RUNG_LOG, LOWEST_RUNG, 1000));
}

/* Returns the move's volume. Most moves have the flow of the last, which saves a logarithm. */
static double read_move(struct flow_limits *limits, size_t index)
{
    const struct move *move = &limits->plan->moves[index];
    double from_mm[AXES], to_mm[AXES];
    plan_place_before(limits->plan, index, from_mm);
    point_of(move->to_mm, to_mm);
    double length_mm = distance_mm(from_mm, to_mm), area_mm2 = flow_limits_area_mm2(limits, move);
    limits->move = index;
    if (!(length_mm > 0))
        return 0;
    limits->length_mm = length_mm;
    for (int axis = 0; axis < AXES; axis++)
        limits->unit[axis] = (to_mm[axis] - from_mm[axis]) / length_mm;
    limits->speed_mm_s = flow_limits_speed_mm_s(limits, move);
    if (limits->speed_mm_s > limits->gantry.speed_mm_s[AXIS_Z] ||
        limits->speed_mm_s > limits->gantry.speed_mm_s[AXIS_X] ||
        limits->speed_mm_s > limits->gantry.speed_mm_s[AXIS_Y])
        limits->speed_mm_s =
            fmin(limits->speed_mm_s, profile_along(limits->gantry.speed_mm_s, limits->unit));
    double flow_mm3_s = limits->speed_mm_s * area_mm2;
    if (fabs(flow_mm3_s - limits->rung_mm3_s) > (LEAST_CHANGE - 0.5) * RUNG_LOG * flow_mm3_s) {
        limits->rung = flow_limits_rung(limits, flow_mm3_s);
        limits->rung_mm3_s = flow_limits_flow_mm3_s(limits, limits->rung);
    }
    return length_mm * area_mm2;
}

void flow_limits_start(struct flow_limits *limits, size_t move, double along_mm)
{
    limits->first = limits->count = 0;
    limits->ended = false;
    limits->rung_mm3_s = limits->length_mm = 0;
    limits->rung = 0;
    limits->read_mm3 =
        positive(read_move(limits, move) -
                 along_mm * flow_limits_area_mm2(limits, &limits->plan->moves[move]));
    limits->ceiling = limits->rung;
}

/* Coming from v and leaving again, a gantry that takes the corner at c loses (v - c)^2 / a of
 * length. Corners that lie closer together than the bead is wide share what is allowed. */
static int corner_rung(const struct flow_limits *limits, const double before_unit[AXES],
                       double before_mm, double most_mm_s)
{
    double corner_mm_s = profile_corner_mm_s(&limits->gantry, before_unit, limits->unit);
    if (corner_mm_s >= most_mm_s)
        return NO_LIMIT;
    double span_mm = fmin(limits->width_mm, fmin(before_mm, limits->length_mm));
    double speed_mm_s =
        corner_mm_s + sqrt(limits->corner_surplus * span_mm * limits->gantry.accel_mm_s2[AXIS_X]);
    int rung = flow_limits_rung(
        limits, speed_mm_s * flow_limits_area_mm2(limits, &limits->plan->moves[limits->move]));
    return speed_mm_s < most_mm_s ? rung : NO_LIMIT;
}

/* With no room left, the last limit stands for this one too. */
static void add(struct flow_limits *limits, int through, int after)
{
    if (limits->count < MOST_LIMITS) {
        *flow_limit_at(limits, limits->count++) =
            (struct flow_limit){limits->read_mm3, through, after};
        return;
    }
    struct flow_limit *last = flow_limit_at(limits, MOST_LIMITS - 1);
    last->after = through < last->after ? through : last->after;
    last->through = last->after < last->through ? last->after : last->through;
    limits->rung_mm3_s = 0;
}

static void read_next(struct flow_limits *limits)
{
    const struct move *last = &limits->plan->moves[limits->move];
    limits->ended = limits->move + 1 == limits->plan->count || last[1].kind != MOVE_BEAD ||
                    last[1].nozzle != last->nozzle;
    if (limits->ended)
        return;
    double unit[AXES], length_mm = limits->length_mm, speed_mm_s = limits->speed_mm_s;
    double rung_mm3_s = limits->rung_mm3_s;
    point_copy(limits->unit, unit);
    double volume_mm3 = read_move(limits, limits->move + 1);
    if (!(volume_mm3 > 0))
        return;
    speed_mm_s = speed_mm_s < limits->speed_mm_s ? speed_mm_s : limits->speed_mm_s;
    int corner = length_mm > 0 ? corner_rung(limits, unit, length_mm, speed_mm_s) : NO_LIMIT;
    if (corner != NO_LIMIT || limits->rung_mm3_s != rung_mm3_s)
        add(limits, corner < limits->rung ? corner : limits->rung, limits->rung);
    limits->read_mm3 += volume_mm3;
}

void flow_limits_advance(struct flow_limits *limits, double at_mm3, double until_mm3)
{
    do {
        for (; limits->count > 0 && flow_limit_at(limits, 0)->at_mm3 <= at_mm3; limits->count--)
            limits->ceiling = limits->ahead[limits->first++ % MOST_LIMITS].after;
        if (!limits->ended && limits->read_mm3 < until_mm3)
            read_next(limits);
    } while (!limits->ended && limits->read_mm3 < until_mm3);
}
