#include "engine/estimator/plant.h"

#include "engine/base/maths.h"

#include <string.h>

#define LONGEST_STEP_S 0.0101
#define LEAST_COMPLIANCE_MM_N 1e-6 /* keeps a rigid syringe's force finite */
#define MANIFOLD_TOLERANCE_N 0.5   /* the last correction is applied linearly */
#define SEAL_SHARPNESS 0.5
#define LEAST_SLOPE 1e-12
enum { MOST_STEPS = 12, MANIFOLD_ROUNDS = 8 };

static double air_n_mm(const struct plant_ram *ram)
{
    return ram->air_n_mm * plant_air_share(ram);
}

static double compliance_mm_n(const struct plant_ram *ram)
{
    return ram->compliance_mm_n + LEAST_COMPLIANCE_MM_N;
}

static double in_air_mm(const struct plant_ram *ram, double force_n)
{
    double absolute_n = ram->atmosphere_n + positive(force_n);
    return force_n * air_n_mm(ram) / (ram->atmosphere_n * absolute_n);
}

double plant_stored_mm(const struct plant_ram *ram, double force_n)
{
    return in_air_mm(ram, force_n) + force_n * compliance_mm_n(ram);
}

double plant_compliance_mm_n(const struct plant_ram *ram, double force_n)
{
    return air_n_mm(ram) / square(ram->atmosphere_n + positive(force_n)) + compliance_mm_n(ram);
}

double plant_force_n(const struct plant_ram *ram, double stored_mm)
{
    if (stored_mm <= 0)
        return stored_mm / plant_compliance_mm_n(ram, 0);
    struct paste paste = {.air_n_mm = air_n_mm(ram),
                          .compliance_mm_n = compliance_mm_n(ram),
                          .atmosphere_n = ram->atmosphere_n};
    return paste_force_n(&paste, stored_mm);
}

double plant_load_n(const struct plant_ram *ram)
{
    return ram->force_n > 0 ? positive(ram->force_n + plant_seal_n(ram)) : 0;
}

static double creep_n(const struct creep *creep, double force_n, double step_s)
{
    return (positive(force_n) - creep->settled_n) * step_s / (creep->time_s + step_s / 2);
}

double plant_creep_mm(const struct plant_ram *ram, double step_s)
{
    double travel_mm = 0;
    for (int mode = 0; mode < CREEP_MODES; mode++)
        travel_mm += ram->creep[mode].give_mm_n * creep_n(&ram->creep[mode], ram->force_n, step_s);
    return travel_mm;
}

/* Between Dahl's friction, which rounds off, and a spring that slips, which does not. The
 * fraction stands for 1 - exp(-x). */
static double slide_to(struct plant_ram *ram, double position_mm)
{
    double travel_mm = position_mm - ram->position_mm;
    double x = fabs(travel_mm) / ram->friction_mm;
    double to_go = 1 - copysign(1, travel_mm) * ram->slide;
    double gone = SEAL_SHARPNESS * x + (1 - SEAL_SHARPNESS) * to_go * (1 - 1 / (1 + x + x * x / 2));
    ram->slide = clamp(ram->slide + copysign(gone, travel_mm), -1, 1);
    ram->position_mm = position_mm;
    return travel_mm;
}

void plant_shift(struct plant_ram *ram, double position_mm)
{
    double stored_mm = plant_stored_mm(ram, ram->force_n);
    ram->force_n = plant_force_n(ram, stored_mm + slide_to(ram, position_mm));
}

static double flow_mm3_s(const struct plant *plant, double drop_n, double working_n, double *slope)
{
    double size_mm3_s = plant->working_mm3_s * pow(fabs(drop_n) / working_n, plant->exponent);
    *slope = plant->exponent * size_mm3_s / (fabs(drop_n) + LEAST_SLOPE) + LEAST_SLOPE;
    return copysign(size_mm3_s, drop_n);
}

static void flow_out(struct plant *plant)
{
    plant->flow_mm3_s = flow_mm3_s(plant, positive(plant->manifold_n - plant->yield_n),
                                   plant->nozzle_n * (1 + plant->lump), &plant->slope_mm3_s_n);
}

/* One round of Newton's method on the manifold's balance. Returns its correction. */
static double balance(struct plant *plant)
{
    flow_out(plant);
    double excess_mm3_s = -plant->flow_mm3_s, slope = plant->slope_mm3_s_n;
    for (int i = 0; i < plant->count; i++) {
        struct plant_ram *ram = &plant->rams[i];
        ram->flow_mm3_s = flow_mm3_s(plant, positive(ram->force_n) - plant->manifold_n,
                                     ram->channel_n, &ram->slope_mm3_s_n);
        excess_mm3_s += ram->flow_mm3_s;
        slope += ram->slope_mm3_s_n;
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
    double share = (plant->manifold_n - plant->yield_n) / (last_highest_n - plant->yield_n);
    double top_n = highest_n(plant);
    plant->manifold_n = top_n - (1 - clamp(share, 0.5, 1)) * positive(top_n - plant->yield_n);
    for (int round = 0; round < MANIFOLD_ROUNDS; round++)
        if (fabs(balance(plant)) < MANIFOLD_TOLERANCE_N)
            break;
}

/* The step is implicit, as paste may flow out faster than a step lasts: the ram is pressed as
 * if the last flow went on, and the change of flow is then taken out linearly. */
static void press(struct plant_ram *ram, double position_mm, double step_s, double *slopes_mm,
                  const struct plant *plant, int index)
{
    double before_n = ram->force_n;

    double out_mm = ram->flow_mm3_s * step_s / ram->area_mm2;
    double stored_mm = plant_stored_mm(ram, before_n) + slide_to(ram, position_mm) - out_mm;
    double crept_n[CREEP_MODES];
    for (int mode = 0; mode < CREEP_MODES; mode++) {
        crept_n[mode] = creep_n(&ram->creep[mode], before_n, step_s);
        ram->creep[mode].settled_n += crept_n[mode];
        stored_mm -= crept_n[mode] * ram->creep[mode].give_mm_n;
    }
    ram->fill -= out_mm / ram->stroke_mm;
    ram->force_n = plant_force_n(ram, stored_mm);
    if (!slopes_mm)
        return;
    double give_mm_n = plant_compliance_mm_n(ram, before_n);
    for (int state = 0; state < PLANT_STATES; state++)
        slopes_mm[state] *= give_mm_n;
    slopes_mm[plant_own(plant, index, PLANT_AIR)] +=
        in_air_mm(ram, before_n) - in_air_mm(ram, ram->force_n);
    slopes_mm[plant_own(plant, index, PLANT_COMPLIANCE)] += before_n - ram->force_n;
    for (int mode = 0; mode < CREEP_MODES; mode++)
        slopes_mm[plant_shared(plant, PLANT_CREEP) + mode] -= crept_n[mode];
}

/* How the nozzle's flow depends on the parameters, at a fixed manifold force. */
static void nozzle_slopes(const struct plant *plant, double scale, double *slopes)
{
    double flow_mm3_s = plant->flow_mm3_s;
    if (!(flow_mm3_s > 0))
        return;
    slopes[PLANT_NOZZLE] -= scale * plant->exponent * flow_mm3_s;
    slopes[PLANT_LUMP] -= scale * plant->exponent * flow_mm3_s;
    slopes[plant_shared(plant, PLANT_EXPONENT)] +=
        scale * flow_mm3_s * log(flow_mm3_s / plant->working_mm3_s) / plant->exponent;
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
        for (int state = 0; state < PLANT_STATES; state++)
            manifold[state] += weight * stored->of[i][state];
        manifold[plant_own(plant, i, PLANT_CHANNEL)] -= plant->exponent * ram->flow_mm3_s / total;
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
            row[plant_own(plant, i, PLANT_CHANNEL)] += per_flow * plant->exponent * ram->flow_mm3_s;
        else
            nozzle_slopes(plant, -per_flow, row);
        double stiffness_n_mm = 1 / (plant_compliance_mm_n(ram, ram->force_n) + drain_mm_n);
        for (int state = 0; state < PLANT_STATES; state++)
            row[state] = (row[state] + drain_mm_n * manifold[state]) * stiffness_n_mm;
    }
}

static void drain(struct plant_ram *ram, double last_mm3_s, double step_s)
{
    double per_flow = step_s / ram->area_mm2;
    double fall_n = (ram->flow_mm3_s - last_mm3_s) * per_flow /
                    (plant_compliance_mm_n(ram, ram->force_n) + per_flow * ram->slope_mm3_s_n);
    ram->force_n -= fall_n;
    ram->flow_mm3_s -= fall_n * ram->slope_mm3_s_n;
}

static double step(struct plant *plant, const double position_mm[MAX_RAMS], int steps_left,
                   double step_s, struct plant_slopes *slopes)
{
    double last_mm3_s[MAX_RAMS] = {0}, last_highest_n = highest_n(plant), out_mm3 = 0;
    for (int i = 0; i < plant->count; i++) {
        struct plant_ram *ram = &plant->rams[i];
        last_mm3_s[i] = ram->flow_mm3_s;
        press(ram, ram->position_mm + (position_mm[i] - ram->position_mm) / steps_left, step_s,
              slopes ? slopes->of[i] : NULL, plant, i);
    }
    find_flows(plant, last_highest_n);
    if (slopes)
        drain_slopes(plant, step_s, slopes);
    for (int i = 0; i < plant->count; i++) {
        drain(&plant->rams[i], last_mm3_s[i], step_s);
        out_mm3 += plant->rams[i].flow_mm3_s * step_s;
    }
    out_mm3 = positive(out_mm3);
    plant->lump /= 1 + out_mm3 / PLANT_LUMP_MM3;
    plant->nozzle_n *= 1 + plant->trend_per_ml * out_mm3 / MM3_PER_ML;
    return out_mm3;
}

double plant_run(struct plant *plant, const double position_mm[MAX_RAMS], double duration_s,
                 struct plant_slopes *slopes)
{
    if (slopes) {
        memset(slopes, 0, sizeof *slopes);
        for (int i = 0; i < plant->count; i++)
            slopes->of[i][PLANT_FORCE + i] = 1;
    }
    int steps = 1 + (int)clamp(duration_s / LONGEST_STEP_S, 0, MOST_STEPS - 1);
    double out_mm3 = 0;
    for (int left = steps; left > 0; left--)
        out_mm3 += step(plant, position_mm, left, duration_s / steps, slopes);
    return out_mm3;
}
