#include "engine/control/flow/ram_speeds.h"

#include "engine/estimator/ram_position.h"

#define BRAKING_SHARE 0.97

/* A small error is taken out gently, so that the load cell's noise does not wear the screw. Errors
 * are shares of the working flow. */
#define GENTLE_S 0.2
#define GENTLE_ERROR 0.02
#define KNOWN_SD 0.05          /* doubt about the flow beyond this makes larger errors small */
#define FORCE_ERROR_WEIGHT 0.5 /* a force counts too, as at rest no flow shows it */

/* Under this it is not worth crossing the play, there and back: the excess drains by itself. */
#define BACKING_ERROR 0.03
#define BACKED_ERROR 0.005
#define NO_PLAY_SHARE 0.001 /* of the working force: a play that makes less of a difference */

/* The fastest command from which a ram can still stop within a gap, given the speed that it has.
 * Ramping to each command, it goes v T + u (v - u) / a further before it could stop if it speeds up
 * from u to v, and v T - v (u - v) / a further if it slows. */
static double braking_mm_s(const struct ram_spec *spec, double period_s, double now_mm_s,
                           double gap_mm)
{
    double accel_mm_s2 = BRAKING_SHARE * spec->accel_mm_s2;
    double spare_mm = gap_mm - now_mm_s * fabs(now_mm_s) / (2 * accel_mm_s2);
    double sign = copysign(1, spare_mm), from_mm_s = positive(sign * now_mm_s);
    double lost_mm_s = accel_mm_s2 * period_s - from_mm_s;
    if (fabs(spare_mm) >= from_mm_s * period_s)
        return sign * (fabs(spare_mm) * accel_mm_s2 + square(from_mm_s)) /
               (accel_mm_s2 * period_s + from_mm_s);
    return sign * (sqrt(square(lost_mm_s) + 4 * accel_mm_s2 * fabs(spare_mm)) - lost_mm_s) / 2;
}

/* Makes up for outflow and creep. The air that leaves with the paste gives back what it stored. */
static double feed_mm_s(const struct plant_ram *ram, double out_mm3_s, double period_s)
{
    double returned = ram->fill > PLANT_LEAST_AIR ? plant_in_air_mm(ram, positive(ram->force_n)) /
                                                        (ram->fill * ram->stroke_mm)
                                                  : 0;
    return out_mm3_s / ram->area_mm2 * (1 - returned) + plant_creep_mm(ram, period_s) / period_s;
}

/* The mean over a tick in which the lead ram stores that much more. */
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
                            level + (aim->level - level) * share * ram_speeds_mean_share(settling));
}

/* Even if the load cell lies, the ram must be able to stop short of the ceiling. */
static double travel_limit_mm_s(const struct control_input *input, int ram, double feed_mm_s)
{
    const struct plant_ram *model = &observer_plant(input->observer)->rams[ram];
    const struct ram_spec *spec = &input->nozzle->specs[ram];
    double room_mm = plant_stored_mm(model, FORCE_CEILING * spec->max_force_n) + model->slack_mm -
                     plant_stored_mm(model, observer_force_by_travel_n(input->observer, ram));
    double most_mm_s = sqrt(spec->accel_mm_s2 * positive(room_mm));
    return positive(feed_mm_s + clamp(room_mm / input->nozzle->period_s, -INFINITY, most_mm_s));
}

static double error_of(const struct plant *plant, const struct aim *aim, int ram)
{
    const struct plant_ram *own = &plant->rams[ram];
    double per_n = plant->slope_mm3_s_n / plant->working_mm3_s +
                   FORCE_ERROR_WEIGHT / plant_resistance_n(plant, ram);
    return (aim->force_n[ram] - own->force_n) * per_n;
}

/* What a ram is to travel, beyond feeding the flow. */
struct travel {
    double gap_mm;  /* in which it must be able to stop; the play is part of it */
    double play_mm; /* which moves no paste */
    double tick_mm; /* of the gap, in this tick */
    bool forwards;  /* the screw must not be told to go back, as that would only open the play */
};

/* Until its play is measured, a ram is taken to have some. */
static bool is_loose(const struct control_input *input, int ram)
{
    const struct plant *plant = observer_plant(input->observer);
    const struct plant_ram *own = &plant->rams[ram];
    if (!traits_measured(&input->nozzle->specs[ram].traits))
        return true;
    return own->play_mm >
           NO_PLAY_SHARE * plant->nozzle_n * plant_compliance_mm_n(own, plant->nozzle_n);
}

static struct travel hold(bool *backing, const struct control_input *input, const struct aim *aim,
                          int ram, enum approach approach)
{
    const struct plant *plant = observer_plant(input->observer);
    const struct plant_ram *own = &plant->rams[ram];
    double period_s = input->nozzle->period_s, gap_mm = plant_gap_mm(own, aim->force_n[ram]);
    double error = error_of(plant, aim, ram);
    bool tracks = approach == APPROACH_TRACK;
    double doubt = positive(observer_flow_sd(input->observer, ram) - KNOWN_SD);
    bool loose = is_loose(input, ram);
    *backing = loose && error < -(*backing || tracks ? BACKED_ERROR : BACKING_ERROR + doubt);
    double time_s =
        tracks || *backing ? 0 : GENTLE_S / (1 + square(error / (GENTLE_ERROR + doubt)));
    double play_mm = own->slack_mm - (*backing ? own->play_mm : 0);
    return (struct travel){.gap_mm = gap_mm + play_mm,
                           .play_mm = play_mm,
                           .tick_mm = gap_mm * period_s / (period_s + time_s) + play_mm,
                           .forwards = loose && !*backing};
}

static struct travel stroke(const struct plant_ram *ram, double force_n, bool rises, double share)
{
    double play_mm = rises ? ram->slack_mm : ram->slack_mm - ram->play_mm;
    double gap_mm = plant_gap_mm(ram, force_n) + play_mm;
    return (struct travel){.gap_mm = gap_mm, .play_mm = play_mm, .tick_mm = share * gap_mm};
}

/* What the tick's travel stores or lets go, as far as the ram can get. */
static double stored_mm(const struct travel *travel, const struct ram_spec *spec, double period_s)
{
    double most_mm = spec->max_speed_mm_s * period_s;
    double tick_mm = clamp(travel->tick_mm, -most_mm, most_mm);
    return tick_mm - clamp(tick_mm, fmin(travel->play_mm, 0), positive(travel->play_mm));
}

/* A planned stroke leaves the ram room to make up for its ramps. A correction does not. */
static double speed_of(const struct control_input *input, int ram, const struct travel *travel,
                       double feed_mm_s, bool planned)
{
    const struct ram_spec *spec = &input->nozzle->specs[ram];
    const struct ram_position *position = observer_position(input->observer, ram);
    double period_s = input->nozzle->period_s, speed_mm_s = feed_mm_s + travel->tick_mm / period_s;
    if (planned)
        speed_mm_s = ram_position_command_for(position, speed_mm_s);
    double most_mm_s =
        feed_mm_s + braking_mm_s(spec, period_s, position->speed_mm_s - feed_mm_s, travel->gap_mm);
    speed_mm_s = travel->gap_mm > 0 ? fmin(speed_mm_s, most_mm_s) : fmax(speed_mm_s, most_mm_s);
    if (travel->forwards)
        speed_mm_s = positive(speed_mm_s);
    speed_mm_s = clamp(speed_mm_s, -INFINITY, travel_limit_mm_s(input, ram, feed_mm_s));
    return clamp(speed_mm_s, -spec->max_speed_mm_s, spec->max_speed_mm_s);
}

void ram_speeds_find(struct ram_speeds *speeds, const struct control_input *input,
                     const struct aim *aim, enum approach approach, double planned_share,
                     double speed_mm_s[MAX_RAMS])
{
    const struct plant *plant = observer_plant(input->observer);
    double period_s = input->nozzle->period_s;
    bool planned = approach >= APPROACH_RISE;
    struct travel travels[MAX_RAMS] = {0};
    for (int i = 0; i < plant->count; i++)
        travels[i] = planned ? stroke(&plant->rams[i], aim->force_n[i], approach == APPROACH_RISE,
                                      planned_share)
                             : hold(&speeds->backing[i], input, aim, i, approach);
    double stroke_mm = stored_mm(&travels[aim->lead], &input->nozzle->specs[aim->lead], period_s);
    double out_mm3_s = outflow_mm3_s(plant, aim, stroke_mm, period_s);
    for (int i = 0; i < plant->count; i++)
        speed_mm_s[i] =
            speed_of(input, i, &travels[i],
                     feed_mm_s(&plant->rams[i], out_mm3_s * aim->share[i], period_s), planned);
}
