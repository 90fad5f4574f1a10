#include "drivers/remote/shadow_queue.h"

#include "engine/base/maths.h"

#include <string.h>

#define MOMENT_S 1e-6
#define LEAST_SHIFT_S 0.001
#define HOLD_BACK_S 0.3 /* with less than this queued, a short move waits for no other */
#define SLIP_FADES_S 1.0
#define LEAST_START_MM_S 0.5
#define SPARE_WAIT_S 0.008 /* for corrections to the run before */

enum { ROOM_FOR_A_MOVE = 2 };

void shadow_queue_init(struct shadow_queue *shadow, const struct shadow_traits *traits)
{
    shadow->traits = *traits;
    motion_init(&shadow->motion, &traits->limits, (const double[AXES]){0});
    shadow_queue_place(shadow, shadow->motion.end_mm);
}

static void forget_reports(struct shadow_queue *shadow)
{
    memset(shadow->ahead_s, 0, sizeof shadow->ahead_s);
    shadow->slip_s = 0;
}

void shadow_queue_place(struct shadow_queue *shadow, const double at_mm[AXES])
{
    motion_place(&shadow->motion, at_mm);
    shadow->unsent = shadow->motion.tail;
    shadow->holding = shadow->unconfirmed = shadow->sampling = false;
    shadow->moves_until_s = shadow->sampled_s = -INFINITY;
    shadow->history.count = 0;
    shadow->owed_s = 0;
    shadow->strays = 0;
    forget_reports(shadow);
}

static const struct segment *last_queued(const struct motion *motion)
{
    return motion->tail > motion->head ? &motion_block(motion, motion->tail - 1)->segment : NULL;
}

static bool joins_run(const struct shadow_queue *shadow, const struct segment *segment)
{
    const struct motion *motion = &shadow->motion;
    const struct segment *last = last_queued(motion);
    return last && !(last->dwell_s > 0) && !segment->from_rest &&
           motion_left_s(motion) > shadow->traits.bound_s &&
           motion->now_s + motion_firm_s(motion) >= shadow->sampled_s;
}

/* A run can only be sent in a tick, so the wait before it is made to end accordingly. After a
 * dwell it is more of that dwell, or paste that is asked for would seem to stop. */
static void wait_for_tick(struct shadow_queue *shadow, const struct segment *next)
{
    const struct shadow_traits *traits = &shadow->traits;
    struct motion *motion = &shadow->motion;
    double soonest_s = motion->now_s + shadow->owed_s + traits->start_s;
    double free_s = fmax(motion->end_s, shadow->moves_until_s + traits->settle_s);
    if (shadow->moves_until_s > motion->now_s)
        free_s += SPARE_WAIT_S;
    double ticks = ceil(fmax(free_s - soonest_s, 0) / traits->period_s);

    const struct segment *last = last_queued(motion);
    struct segment wait = last && last->dwell_s > 0 ? *last : *next;
    wait.level = last ? last->level : 0;
    wait.stroke = (struct stroke_order){0};
    wait.area_mm2 = 0;
    wait.dwell_s = soonest_s + ticks * traits->period_s - motion->end_s;
    if (wait.dwell_s > MOMENT_S)
        motion_push(motion, &wait);
}

/* The speed at which that distance lasts for time_s, with a stop to follow. */
static double lasting_mm_s(double distance_mm, double time_s, double accel_mm_s2)
{
    double lost_mm_s = accel_mm_s2 * time_s;
    return sqrt(square(lost_mm_s) + 2 * accel_mm_s2 * distance_mm) - lost_mm_s;
}

/* The controller must take in such moves as fast as it runs them. Those that it holds must cover
 * what it is bound to, and two ticks of waiting for more; at a run's start, it holds only one. */
static double sustained_mm_s(const struct shadow_queue *shadow, const struct segment *segment)
{
    const struct shadow_traits *traits = &shadow->traits;
    if (!traits->moves_ahead)
        return INFINITY;
    double unit[AXES], length_mm = distance_mm(shadow->motion.end_mm, segment->to_mm);
    for (int axis = 0; axis < AXES; axis++)
        unit[axis] = (segment->to_mm[axis] - shadow->motion.end_mm[axis]) / length_mm;
    double accel_mm_s2 = profile_along(traits->limits.accel_mm_s2, unit);
    if (segment->from_rest)
        return fmax(lasting_mm_s(length_mm, traits->bound_s + traits->period_s + traits->start_s,
                                 accel_mm_s2),
                    LEAST_START_MM_S);
    length_mm = fmax(length_mm, traits->least_move_mm);
    return fmin(length_mm / traits->least_move_s,
                lasting_mm_s((traits->moves_ahead - 1) * length_mm,
                             traits->bound_s + 2 * traits->period_s, accel_mm_s2));
}

/* Whole steps change the angles between short moves, and so the speeds. A jog is left as it is:
 * each piece starts from the last, and the roundings would add up. */
static void round_to_steps(const struct shadow_traits *traits, struct segment *segment)
{
    for (int axis = 0; axis < AXES && segment->move != NO_MOVE; axis++)
        if (traits->step_mm[axis] > 0)
            segment->to_mm[axis] =
                round(segment->to_mm[axis] / traits->step_mm[axis]) * traits->step_mm[axis];
}

static void push_move(struct shadow_queue *shadow, struct segment segment)
{
    struct motion *motion = &shadow->motion;
    round_to_steps(&shadow->traits, &segment);
    if (!(distance_mm(motion->end_mm, segment.to_mm) > 1e-6) ||
        motion_room(motion) < ROOM_FOR_A_MOVE)
        return;
    segment.from_rest = !joins_run(shadow, &segment);
    double most_mm_s = sustained_mm_s(shadow, &segment);
    if (segment.from_rest)
        wait_for_tick(shadow, &segment);
    else
        segment.speed_mm_s = fmin(segment.speed_mm_s, most_mm_s);

    /* Controllers take a bead's working flow from its first segment, so that keeps its speed. */
    motion_push_within(motion, &segment, most_mm_s);
    shadow->moves_until_s = motion->end_s;
}

static void release_held(struct shadow_queue *shadow)
{
    if (shadow->holding)
        push_move(shadow, shadow->held);
    shadow->holding = false;
}

static bool lengthens_held(const struct shadow_queue *shadow, const struct segment *segment)
{
    const struct segment *held = &shadow->held;
    return shadow->holding && !(segment->dwell_s > 0) && !segment->from_rest &&
           !(stroke_order_s(&segment->stroke) > 0) && segment->nozzle == held->nozzle &&
           segment_extrudes(segment) == segment_extrudes(held) &&
           distance_mm(held->to_mm, segment->to_mm) < shadow->traits.least_move_mm;
}

void shadow_queue_add(struct shadow_queue *shadow, const struct segment *segment)
{
    if (lengthens_held(shadow, segment)) {
        memcpy(shadow->held.to_mm, segment->to_mm, sizeof segment->to_mm);
    } else {
        release_held(shadow);
        shadow->held = *segment;
        shadow->holding = !(segment->dwell_s > 0);
    }
    if (!shadow->holding && motion_room(&shadow->motion) > 0)
        motion_push(&shadow->motion, segment);
    if (segment->move == NO_MOVE ||
        distance_mm(shadow->motion.end_mm, shadow->held.to_mm) >= shadow->traits.least_move_mm)
        release_held(shadow);
}

static const struct motion_block *first_unsent_move(const struct shadow_queue *shadow,
                                                    uint64_t *number)
{
    const struct motion *motion = &shadow->motion;
    for (*number = shadow->unsent > motion->head ? shadow->unsent : motion->head;
         *number < motion->tail; ++*number)
        if (!(motion_block(motion, *number)->segment.dwell_s > 0))
            return motion_block(motion, *number);
    return NULL;
}

/* The gantry cannot run what it has not been given. */
static double given_s(const struct shadow_queue *shadow)
{
    uint64_t number;
    const struct motion_block *block = first_unsent_move(shadow, &number);
    double until_s = fmin(block ? block->start_s - MOMENT_S : INFINITY,
                          shadow->sampling ? shadow->sampled_s : INFINITY);
    return fmax(until_s - shadow->motion.now_s, 0);
}

/* Corrections would move the next start off its tick, so the wait before it takes them up. */
static void keep_start_on_tick(struct shadow_queue *shadow)
{
    const struct shadow_traits *traits = &shadow->traits;
    struct motion *motion = &shadow->motion;
    uint64_t number;
    const struct motion_block *block = first_unsent_move(shadow, &number);
    if (!block || !block->segment.from_rest || number == motion->head)
        return;
    const struct segment *wait = &motion_block(motion, number - 1)->segment;
    double left_s = block->start_s - motion->now_s;
    double by_s = -remainder(left_s - shadow->owed_s - traits->start_s, traits->period_s);
    bool after_move =
        number - 1 > motion->head && !(motion_block(motion, number - 2)->segment.dwell_s > 0);
    if (fabs(by_s) < LEAST_SHIFT_S || segment_extrudes(wait) ||
        left_s + by_s < traits->period_s + traits->start_s ||
        wait->dwell_s + by_s < (after_move ? traits->settle_s : MOMENT_S))
        return;
    motion_lengthen_dwell(motion, number - 1, by_s);
    shadow->moves_until_s += by_s;
}

void shadow_queue_advance(struct shadow_queue *shadow, double duration_s)
{
    double wanted_s = duration_s + shadow->owed_s;
    double advance_s = clamp(wanted_s, 0, given_s(shadow));
    shadow->owed_s = fmin(wanted_s, 0);
    shadow->slip_s *= exp(-duration_s / SLIP_FADES_S);
    int steps = (int)clamp(ceil(advance_s / POSITION_HISTORY_STEP_S), 1, POSITION_HISTORY_MARKS);
    for (int step = 0; step < steps; step++) {
        motion_advance(&shadow->motion, advance_s / steps);
        position_history_note(&shadow->history, &shadow->motion);
    }
    if (motion_left_s(&shadow->motion) < HOLD_BACK_S)
        release_held(shadow);
    keep_start_on_tick(shadow);
}

void shadow_queue_halt(struct shadow_queue *shadow, double delay_s)
{
    struct motion *motion = &shadow->motion;
    motion_halt_after(motion, fmin(delay_s, given_s(shadow)));
    shadow->holding = false;
    shadow->unsent = motion->tail;
    if (shadow->moves_until_s > motion->now_s)
        shadow->moves_until_s = motion->end_s;
}

const struct motion_block *shadow_queue_due(struct shadow_queue *shadow)
{
    const struct shadow_traits *traits = &shadow->traits;
    uint64_t number;
    const struct motion_block *block = first_unsent_move(shadow, &number);
    if (!block || !block->segment.from_rest)
        return block;
    double wait_s = block->start_s - shadow->motion.now_s - shadow->owed_s;
    return wait_s <= traits->start_s + traits->period_s / 2 ? block : NULL;
}

void shadow_queue_sent(struct shadow_queue *shadow)
{
    uint64_t number;
    const struct motion_block *block = first_unsent_move(shadow, &number);
    shadow->unsent = number + 1;
    shadow->unconfirmed = true;
    if (block->segment.from_rest) {
        shadow->owed_s = block->start_s - shadow->motion.now_s - shadow->traits.start_s;
        forget_reports(shadow);
    }
}
