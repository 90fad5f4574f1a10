#include "engine/estimator/plant.h"

#include <string.h>

#define SHORTEST_STEP_S 0.0101
#define STEP_FORCE_SHARE 0.04 /* of the working force */
#define STEP_TAU_SHARE 0.1
#define MANIFOLD_TOLERANCE 0.001 /* of the force: the last correction is applied linearly */
#define LEAST_SLOPE 1e-12
enum { MOST_STEPS = 12, MANIFOLD_ROUNDS = 8 };

double plant_flow_mm3_s(const struct plant *plant, double level)
{
    return plant->working_mm3_s *
           paste_outflow_mm_s(&plant->law, level / (1 + plant->law.stiffening * plant->rested));
}

double plant_rested(const struct paste *law, double rested, double duration_s, double out_mm3)
{
    double broken = out_mm3 / law->stiffening_mm3, grown = duration_s / law->stiffening_s;
    double both = broken + grown;
    return both > 0 ? grown / both + (rested - grown / both) / (1 + both + both * both / 2)
                    : rested;
}

static void flow_out(struct plant *plant)
{
    const struct paste *law = &plant->law;
    double per_n =
        1 / (plant->nozzle_n * (1 + plant->lump) * (1 + law->stiffening * plant->rested));
    double level = plant->manifold_n * per_n;
    double flow = law->slip_mm_s_n * positive(level - law->slip_onset_n);
    double slope = flow > 0 ? law->slip_mm_s_n : 0;
    plant->exponent_mm3_s = 0;
    if (level > law->yield_n) {
        double logarithm = log((level - law->yield_n) / law->consistency);
        double sheared = exp(law->exponent * logarithm);
        flow += sheared;
        slope += law->exponent * sheared / (level - law->yield_n);
        plant->exponent_mm3_s = plant->working_mm3_s * sheared * logarithm;
    }
    plant->flow_mm3_s = plant->working_mm3_s * flow;
    plant->slope_mm3_s_n = plant->working_mm3_s * slope * per_n + LEAST_SLOPE;
}

static void flow_through_channel(const struct plant *plant, struct plant_ram *ram)
{
    double drop_n = positive(ram->force_n) - plant->manifold_n, exponent = plant->law.exponent;
    double size_mm3_s = plant->working_mm3_s * pow(fabs(drop_n) / ram->channel_n, exponent);
    ram->slope_mm3_s_n = exponent * size_mm3_s / (fabs(drop_n) + LEAST_SLOPE) + LEAST_SLOPE;
    ram->flow_mm3_s = copysign(size_mm3_s, drop_n);
}

/* One round of Newton's method on the manifold's balance. Returns its correction. */
static double balance(struct plant *plant)
{
    flow_out(plant);
    double excess_mm3_s = -plant->flow_mm3_s, slope = plant->slope_mm3_s_n;
    for (int i = 0; i < plant->count; i++) {
        flow_through_channel(plant, &plant->rams[i]);
        excess_mm3_s += plant->rams[i].flow_mm3_s;
        slope += plant->rams[i].slope_mm3_s_n;
    }
    double change_n = excess_mm3_s / slope;
    plant->manifold_n += change_n;
    plant->flow_mm3_s = positive(plant->flow_mm3_s + plant->slope_mm3_s_n * change_n);
    for (int i = 0; i < plant->count; i++)
        plant->rams[i].flow_mm3_s -= plant->rams[i].slope_mm3_s_n * change_n;
    return change_n;
}

static double highest_n(const struct plant *plant)
{
    double force_n = 0;
    for (int i = 0; i < plant->count; i++)
        force_n = plant->rams[i].force_n > force_n ? plant->rams[i].force_n : force_n;
    return force_n;
}

/* Under a power law the manifold keeps its share of the force above yield, which is the guess. */
static void find_flows(struct plant *plant, double last_highest_n)
{
    struct plant_ram *first = &plant->rams[0];
    if (plant->count == 1) {
        plant->manifold_n = first->force_n;
        flow_out(plant);
        first->flow_mm3_s = plant->flow_mm3_s;
        first->slope_mm3_s_n = plant->slope_mm3_s_n;
        return;
    }
    double yield_n = plant->law.yield_n * plant->nozzle_n, top_n = highest_n(plant);
    double share = (plant->manifold_n - yield_n) / (last_highest_n - yield_n);
    plant->manifold_n = top_n - (1 - clamp(share, 0.5, 1)) * positive(top_n - yield_n);
    for (int round = 0; round < MANIFOLD_ROUNDS; round++)
        if (fabs(balance(plant)) < MANIFOLD_TOLERANCE * plant->nozzle_n)
            break;
}

/* The step is implicit, as paste may flow out faster than a step lasts: the ram is pressed as
 * if the last flow went on, and the change of flow is then taken out linearly. */
static void press(struct plant *plant, int index, double position_mm, double step_s,
                  struct plant_slopes *slopes)
{
    struct plant_ram *ram = &plant->rams[index];
    double before_n = ram->force_n, crept_n[CREEP_MODES];
    double out_mm = ram->flow_mm3_s * step_s / ram->area_mm2, lost_mm = out_mm;
    for (int mode = 0; mode < CREEP_MODES; mode++) {
        crept_n[mode] = plant_creep_n(ram, mode, step_s);
        ram->creep[mode].settled_n += crept_n[mode];
        lost_mm += crept_n[mode] * ram->creep[mode].give_mm_n;
    }

    /* The air that leaves with the paste gives back what it stored. */
    if (ram->fill > PLANT_LEAST_AIR)
        lost_mm -= plant_in_air_mm(ram, before_n) * out_mm / (ram->fill * ram->stroke_mm);
    ram->fill -= out_mm / ram->stroke_mm;
    lost_mm += plant_settle_mm(ram, step_s);
    plant_shift(ram, position_mm, lost_mm);
    if (!slopes)
        return;
    double *slopes_mm = slopes->of[index], give_mm_n = plant_compliance_mm_n(ram, before_n);
    for (int state = 0; state < slopes->states; state++)
        slopes_mm[state] *= give_mm_n;
    slopes_mm[plant_own(plant, index, PLANT_AIR)] +=
        plant_cushion_mm(ram, before_n) - plant_cushion_mm(ram, ram->force_n);
    slopes_mm[plant_own(plant, index, PLANT_COMPLIANCE)] += before_n - ram->force_n;
    for (int mode = 0; mode < CREEP_MODES; mode++)
        slopes_mm[plant_shared(plant, PLANT_CREEP) + mode] -= crept_n[mode];
}

/* How the nozzle's flow depends on the parameters, at a fixed manifold force. */
static void nozzle_slopes(const struct plant *plant, double scale, double *slopes)
{
    double stiffer_mm3_s = -plant->slope_mm3_s_n * plant->manifold_n;
    slopes[PLANT_NOZZLE] += scale * stiffer_mm3_s;
    slopes[PLANT_LUMP] += scale * stiffer_mm3_s;
    slopes[plant_shared(plant, PLANT_EXPONENT)] += scale * plant->exponent_mm3_s;
}

static void manifold_slopes(const struct plant *plant, const struct plant_slopes *stored,
                            double manifold[PLANT_STATES])
{
    double total = plant->slope_mm3_s_n;
    for (int i = 0; i < plant->count; i++)
        total += plant->rams[i].slope_mm3_s_n;
    nozzle_slopes(plant, -1 / total, manifold);
    for (int i = 0; i < plant->count; i++) {
        const struct plant_ram *ram = &plant->rams[i];
        double weight = ram->slope_mm3_s_n / (total * plant_compliance_mm_n(ram, ram->force_n));
        for (int state = 0; state < stored->states; state++)
            manifold[state] += weight * stored->of[i][state];
        manifold[plant_own(plant, i, PLANT_CHANNEL)] -=
            plant->law.exponent * ram->flow_mm3_s / total;
    }
}

/* Turns the slopes of stored travel, as pressed, into those of force after the outflow. */
static void drain_slopes(const struct plant *plant, double step_s, struct plant_slopes *slopes)
{
    double manifold[PLANT_STATES] = {0};
    if (plant->count > 1)
        manifold_slopes(plant, slopes, manifold);
    for (int i = 0; i < plant->count; i++) {
        const struct plant_ram *ram = &plant->rams[i];
        double *row = slopes->of[i];
        double per_flow = step_s / ram->area_mm2, drain_mm_n = per_flow * ram->slope_mm3_s_n;
        if (plant->count > 1)
            row[plant_own(plant, i, PLANT_CHANNEL)] +=
                per_flow * plant->law.exponent * ram->flow_mm3_s;
        else
            nozzle_slopes(plant, -per_flow, row);
        double stiffness_n_mm = 1 / (plant_compliance_mm_n(ram, ram->force_n) + drain_mm_n);
        for (int state = 0; state < slopes->states; state++)
            row[state] = (row[state] + drain_mm_n * manifold[state]) * stiffness_n_mm;
    }
}

/* Returns the step's mean flow. That is half way to the last one in a springy syringe, and all of
 * the way in one that settles within the step. */
static double drain(struct plant_ram *ram, double last_mm3_s, double step_s)
{
    double per_flow = step_s / ram->area_mm2, give_mm_n = plant_compliance_mm_n(ram, ram->force_n);
    double drain_mm_n = per_flow * ram->slope_mm3_s_n;
    double weight = (3 * give_mm_n + drain_mm_n) / (6 * give_mm_n + drain_mm_n);
    double fall_n =
        weight * (ram->flow_mm3_s - last_mm3_s) * per_flow / (give_mm_n + weight * drain_mm_n);
    ram->force_n -= fall_n;
    ram->flow_mm3_s -= fall_n * ram->slope_mm3_s_n;
    return last_mm3_s + weight * (ram->flow_mm3_s - last_mm3_s);
}

static double step(struct plant *plant, const double position_mm[MAX_RAMS], int steps_left,
                   double step_s, struct plant_slopes *slopes)
{
    double last_mm3_s[MAX_RAMS] = {0}, last_highest_n = highest_n(plant), out_mm3 = 0;
    for (int i = 0; i < plant->count; i++) {
        const struct plant_ram *ram = &plant->rams[i];
        last_mm3_s[i] = ram->flow_mm3_s;
        press(plant, i, ram->position_mm + (position_mm[i] - ram->position_mm) / steps_left, step_s,
              slopes);
    }
    find_flows(plant, last_highest_n);
    if (slopes)
        drain_slopes(plant, step_s, slopes);
    for (int i = 0; i < plant->count; i++)
        out_mm3 += drain(&plant->rams[i], last_mm3_s[i], step_s) * step_s;
    out_mm3 = positive(out_mm3);
    double flowed_s = out_mm3 / plant->working_mm3_s;
    plant->lump /= 1 + flowed_s / PLANT_LUMP_S;
    plant->nozzle_n *= 1 + plant->trend_s * flowed_s;
    plant->rested = plant_rested(&plant->law, plant->rested, step_s, out_mm3);
    return out_mm3;
}

/* One step will do for as long as the flow changes little. */
static int steps_for(const struct plant *plant, const double position_mm[MAX_RAMS],
                     double duration_s)
{
    double steps = 0;
    for (int i = 0; i < plant->count && duration_s > SHORTEST_STEP_S; i++) {
        const struct plant_ram *ram = &plant->rams[i];
        double by_force =
            fabs(position_mm[i] - ram->position_mm) / (STEP_FORCE_SHARE * plant->nozzle_n);
        double by_flow = duration_s * ram->slope_mm3_s_n / (STEP_TAU_SHARE * ram->area_mm2);
        steps = fmax(steps, (by_force + by_flow) / plant_compliance_mm_n(ram, ram->force_n));
    }
    return 1 + (int)clamp(fmin(steps, duration_s / SHORTEST_STEP_S), 0, MOST_STEPS - 1);
}

double plant_run(struct plant *plant, const double position_mm[MAX_RAMS], double duration_s,
                 struct plant_slopes *slopes)
{
    for (int i = 0; slopes && i < plant->count; i++) {
        memset(slopes->of[i], 0, sizeof slopes->of[i]);
        slopes->of[i][PLANT_FORCE + i] = 1;
    }
    int steps = steps_for(plant, position_mm, duration_s);
    double out_mm3 = 0;
    for (int left = steps; left > 0; left--)
        out_mm3 += step(plant, position_mm, left, duration_s / steps, slopes);
    return out_mm3;
}
