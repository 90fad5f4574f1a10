#include "engine/preflight/plan_time.h"

#include "engine/pacing/pacer.h"
#include "engine/preflight/planned_moves.h"

#include <stdlib.h>
#include <string.h>

/* The window is planned to end at rest, and all but its last KEPT moves are then final. */
enum { WINDOW = 4096, KEPT = 512 };

/* Pacing changes little with the flow, and may be dear to work out. */
#define SAME_FLOW 0.02

/* Across three axes the gantry accelerates up to sqrt(3) times as hard, and takes a corner faster
 * by the root of that. */
#define DIRECTION_FACTOR 1.32

struct leg {
    double length_mm, accel_mm_s2, top_mm_s;
    double entry_mm_s; /* the most that the corner allows, then the most that braking does */
    uint32_t layer;
};

struct clock {
    struct plan *plan;
    const struct part_setting *setting;
    struct motion_limits limits;
    double now_s, first_bead_s;
    uint32_t layer;

    struct leg legs[WINDOW];
    size_t count;
    double unit[AXES], speed_mm_s; /* at the end of the window, and at its start */
    double gentle_bend, gentle_mm_s;

    struct pacing pacing;
    double paced_mm3_s;
    int nozzle;
    double ready_s; /* no bead starts sooner */
    struct pacer pacer;
    double stroking_s; /* that beads take longer than at their own speeds, and wait for the rams */
};

static void enter_layer(struct clock *clock, uint32_t layer)
{
    for (; clock->layer < layer && clock->layer < clock->plan->layer_count; clock->layer++)
        clock->plan->layers[clock->layer].start_s = clock->now_s;
}

/* The lower of most_mm_s and what a leg can reach from from_mm_s. */
static inline double reach_mm_s(const struct leg *leg, double from_mm_s, double most_mm_s)
{
    double reach = square(from_mm_s) + 2 * leg->accel_mm_s2 * leg->length_mm;
    return reach < square(most_mm_s) ? sqrt(reach) : most_mm_s;
}

static void run_legs(struct clock *clock, size_t count)
{
    double braking_mm_s[WINDOW + 1];
    braking_mm_s[clock->count] = 0;
    for (size_t i = clock->count; i-- > 0;)
        braking_mm_s[i] =
            reach_mm_s(&clock->legs[i], braking_mm_s[i + 1], clock->legs[i].entry_mm_s);
    for (size_t i = 0; i < count && i < clock->count; i++) {
        const struct leg *leg = &clock->legs[i];
        double entry_mm_s = clock->speed_mm_s;
        double exit_mm_s = reach_mm_s(leg, entry_mm_s, braking_mm_s[i + 1]);
        enter_layer(clock, leg->layer);
        if (entry_mm_s == leg->top_mm_s && exit_mm_s == leg->top_mm_s)
            clock->now_s += leg->length_mm / leg->top_mm_s;
        else
            clock->now_s +=
                profile_plan(leg->length_mm, entry_mm_s, leg->top_mm_s, exit_mm_s, leg->accel_mm_s2)
                    .duration_s;
        clock->speed_mm_s = exit_mm_s;
    }
    clock->count -= count;
    if (clock->count)
        memmove(clock->legs, clock->legs + count, clock->count * sizeof *clock->legs);
}

static void come_to_rest(struct clock *clock)
{
    if (clock->count)
        run_legs(clock, clock->count);
}

static inline double lower(double a, double b)
{
    return a < b ? a : b;
}

/* A corner's speed falls as it sharpens, so one that is no sharper than a corner that set no limit
 * needs no working out. That is most of a curve. */
static double corner_mm_s(struct clock *clock, const double unit[AXES], double most_mm_s)
{
    const double *last = clock->unit;
    double bend = square(unit[0] - last[0]) + square(unit[1] - last[1]) + square(unit[2] - last[2]);
    if (bend <= clock->gentle_bend && most_mm_s <= clock->gentle_mm_s)
        return most_mm_s;
    double speed_mm_s = profile_corner_mm_s(&clock->limits, last, unit);
    if (speed_mm_s >= most_mm_s * DIRECTION_FACTOR) {
        clock->gentle_bend = bend;
        clock->gentle_mm_s = speed_mm_s / DIRECTION_FACTOR;
    }
    return lower(most_mm_s, speed_mm_s);
}

/* share is how much of the move it covers. */
static void add_leg(struct clock *clock, size_t move, double speed_mm_s, double share)
{
    double from_mm[AXES], to_mm[AXES];
    plan_place_before(clock->plan, move, from_mm);
    point_of(clock->plan->moves[move].to_mm, to_mm);
    double length_mm = distance_mm(from_mm, to_mm);
    struct leg leg = {.length_mm = share * length_mm, .layer = clock->plan->moves[move].layer};
    if (!(leg.length_mm > 0))
        return;
    double per_mm = 1 / length_mm;
    const double unit[AXES] = {(to_mm[AXIS_X] - from_mm[AXIS_X]) * per_mm,
                               (to_mm[AXIS_Y] - from_mm[AXIS_Y]) * per_mm,
                               (to_mm[AXIS_Z] - from_mm[AXIS_Z]) * per_mm};
    leg.accel_mm_s2 = profile_accel_mm_s2(&clock->limits, unit);
    leg.top_mm_s = speed_mm_s <= clock->limits.speed_mm_s[AXIS_Z]
                       ? speed_mm_s
                       : lower(speed_mm_s, profile_along(clock->limits.speed_mm_s, unit));
    if (clock->count)
        leg.entry_mm_s =
            corner_mm_s(clock, unit, lower(leg.top_mm_s, clock->legs[clock->count - 1].top_mm_s));
    point_copy(unit, clock->unit);
    clock->legs[clock->count++] = leg;
    if (clock->count == WINDOW)
        run_legs(clock, WINDOW - KEPT);
}

static double flow_of(const struct clock *clock, const struct move *move)
{
    if (move->kind == MOVE_PURGE)
        return process_flow_mm3_s(&clock->setting->contents[move->nozzle].recipe.process);
    return (double)move->area_mm2 * move->speed_mm_s;
}

static void pace(struct clock *clock, const struct move *move)
{
    double flow_mm3_s = flow_of(clock, move);
    if (fabs(flow_mm3_s - clock->paced_mm3_s) <= SAME_FLOW * flow_mm3_s)
        return;
    clock->paced_mm3_s = flow_mm3_s;
    clock->pacing = pace_of(clock->setting, move->nozzle, flow_mm3_s);
}

static double load_s(const struct clock *clock)
{
    return fmax(RELOAD_S, clock->pacing.load_s);
}

static void change_nozzle(struct clock *clock, int nozzle)
{
    come_to_rest(clock);
    clock->nozzle = nozzle;
    clock->paced_mm3_s = process_flow_mm3_s(&clock->setting->contents[nozzle].recipe.process);
    clock->pacing = pace_of(clock->setting, nozzle, clock->paced_mm3_s);
    clock->ready_s = clock->now_s + load_s(clock);
    if (!clock->pacing.follows_rams)
        return;
    struct planned_nozzle planned;
    planned_nozzle_init(&planned, clock->setting, nozzle);
    pacer_take_pastes(&clock->pacer, &planned.nozzle, planned.pastes);
}

static struct bead_scale scale_of(const struct clock *clock)
{
    return (struct bead_scale){1, 1, clock->pacing.max_flow_mm3_s};
}

static void start_bead(struct clock *clock, size_t index)
{
    const struct move *move = &clock->plan->moves[index];
    come_to_rest(clock);
    enter_layer(clock, move->layer);
    pace(clock, move);
    if (clock->pacing.follows_rams && move->kind == MOVE_BEAD) {
        struct bead_scale scale = scale_of(clock);
        pacer_delay(&clock->pacer, clock->ready_s);
        double wait_s = pacer_open(&clock->pacer, index, 0, &scale, clock->now_s, -INFINITY);
        clock->now_s += wait_s;
        clock->stroking_s += clock->first_bead_s > 0 ? wait_s : 0;
    } else {
        clock->now_s = fmax(clock->now_s, clock->ready_s) + clock->pacing.start_dwell_s;
    }
    if (move->kind == MOVE_BEAD && clock->first_bead_s == 0)
        clock->first_bead_s = clock->now_s;
}

static void stop_bead(struct clock *clock, const struct move *move)
{
    come_to_rest(clock);
    pace(clock, move);
    clock->now_s += !clock->pacing.follows_rams ? clock->pacing.stop_dwell_s
                    : move->kind == MOVE_BEAD
                        ? pacer_close(&clock->pacer, clock->now_s)
                        : pacer_close_purge(&clock->pacer, flow_of(clock, move), clock->now_s);
    clock->ready_s = clock->now_s + clock->pacing.gap_s;
}

static void wait_out(struct clock *clock, const struct move *move)
{
    come_to_rest(clock);
    enter_layer(clock, move->layer);
    if (clock->pacing.follows_rams)
        pacer_wait(&clock->pacer, move->wait_s, clock->now_s);
    clock->now_s += move->wait_s;
}

static void follow_rams(struct clock *clock, size_t index)
{
    struct bead_scale scale = scale_of(clock);
    const struct move *move = &clock->plan->moves[index];
    double length_mm = plan_length_mm(clock->plan, index), along_mm = 0;
    for (bool last = !(length_mm > 0); !last;) {
        struct paced_piece piece = pacer_next(&clock->pacer, index, along_mm, &scale);
        last = piece.length_mm >= length_mm - along_mm;
        along_mm += piece.length_mm;
        add_leg(clock, index, piece.speed_mm_s, piece.length_mm / length_mm);
        clock->stroking_s +=
            piece.length_mm *
            (1 / piece.speed_mm_s - 1 / flow_limits_speed_mm_s(&clock->pacer.limits, move));
    }
}

static bool one_bead(const struct move *a, const struct move *b)
{
    return a->kind == b->kind && a->nozzle == b->nozzle;
}

static void extrude(struct clock *clock, size_t index)
{
    const struct move *move = &clock->plan->moves[index];
    if (index == 0 || !one_bead(move - 1, move))
        start_bead(clock, index);
    double flow_mm3_s = flow_of(clock, move), most_mm3_s = clock->pacing.max_flow_mm3_s;
    if (move->kind == MOVE_PURGE)
        clock->now_s += flow_mm3_s > 0 ? move->purge_mm3 / lower(flow_mm3_s, most_mm3_s) : 0;
    else if (clock->pacing.follows_rams)
        follow_rams(clock, index);
    else
        add_leg(clock, index,
                flow_mm3_s > most_mm3_s ? most_mm3_s / move->area_mm2 : move->speed_mm_s, 1);
    if (index + 1 == clock->plan->count || !one_bead(move, move + 1))
        stop_bead(clock, move);
}

static void time_plan(struct clock *clock)
{
    const struct plan *plan = clock->plan;
    pacer_start(&clock->pacer, plan, &clock->limits);
    for (size_t i = 0; i < plan->count; i++) {
        const struct move *move = &plan->moves[i];
        if (move->nozzle != clock->nozzle)
            change_nozzle(clock, move->nozzle);
        if (move->kind == MOVE_TRAVEL)
            add_leg(clock, i, move->speed_mm_s, 1);
        else if (move->kind == MOVE_WAIT)
            wait_out(clock, move);
        else
            extrude(clock, i);
    }
    come_to_rest(clock);
}

struct printer_clock {
    struct planned_moves planned;
    struct motion motion;
};

/* A printer's rams bound its speed too, so its moves are run through a whole planner. */
static bool time_printer(struct clock *clock)
{
    struct printer_clock *printer = malloc(sizeof *printer);
    if (!printer)
        return false;
    struct motion *motion = &printer->motion;
    planned_moves_start(&printer->planned, clock->plan, clock->setting);
    for (int nozzle = 0; nozzle < machine_nozzles(clock->setting->machine); nozzle++)
        if (machine_has_cell(clock->setting->machine, nozzle))
            printer->planned.moves.travels[nozzle].priming = PRIMED;
    motion_init(motion, &clock->limits, clock->plan->start_mm);
    for (struct segment segment; planned_moves_next(&printer->planned, &segment);) {
        if (segment.move != NO_MOVE)
            enter_layer(clock, clock->plan->moves[segment.move].layer);
        if (segment.area_mm2 > 0 && clock->first_bead_s == 0)
            clock->first_bead_s = clock->now_s;
        if (motion_room(motion) < MOTION_BLOCKS / 4)
            motion_advance(motion, motion_left_s(motion) / 2);
        double before_s = motion_left_s(motion);
        motion_push(motion, &segment);
        clock->now_s += motion_left_s(motion) - before_s;
    }
    clock->stroking_s = printer->planned.moves.lost_s;
    free(printer);
    return true;
}

bool plan_time_estimate(struct plan *plan, const struct part_setting *setting)
{
    struct clock *clock = calloc(1, sizeof *clock);
    if (!clock)
        return false;
    clock->plan = plan;
    clock->setting = setting;
    clock->limits = profile_machine_limits(setting->machine);
    clock->nozzle = -1;
    if (!machine_queues_rams(setting->machine)) {
        time_plan(clock);
    } else if (!time_printer(clock)) {
        free(clock);
        return false;
    }
    enter_layer(clock, UINT32_MAX);
    double overhead_s =
        setting->overhead_s ? setting->overhead_s(setting->machine, setting->contents, plan) : 0;
    plan->time_s = clock->now_s + overhead_s;
    for (size_t i = 0; i < plan->layer_count; i++)
        plan->layers[i].start_s = fmax(plan->layers[i].start_s, clock->first_bead_s) + overhead_s;
    plan->stroking_s = clock->stroking_s;
    free(clock);
    return true;
}
