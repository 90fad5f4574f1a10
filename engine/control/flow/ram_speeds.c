#include "engine/control/flow/ram_speeds.h"

/* Below this share a channel is treated as linear, or a trickle would swing its ram's force. */
#define TRICKLE_SHARE 0.01
#define BRAKING_SHARE 0.95

/* A small error is taken out gently, so that the load cell's noise does not wear the screw. Errors
 * are shares of the working flow. */
#define GENTLE_S 0.2
#define GENTLE_ERROR 0.02
#define FORCE_ERROR_WEIGHT 0.5 /* a force counts too, as at rest no flow shows it */

/* Under this it is not worth crossing the play, there and back: the excess drains by itself. */
#define BACKING_ERROR 0.03
#define BACKED_ERROR 0.005

static void find_forces(struct aim *aim, const struct plant *plant)
{
    double flow = plant->count > 1 ? paste_outflow_mm_s(&plant->law, aim->level) : 0;
    for (int i = 0; i < plant->count; i++) {
        aim->force_n[i] = aim->level * plant->nozzle_n * (1 + plant->lump);
        if (flow > 0)
            aim->force_n[i] +=
                plant->rams[i].channel_n * aim->share[i] * flow *
                pow(square(flow) * (square(aim->share[i]) + square(TRICKLE_SHARE)),
                    (1 / plant->law.exponent - 1) / 2);
    }
}

void aim_at(struct aim *aim, const struct nozzle *nozzle, const struct plant *plant,
            const double share[MAX_RAMS], double level)
{
    *aim = (struct aim){.level = level};
    for (int i = 0; i < plant->count; i++) {
        aim->share[i] = share[i];
        aim->lead = share[i] > share[aim->lead] ? i : aim->lead;
    }
    find_forces(aim, plant);
    for (int i = 0; i < plant->count; i++) {
        double most_n = FORCE_CEILING * nozzle->specs[i].max_force_n;
        most_n -= paste_friction_n(&plant->rams[i].paste, most_n);
        if (aim->force_n[i] > most_n) {
            aim->level *= most_n / aim->force_n[i];
            find_forces(aim, plant);
        }
    }
}

/* As far as a ram may go in this tick and still stop at the end. Slowing by a T each tick from u
 * covers u T / 2 + u^2 / 2a, this tick included. */
static double reach_mm(const struct ram_spec *spec, double period_s, double gap_mm)
{
    double accel_mm_s2 = BRAKING_SHARE * spec->accel_mm_s2, half_mm_s = accel_mm_s2 * period_s / 2;
    double speed_mm_s = sqrt(square(half_mm_s) + 2 * accel_mm_s2 * fabs(gap_mm)) - half_mm_s;
    double most_mm = clamp(speed_mm_s, 0, spec->max_speed_mm_s) * period_s;
    return clamp(gap_mm, -most_mm, most_mm);
}

/* Makes up for outflow and creep. The air that leaves with the paste gives back what it stored. */
static double feed_mm_s(const struct plant_ram *ram, double out_mm3_s, double period_s)
{
    double returned = ram->fill > PLANT_LEAST_AIR ? plant_in_air_mm(ram, positive(ram->force_n)) /
                                                        (ram->fill * ram->stroke_mm)
                                                  : 0;
    return out_mm3_s / ram->area_mm2 * (1 - returned) + plant_creep_mm(ram, period_s) / period_s;
}

/* The mean over a tick in which the lead ram stores that much more. A stiff syringe gets to its
 * new flow early in the tick. */
static double outflow_mm3_s(const struct plant *plant, const struct aim *aim, double stroke_mm,
                            double period_s)
{
    const struct plant_ram *ram = &plant->rams[aim->lead];
    double to_n = plant_force_n(ram, plant_stored_mm(ram, ram->force_n) + stroke_mm);
    double share = clamp((to_n - ram->force_n) / (aim->force_n[aim->lead] - ram->force_n), 0, 1);
    double level = plant->manifold_n / (plant->nozzle_n * (1 + plant->lump));
    if (plant->count == 1)
        level = ram->force_n / (plant->nozzle_n * (1 + plant->lump));
    double settling =
        period_s * ram->slope_mm3_s_n / (ram->area_mm2 * plant_compliance_mm_n(ram, ram->force_n));
    return plant_flow_mm3_s(plant,
                            level + (aim->level - level) * share * (3 + settling) / (6 + settling));
}

/* Even if the load cell lies, the ram must be able to stop short of the ceiling. */
static double travel_limit_mm_s(const struct control_input *input, int ram, double feed_mm_s)
{
    const struct plant_ram *model = &observer_plant(input->observer)->rams[ram];
    const struct ram_spec *spec = &input->nozzle->specs[ram];
    double room_mm = plant_stored_mm(model, FORCE_CEILING * spec->max_force_n) + model->slack_mm -
                     plant_stored_mm(model, observer_force_by_travel_n(input->observer, ram));
    double braking_mm_s = sqrt(spec->accel_mm_s2 * positive(room_mm));
    return positive(feed_mm_s + clamp(room_mm / input->nozzle->period_s, -INFINITY, braking_mm_s));
}

static double error_of(const struct plant *plant, const struct aim *aim, int ram)
{
    const struct plant_ram *own = &plant->rams[ram];
    double per_n = plant->slope_mm3_s_n / plant->working_mm3_s +
                   FORCE_ERROR_WEIGHT / plant_resistance_n(plant, ram);
    return (aim->force_n[ram] - own->force_n) * per_n;
}

/* What a ram is to travel in this tick, beyond feeding the flow. */
struct travel {
    double stroke_mm, play_mm;
    bool forwards; /* the screw must not be told to go back, as the motor would only open the play */
};

static struct travel hold(bool *backing, const struct control_input *input, const struct aim *aim,
                          int ram, enum approach approach)
{
    const struct plant *plant = observer_plant(input->observer);
    const struct plant_ram *own = &plant->rams[ram];
    const struct ram_spec *spec = &input->nozzle->specs[ram];
    double period_s = input->nozzle->period_s, gap_mm = plant_gap_mm(own, aim->force_n[ram]);
    double error = error_of(plant, aim, ram);
    bool tracks = approach == APPROACH_TRACK;
    *backing = error < -(*backing || tracks ? BACKED_ERROR : BACKING_ERROR) && own->play_mm > 0;
    if (*backing) {
        double play_mm = own->slack_mm - own->play_mm;
        double travel_mm = reach_mm(spec, period_s, gap_mm + play_mm);
        return (struct travel){fmin(travel_mm - play_mm, 0), fmax(travel_mm, play_mm), false};
    }
    double time_s = tracks ? 0 : GENTLE_S / (1 + square(error / GENTLE_ERROR));
    double travel_mm =
        reach_mm(spec, period_s, gap_mm * period_s / (period_s + time_s) + own->slack_mm);
    double play_mm = clamp(travel_mm, 0, own->slack_mm);
    return (struct travel){travel_mm - play_mm, play_mm, own->play_mm > 0};
}

static struct travel stroke(const struct control_input *input, const struct aim *aim, int ram,
                            bool rises, double share)
{
    const struct plant_ram *own = &observer_plant(input->observer)->rams[ram];
    double play_mm = rises ? own->slack_mm : own->slack_mm - own->play_mm;
    double gap_mm = plant_gap_mm(own, aim->force_n[ram]) + play_mm;
    double most_mm = fabs(reach_mm(&input->nozzle->specs[ram], input->nozzle->period_s, gap_mm));
    double travel_mm = clamp(share * gap_mm, -most_mm, most_mm);
    play_mm = rises ? clamp(travel_mm, 0, play_mm) : clamp(travel_mm, play_mm, 0);
    return (struct travel){travel_mm - play_mm, play_mm, false};
}

void ram_speeds_find(struct ram_speeds *speeds, const struct control_input *input,
                     const struct aim *aim, enum approach approach, double planned_share,
                     double speed_mm_s[MAX_RAMS])
{
    const struct plant *plant = observer_plant(input->observer);
    double period_s = input->nozzle->period_s;
    struct travel travels[MAX_RAMS] = {0};
    for (int i = 0; i < plant->count; i++)
        travels[i] = approach >= APPROACH_RISE
                         ? stroke(input, aim, i, approach == APPROACH_RISE, planned_share)
                         : hold(&speeds->backing[i], input, aim, i, approach);
    double out_mm3_s = outflow_mm3_s(plant, aim, travels[aim->lead].stroke_mm, period_s);
    for (int i = 0; i < plant->count; i++) {
        double most_mm_s = input->nozzle->specs[i].max_speed_mm_s;
        double feeding_mm_s = feed_mm_s(&plant->rams[i], out_mm3_s * aim->share[i], period_s);
        double mean_mm_s = feeding_mm_s + travels[i].stroke_mm / period_s;
        mean_mm_s = (travels[i].forwards ? positive(mean_mm_s) : mean_mm_s) +
                    travels[i].play_mm / period_s;
        mean_mm_s = clamp(mean_mm_s, -INFINITY, travel_limit_mm_s(input, i, feeding_mm_s));

        /* A planned stroke leaves the ram room to make up for its ramps. A correction does not. */
        if (approach >= APPROACH_RISE)
            mean_mm_s = observer_command_mm_s(input->observer, i, mean_mm_s);
        speed_mm_s[i] = clamp(mean_mm_s, -most_mm_s, most_mm_s);
    }
}
