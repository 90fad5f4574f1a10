#include "engine/pacing/printer_stroke.h"

#include "engine/control/shared/level.h"
#include "engine/motion/profile.h"

/* The ram moves alone until it has given this share of a grain, or has this share of the flow. */
#define ALONE_GRAIN 0.12
#define ALONE_FLOW 0.55
#define LANDED_SHARE 0.3 /* what a slice may be stretched by, to make room for that paste */

/* A filling that is softer than its fit leaves a blob at each end of a bead, and oozes on. One that
 * is stiffer leaves a smaller gap. So starts and stops expect a softer syringe: by as much as gives
 * about this share of a grain, within a bound. */
#define SOFTER_GRAIN 0.04
#define MOST_SOFTER 0.08

#define JUMP_SHARE 0.9 /* the rest is for creep, and for the rounding of a move */
#define GANTRY_SHARE 0.75
#define LONGER_SLICES 1.3

enum { STEPS = 48, USUAL_SLICES = 14, SAMPLES = 4, ROUNDS = 5, MOST_TRIES = 40 };

/* A stroke from its low end to its high end, whichever way it runs. A fall is worked out as a rise
 * with time reversed. */
struct climb {
    const struct stroke_model *model;
    double length_mm, level[STEPS + 1], flow_mm3_s[STEPS + 1];
    double top_level, rested, softer;
    double low_mm; /* below here the ram moves alone */
    bool from_rest;

    /* The slices, from the high end. */
    int count;
    double from_mm[MOST_SLICES], speed_mm_s[MOST_SLICES];
};

void printer_stroke_limits(struct stroke_model *model, const struct nozzle *nozzle, double least_mm)
{
    model->least_mm3 = least_mm * process_area_mm2(&nozzle->contents[0].recipe.process);
    model->jump_mm_s = INFINITY;
    for (int i = 0; i < nozzle->ram_count; i++)
        model->jump_mm_s = fmin(model->jump_mm_s, JUMP_SHARE * nozzle->specs[i].speed_jump_mm_s);

    /* No correction has to fit in beside the stroke. */
    model->accel_mm_s2 /= STROKE_ACCEL_SHARE;
}

static double table_at(const struct climb *climb, const double table[STEPS + 1], double at_mm)
{
    double steps = clamp(at_mm / climb->length_mm, 0, 1) * STEPS;
    int step = (int)fmin(steps, STEPS - 1);
    return table[step] + (table[step + 1] - table[step]) * (steps - step);
}

static double flow_of(const struct climb *climb, double level)
{
    const struct plant *plant = &climb->model->plant;
    level = climb->top_level - (climb->top_level - level) / (1 + climb->softer);
    return plant->working_mm3_s *
           paste_outflow_mm_s(&plant->law, level / (1 + plant->law.stiffening * climb->rested));
}

static void find_flows(struct climb *climb)
{
    for (int step = 0; step <= STEPS; step++)
        climb->flow_mm3_s[step] = flow_of(climb, climb->level[step]);
}

static bool tabulate(struct climb *climb, double from_level, double to_level)
{
    const struct plant *plant = &climb->model->plant;
    bool rises = to_level > from_level;
    struct plant_ram ram = stroke_model_ram(climb->model, from_level, to_level);
    ram.play_mm = plant->rams[0].play_mm;
    ram.slack_mm = rises ? ram.play_mm : 0;
    climb->length_mm = fabs(plant_gap_mm(&ram, to_level * plant->nozzle_n)) + ram.play_mm;
    if (!(climb->length_mm > 0) || to_level == from_level)
        return false;
    for (int step = 0; step <= STEPS; step++) {
        int at = rises ? step : STEPS - step;
        plant_shift(&ram, (rises ? 1 : -1) * climb->length_mm * step / STEPS, 0);
        climb->level[at] = step < STEPS ? ram.force_n / plant->nozzle_n : to_level;
    }
    find_flows(climb);
    return true;
}

static struct profile alone(const struct climb *climb, double length_mm)
{
    return profile_plan(length_mm, 0, climb->model->speed_mm_s, 0, climb->model->accel_mm_s2);
}

/* What flows while the ram moves up from a place. */
static double given_mm3(const struct climb *climb, const struct profile *profile, double from_mm,
                        int samples)
{
    double flow_mm3_s = 0, speed_mm_s;
    for (int i = 0; i < samples; i++) {
        double time_s = (i + 0.5) / samples * profile->duration_s;
        double at_mm = from_mm + profile_distance_mm(profile, time_s, &speed_mm_s);
        flow_mm3_s += table_at(climb, climb->flow_mm3_s, at_mm);
    }
    return flow_mm3_s / samples * profile->duration_s;
}

static double alone_mm3(const struct climb *climb, double length_mm)
{
    struct profile profile = alone(climb, length_mm);
    return given_mm3(climb, &profile, 0, 4 * SAMPLES);
}

static double alone_mm(const struct climb *climb)
{
    double low_mm = 0, high_mm = climb->length_mm;
    for (int round = 0; round < 2 * ROUNDS; round++) {
        double at_mm = (low_mm + high_mm) / 2;
        bool little =
            table_at(climb, climb->flow_mm3_s, at_mm) < ALONE_FLOW * climb->flow_mm3_s[STEPS] &&
            alone_mm3(climb, at_mm) < ALONE_GRAIN * climb->model->grain_mm3;
        *(little ? &low_mm : &high_mm) = at_mm;
    }
    return low_mm;
}

/* The slice above this one, or the even flow beyond the stroke's end. */
struct upper {
    double at_mm, speed_mm_s, flow_mm3_s;
    double jump_mm_s;
};

/* Two moves join at the lower of their speeds. There the upper slice's ram has only that share of
 * its speed, and this one's may be a jump more. Returns the slice's flow. */
static double find_speed(const struct climb *climb, const struct upper *upper, double *slice_s,
                         double *speed_mm_s)
{
    const struct stroke_model *model = climb->model;
    double top_mm3_s = table_at(climb, climb->flow_mm3_s, upper->at_mm), flow_mm3_s = top_mm3_s;
    double left_mm = upper->at_mm - climb->low_mm, least_s = *slice_s;
    double most_mm_s =
        fmax(model->speed_mm_s - top_mm3_s / model->plant.rams[0].area_mm2, model->speed_mm_s / 10);
    for (int round = 0; round < ROUNDS; round++) {
        *slice_s = fmax(least_s, model->least_mm3 / fmax(flow_mm3_s, top_mm3_s / 4));
        double step_mm_s = fmin(upper->jump_mm_s, model->accel_mm_s2 * *slice_s);
        double speed = fmin(
            most_mm_s, fmin(upper->speed_mm_s * flow_mm3_s / upper->flow_mm3_s + upper->jump_mm_s,
                            upper->speed_mm_s + step_mm_s));

        /* At a corner a rise follows the fall at once, so each has half a jump there. */
        if (!climb->from_rest) {
            double half_mm_s = step_mm_s / 2;
            speed = fmin(speed,
                         sqrt(square(half_mm_s) + 2 * step_mm_s * left_mm / *slice_s) - half_mm_s);
            speed = fmax(speed, fmin(half_mm_s, most_mm_s));
        }
        double drop_mm3_s =
            top_mm3_s - table_at(climb, climb->flow_mm3_s, upper->at_mm - speed * *slice_s);
        double followed_mm3_s = GANTRY_SHARE * model->gantry_mm3_s2 * *slice_s;
        if (drop_mm3_s > followed_mm3_s)
            most_mm_s = speed *= followed_mm3_s / drop_mm3_s;
        flow_mm3_s =
            table_at(climb, climb->flow_mm3_s, upper->at_mm - fmin(speed * *slice_s, left_mm) / 2);
        *speed_mm_s = speed;
    }
    return flow_mm3_s;
}

/* False if the slices run out, and the last has had to take the rest. */
static bool cut(struct climb *climb, double least_s)
{
    struct upper upper = {climb->length_mm, 0, climb->flow_mm3_s[STEPS], climb->model->jump_mm_s};
    for (climb->count = 0;;) {
        double slice_s = least_s, speed_mm_s = 0;
        double flow_mm3_s = find_speed(climb, &upper, &slice_s, &speed_mm_s);
        bool last = upper.at_mm - climb->low_mm < 1.7 * speed_mm_s * slice_s || !(flow_mm3_s > 0);
        bool full = climb->count == MOST_SLICES - 1;
        upper = (struct upper){last || full ? climb->low_mm : upper.at_mm - speed_mm_s * slice_s,
                               speed_mm_s, flow_mm3_s, climb->model->jump_mm_s};
        climb->from_mm[climb->count] = upper.at_mm;
        climb->speed_mm_s[climb->count++] = speed_mm_s;
        if (last || full)
            return last;
    }
}

static void cut_to_fit(struct climb *climb)
{
    const struct stroke_model *model = climb->model;
    double length_mm = climb->length_mm - climb->low_mm;
    double least_s = fmax(PRINTER_SLICE_S, length_mm / (model->speed_mm_s * USUAL_SLICES));
    for (int tries = 0; !cut(climb, least_s) && tries < MOST_TRIES; tries++)
        least_s *= LONGER_SLICES;
}

/* One slice as the printer runs it. Ram and gantry speed up together from the slice below. */
struct run {
    double volume_mm3, given_mm3, duration_s;
    double flow_mm3_s, speed_mm_s; /* at its top */
};

static struct run run_slice(const struct climb *climb, int index, const struct run *below,
                            double jump_mm_s, double landed_mm3)
{
    const struct stroke_model *model = climb->model;
    double from_mm = climb->from_mm[index];
    double length_mm = (index ? climb->from_mm[index - 1] : climb->length_mm) - from_mm;
    double most_mm3_s = climb->flow_mm3_s[STEPS];
    struct run run = {.volume_mm3 = table_at(climb, climb->flow_mm3_s, from_mm + 0.7 * length_mm) *
                                    length_mm / climb->speed_mm_s[index]};
    for (int round = 0; round < ROUNDS; round++) {
        double per_mm3 = length_mm / fmax(run.volume_mm3, 1e-6 * model->grain_mm3);
        double speed_mm_s = fmin(climb->speed_mm_s[index], most_mm3_s * per_mm3);
        double joining_mm_s = below->flow_mm3_s * per_mm3;
        if (joining_mm_s > below->speed_mm_s + jump_mm_s)
            speed_mm_s *= (below->speed_mm_s + jump_mm_s) / joining_mm_s;
        double entry_mm_s = fmin(joining_mm_s, speed_mm_s);
        double accel_mm_s2 = fmin(model->accel_mm_s2, model->gantry_mm3_s2 * per_mm3);
        speed_mm_s = fmin(speed_mm_s, sqrt(square(entry_mm_s) + 2 * accel_mm_s2 * length_mm));
        struct profile profile =
            profile_plan(length_mm, entry_mm_s, speed_mm_s, speed_mm_s, accel_mm_s2);
        run.given_mm3 = given_mm3(climb, &profile, from_mm, SAMPLES);
        run.volume_mm3 = run.given_mm3 + fmin(landed_mm3, LANDED_SHARE * run.given_mm3);
        run.duration_s = profile.duration_s;
        run.speed_mm_s = speed_mm_s;
        run.flow_mm3_s = fmin(speed_mm_s * run.volume_mm3 / length_mm, most_mm3_s);
    }
    return run;
}

/* In a rise from rest, the paste that has stiffened gives way as it flows. */
static void break_down(struct climb *climb, const struct run *run)
{
    const struct paste *law = &climb->model->plant.law;
    if (!(law->stiffening > 0))
        return;
    climb->rested = plant_rested(law, climb->rested, run->duration_s, run->given_mm3);
    find_flows(climb);
}

static void add_slices(struct stroke_plan *plan, struct climb *climb, double landed_mm3)
{
    bool rises = plan->order.rises;
    struct run run = {.flow_mm3_s = climb->from_rest ? 0 : climb->flow_mm3_s[0]};
    double jump_mm_s = climb->model->jump_mm_s / 2;
    plan->count = climb->count;
    for (int index = climb->count - 1; index >= 0; index--) {
        run = run_slice(climb, index, &run, jump_mm_s, landed_mm3);
        jump_mm_s = climb->model->jump_mm_s;
        landed_mm3 -= run.volume_mm3 - run.given_mm3;
        double left_mm = !rises  ? climb->from_mm[index]
                         : index ? climb->length_mm - climb->from_mm[index - 1]
                                 : 0;
        struct slice *slice = &plan->slices[rises ? climb->count - 1 - index : index];
        *slice = (struct slice){(float)(run.volume_mm3 + (index ? 0 : landed_mm3)),
                                (float)run.flow_mm3_s, (float)(left_mm / climb->length_mm)};
        plan->volume_mm3 += slice->volume_mm3;
        plan->order.run_s += (float)run.duration_s;
        if (rises && climb->from_rest)
            break_down(climb, &run);
    }
    plan->first_level = (float)table_at(climb, climb->level, rises ? climb->low_mm : INFINITY);
    plan->first_left = (float)(rises ? 1 - climb->low_mm / climb->length_mm : 1);
}

void printer_stroke_make(struct stroke_plan *plan, const struct stroke_model *model,
                         struct stroke_end from, struct stroke_end to, double rested)
{
    *plan =
        (struct stroke_plan){.order = {.level = (float)to.level, .rises = to.level > from.level},
                             .rested = (float)rested,
                             .first_level = (float)from.level};
    struct climb climb = {.model = model,
                          .top_level = fmax(from.level, to.level),
                          .rested = rested,
                          .from_rest = !(from.flow_mm3_s > 0 && to.flow_mm3_s > 0)};
    if (!tabulate(&climb, from.level, to.level))
        return;
    if (!(from.flow_mm3_s > 0 || to.flow_mm3_s > 0) || !(climb.flow_mm3_s[STEPS] > 0)) {
        plan->order.run_s = (float)alone(&climb, climb.length_mm).duration_s;
        return;
    }
    if (climb.from_rest) {
        climb.softer =
            fmin(SOFTER_GRAIN * model->grain_mm3 / alone_mm3(&climb, climb.length_mm), MOST_SOFTER);
        find_flows(&climb);
        climb.low_mm = alone_mm(&climb);
        plan->order.run_s = (float)alone(&climb, climb.low_mm).duration_s;
    }
    cut_to_fit(&climb);
    add_slices(plan, &climb, climb.from_rest ? alone_mm3(&climb, climb.low_mm) : 0);
    plan->rested = (float)climb.rested;
}
