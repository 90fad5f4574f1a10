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

void mirror_init(struct mirror *mirror, const struct mirror_traits *traits)
{
    mirror->traits = *traits;
    motion_init(&mirror->motion, &traits->limits, (const double[AXES]){0});
    mirror_place(mirror, mirror->motion.end_mm);
}

static void forget_reports(struct mirror *mirror)
{
    memset(mirror->ahead_s, 0, sizeof mirror->ahead_s);
    mirror->slip_s = 0;
}

void mirror_place(struct mirror *mirror, const double at_mm[AXES])
{
    motion_place(&mirror->motion, at_mm);
    mirror->unsent = mirror->motion.tail;
    mirror->holding = mirror->unconfirmed = mirror->sampling = false;
    mirror->moves_until_s = mirror->sampled_s = -INFINITY;
    mirror->trail.count = 0;
    mirror->owed_s = 0;
    mirror->strays = 0;
    forget_reports(mirror);
}

static const struct segment *last_queued(const struct motion *motion)
{
    return motion->tail > motion->head ? &motion_block(motion, motion->tail - 1)->segment : NULL;
}

static bool joins_run(const struct mirror *mirror, const struct segment *segment)
{
    const struct motion *motion = &mirror->motion;
    const struct segment *last = last_queued(motion);
    return last && !(last->dwell_s > 0) && !segment->from_rest &&
           motion_left_s(motion) > mirror->traits.bound_s &&
           motion->now_s + motion_firm_s(motion) >= mirror->sampled_s;
}

/* A run can only be sent in a tick, so the wait before it is made to end accordingly. After a
 * dwell it is more of that dwell, or paste that is asked for would seem to stop. */
static void wait_for_tick(struct mirror *mirror, const struct segment *next)
{
    const struct mirror_traits *traits = &mirror->traits;
    struct motion *motion = &mirror->motion;
    double soonest_s = motion->now_s + mirror->owed_s + traits->start_s;
    double free_s = fmax(motion->end_s, mirror->moves_until_s + traits->settle_s);
    if (mirror->moves_until_s > motion->now_s)
        free_s += SPARE_WAIT_S;
    double ticks = ceil(fmax(free_s - soonest_s, 0) / traits->period_s);

    const struct segment *last = last_queued(motion);
    struct segment wait = last && last->dwell_s > 0 ? *last : *next;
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
static double sustained_mm_s(const struct mirror *mirror, const struct segment *segment)
{
    const struct mirror_traits *traits = &mirror->traits;
    if (!traits->moves_ahead)
        return INFINITY;
    double unit[AXES], length_mm = distance_mm(mirror->motion.end_mm, segment->to_mm);
    for (int axis = 0; axis < AXES; axis++)
        unit[axis] = (segment->to_mm[axis] - mirror->motion.end_mm[axis]) / length_mm;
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
static void round_to_steps(const struct mirror_traits *traits, struct segment *segment)
{
    for (int axis = 0; axis < AXES && segment->move != NO_MOVE; axis++)
        if (traits->step_mm[axis] > 0)
            segment->to_mm[axis] =
                round(segment->to_mm[axis] / traits->step_mm[axis]) * traits->step_mm[axis];
}

static void push_move(struct mirror *mirror, struct segment segment)
{
    struct motion *motion = &mirror->motion;
    round_to_steps(&mirror->traits, &segment);
    if (!(distance_mm(motion->end_mm, segment.to_mm) > 1e-6) ||
        motion_room(motion) < ROOM_FOR_A_MOVE)
        return;
    segment.from_rest = !joins_run(mirror, &segment);
    double most_mm_s = sustained_mm_s(mirror, &segment);
    if (segment.from_rest)
        wait_for_tick(mirror, &segment);
    else
        segment.speed_mm_s = fmin(segment.speed_mm_s, most_mm_s);

    /* Controllers take a bead's working flow from its first segment, so that keeps its speed. */
    motion_push_within(motion, &segment, most_mm_s);
    mirror->moves_until_s = motion->end_s;
}

static void release_held(struct mirror *mirror)
{
    if (mirror->holding)
        push_move(mirror, mirror->held);
    mirror->holding = false;
}

static bool lengthens_held(const struct mirror *mirror, const struct segment *segment)
{
    const struct segment *held = &mirror->held;
    return mirror->holding && !(segment->dwell_s > 0) && !segment->from_rest &&
           segment->nozzle == held->nozzle && segment_extrudes(segment) == segment_extrudes(held) &&
           distance_mm(held->to_mm, segment->to_mm) < mirror->traits.least_move_mm;
}

void mirror_queue(struct mirror *mirror, const struct segment *segment)
{
    if (lengthens_held(mirror, segment)) {
        memcpy(mirror->held.to_mm, segment->to_mm, sizeof segment->to_mm);
    } else {
        release_held(mirror);
        mirror->held = *segment;
        mirror->holding = !(segment->dwell_s > 0);
    }
    if (!mirror->holding && motion_room(&mirror->motion) > 0)
        motion_push(&mirror->motion, segment);
    if (segment->move == NO_MOVE ||
        distance_mm(mirror->motion.end_mm, mirror->held.to_mm) >= mirror->traits.least_move_mm)
        release_held(mirror);
}

static const struct motion_block *first_unsent_move(const struct mirror *mirror, uint64_t *number)
{
    const struct motion *motion = &mirror->motion;
    for (*number = mirror->unsent > motion->head ? mirror->unsent : motion->head;
         *number < motion->tail; ++*number)
        if (!(motion_block(motion, *number)->segment.dwell_s > 0))
            return motion_block(motion, *number);
    return NULL;
}

/* The gantry cannot run what it has not been given. */
static double given_s(const struct mirror *mirror)
{
    uint64_t number;
    const struct motion_block *block = first_unsent_move(mirror, &number);
    double until_s = fmin(block ? block->start_s - MOMENT_S : INFINITY,
                          mirror->sampling ? mirror->sampled_s : INFINITY);
    return fmax(until_s - mirror->motion.now_s, 0);
}

/* Corrections would move the next start off its tick, so the wait before it takes them up. */
static void keep_start_on_tick(struct mirror *mirror)
{
    const struct mirror_traits *traits = &mirror->traits;
    struct motion *motion = &mirror->motion;
    uint64_t number;
    const struct motion_block *block = first_unsent_move(mirror, &number);
    if (!block || !block->segment.from_rest || number == motion->head)
        return;
    const struct segment *wait = &motion_block(motion, number - 1)->segment;
    double left_s = block->start_s - motion->now_s;
    double by_s = -remainder(left_s - mirror->owed_s - traits->start_s, traits->period_s);
    bool after_move =
        number - 1 > motion->head && !(motion_block(motion, number - 2)->segment.dwell_s > 0);
    if (fabs(by_s) < LEAST_SHIFT_S || segment_extrudes(wait) ||
        left_s + by_s < traits->period_s + traits->start_s ||
        wait->dwell_s + by_s < (after_move ? traits->settle_s : MOMENT_S))
        return;
    motion_lengthen_dwell(motion, number - 1, by_s);
    mirror->moves_until_s += by_s;
}

void mirror_advance(struct mirror *mirror, double duration_s)
{
    double wanted_s = duration_s + mirror->owed_s;
    double advance_s = clamp(wanted_s, 0, given_s(mirror));
    mirror->owed_s = fmin(wanted_s, 0);
    mirror->slip_s *= exp(-duration_s / SLIP_FADES_S);
    int steps = (int)clamp(ceil(advance_s / TRAIL_STEP_S), 1, TRAIL_MARKS);
    for (int step = 0; step < steps; step++) {
        motion_advance(&mirror->motion, advance_s / steps);
        trail_note(&mirror->trail, &mirror->motion);
    }
    if (motion_left_s(&mirror->motion) < HOLD_BACK_S)
        release_held(mirror);
    keep_start_on_tick(mirror);
}

void mirror_halt(struct mirror *mirror, double delay_s)
{
    struct motion *motion = &mirror->motion;
    motion_halt_after(motion, fmin(delay_s, given_s(mirror)));
    mirror->holding = false;
    mirror->unsent = motion->tail;
    if (mirror->moves_until_s > motion->now_s)
        mirror->moves_until_s = motion->end_s;
}

const struct motion_block *mirror_due(struct mirror *mirror)
{
    const struct mirror_traits *traits = &mirror->traits;
    uint64_t number;
    const struct motion_block *block = first_unsent_move(mirror, &number);
    if (!block || !block->segment.from_rest)
        return block;
    double wait_s = block->start_s - mirror->motion.now_s - mirror->owed_s;
    return wait_s <= traits->start_s + traits->period_s / 2 ? block : NULL;
}

void mirror_sent(struct mirror *mirror)
{
    uint64_t number;
    const struct motion_block *block = first_unsent_move(mirror, &number);
    mirror->unsent = number + 1;
    mirror->unconfirmed = true;
    if (block->segment.from_rest) {
        mirror->owed_s = block->start_s - mirror->motion.now_s - mirror->traits.start_s;
        forget_reports(mirror);
    }
}
