#include "engine/pacing/pacer.h"

#include "engine/control/shared/level.h"
#include "engine/pacing/printer_stroke.h"

#include <string.h>

#define PIECE_S 0.4
#define LEAST_PEAK_S 0.12  /* a shorter one between corners would only wear the screw */
#define SLIVER_SHARE 0.002 /* of a grain */
#define NEW_MODEL_SHARE 0.015
#define LONG_WAIT_S 2.0
#define DEEP_REST_SHARE 0.6

/* The paste's stiffening is planned for in steps that each add this share to its force, and for as
 * long as it costs this share of the flow. */
#define STIFFENING_STEP 0.003
#define STIFFENED_FLOW 0.008
#define STIFFENED_SLICE 0.4 /* of the volume that breaks it down */

/* A gantry slows for a corner more briskly than any ram can follow, and the flow is cut there until
 * the surplus is small. A ram that takes long to halve the flow is allowed more, or it would cost
 * too much time. */
#define LEAST_SURPLUS 0.005
#define SURPLUS_PER_S 0.11
#define MOST_SURPLUS 0.07
enum { HALF_FLOW = -35 };

enum { REST = LOWEST_RUNG - 1, DEEP_REST = LOWEST_RUNG - 2 };

/* In rungs, between the peaks that are tried. */
enum { PEAK_STEP = 6 };

void pacer_start(struct pacer *pacer, const struct plan *plan, const struct motion_limits *gantry)
{
    memset(pacer, 0, sizeof *pacer);
    pacer->limits.plan = plan;
    pacer->limits.gantry = *gantry;
    pacer->rung = REST;
    pacer->stopped_s = pacer->ready_s = -INFINITY;
}

void pacer_for_printer(struct pacer *pacer, double least_mm)
{
    pacer->least_mm = least_mm;
}

static struct stroke_end end_of(const struct pacer *pacer, int rung)
{
    const struct plant *plant = &pacer->model.plant;
    if (rung <= REST)
        return (struct stroke_end){level_at_rest(plant) * (rung == REST ? 1 : DEEP_REST_SHARE), 0};
    double flow_mm3_s = flow_limits_flow_mm3_s(&pacer->limits, rung);
    return (struct stroke_end){level_for_flow(plant, flow_mm3_s), flow_mm3_s};
}

static void move_to(struct pacer *pacer, int rung)
{
    const struct plant *plant = &pacer->model.plant;
    pacer->rung = rung;
    pacer->end = end_of(pacer, rung);
    pacer->level_per_mm3_s =
        paste_gain_n_s_mm(&plant->law, pacer->end.level) / plant->working_mm3_s;
}

/* It lasts until the next call. Only a stroke from rest meets paste that has stiffened much. */
static const struct stroke_plan *stroke(struct pacer *pacer, int from, int to)
{
    double stiffening = pacer->model.plant.law.stiffening;
    int rested = from <= REST ? (int)lround(pacer->rested * stiffening / STIFFENING_STEP) : 0;
    struct kept_stroke *kept =
        &pacer->kept[((unsigned)from * 37U + (unsigned)to * 11U + (unsigned)rested * 5U) %
                     KEPT_STROKES];
    if (kept->from == from && kept->to == to && kept->rested == rested &&
        kept->model_number == pacer->model_number)
        return &kept->plan;
    *kept = (struct kept_stroke){from, to, rested, .model_number = pacer->model_number};
    struct stroke_end start = end_of(pacer, from);
    double start_rested = from > REST ? level_steady_rested(&pacer->model.plant, start.flow_mm3_s)
                          : rested    ? rested * STIFFENING_STEP / stiffening
                                      : 0;
    if (pacer->least_mm > 0)
        printer_stroke_make(&kept->plan, &pacer->model, start, end_of(pacer, to), start_rested);
    else
        stroke_plan_make(&kept->plan, &pacer->model, start, end_of(pacer, to), start_rested);
    return &kept->plan;
}

static bool near(double value, double other)
{
    return fabs(value - other) <= NEW_MODEL_SHARE * other;
}

void pacer_take_pastes(struct pacer *pacer, const struct nozzle *nozzle, const struct paste *pastes)
{
    struct stroke_model model;
    stroke_model_init(&model, nozzle, pastes, pacer->limits.gantry.accel_mm_s2[AXIS_X]);
    if (pacer->least_mm > 0)
        printer_stroke_limits(&model, nozzle, pacer->least_mm);
    const struct plant *was = &pacer->model.plant, *is = &model.plant;
    if (pacer->model_number > 0 && nozzle->index == pacer->nozzle &&
        near(is->nozzle_n * plant_compliance_mm_n(&is->rams[0], is->nozzle_n),
             was->nozzle_n * plant_compliance_mm_n(&was->rams[0], was->nozzle_n)))
        return;
    if (nozzle->index != pacer->nozzle)
        pacer->stopped_s = -INFINITY;
    pacer->model = model;
    pacer->model_number++;
    pacer->nozzle = nozzle->index;
    pacer->limits.working_mm3_s = is->working_mm3_s;
    pacer->limits.width_mm = nozzle->contents[0].recipe.process.bead_width_mm;
    move_to(pacer, pacer->rung);
    double dip_s = stroke_order_s(&stroke(pacer, 0, HALF_FLOW)->order);
    pacer->limits.corner_surplus = fmin(LEAST_SURPLUS + SURPLUS_PER_S * dip_s, MOST_SURPLUS);
}

static double sliver_mm3(const struct pacer *pacer)
{
    return SLIVER_SHARE * pacer->model.grain_mm3;
}

/* The next fall that the rams must make. */
struct due_fall {
    double spare_mm3; /* until it must begin */
    int rung;
    struct flow_limit *limit; /* NULL for the bead's end */
};

/* From a rung at a volume, with the limits from the first on. */
static struct due_fall next_fall(struct pacer *pacer, int rung, double at_mm3, unsigned first)
{
    struct flow_limits *limits = &pacer->limits;
    double longest_mm3 = stroke(pacer, rung, REST)->volume_mm3;
    struct due_fall due = {limits->read_mm3 - at_mm3 - longest_mm3, REST, NULL};
    if (!limits->ended)
        due.spare_mm3 = INFINITY;
    for (unsigned i = first; i < limits->count; i++) {
        struct flow_limit *limit = flow_limit_at(limits, i);
        if (limit->at_mm3 - at_mm3 - 2 * longest_mm3 > due.spare_mm3)
            break;
        if (limit->through > rung - LEAST_CHANGE)
            continue;
        double spare_mm3 = limit->at_mm3 - at_mm3 - stroke(pacer, rung, limit->through)->volume_mm3;
        if (spare_mm3 < due.spare_mm3)
            due = (struct due_fall){spare_mm3, limit->through, limit};
    }
    return due;
}

static bool may_rise_to(struct pacer *pacer, int rung)
{
    double top_mm3 = pacer->at_mm3 + stroke(pacer, pacer->rung, rung)->volume_mm3;
    double least_mm3 = pacer->rung > REST ? LEAST_PEAK_S * pacer->end.flow_mm3_s : 0;

    /* A printer needs a move of even flow, in which its ram turns round. */
    if (pacer->least_mm > 0)
        least_mm3 = fmax(least_mm3, 2 * pacer->model.least_mm3);
    return next_fall(pacer, rung, top_mm3, 0).spare_mm3 >= least_mm3;
}

/* The highest rung that leaves room to come down again. From rest the rams must rise somewhere. */
static int peak_rung(struct pacer *pacer)
{
    int ceiling = pacer->limits.ceiling, rung = pacer->rung;
    if (ceiling < rung + LEAST_CHANGE && rung > REST)
        return rung;
    if (may_rise_to(pacer, ceiling))
        return ceiling;
    int low = 0, high = (ceiling - (rung > REST ? rung + PEAK_STEP / 2 : LOWEST_RUNG)) / PEAK_STEP;
    if (high < 1 || !may_rise_to(pacer, ceiling - high * PEAK_STEP))
        return rung > REST ? rung : ceiling - high * PEAK_STEP;
    while (high - low > 1) {
        int middle = (low + high) / 2;
        *(may_rise_to(pacer, ceiling - middle * PEAK_STEP) ? &high : &low) = middle;
    }
    return ceiling - high * PEAK_STEP;
}

static void begin(struct pacer *pacer, bool even)
{
    pacer->slice = 0;
    pacer->slice_left_mm3 = pacer->under_way.slices[0].volume_mm3;
    pacer->even = even;
}

/* A fall to rest is stretched to end with the bead, whatever rounding has gone before. */
static void begin_stroke(struct pacer *pacer, int rung)
{
    struct stroke_plan *plan = &pacer->under_way;
    *plan = *stroke(pacer, pacer->rung, rung);
    if (plan->count == 0)
        plan->slices[plan->count++] =
            (struct slice){plan->volume_mm3 = (float)sliver_mm3(pacer),
                           (float)fmax(pacer->end.flow_mm3_s, end_of(pacer, rung).flow_mm3_s), 0};
    double stretch = rung == REST ? (pacer->limits.read_mm3 - pacer->at_mm3) / plan->volume_mm3 : 1;
    for (int i = 0; i < plan->count; i++)
        plan->slices[i].volume_mm3 *= (float)positive(stretch);
    if (pacer->rung <= REST || rung == REST)
        pacer->rested = fmax(plan->rested, pacer->rung > REST ? pacer->rested : 0);
    move_to(pacer, rung);
    pacer->settled_mm3 = pacer->at_mm3 + plan->volume_mm3 + plan->after_s * pacer->end.flow_mm3_s;
    begin(pacer, false);
}

/* Paste that has stiffened at rest flows slowly at first, and the gantry goes with it. */
static void begin_cruise(struct pacer *pacer, double volume_mm3)
{
    const struct plant *plant = &pacer->model.plant;
    double flow_mm3_s = pacer->end.flow_mm3_s;
    double steady = level_steady_rested(plant, flow_mm3_s);
    bool stiff =
        (pacer->rested - steady) * plant->law.stiffening * plant->steepness > STIFFENED_FLOW;
    if (stiff) {
        volume_mm3 = fmin(volume_mm3, fmax(STIFFENED_SLICE * plant->law.stiffening_mm3,
                                           pacer->model.grain_mm3 / 4));
        double rested =
            plant_rested(&plant->law, pacer->rested, volume_mm3 / flow_mm3_s / 2, volume_mm3 / 2);
        flow_mm3_s = plant->working_mm3_s *
                     paste_outflow_mm_s(&plant->law,
                                        pacer->end.level / (1 + plant->law.stiffening * rested));
        flow_mm3_s = fmax(flow_mm3_s, pacer->end.flow_mm3_s / 20);
    }
    pacer->rested = plant_rested(&plant->law, pacer->rested, volume_mm3 / flow_mm3_s, volume_mm3);
    pacer->under_way =
        (struct stroke_plan){.count = 1, .slices = {{(float)volume_mm3, (float)flow_mm3_s, 0}}};
    begin(pacer, !stiff && pacer->rung == pacer->limits.ceiling);
    pacer->slice_left_mm3 = volume_mm3;
}

/* Two strokes take longer than one. So a limit is passed over if it would leave too little room to
 * get down to a lower one behind it. */
static struct due_fall fall_to_make(struct pacer *pacer)
{
    for (;;) {
        struct due_fall due = next_fall(pacer, pacer->rung, pacer->at_mm3, 0);
        if (due.spare_mm3 > sliver_mm3(pacer) || !due.limit)
            return due;
        double end_mm3 = pacer->at_mm3 + stroke(pacer, pacer->rung, due.rung)->volume_mm3;
        if (next_fall(pacer, due.rung, end_mm3, 0).spare_mm3 > -sliver_mm3(pacer))
            return due;
        due.limit->through = NO_LIMIT;
    }
}

static void read_ahead(struct pacer *pacer)
{
    struct flow_limits *limits = &pacer->limits;
    double at_mm3 = pacer->at_mm3 + 2 * sliver_mm3(pacer);
    flow_limits_advance(limits, at_mm3, at_mm3);
    int top = limits->ceiling > pacer->rung ? limits->ceiling : pacer->rung;
    double piece_mm3 = PIECE_S * flow_limits_flow_mm3_s(limits, top);
    flow_limits_advance(limits, at_mm3,
                        at_mm3 + piece_mm3 + 4 * stroke(pacer, top, REST)->volume_mm3);
}

static void decide(struct pacer *pacer)
{
    struct flow_limits *limits = &pacer->limits;
    read_ahead(pacer);
    double settling_mm3 = pacer->settled_mm3 - pacer->at_mm3;
    bool settling = pacer->rung > REST && settling_mm3 > sliver_mm3(pacer);
    int peak = settling ? pacer->rung : peak_rung(pacer);
    if (peak > pacer->rung) {
        begin_stroke(pacer, peak);
        return;
    }
    struct due_fall due = fall_to_make(pacer);
    if (due.spare_mm3 <= sliver_mm3(pacer)) {
        begin_stroke(pacer, due.rung);
    } else if (pacer->rung >= limits->ceiling + LEAST_CHANGE &&
               next_fall(pacer, limits->ceiling,
                         pacer->at_mm3 + stroke(pacer, pacer->rung, limits->ceiling)->volume_mm3, 0)
                       .spare_mm3 >= 0) {
        begin_stroke(pacer, limits->ceiling);
    } else {
        double piece_mm3 = PIECE_S * pacer->end.flow_mm3_s;
        double volume_mm3 = due.spare_mm3 < 2 * piece_mm3
                                ? due.spare_mm3 / ceil(due.spare_mm3 / piece_mm3)
                                : piece_mm3;
        if (limits->count > 0)
            volume_mm3 = fmin(volume_mm3, flow_limit_at(limits, 0)->at_mm3 - pacer->at_mm3);
        begin_cruise(pacer, settling ? fmin(volume_mm3, settling_mm3) : volume_mm3);
    }
}

bool pacer_between_strokes(const struct pacer *pacer)
{
    return pacer->slice >= pacer->under_way.count;
}

static void read_from(struct pacer *pacer, size_t move, double along_mm,
                      const struct bead_scale *scale)
{
    pacer->limits.scale = *scale;
    flow_limits_start(&pacer->limits, move, along_mm);
    pacer->settled_mm3 -= pacer->at_mm3;
    pacer->at_mm3 = 0;
}

double pacer_open(struct pacer *pacer, size_t move, double along_mm, const struct bead_scale *scale,
                  double now_s, double soonest_s)
{
    if (pacer->rung > REST)
        move_to(pacer, REST);
    double rest_s = fmin(positive(fmax(now_s, pacer->ready_s) - pacer->stopped_s), 1e6);
    pacer->rested = plant_rested(&pacer->model.plant.law, pacer->rested, rest_s, 0);
    read_from(pacer, move, along_mm, scale);
    decide(pacer);
    return positive(fmax(pacer->ready_s, soonest_s) + pacer->under_way.order.lead_s - now_s);
}

static bool same_scale(const struct bead_scale *a, const struct bead_scale *b)
{
    return a->flow_share == b->flow_share && a->speed_share == b->speed_share &&
           (a->max_flow_mm3_s == b->max_flow_mm3_s || near(a->max_flow_mm3_s, b->max_flow_mm3_s));
}

static double stroke_left(const struct pacer *pacer)
{
    const struct stroke_plan *plan = &pacer->under_way;
    if (pacer->slice >= plan->count)
        return plan->slices[plan->count - 1].left;
    const struct slice *slice = &plan->slices[pacer->slice];
    double before = pacer->slice ? slice[-1].left : plan->first_left;
    double left = slice->volume_mm3 > 0 ? pacer->slice_left_mm3 / slice->volume_mm3 : 0;
    return slice->left + (before - slice->left) * clamp(left, 0, 1);
}

/* A printer's piece may reach into the next slices. */
static double mean_flow_mm3_s(const struct pacer *pacer, double volume_mm3)
{
    const struct stroke_plan *plan = &pacer->under_way;
    double duration_s = 0, left_mm3 = volume_mm3;
    for (int i = pacer->slice; left_mm3 > 0; i++) {
        double own_mm3 = i == pacer->slice ? pacer->slice_left_mm3 : plan->slices[i].volume_mm3;
        own_mm3 = i + 1 == plan->count ? left_mm3 : clamp(own_mm3, 0, left_mm3);
        duration_s += own_mm3 / plan->slices[i].flow_mm3_s;
        left_mm3 -= own_mm3;
    }
    return volume_mm3 / duration_s;
}

/* Neither the piece nor what it leaves of its move may be too short for the printer. */
static void size_for_printer(const struct pacer *pacer, struct paced_piece *piece, double left_mm,
                             bool last)
{
    double least_mm3 = pacer->least_mm * piece->area_mm2;
    bool brief = pacer->brief && pacer->under_way.first_left == 0;
    double most_mm3 = brief ? PRINTER_SLICE_S * piece->speed_mm_s * piece->area_mm2 : INFINITY;
    double piece_mm3 = fmax(fmin(pacer->slice_left_mm3, most_mm3), least_mm3);
    bool whole = last || left_mm * piece->area_mm2 < piece_mm3 + fmax(sliver_mm3(pacer), least_mm3);
    piece->length_mm = whole ? left_mm : piece_mm3 / piece->area_mm2;
    if (pacer->under_way.count > 1)
        piece->speed_mm_s =
            mean_flow_mm3_s(pacer, piece->length_mm * piece->area_mm2) / piece->area_mm2;
}

struct paced_piece pacer_next(struct pacer *pacer, size_t move, double along_mm,
                              const struct bead_scale *scale)
{
    struct flow_limits *limits = &pacer->limits;
    struct stroke_plan *plan = &pacer->under_way;
    double left_mm = plan_length_mm(limits->plan, move) - along_mm;
    if (!(left_mm > 0))
        return (struct paced_piece){0};
    if (pacer_between_strokes(pacer)) {
        if (!same_scale(scale, &limits->scale))
            read_from(pacer, move, along_mm, scale);
        decide(pacer);
    }
    const struct move *own = &limits->plan->moves[move];
    struct paced_piece piece = {.area_mm2 = flow_limits_area_mm2(limits, own),
                                .level = pacer->end.level};
    piece.speed_mm_s = plan->slices[pacer->slice].flow_mm3_s / piece.area_mm2;
    if (pacer->even) {
        piece.speed_mm_s = fmin(flow_limits_speed_mm_s(limits, own), 1.05 * piece.speed_mm_s);
        piece.level +=
            (piece.speed_mm_s * piece.area_mm2 - pacer->end.flow_mm3_s) * pacer->level_per_mm3_s;
    }
    bool last = pacer->rung == REST && pacer->slice + 1 == plan->count;
    double left_before = 0;
    if (pacer->least_mm > 0) {
        left_before = stroke_left(pacer);
        size_for_printer(pacer, &piece, left_mm, last);
    } else {
        bool whole = last || left_mm * piece.area_mm2 < pacer->slice_left_mm3 + sliver_mm3(pacer);
        piece.length_mm = whole ? left_mm : pacer->slice_left_mm3 / piece.area_mm2;
    }
    piece.stroke = plan->order;
    plan->order = (struct stroke_order){0};
    pacer->at_mm3 += piece.length_mm * piece.area_mm2;
    pacer->slice_left_mm3 -= piece.length_mm * piece.area_mm2;
    while (!last && pacer->slice_left_mm3 < sliver_mm3(pacer) && ++pacer->slice < plan->count) {
        pacer->slice_left_mm3 += plan->slices[pacer->slice].volume_mm3;
        last = pacer->rung == REST && pacer->slice + 1 == plan->count;
    }
    piece.share = left_before > 0 ? 1 - stroke_left(pacer) / left_before : 1;
    return piece;
}

/* A bead that is cut short leaves the rams to come down unplanned, while the gantry stands. */
double pacer_close(struct pacer *pacer, double now_s)
{
    double wait_s = 0, after_s = pacer->under_way.after_s;
    if (pacer->rung > REST) {
        const struct stroke_plan *fall = stroke(pacer, pacer->rung, REST);
        after_s = fall->after_s;
        wait_s = positive(stroke_order_s(&fall->order) - after_s);
        move_to(pacer, REST);
    }
    pacer->under_way.count = 0;
    pacer->stopped_s = now_s + wait_s;
    pacer->ready_s = pacer->stopped_s + after_s;
    return wait_s;
}

double pacer_close_purge(struct pacer *pacer, double flow_mm3_s, double now_s)
{
    pacer->rung = flow_limits_rung(&pacer->limits, flow_mm3_s);
    pacer->rested = 0;
    return pacer_close(pacer, now_s);
}

void pacer_wait(struct pacer *pacer, double wait_s, double now_s)
{
    if (wait_s < LONG_WAIT_S || pacer->rung != REST || pacer->model_number == 0)
        return;
    const struct stroke_plan *fall = stroke(pacer, REST, DEEP_REST);
    pacer->ready_s = fmax(pacer->ready_s, now_s) + stroke_order_s(&fall->order) +
                     2 * sqrt(pacer->model.plant.rams[0].play_mm / pacer->model.accel_mm_s2);
    move_to(pacer, DEEP_REST);
}

void pacer_delay(struct pacer *pacer, double ready_s)
{
    pacer->ready_s = fmax(pacer->ready_s, ready_s);
}

double pacer_resting_level(const struct pacer *pacer)
{
    return pacer->rung == DEEP_REST ? pacer->end.level : 0;
}
