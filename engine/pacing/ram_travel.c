#include "engine/pacing/ram_travel.h"

#include "engine/control/shared/aim.h"
#include "engine/control/shared/level.h"

#define LIMIT_SHARE 0.98 /* leaves room for the rounding of a line of G-code */
#define FAST_SHARE 0.9
#define SAME_LEVEL 0.002
#define REST_STEP_S 0.25
#define PURGE_PIECE_S 0.5

/* A purge that is too slow for the firmware goes in pulses, which the syringe's spring smooths. */
#define PULSE_S 1.5
#define PULSE_STEPS 8.0

/* How far a fresh filling may differ from its fit: in its air, in the rest of what it stores, and
 * in how well the ram was set against the plunger. */
#define AIR_DOUBT 0.55
#define UPWARD_DOUBT 2.2 /* times the doubt: air may double, where it can only halve */
#define STORED_DOUBT 0.1
#define TOUCH_DOUBT_MM 0.05
#define GUESS_DOUBT 0.7   /* of all that it stores, while there is no fit */
#define PRIMING_FLOW 3.0  /* of the working flow */
#define PRIMING_SHARE 0.7 /* of the most that the force limit allows */

enum { PRIMING_STEPS = 8, GAP_ROUNDS = 2, MOST_REST_STEPS = 64 };

void ram_travel_start(struct ram_travel *travel, const struct nozzle *nozzle,
                      const struct motion_limits *limits, const struct plant *plant)
{
    *travel = (struct ram_travel){.nozzle = nozzle, .limits = limits};
    struct paste pastes[MAX_RAMS] = {0};
    for (int i = 0; i < nozzle->ram_count; i++)
        pastes[i] = nozzle->contents[i].fit.paste;
    for (int i = 0; i < nozzle->ram_count; i++) {
        double alone[MAX_RAMS] = {0};
        alone[i] = 1;
        plant_of_pastes(&travel->plant, nozzle, pastes, alone);
        travel->own_n[i] = travel->plant.nozzle_n;
    }
    plant_blend(nozzle, travel->blend);
    plant_blend(nozzle, travel->mix);
    plant_of_fits(&travel->plant, nozzle);
    for (int i = 0; i < nozzle->ram_count; i++)
        plant_touch(&travel->plant.rams[i], 0, 0);
    if (plant)
        ram_travel_correct(travel, plant);
    travel->priming = plant ? PRIMED : UNPRIMED;
}

void ram_travel_correct(struct ram_travel *travel, const struct plant *plant)
{
    travel->plant = *plant;
    travel->plant.nozzle_n *= 1 + plant->lump;
    travel->plant.lump = 0;
}

double ram_travel_level(const struct ram_travel *travel)
{
    double force_n = 0;
    for (int i = 0; i < travel->plant.count; i++)
        force_n = fmax(force_n, travel->plant.rams[i].force_n);
    return force_n / travel->plant.nozzle_n;
}

/* Pastes differ in what they take to pass the nozzle. */
static void mix_in(struct ram_travel *travel, double volume_mm3)
{
    double share = volume_mm3 / (travel->nozzle->mixer_volume_mm3 + volume_mm3);
    double before_n = 0, after_n = 0;
    for (int i = 0; i < travel->plant.count && travel->plant.count > 1; i++) {
        before_n += travel->blend[i] * travel->own_n[i];
        travel->blend[i] += (travel->mix[i] - travel->blend[i]) * share;
        after_n += travel->blend[i] * travel->own_n[i];
    }
    if (before_n > 0 && after_n > 0)
        travel->plant.nozzle_n *= after_n / before_n;
}

static struct aim aim_for(struct ram_travel *travel, const struct segment *segment, double level)
{
    double total = 0;
    for (int i = 0; i < travel->plant.count; i++)
        total += segment->mix[i];
    for (int i = 0; i < travel->plant.count && travel->plant.count > 1 && total > 0; i++)
        travel->mix[i] = segment->mix[i] / total;
    struct aim aim;
    aim_at(&aim, travel->nozzle, &travel->plant, travel->mix, level);
    return aim;
}

/* Returns the stored travel that outflow, creep and the settling seal take meanwhile. */
static double lose_mm(struct plant_ram *ram, double out_mm3, double duration_s)
{
    double out_mm = out_mm3 / ram->area_mm2, lost_mm = out_mm;
    for (int mode = 0; mode < CREEP_MODES; mode++) {
        double step_s = fmin(duration_s, 2 * ram->creep[mode].time_s);
        double crept_n = plant_creep_n(ram, mode, step_s);
        ram->creep[mode].settled_n += crept_n;
        lost_mm += crept_n * ram->creep[mode].give_mm_n;
    }
    double stored_mm = plant_stored_mm(ram, ram->force_n);
    ram->fill -= out_mm / ram->stroke_mm;
    return lost_mm + plant_stored_mm(ram, ram->force_n) - stored_mm +
           plant_settle_mm(ram, duration_s);
}

/* The motor's travel to a force. A small step back is not worth crossing the play for. */
static double motor_mm(const struct plant *plant, int i, double force_n, double lost_mm)
{
    const struct plant_ram *ram = &plant->rams[i];
    double least_n = SAME_LEVEL * plant->nozzle_n;
    struct plant_ram tight = *ram;
    tight.play_mm = tight.slack_mm = 0;
    double screw_mm = plant_gap_mm(ram, force_n) + lost_mm;
    for (int round = 0; round < GAP_ROUNDS; round++) {
        struct plant_ram moved = tight;
        plant_shift(&moved, ram->position_mm + screw_mm, lost_mm);
        screw_mm += plant_gap_mm(&moved, force_n);
    }
    if (screw_mm > 0)
        return screw_mm + ram->slack_mm;
    return force_n < ram->force_n - least_n ? screw_mm + ram->slack_mm - ram->play_mm : 0;
}

static void move_ram(struct ram_travel *travel, struct segment *segment, int i, double travel_mm,
                     double lost_mm)
{
    struct plant_ram *ram = &travel->plant.rams[i];
    plant_shift(ram, ram->position_mm + travel_mm, lost_mm);
    segment->ram_mm[travel->nozzle->first_ram + i] = travel_mm;
}

void ram_travel_lay(struct ram_travel *travel, struct segment *segment, double length_mm,
                    double level, double share)
{
    double volume_mm3 = segment->area_mm2 * length_mm, duration_s = length_mm / segment->speed_mm_s;
    double joining_mm_s = fmin(travel->speed_mm_s, segment->speed_mm_s);
    mix_in(travel, volume_mm3);
    struct aim aim = aim_for(travel, segment, level);
    for (int i = 0; i < travel->plant.count; i++) {
        int ram = travel->nozzle->first_ram + i;
        double most_mm = LIMIT_SHARE * travel->limits->ram_speed_mm_s[ram] * duration_s;
        double jump_mm = joining_mm_s > 0 ? LIMIT_SHARE * travel->limits->ram_jump_mm_s[ram] /
                                                joining_mm_s * length_mm
                                          : INFINITY;
        double same_mm = travel->per_mm[i] * length_mm;
        double lost_mm = lose_mm(&travel->plant.rams[i], volume_mm3 * aim.share[i], duration_s);
        double travel_mm =
            lost_mm + share * (motor_mm(&travel->plant, i, aim.force_n[i], lost_mm) - lost_mm);
        travel_mm =
            clamp(clamp(travel_mm, same_mm - jump_mm, same_mm + jump_mm), -most_mm, most_mm);
        move_ram(travel, segment, i, travel_mm, lost_mm);
        travel->per_mm[i] = segment->ram_mm[ram] / length_mm;
    }
    travel->speed_mm_s = segment->speed_mm_s;
    segment->level = ram_travel_level(travel);
}

bool ram_travel_is_fast(const struct ram_travel *travel, const struct segment *segment)
{
    for (int i = 0; i < travel->plant.count; i++) {
        double feed = segment->area_mm2 * travel->mix[i] / travel->plant.rams[i].area_mm2;
        if (fabs(travel->per_mm[i] - feed) * segment->speed_mm_s >
            FAST_SHARE * travel->limits->ram_jump_mm_s[travel->nozzle->first_ram + i])
            return true;
    }
    return false;
}

void ram_travel_stroke(struct ram_travel *travel, struct segment *segment, double level)
{
    struct aim aim = aim_for(travel, segment, level);
    for (int i = 0; i < travel->plant.count; i++)
        move_ram(travel, segment, i, motor_mm(&travel->plant, i, aim.force_n[i], 0), 0);
    segment->flow_mm3_s = 0;
    segment->level = level;
    segment_of_rams_alone(segment, travel->limits, INFINITY);
    for (int i = 0; i < travel->plant.count; i++) {
        struct plant_ram *ram = &travel->plant.rams[i];
        plant_shift(ram, ram->position_mm, lose_mm(ram, 0, segment->dwell_s));
    }
    travel->speed_mm_s = travel->owed_s = 0;
}

static double doubt_mm(const struct plant_ram *ram, double force_n)
{
    double air_mm = plant_in_air_mm(ram, force_n);
    return AIR_DOUBT * air_mm + STORED_DOUBT * (plant_stored_mm(ram, force_n) - air_mm);
}

static void begin_priming(struct ram_travel *travel, struct segment *segment, double flow_mm3_s)
{
    const struct plant *plant = &travel->plant;
    const struct plant_ram *ram = &plant->rams[0];
    double stored_mm = plant_stored_mm(ram, plant->nozzle_n);
    double unsure_mm = fit_knows_travel(&travel->nozzle->contents[0].fit)
                           ? doubt_mm(ram, plant->nozzle_n)
                           : GUESS_DOUBT * stored_mm;
    double sure_mm = stored_mm - unsure_mm, beyond_mm = fmin(UPWARD_DOUBT * unsure_mm, stored_mm);
    double fast_mm = plant_stored_mm(ram, level_for_flow(plant, flow_mm3_s) * plant->nozzle_n);
    travel->priming_mm3 = ram->area_mm2 * (fast_mm - sure_mm + beyond_mm + TOUCH_DOUBT_MM);
    ram_travel_stroke(
        travel, segment,
        fmax(plant_force_n(ram, sure_mm) / plant->nozzle_n, ram_travel_level(travel)));
    travel->priming = PRIMING;
}

bool ram_travel_prime(struct ram_travel *travel, struct segment *segment, double max_flow_mm3_s)
{
    struct plant *plant = &travel->plant;
    double flow_mm3_s =
        fmax(fmin(PRIMING_FLOW * plant->working_mm3_s, PRIMING_SHARE * max_flow_mm3_s),
             fmin(plant->working_mm3_s, max_flow_mm3_s));
    if (plant->count > 1)
        travel->priming = PRIMED;
    if (travel->priming == UNPRIMED)
        begin_priming(travel, segment, flow_mm3_s);
    if (travel->priming == PRIMED || segment->dwell_s > 0)
        return travel->priming != PRIMED;
    struct plant_ram *ram = &plant->rams[0];
    double pieces = fmax(round(travel->priming_mm3 / (flow_mm3_s * PULSE_S)), 1);
    double travel_mm = travel->priming_mm3 / pieces / ram->area_mm2;
    segment->ram_mm[travel->nozzle->first_ram] = travel_mm;
    segment_of_rams_alone(segment, travel->limits, flow_mm3_s / ram->area_mm2);
    for (int step = 0; step < PRIMING_STEPS; step++)
        plant_run(plant, (const double[MAX_RAMS]){ram->position_mm + travel_mm / PRIMING_STEPS},
                  segment->dwell_s / PRIMING_STEPS, NULL);
    segment->level = ram_travel_level(travel);
    travel->priming_mm3 -= travel_mm * ram->area_mm2;
    travel->priming = pieces > 1 ? PRIMING : PRIMED;
    return true;
}

static double pause_purge(struct ram_travel *travel, struct segment *segment, double most_mm3)
{
    segment->dwell_s = fmin(travel->owed_s, most_mm3 / segment->flow_mm3_s);
    travel->owed_s = 0;
    return segment->dwell_s * segment->flow_mm3_s;
}

double ram_travel_purge(struct ram_travel *travel, struct segment *segment, double flow_mm3_s,
                        double most_mm3)
{
    segment->flow_mm3_s = flow_mm3_s;
    segment->level = level_for_flow(&travel->plant, flow_mm3_s);
    if (travel->owed_s > 0)
        return pause_purge(travel, segment, most_mm3);
    struct aim aim = aim_for(travel, segment, segment->level);
    const struct ram_spec *lead = &travel->nozzle->specs[aim.lead];
    double feed_mm_s = flow_mm3_s * aim.share[aim.lead] / lead->displacement_mm2;
    double slowest_mm_s = travel->limits->ram_slowest_mm_s[travel->nozzle->first_ram + aim.lead];
    double piece_s = feed_mm_s >= slowest_mm_s
                         ? PURGE_PIECE_S
                         : fmax(PULSE_S, PULSE_STEPS * lead->encoder_mm / feed_mm_s);
    double volume_mm3 = most_mm3 / fmax(round(most_mm3 / (flow_mm3_s * piece_s)), 1);
    double duration_s = volume_mm3 / flow_mm3_s;
    mix_in(travel, volume_mm3);
    for (int i = 0; i < travel->plant.count; i++) {
        double lost_mm = lose_mm(&travel->plant.rams[i], volume_mm3 * aim.share[i], duration_s);
        move_ram(travel, segment, i, positive(motor_mm(&travel->plant, i, aim.force_n[i], lost_mm)),
                 lost_mm);
    }
    segment_of_rams_alone(segment, travel->limits,
                          fmax(segment_ram_mm(segment) / duration_s, slowest_mm_s));
    travel->speed_mm_s = 0;
    if (segment->dwell_s > 0 && segment->dwell_s < 0.98 * duration_s) {
        travel->owed_s = duration_s - segment->dwell_s;
        return segment->dwell_s * flow_mm3_s;
    }
    segment->dwell_s = segment->dwell_s > 0 ? segment->dwell_s : duration_s;
    segment->flow_mm3_s = volume_mm3 / segment->dwell_s;
    return volume_mm3;
}

void ram_travel_rest(struct ram_travel *travel, double duration_s)
{
    struct plant *plant = &travel->plant;
    int steps = (int)clamp(ceil(duration_s / REST_STEP_S), 1, MOST_REST_STEPS);
    double step_s = duration_s / steps;
    for (int step = 0; step < steps; step++) {
        plant->rested = plant_rested(&plant->law, plant->rested, step_s, 0);
        double oozed_mm3 = plant_flow_mm3_s(plant, ram_travel_level(travel)) * step_s;
        for (int i = 0; i < plant->count; i++) {
            struct plant_ram *ram = &plant->rams[i];
            double most_mm3 = positive(plant_stored_mm(ram, ram->force_n)) * ram->area_mm2 / 4;
            plant_shift(ram, ram->position_mm,
                        lose_mm(ram, fmin(oozed_mm3 / plant->count, most_mm3), step_s));
        }
    }
    travel->speed_mm_s = 0;
}
