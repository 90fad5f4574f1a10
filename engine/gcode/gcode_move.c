/* The codes that move the tool or the feeders, and the rules for which moves lay a bead. */
#include "engine/gcode/gcode.h"

#include <math.h>
#include <string.h>

#define PLACE_BITS (LETTER_BIT('X') | LETTER_BIT('Y') | LETTER_BIT('Z'))
#define FEEDER_BITS (LETTER_BIT('E') | LETTER_BIT('A') | LETTER_BIT('B'))
#define CENTRE_BITS (LETTER_BIT('I') | LETTER_BIT('J') | LETTER_BIT('K') | LETTER_BIT('R'))
#define OTHER_AXIS_BITS (LETTER_BIT('C') | LETTER_BIT('U') | LETTER_BIT('V') | LETTER_BIT('W'))

/* Enough for ends and centres that were rounded to 0.01 mm or to 0.001 inch. */
#define ARC_TOLERANCE_MM 0.03
#define INCH_ARC_TOLERANCE_MM 0.075
#define MAX_ADVANCE_MM 1e12
#define MAX_DWELL_S 604800.0

static const char feeder_letters[FEEDERS] = {'E', 'A', 'B'};

void gcode_end_bead(struct gcode *gcode)
{
    gcode->by_e.in_bead = gcode->by_state.in_bead = false;
}

static bool follows_state(const struct gcode *gcode)
{
    return gcode->rule == RULE_FEED || gcode->rule == RULE_M101;
}

bool gcode_extrude(struct gcode *gcode, bool on, struct error *error)
{
    gcode->extruding = on;
    if (!on || gcode->rule >= RULE_M101)
        return true;
    gcode->rule = RULE_M101;
    return track_copy(&gcode->by_state, &gcode->by_e, error);
}

/* For a move in X or Y that carries E, A or B. */
static void lean_to_rule_e(struct gcode *gcode)
{
    if (gcode->rule == RULE_FEED || (gcode->rule == RULE_M101 && gcode->extruding)) {
        gcode->rule = gcode->extruding ? RULE_E : RULE_E_SO_FAR;
        track_clear(&gcode->by_state);
    }
}

static bool follow(struct track *track, bool lays, const struct track_move *move,
                   struct error *error)
{
    if (lays)
        return track_lay(track, move, error);
    track->in_bead = false;
    return true;
}

static bool differs(const struct track_move *move, int axis)
{
    return fabs(move->to_mm[axis] - move->from_mm[axis]) >= SAME_PLACE_MM;
}

static bool travel(struct gcode *gcode, struct track_move *move, bool fed, struct error *error)
{
    bool across = move->arc || differs(move, AXIS_X) || differs(move, AXIS_Y);
    if (!across && !differs(move, AXIS_Z))
        return true;
    if (across && fed)
        lean_to_rule_e(gcode);
    bool by_e = across && fed && (move->e_mm > 0 || (gcode->extruding && move->e_mm == 0));
    bool by_state = gcode->rule == RULE_FEED ? gcode->motion != MODE_RAPID : gcode->extruding;
    if (move->e_mm < 0)
        move->e_mm = 0;
    move->style.line = gcode->line;
    move->style.speed_mm_s = gcode->other_feed ? 0 : (float)gcode->speed_mm_s;
    tool_mixes_mark(&gcode->mixes, &move->style);
    return follow(&gcode->by_e, by_e, move, error) &&
           (!follows_state(gcode) || follow(&gcode->by_state, by_e || by_state, move, error));
}

/* One feeder may advance while the other draws back, and then only the advance counts. */
static bool feed(struct gcode *gcode, const struct words *words, double *e_mm, struct error *error)
{
    double ahead_mm = 0;
    double back_mm = 0;
#pragma GCC unroll 3
    for (int i = 0; i < FEEDERS; i++) {
        if (!words_have(words, feeder_letters[i]))
            continue;
        double mm = words_value(words, feeder_letters[i], 0) * gcode->unit_mm;
        bool relative = gcode->relative || gcode->relative_e;
        double advance_mm = relative ? mm : mm - gcode->fed_mm[i];
        if (!(fabs(advance_mm) <= MAX_ADVANCE_MM))
            return error_set(error, "%c is out of range", feeder_letters[i]);
        gcode->fed_mm[i] = relative ? gcode->fed_mm[i] + mm : mm;
        *(advance_mm > 0 ? &ahead_mm : &back_mm) += advance_mm;
    }
    *e_mm = ahead_mm > 0 ? ahead_mm : back_mm;
    return true;
}

static bool solve_arc(const struct gcode *gcode, const struct words *words,
                      const struct track_move *move, struct arc *arc, struct error *error)
{
    struct arc_order order = {
        .from_mm = move->from_mm,
        .to_mm = move->to_mm,
        .normal = gcode->normal,
        .clockwise = gcode->motion == MODE_CLOCKWISE,
        .by_radius = words_have(words, 'R'),
        .radius_mm = words_value(words, 'R', 0) * gcode->unit_mm,
        .turns = words_value(words, 'P', 1),
        .tolerance_mm = gcode->unit_mm > 1 ? INCH_ARC_TOLERANCE_MM : ARC_TOLERANCE_MM,
    };
    bool by_centre = false;
    for (int axis = 0; axis < AXES; axis++) {
        bool given = words_have(words, 'I' + axis);
        by_centre |= given && axis != gcode->normal;
        order.centre_mm[axis] = words_value(words, 'I' + axis, 0) * gcode->unit_mm +
                                (gcode->absolute_centres && given ? 0 : move->from_mm[axis]);
    }
    if (by_centre == order.by_radius)
        return error_set(error, "an arc needs either its centre (%c, %c) or its radius (R)",
                         'I' + (gcode->normal == AXIS_X), 'K' - (gcode->normal == AXIS_Z));
    if (order.turns < 1 || order.turns != floor(order.turns))
        return error_set(error, "an arc's P must be a whole number of turns, from 1");
    return arc_solve(arc, &order, error);
}

static bool check_words(const struct gcode *gcode, uint32_t given, struct error *error)
{
    if (given & OTHER_AXIS_BITS)
        return error_set(error, "the axes C, U, V and W are not supported");
    if ((given & LETTER_BIT('E')) && (given & FEEDER_BITS) != LETTER_BIT('E'))
        return error_set(error, "a move has E and also A or B; for a mixture use M165");
    if (gcode->motion == MODE_NONE)
        return error_set(error, "a place is given before any G0, G1, G2 or G3");
    if (gcode->motion < MODE_CLOCKWISE && (given & CENTRE_BITS))
        return error_set(error, "I, J, K and R belong to arcs (G2, G3), not to straight moves");
    return true;
}

bool gcode_move(struct gcode *gcode, const struct words *words, struct error *error)
{
    uint32_t given = words->valued;
    if (!(given & (PLACE_BITS | FEEDER_BITS | CENTRE_BITS | OTHER_AXIS_BITS)))
        return true;
    struct track_move move = {0};
    struct arc arc;
#pragma GCC unroll 3
    for (int axis = 0; axis < AXES; axis++) {
        double mm = words_value(words, 'X' + axis, 0) * gcode->unit_mm;
        bool absolute = !gcode->relative && words_have(words, 'X' + axis);
        move.from_mm[axis] = gcode->at_mm[axis];
        move.to_mm[axis] = gcode->at_mm[axis] = absolute ? mm : gcode->at_mm[axis] + mm;
    }
    if (!check_words(gcode, given, error) || !track_check_place(move.to_mm, error) ||
        !feed(gcode, words, &move.e_mm, error))
        return false;
    if (gcode->motion >= MODE_CLOCKWISE && (given & (PLACE_BITS | CENTRE_BITS))) {
        if (!solve_arc(gcode, words, &move, &arc, error))
            return false;
        move.arc = &arc;
    }
    return travel(gcode, &move, given & FEEDER_BITS, error);
}

bool gcode_rename(struct gcode *gcode, const struct words *words, struct error *error)
{
    bool all = !(words->valued & (PLACE_BITS | FEEDER_BITS | OTHER_AXIS_BITS));
    for (int i = 0; i < FEEDERS; i++)
        if (all || words_have(words, feeder_letters[i]))
            gcode->fed_mm[i] = words_value(words, feeder_letters[i], 0) * gcode->unit_mm;
    for (int axis = 0; axis < AXES; axis++) {
        double mm = words_value(words, 'X' + axis, 0) * gcode->unit_mm;
        if (!all && !words_have(words, 'X' + axis))
            continue;
        if (fabs(mm - gcode->at_mm[axis]) >= SAME_PLACE_MM)
            gcode_end_bead(gcode);
        gcode->at_mm[axis] = mm;
    }
    return track_check_place(gcode->at_mm, error);
}

void gcode_home(struct gcode *gcode, const struct words *words)
{
    for (int axis = 0; axis < AXES; axis++)
        if (!(words->named & PLACE_BITS) || (words->named & LETTER_BIT('X' + axis)))
            gcode->at_mm[axis] = 0;
    gcode_end_bead(gcode);
}

bool gcode_dwell(struct gcode *gcode, const struct words *words, struct error *error)
{
    double dwell_s = words_value(words, 'S', words_value(words, 'X', 0));
    if (words_have(words, 'P') && !words_have(words, 'S'))
        dwell_s = words_value(words, 'P', 0) / 1000;
    if (!(dwell_s >= 0 && dwell_s <= MAX_DWELL_S))
        return error_set(error, "a dwell must be from 0 s to a week, not %g s", dwell_s);
    return track_dwell(&gcode->by_e, dwell_s, gcode->line, error) &&
           track_dwell(&gcode->by_state, dwell_s, gcode->line, error);
}
