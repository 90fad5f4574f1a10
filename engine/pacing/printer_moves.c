#include "engine/pacing/printer_moves.h"

#include "engine/control/shared/controller.h"
#include "engine/control/shared/level.h"

#include <string.h>

/* Marlin merges a move of under 6 steps into the next, and a serial link carries 200 a second. */
#define LEAST_STEPS 6.2
#define LEAST_MOVE_S 0.0056

/* Nothing shows when a filling is softer than its fit, and oozes. So the rams back off further than
 * under a load cell, to these shares of the level of rest. */
#define REST_SHARE 0.85
#define DEEP_REST_SHARE 0.35
#define LONG_PAUSE_S 0.6

#define WAIT_PIECE_S 5.0
#define REPACE_S 2.0

enum { MOST_JOINED = 4096 };

void printer_moves_start(struct printer_moves *moves, const struct machine *machine,
                         const struct plan *plan, size_t move, double along_mm, double bead_mm)
{
    memset(moves, 0, sizeof *moves);
    moves->plan = plan;
    moves->limits = profile_machine_limits(machine);
    moves->move = move;
    moves->along_mm = along_mm;
    moves->bead_mm = bead_mm;
    moves->nozzle = -1;
    pacer_start(&moves->pacer, plan, &moves->limits);
    pacer_for_printer(&moves->pacer, LEAST_STEPS / machine->gantry.steps_per_mm);
}

static bool is_over(const struct printer_moves *moves)
{
    return moves->move >= moves->plan->count;
}

/* Not to be read once the plan is over. */
static const struct move *next_move(const struct printer_moves *moves)
{
    return &moves->plan->moves[moves->move];
}

static bool goes_on_with(const struct printer_moves *moves, enum move_kind kind)
{
    const struct move *move = next_move(moves);
    return !is_over(moves) && move->kind == kind && move->nozzle == moves->nozzle;
}

bool printer_moves_at_bead(const struct printer_moves *moves)
{
    return moves->doing == PRINTER_RESTING && goes_on_with(moves, MOVE_BEAD);
}

static void advance(struct printer_moves *moves, double by, bool finished)
{
    moves->along_mm = finished ? 0 : moves->along_mm + by;
    moves->move += finished;
}

static void find_place(const struct printer_moves *moves, double at_mm[AXES])
{
    const struct move *move = next_move(moves);
    plan_place_before(moves->plan, moves->move, at_mm);
    if (is_over(moves) || !(moves->along_mm > 0) || move->kind == MOVE_WAIT ||
        move->kind == MOVE_PURGE)
        return;
    double share = fmin(moves->along_mm / plan_length_mm(moves->plan, moves->move), 1);
    for (int axis = 0; axis < AXES; axis++)
        at_mm[axis] += (move->to_mm[axis] - at_mm[axis]) * share;
}

/* The air leaves with the paste, so strokes get shorter as a syringe empties. */
static void update_pacer(struct printer_moves *moves, const struct ram_travel *travel)
{
    struct paste pastes[MAX_RAMS] = {0};
    for (int i = 0; i < travel->plant.count; i++)
        pastes[i] = plant_paste(&travel->plant, i);
    pacer_take_pastes(&moves->pacer, travel->nozzle, pastes);
    moves->paced_s = moves->now_s;
}

/* Returns whether the segment does anything, as do the functions below. */
static bool stroke_to(struct printer_moves *moves, struct segment *segment, double level)
{
    struct ram_travel *travel = &moves->travels[moves->nozzle];
    if (!travel->nozzle)
        return false;
    ram_travel_stroke(travel, segment, level);
    return segment->dwell_s > 0;
}

static double purge_flow_mm3_s(const struct ram_travel *travel, const struct bead_scale *scale)
{
    return fmin(travel->plant.working_mm3_s * scale->flow_share, scale->max_flow_mm3_s);
}

static bool open_bead(struct printer_moves *moves, const struct bead_scale *scale,
                      struct segment *segment)
{
    update_pacer(moves, &moves->travels[moves->nozzle]);
    pacer_open(&moves->pacer, moves->move, moves->along_mm, scale, moves->now_s, -INFINITY);
    moves->doing = PRINTER_LAYING;
    moves->opened_s = moves->now_s;
    moves->travels[moves->nozzle].priming = PRIMED;
    moves->laid = moves->pacer.brief = false;
    return stroke_to(moves, segment, moves->pacer.under_way.first_level);
}

static bool long_pause_ahead(const struct printer_moves *moves)
{
    double pause_s = 0;
    for (size_t i = moves->move; i < moves->plan->count && pause_s < LONG_PAUSE_S; i++) {
        const struct move *move = &moves->plan->moves[i];
        if (move->kind == MOVE_BEAD || move->kind == MOVE_PURGE)
            return false;
        pause_s += move->kind == MOVE_WAIT ? move->wait_s
                                           : plan_length_mm(moves->plan, i) / move->speed_mm_s;
    }
    return true;
}

static bool come_to_rest(struct printer_moves *moves, const struct bead_scale *scale,
                         struct segment *segment)
{
    struct ram_travel *travel = &moves->travels[moves->nozzle];
    if (moves->doing == PRINTER_PURGING) {
        update_pacer(moves, travel);
        pacer_close_purge(&moves->pacer, purge_flow_mm3_s(travel, scale), moves->now_s);
    } else {
        pacer_close(&moves->pacer, moves->now_s);
    }
    moves->doing = PRINTER_RESTING;
    travel->plant.rested = 0;
    double share = long_pause_ahead(moves) ? DEEP_REST_SHARE : REST_SHARE;
    return stroke_to(moves, segment, share * level_at_rest(&travel->plant));
}

/* Pieces that are too short for the printer are joined, which cuts the corner between them. */
static bool lay(struct printer_moves *moves, const struct bead_scale *scale,
                struct segment *segment)
{
    struct pacer *pacer = &moves->pacer;
    struct ram_travel *travel = &moves->travels[moves->nozzle];
    if (pacer_between_strokes(pacer) && moves->now_s > moves->paced_s + REPACE_S)
        update_pacer(moves, travel);
    double from_mm[AXES], length_mm = 0, volume_mm3 = 0, duration_s = 0, level = 0, left = 1;
    find_place(moves, from_mm);
    for (int count = 0; count < MOST_JOINED && goes_on_with(moves, MOVE_BEAD) &&
                        (length_mm < 0.999 * pacer->least_mm || duration_s < LEAST_MOVE_S);
         count++) {
        double left_mm = plan_length_mm(moves->plan, moves->move) - moves->along_mm;
        struct paced_piece piece = pacer_next(pacer, moves->move, moves->along_mm, scale);
        if (piece.length_mm > 0) {
            length_mm += piece.length_mm;
            volume_mm3 += piece.length_mm * piece.area_mm2;
            duration_s += piece.length_mm / piece.speed_mm_s;
            left = (piece.level == level ? left : 1) * (1 - piece.share);
            level = piece.level;
            moves->lost_s -=
                piece.length_mm / flow_limits_speed_mm_s(&pacer->limits, next_move(moves));
        }
        advance(moves, piece.length_mm, piece.length_mm >= left_mm);
    }
    moves->bead_mm += length_mm;
    moves->lost_s += duration_s;
    find_place(moves, segment->to_mm);
    double chord_mm = distance_mm(from_mm, segment->to_mm);
    if (!(chord_mm > 1e-6))
        return false;
    segment->speed_mm_s = chord_mm / duration_s;
    segment->area_mm2 = volume_mm3 / chord_mm;
    segment->from_rest = !moves->laid;
    moves->laid = true;
    ram_travel_lay(travel, segment, chord_mm, level, 1 - left);
    pacer->brief = ram_travel_is_fast(travel, segment);
    moves->now_s += duration_s;
    return true;
}

static bool purge(struct printer_moves *moves, const struct bead_scale *scale,
                  struct segment *segment)
{
    struct ram_travel *travel = &moves->travels[moves->nozzle];
    double flow_mm3_s = purge_flow_mm3_s(travel, scale);
    if (ram_travel_prime(travel, segment, scale->max_flow_mm3_s))
        return true;
    if (moves->doing != PRINTER_PURGING) {
        moves->doing = PRINTER_PURGING;
        moves->opened_s = moves->now_s;
        return stroke_to(moves, segment, level_for_flow(&travel->plant, flow_mm3_s));
    }
    double left_mm3 = next_move(moves)->purge_mm3 - moves->along_mm;
    double piece_mm3 = left_mm3 > 0 ? ram_travel_purge(travel, segment, flow_mm3_s, left_mm3) : 0;
    advance(moves, piece_mm3, piece_mm3 >= left_mm3 - 1e-6);
    return piece_mm3 > 0;
}

static void rest(struct printer_moves *moves, double duration_s)
{
    if (moves->travels[moves->nozzle].nozzle)
        ram_travel_rest(&moves->travels[moves->nozzle], duration_s);
}

/* A syringe that has let go creeps back, and its force rises again. */
static bool wait_out(struct printer_moves *moves, struct segment *segment)
{
    const struct ram_travel *travel = &moves->travels[moves->nozzle];
    double wait_s = next_move(moves)->wait_s, left_s = wait_s - moves->along_mm;
    bool unloads = wait_s > LONGEST_LOADED_WAIT_S;
    double rest_level = travel->nozzle ? level_at_rest(&travel->plant) : 0;
    double most = unloads && moves->along_mm == 0 ? DEEP_REST_SHARE / 2 : REST_SHARE;
    if (travel->nozzle && ram_travel_level(travel) > most * rest_level &&
        stroke_to(moves, segment, unloads ? 0 : DEEP_REST_SHARE * rest_level)) {
        advance(moves, segment->dwell_s, segment->dwell_s >= left_s);
        return true;
    }
    segment->dwell_s = left_s / fmax(ceil(left_s / WAIT_PIECE_S), 1);
    segment->unloaded = unloads;
    rest(moves, segment->dwell_s);
    advance(moves, segment->dwell_s, segment->dwell_s >= left_s);
    return segment->dwell_s > 0;
}

static bool travel_on(struct printer_moves *moves, struct segment *segment)
{
    double from_mm[AXES], unit[AXES];
    find_place(moves, from_mm);
    segment->speed_mm_s = next_move(moves)->speed_mm_s;
    point_of(next_move(moves)->to_mm, segment->to_mm);
    advance(moves, 0, true);
    double length_mm = distance_mm(from_mm, segment->to_mm);
    if (!(length_mm > 0))
        return false;
    for (int axis = 0; axis < AXES; axis++)
        unit[axis] = (segment->to_mm[axis] - from_mm[axis]) / length_mm;
    segment->speed_mm_s = fmin(segment->speed_mm_s, profile_along(moves->limits.speed_mm_s, unit));
    double duration_s = profile_plan(length_mm, 0, segment->speed_mm_s, 0,
                                     profile_accel_mm_s2(&moves->limits, unit))
                            .duration_s;
    rest(moves, duration_s);
    moves->now_s += duration_s;
    return true;
}

/* A nozzle that is left has all its force taken off. */
static bool change_nozzle(struct printer_moves *moves, struct segment *segment)
{
    bool moved = moves->nozzle >= 0 && stroke_to(moves, segment, 0);
    if (moves->nozzle >= 0)
        rest(moves, LONGEST_LOADED_WAIT_S);
    moves->nozzle = is_over(moves) ? -1 : next_move(moves)->nozzle;
    return moved;
}

static bool step(struct printer_moves *moves, const struct bead_scale *scale,
                 struct segment *segment)
{
    const struct move *move = next_move(moves);
    if (moves->doing != PRINTER_RESTING &&
        !goes_on_with(moves, moves->doing == PRINTER_LAYING ? MOVE_BEAD : MOVE_PURGE))
        return come_to_rest(moves, scale, segment);
    if (is_over(moves) || move->nozzle != moves->nozzle)
        return change_nozzle(moves, segment);
    if (move->kind == MOVE_WAIT)
        return wait_out(moves, segment);
    if (move->kind == MOVE_TRAVEL || !moves->travels[moves->nozzle].nozzle)
        return travel_on(moves, segment);
    if (move->kind == MOVE_PURGE)
        return purge(moves, scale, segment);
    return moves->doing == PRINTER_LAYING ? lay(moves, scale, segment)
                                          : open_bead(moves, scale, segment);
}

bool printer_moves_next(struct printer_moves *moves, const struct printer_order *order,
                        struct segment *segment)
{
    do {
        if (is_over(moves) && moves->nozzle < 0)
            return false;
        *segment = (struct segment){.nozzle = moves->nozzle < 0 ? 0 : moves->nozzle,
                                    .move = is_over(moves) ? NO_MOVE : moves->move,
                                    .along_mm = moves->along_mm,
                                    .bead_mm = moves->bead_mm};
        find_place(moves, segment->to_mm);
        if (order->mix)
            memcpy(segment->mix, order->mix, sizeof segment->mix);
        else if (!is_over(moves))
            move_mix(next_move(moves), segment->mix);
    } while (!step(moves, &order->scale, segment));
    moves->now_s += segment->dwell_s;
    if (segment_ram_mm(segment) > 0 && !segment_extrudes(segment) && moves->bead_mm > 0)
        moves->lost_s += segment->dwell_s;
    return true;
}
