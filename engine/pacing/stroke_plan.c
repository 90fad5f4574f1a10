#include "engine/pacing/stroke_plan.h"

#include "engine/control/shared/level.h"

/* Of a grain. */
#define UNSEEN_SHARE 0.015    /* this much may ooze out before and after a bead */
#define MISPLACED_SHARE 0.008 /* by an even speed within a slice */
#define LEAST_SLICE_SHARE 0.04

#define LEAST_SLICE_S 0.015 /* a serial link carries a move in less */
#define GANTRY_SHARE 0.75   /* of its acceleration */
#define TICK_CURVE 1.0
#define LIMIT_SHARE 0.92
#define LINK_AGE_S 0.005
#define LEAST_ROOM_SHARE 0.05 /* of the force */

/* Leaving a flow q at an acceleration a, with the flow changing by e in each length L, the flow
 * changes at most at this times q sqrt(a / L). */
#define STEEPEST_SHARE 0.607

enum { MOST_CUTS = 11, LEAST_STEPS = 16, STEPS_A_LEVEL = 40, MOST_STEPS = 56 };

void stroke_model_init(struct stroke_model *model, const struct nozzle *nozzle,
                       const struct paste *pastes, double gantry_mm_s2)
{
    const struct process *process = &nozzle->contents[0].recipe.process;
    *model = (struct stroke_model){.speed_mm_s = INFINITY,
                                   .accel_mm_s2 = INFINITY,
                                   .limit_n = INFINITY,
                                   .period_s = nozzle->period_s,
                                   .gantry_mm3_s2 = gantry_mm_s2 * process_area_mm2(process),
                                   .grain_mm3 = process->bead_width_mm * process_area_mm2(process)};
    double longest_mm = -1;
    for (int i = 0; i < nozzle->ram_count; i++) {
        struct nozzle alone = *nozzle;
        alone.ram_count = 1;
        alone.specs = &nozzle->specs[i];
        struct plant plant;
        plant_of_pastes(&plant, &alone, &pastes[i], (const double[MAX_RAMS]){1});
        double stroke_mm = plant_stored_mm(&plant.rams[0], plant.nozzle_n);
        if (stroke_mm > longest_mm)
            model->plant = plant;
        longest_mm = fmax(longest_mm, stroke_mm);
        model->limit_n = fmin(model->limit_n, LIMIT_SHARE * alone.specs->max_force_n);
        model->delay_s =
            fmax(model->delay_s, ram_observed_delay_s(alone.specs, nozzle->period_s, LINK_AGE_S));
        model->speed_mm_s =
            fmin(model->speed_mm_s, STROKE_SPEED_SHARE * alone.specs->max_speed_mm_s);
        model->accel_mm_s2 =
            fmin(model->accel_mm_s2, STROKE_ACCEL_SHARE * alone.specs->accel_mm_s2);
    }
}

/* Where paste flows, the ram must go gently enough for the gantry to follow, and for speeds that
 * change only once a tick to keep near the plan. */
static double accel_at_mm_s2(const struct stroke_model *model, struct stroke_end end,
                             double top_mm3_s)
{
    const struct plant *plant = &model->plant;
    if (!(end.flow_mm3_s > 0))
        return model->accel_mm_s2;
    double length_mm = plant_compliance_mm_n(&plant->rams[0], end.level * plant->nozzle_n) *
                       plant->nozzle_n * paste_gain_n_s_mm(&plant->law, end.level) *
                       end.flow_mm3_s / plant->working_mm3_s;
    double by_gantry =
        square(GANTRY_SHARE * model->gantry_mm3_s2 / (STEEPEST_SHARE * end.flow_mm3_s));
    double by_ticks = TICK_CURVE * top_mm3_s / (end.flow_mm3_s * square(model->period_s));
    return fmin(model->accel_mm_s2, length_mm * fmin(by_gantry, by_ticks));
}

/* With a travel r left to its force limit, the supervisor lets a ram go at r over two delays, and
 * at the root of a r / 2. A rise that it cut short would come late. */
static void keep_under_limit(const struct stroke_model *model, double level, double *speed_mm_s,
                             double *accel_mm_s2)
{
    const struct plant_ram *ram = &model->plant.rams[0];
    double force_n = level * model->plant.nozzle_n;
    double limit_n = fmax(model->limit_n, (1 + LEAST_ROOM_SHARE) * force_n);
    double room_mm = plant_stored_mm(ram, limit_n) - plant_stored_mm(ram, force_n);
    *accel_mm_s2 = fmin(*accel_mm_s2, room_mm / (2 * square(model->delay_s)));
    double excess = 1 - model->accel_mm_s2 / (4 * *accel_mm_s2);
    if (excess > 0)
        *speed_mm_s = fmin(*speed_mm_s, sqrt(model->accel_mm_s2 * room_mm / (2 * excess)));
}

/* What feeds the flow is taken from a rise's speed. */
static struct stroke_order order_of(const struct stroke_model *model, struct stroke_end from,
                                    struct stroke_end to, double length_mm)
{
    bool rises = to.level > from.level;
    double per_mm3 = rises ? 1 / model->plant.rams[0].area_mm2 : 0;
    double top_mm3_s = fmax(from.flow_mm3_s, to.flow_mm3_s), least_mm_s = model->speed_mm_s / 10;
    double first_mm_s = fmax(model->speed_mm_s - per_mm3 * from.flow_mm3_s, least_mm_s);
    double last_mm_s = fmax(model->speed_mm_s - per_mm3 * to.flow_mm3_s, least_mm_s);
    double up_mm_s2 = accel_at_mm_s2(model, from, top_mm3_s);
    double down_mm_s2 = accel_at_mm_s2(model, to, top_mm3_s);
    if (rises)
        keep_under_limit(model, to.level, &last_mm_s, &down_mm_s2);
    double ramps_mm = (square(first_mm_s) / up_mm_s2 + square(last_mm_s) / down_mm_s2) / 2;
    if (ramps_mm > length_mm)
        first_mm_s = last_mm_s = fmin(sqrt(2 * length_mm / (1 / up_mm_s2 + 1 / down_mm_s2)),
                                      fmin(first_mm_s, last_mm_s));
    ramps_mm = (square(first_mm_s) / up_mm_s2 + square(last_mm_s) / down_mm_s2) / 2;
    return (struct stroke_order){
        .level = (float)to.level,
        .speed_up_s = (float)(first_mm_s / up_mm_s2),
        .run_s = (float)(2 * positive(length_mm - ramps_mm) / (first_mm_s + last_mm_s)),
        .slow_down_s = (float)(last_mm_s / down_mm_s2),
        .first_rate = (float)(first_mm_s / length_mm),
        .last_rate = (float)(last_mm_s / length_mm),
        .rises = rises};
}

/* A rise follows a fall from the same level, after which the ram has taken its play up again. */
struct plant_ram stroke_model_ram(const struct stroke_model *model, double from_level,
                                  double to_level)
{
    const struct plant *plant = &model->plant;
    struct plant_ram ram = plant->rams[0];
    ram.force_n = fmax(from_level, to_level) * plant->nozzle_n;
    if (to_level > from_level) {
        ram.play_mm = 0;
        plant_shift(&ram, plant_gap_mm(&ram, from_level * plant->nozzle_n), 0);
        ram.force_n = from_level * plant->nozzle_n;
        ram.position_mm = 0;
    }
    return ram;
}

/* The stroke at even steps of time. */
struct course {
    int steps;
    double step_s;
    double flow_mm3_s[MOST_STEPS + 1], volume_mm3[MOST_STEPS + 1];
};

/* The controller feeds the outflow on top of the stroke, so none is taken off the force here. It
 * keeps one speed for a tick, which on average blurs the stroke in time. */
static double run(struct course *course, const struct stroke_model *model, struct plant_ram *ram,
                  const struct stroke_order *order, double travel_mm, double rested)
{
    const struct plant *plant = &model->plant;
    double blur_s = model->period_s / sqrt(6);
    course->step_s = stroke_order_s(order) / course->steps;
    for (int step = 0; step <= course->steps; step++) {
        double left = (stroke_order_left(order, step * course->step_s - blur_s) +
                       stroke_order_left(order, step * course->step_s + blur_s)) /
                      2;
        plant_shift(ram, travel_mm * (1 - left), 0);
        double level = ram->force_n / (plant->nozzle_n * (1 + plant->law.stiffening * rested));
        course->flow_mm3_s[step] = plant->working_mm3_s * paste_outflow_mm_s(&plant->law, level);
        course->volume_mm3[step] = 0;
        if (step == 0)
            continue;
        double out_mm3 =
            (course->flow_mm3_s[step - 1] + course->flow_mm3_s[step]) / 2 * course->step_s;
        course->volume_mm3[step] = course->volume_mm3[step - 1] + out_mm3;
        rested = plant_rested(&plant->law, rested, course->step_s, out_mm3);
    }
    return rested;
}

/* In steps, and parts of one. */
static double step_of_volume(const struct course *course, double volume_mm3)
{
    int step = 1;
    while (step < course->steps && course->volume_mm3[step] < volume_mm3)
        step++;
    const double *at_mm3 = &course->volume_mm3[step];
    return step - 1 + clamp((volume_mm3 - at_mm3[-1]) / (at_mm3[0] - at_mm3[-1]), 0, 1);
}

/* The top speed of a move that ramps from its slower neighbour's and still has this mean. */
static double top_mm3_s(double volume_mm3, double duration_s, double beside_mm3_s,
                        double accel_mm3_s2)
{
    double more_mm3 = volume_mm3 - beside_mm3_s * duration_s;
    if (more_mm3 <= 0)
        return volume_mm3 / duration_s;
    double cruise_s = sqrt(positive(square(duration_s) - 2 * more_mm3 / accel_mm3_s2));
    return beside_mm3_s + accel_mm3_s2 * (duration_s - cruise_s);
}

static void cut_slices(struct stroke_plan *plan, const struct stroke_model *model,
                       const struct course *course, const double span_mm3[2],
                       const double span_steps[2], double durations_s[MOST_SLICES])
{
    double from_mm3 = span_mm3[0], from_step = span_steps[0];
    double least_mm3 = LEAST_SLICE_SHARE * model->grain_mm3, least = LEAST_SLICE_S / course->step_s;
    for (int step = (int)from_step + 1; step < span_steps[1] && plan->count < MOST_CUTS; step++) {
        double duration_s = (step - from_step) * course->step_s;
        double change_mm3_s = course->flow_mm3_s[step] - course->flow_mm3_s[(int)from_step];
        double at_mm3 = course->volume_mm3[step];
        if (fabs(change_mm3_s) * duration_s / 8 < MISPLACED_SHARE * model->grain_mm3 ||
            fmin(at_mm3 - from_mm3, span_mm3[1] - at_mm3) < least_mm3 ||
            fmin(step - from_step, span_steps[1] - step) < least)
            continue;
        durations_s[plan->count] = duration_s;
        plan->slices[plan->count++].volume_mm3 = (float)(at_mm3 - from_mm3);
        from_mm3 = at_mm3;
        from_step = step;
    }
    durations_s[plan->count] = (span_steps[1] - from_step) * course->step_s;
    plan->slices[plan->count++].volume_mm3 = (float)(span_mm3[1] - from_mm3);
}

/* A gantry changes speed within the faster of two moves, so the speeds are found from the slow
 * end. */
static void set_speeds(struct stroke_plan *plan, const struct stroke_model *model,
                       const double durations_s[MOST_SLICES], double low_mm3_s, double high_mm3_s)
{
    double beside_mm3_s = low_mm3_s;
    for (int i = 0; i < plan->count; i++) {
        int at = plan->order.rises ? i : plan->count - 1 - i;
        struct slice *slice = &plan->slices[at];
        beside_mm3_s =
            fmin(top_mm3_s(slice->volume_mm3, durations_s[at], beside_mm3_s, model->gantry_mm3_s2),
                 high_mm3_s);
        slice->flow_mm3_s = (float)beside_mm3_s;
    }
}

void stroke_plan_make(struct stroke_plan *plan, const struct stroke_model *model,
                      struct stroke_end from, struct stroke_end to, double rested)
{
    *plan = (struct stroke_plan){.rested = (float)rested};
    struct plant_ram ram = stroke_model_ram(model, from.level, to.level);
    double play_mm = to.level < from.level ? ram.play_mm : 0;
    double travel_mm = plant_gap_mm(&ram, to.level * model->plant.nozzle_n) - play_mm;
    if (!(fabs(travel_mm) > 0))
        return;
    plan->order = order_of(model, from, to, fabs(travel_mm));
    struct course course = {
        .steps =
            (int)clamp(LEAST_STEPS + STEPS_A_LEVEL * fabs(to.level - from.level), 0, MOST_STEPS)};
    plan->rested = (float)run(&course, model, &ram, &plan->order, travel_mm, rested);

    double whole_mm3 = course.volume_mm3[course.steps];
    double unseen_mm3 = fmin(UNSEEN_SHARE * model->grain_mm3, whole_mm3 / 4);
    const double span_mm3[2] = {from.flow_mm3_s > 0 ? 0 : unseen_mm3,
                                whole_mm3 - (to.flow_mm3_s > 0 ? 0 : unseen_mm3)};
    const double span_steps[2] = {from.flow_mm3_s > 0 ? 0 : step_of_volume(&course, span_mm3[0]),
                                  to.flow_mm3_s > 0 ? course.steps
                                                    : step_of_volume(&course, span_mm3[1])};
    plan->order.lead_s = (float)(span_steps[0] * course.step_s);
    plan->after_s = (float)((course.steps - span_steps[1]) * course.step_s +
                            2 * sqrt(play_mm / model->accel_mm_s2));
    plan->volume_mm3 = (float)(span_mm3[1] - span_mm3[0]);
    if (!(plan->volume_mm3 > 0))
        return;
    double durations_s[MOST_SLICES];
    cut_slices(plan, model, &course, span_mm3, span_steps, durations_s);

    /* What oozes on lands on the bead's end as the nozzle lifts, and about half of what comes early
     * lands on its start. */
    double landed_mm3 = (whole_mm3 - span_mm3[1]) + span_mm3[0] / 2;
    plan->slices[plan->order.rises ? 0 : plan->count - 1].volume_mm3 += (float)landed_mm3;
    plan->volume_mm3 += (float)landed_mm3;
    set_speeds(plan, model, durations_s, fmin(from.flow_mm3_s, to.flow_mm3_s),
               fmax(from.flow_mm3_s, to.flow_mm3_s));
}
