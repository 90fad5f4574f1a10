#include "engine/control/published/force_loop.h"

#include "engine/base/maths.h"

#define STROKE_SPEED 0.9 /* of the top speed; the rest is for the feedback */

#define NOTABLE_CUT 0.01 /* likewise */

enum { HALVINGS = 14 };

void force_loop_init(struct force_loop *loop, const struct nozzle *nozzle, struct poles poles)
{
    const struct ram_spec *spec = &nozzle->specs[0];
    *loop = (struct force_loop){
        .poles = poles,
        .period_s = nozzle->period_s,
        .p1 = exp(-nozzle->period_s / poles.tau1_s),
        .p2 = exp(-nozzle->period_s / poles.tau2_s),
        .lag_s = spec->force_lag_ms / 1000 + spec->max_speed_mm_s / spec->accel_mm_s2 / 2,
    };
}

static void plan_from_reading(struct force_loop *loop, const struct ram_group *group)
{
    double seal_n = clamp(group->force_n, 0, paste_friction_n(&group->paste, group->force_n));

    for (int i = 0; i < FORCE_LOOP_HISTORY; i++)
        loop->planned[i] = (struct planned){fmax(group->force_n - seal_n, 0), seal_n};
}

void force_loop_engage(struct force_loop *loop, const struct ram_group *group)
{
    tracker_settle(&loop->tracker, 0, 0);
    loop->step = (struct decay){0};
    loop->arrived = false;
    plan_from_reading(loop, group);
}

static const struct planned *planned(const struct force_loop *loop, unsigned ticks_ago)
{
    return &loop->planned[(loop->newest - ticks_ago) % FORCE_LOOP_HISTORY];
}

void force_loop_shape(struct force_loop *loop, double to_n)
{
    const struct planned *now = planned(loop, 0);
    loop->step = decay_of(&loop->poles, to_n - now->paste_n - now->seal_n, loop->period_s);
}

/* A reading is held against the reference of the moment that it shows. */
static double excess_mm(const struct force_loop *loop, const struct ram_group *group, double age_s)
{
    double ticks = clamp((loop->lag_s + age_s) / loop->period_s, 0, FORCE_LOOP_HISTORY - 2);
    unsigned whole = (unsigned)ticks;
    const struct planned *later = planned(loop, whole), *earlier = planned(loop, whole + 1);
    double later_mm = paste_stored_mm(&group->paste, later->paste_n);
    double earlier_mm = paste_stored_mm(&group->paste, earlier->paste_n);
    double then_mm = later_mm + (earlier_mm - later_mm) * (ticks - whole);
    double paste_n = group->force_n - later->seal_n;

    /* In a step the seal slides, so a force that lags is surely the paste's. */
    double plain_mm = paste_stored_mm(&group->paste, positive(paste_n)) - then_mm;
    if (plain_mm * loop->step.error_n < 0)
        return plain_mm;
    return ram_group_excess_mm(group, paste_n, paste_force_n(&group->paste, then_mm));
}

static void linearise(struct force_loop *loop, const struct paste *paste, double force_n)
{
    double periods = loop->period_s / paste_tau_s(paste, force_n);
    double lost = -expm1(-periods);
    double b = loop->period_s * (periods > 0 ? lost / periods : 1);
    double slow = fmax(loop->p1, loop->p2), fast = fmin(loop->p1, loop->p2);

    /* Poles slower than the syringe's own would have the loop hold it back. */
    if (slow * fast > 1 - lost)
        fast = (1 - lost) / slow;

    /* The last input holds the last error times g0 / b, which must change with that gain. */
    struct tracker *tracker = &loop->tracker;
    tracker->input -= tracker->g0 * tracker->per_b * tracker->last_error;
    tracker_design(tracker, 1 - lost, b, slow, fast);
    tracker->input += tracker->g0 * tracker->per_b * tracker->last_error;
}

/* The steady speed that goes from one force to another in a period. A stiff syringe gets there
 * early in the period, and then flows as at the second force for most of it. */
static double feed_forward_mm_s(const struct paste *paste, double from_n, double to_n,
                                double period_s)
{
    double from_mm_s = paste_outflow_mm_s(paste, from_n);
    if (to_n == from_n)
        return from_mm_s;
    double stroke_mm_s = (paste_stored_mm(paste, to_n) - paste_stored_mm(paste, from_n)) / period_s;
    double rise_mm_s = paste_outflow_mm_s(paste, to_n) - from_mm_s;
    double periods = rise_mm_s / stroke_mm_s;
    return from_mm_s + stroke_mm_s * (periods > 0 ? periods / -expm1(-periods) : 1);
}

/* As near to wanted_n as the ram can get in a period, and the speed for it. */
static double reach_n(const struct force_loop *loop, const struct ram_group *group, double now_n,
                      double wanted_n, double *speed_mm_s)
{
    double most_mm_s = STROKE_SPEED * group->max_speed_mm_s;
    *speed_mm_s = feed_forward_mm_s(&group->paste, now_n, wanted_n, loop->period_s);
    double sign = wanted_n > now_n ? 1 : -1;
    if (sign * *speed_mm_s <= most_mm_s)
        return wanted_n;
    double near_n = now_n, far_n = wanted_n;
    for (int i = 0; i < HALVINGS; i++) {
        double middle_n = (near_n + far_n) / 2;
        bool within =
            sign * feed_forward_mm_s(&group->paste, now_n, middle_n, loop->period_s) <= most_mm_s;
        *(within ? &near_n : &far_n) = middle_n;
    }
    *speed_mm_s = feed_forward_mm_s(&group->paste, now_n, near_n, loop->period_s);
    return near_n;
}

double force_loop_step(struct force_loop *loop, const struct ram_group *group, double age_s,
                       double next_n)
{
    /* A stroke that the supervisor has cut short is no error for the integral to gather. */
    if (group->cut_mm_s > NOTABLE_CUT * group->max_speed_mm_s)
        plan_from_reading(loop, group);
    struct planned now = *planned(loop, 0), next;
    linearise(loop, &group->paste, now.paste_n);
    double feedback_mm_s = tracker_step(&loop->tracker, 0, excess_mm(loop, group, age_s));

    next_n -= decay_step(&loop->step);
    double friction_n = paste_friction_n(&group->paste, now.paste_n), forward_mm_s;
    double seal_share = ram_group_seal_share(group, now.paste_n);
    next.seal_n = clamp(now.seal_n + seal_share * (next_n - now.paste_n - now.seal_n), -friction_n,
                        friction_n);
    double wanted_n = fmax(next_n - next.seal_n, 0);
    next.paste_n = reach_n(loop, group, now.paste_n, wanted_n, &forward_mm_s);
    loop->arrived = next.paste_n == wanted_n && loop->step.error_n == 0;
    loop->planned[++loop->newest % FORCE_LOOP_HISTORY] = next;
    double speed_mm_s =
        clamp(forward_mm_s + feedback_mm_s, -group->max_speed_mm_s, group->max_speed_mm_s);
    loop->tracker.input = speed_mm_s - forward_mm_s;
    return speed_mm_s;
}

double force_loop_stroke_mm_s(const struct ram_group *group, const struct tuning *tuning,
                              double scale_n)
{
    (void)tuning;
    (void)scale_n;
    return STROKE_SPEED * group->max_speed_mm_s;
}
