/* Controls the volume laid for each mm of path. The pacer has planned the rams' strokes and the
 * gantry's speeds together. This runs those strokes, and holds the level of force between them. */
#include "engine/control/flow/ram_speeds.h"
#include "engine/control/flow/volume_error.h"
#include "engine/control/shared/level.h"

/* Taking an unknown paste for stiffer than it is would drive the force up to its limit. */
#define BOLDEST 2.0
#define CAUTION_SDS 2.5

#define PROBE_S 0.08
#define PROBE_STEPS 5.0
#define PROBE_LEVEL 0.08

/* A gantry trails its plan a little. Garcia (2012) measured a lag of 3 ms and a delay of 5 ms. */
#define GANTRY_LAG_S 0.0035

#define READ_AHEAD_S 0.4
#define MIX_AHEAD_S 0.3
#define PACE_CEILING 0.87    /* of the force limit */
#define PACE_SPEED 0.75      /* of the top speed */
#define PURGE_LEAD_SHARE 0.6 /* of a stroke, most of which gives no paste */
#define SETTLE_S 0.5

struct flow {
    struct volume_error volume_error;
    struct ram_speeds speeds;
    double mix[MAX_RAMS];
    double rest_level, purge_lead_s, probe_s;

    /* The stroke under way or next, and the first block of the queue that may hold a later one. */
    struct stroke_order order;
    double order_s; /* its start, on the queue's clock */
    uint64_t next_block;
};

_Static_assert(sizeof(struct flow) <= CONTROLLER_STATE_BYTES, "the state must fit");

/* How far ahead of the queue's clock this tick's command acts. In a slow loop, a stiff syringe's
 * flow runs ahead of a stroke that is spread evenly over the tick. */
static double lead_s(const struct control_input *input)
{
    const struct plant *plant = observer_plant(input->observer);
    double period_s = input->nozzle->period_s;
    double lead_s = observer_lead_s(input->observer) - GANTRY_LAG_S;
    if (!loop_is_slow(period_s))
        return lead_s;
    const struct plant_ram *ram = &plant->rams[0];
    double tau_s = plant->nozzle_n * plant_compliance_mm_n(ram, plant->nozzle_n) * ram->area_mm2 /
                   (plant->steepness * plant->working_mm3_s);
    return lead_s - period_s * (ram_speeds_mean_share(period_s / tau_s) - 0.5);
}

static const struct segment *segment_at(const struct control_input *input, double ahead_s,
                                        double *volume_mm3)
{
    struct motion_point point;
    motion_at(input->motion, ahead_s + lead_s(input), &point);
    if (volume_mm3)
        *volume_mm3 = point.volume_mm3[input->nozzle->index];
    return point.segment && point.segment->nozzle == input->nozzle->index ? point.segment : NULL;
}

/* Takes up any stroke that begins by that time. Until its block runs, a real gantry's reports may
 * still move its start. Returns whether there is a new one. */
static bool take_order(struct flow *flow, const struct control_input *input, double by_s)
{
    const struct motion *motion = input->motion;
    if (flow->next_block > motion->head + 1 && flow->next_block <= motion->tail) {
        const struct motion_block *own = motion_block(motion, flow->next_block - 1);
        if (stroke_order_s(&own->segment.stroke) > 0 && own->segment.stroke.lead_s > 0)
            flow->order_s = own->start_s - flow->order.lead_s;
    }
    if (flow->next_block < motion->head || flow->next_block > motion->tail)
        flow->next_block = motion->head;
    for (uint64_t number = flow->next_block; number < motion->tail; number++) {
        const struct motion_block *block = motion_block(motion, number);
        const struct stroke_order *order = &block->segment.stroke;
        if (!(stroke_order_s(order) > 0) || block->segment.nozzle != input->nozzle->index) {
            flow->next_block += flow->next_block == number && block->start_s <= by_s;
            if (block->segment.area_mm2 > 0 && block->start_s > by_s)
                return false;
            continue;
        }
        if (block->start_s - order->lead_s > by_s)
            return false;
        flow->order = *order;
        flow->order_s = block->start_s - order->lead_s;
        flow->next_block = number + 1;
        return true;
    }
    return false;
}

/* What the planned strokes ask of this tick. */
struct due {
    double share; /* of the way to the level; 0 if no stroke is under way */
    double level;
    bool rises;
};

/* In a slow loop, one stroke may end and the next begin within a tick. */
static struct due stroke_due(struct flow *flow, const struct control_input *input)
{
    double period_s = input->nozzle->period_s, now_s = input->motion->now_s + lead_s(input);
    struct stroke_order last = flow->order;
    bool unfinished = stroke_order_left(&last, now_s - flow->order_s) > 0;
    bool taken = take_order(flow, input, now_s + period_s);
    double left = stroke_order_left(&flow->order, now_s - flow->order_s);
    if (!(left > 0))
        return (struct due){0};
    double share = 1 - stroke_order_left(&flow->order, now_s + period_s - flow->order_s) / left;
    if (taken && unfinished)
        return (struct due){1, last.level + share * (flow->order.level - last.level), last.rises};
    return (struct due){share, flow->order.level, flow->order.rises};
}

/* Between beads the rams get ready for the next one's mix. */
static void take_mix(struct flow *flow, const struct control_input *input,
                     const struct segment *segment)
{
    if (input->nozzle->ram_count == 1)
        return;
    if (!segment || !segment_extrudes(segment))
        segment = segment_at(input, MIX_AHEAD_S, NULL);
    double total = 0;
    for (int i = 0; segment && segment_extrudes(segment) && i < input->nozzle->ram_count; i++)
        total += segment->mix[i];
    for (int i = 0; total > 0 && i < input->nozzle->ram_count; i++)
        flow->mix[i] = segment->mix[i] / total;
}

/* Paste that is asked for on the spot, as in a purge, comes with no planned level. */
static double level_to_hold(const struct flow *flow, const struct control_input *input,
                            const struct segment *segment)
{
    if (!segment || !segment_extrudes(segment)) {
        const struct segment *soon = segment_at(input, flow->purge_lead_s, NULL);
        segment = soon && soon->flow_mm3_s > 0 ? soon : segment;
    }
    if (segment && segment->level > 0)
        return segment->level;
    if (!segment || !segment_extrudes(segment))
        return flow->rest_level;
    double flow_mm3_s = segment->flow_mm3_s + segment->area_mm2 * segment->speed_mm_s;
    return level_for_flow(observer_plant(input->observer), flow_mm3_s);
}

/* A dip of level that a working load cell must show. */
static double probe(struct flow *flow, const struct control_input *input, bool laying)
{
    const struct ram_spec *spec = &input->nozzle->specs[0];
    const struct plant *plant = observer_plant(input->observer);
    if (flow->probe_s <= 0 && !(laying && observer_wants_stroke(input->observer)))
        return 0;
    double dip = fmax(PROBE_STEPS * spec->force_resolution_n / plant->nozzle_n, PROBE_LEVEL);
    if (flow->probe_s <= 0)
        flow->probe_s =
            PROBE_S + 2 * input->nozzle->period_s +
            level_stroke_s(spec, -plant_gap_mm(&plant->rams[0], (1 - dip) * plant->nozzle_n));
    flow->probe_s -= input->nozzle->period_s;
    return dip;
}

static double cautious(const struct control_input *input, double level)
{
    double caution = BOLDEST / (1 + CAUTION_SDS * observer_flow_sd(input->observer, 0));
    if (caution >= 1)
        return level;
    return fmin(level,
                fmax(level, 1) * pow(caution, 1 / observer_plant(input->observer)->steepness));
}

static void lay(struct flow *flow, const struct control_input *input, struct control_output *output)
{
    const struct plant *plant = observer_plant(input->observer);
    double wanted_mm3, shares[MAX_RAMS];
    const struct segment *segment = segment_at(input, 0, &wanted_mm3);
    take_mix(flow, input, segment);
    volume_error_update(&flow->volume_error, input, wanted_mm3, flow->mix, shares);

    struct due due = stroke_due(flow, input);
    bool planned = due.share > 0;
    double level = planned ? due.level : level_to_hold(flow, input, segment);
    level = cautious(input, level) * (1 + flow->volume_error.trim / plant->steepness);
    if (!planned)
        level -= probe(flow, input, segment && segment_extrudes(segment));
    struct aim aim;
    aim_at(&aim, input->nozzle, plant, shares, level);
    enum approach approach = !planned ? APPROACH_HOLD : due.rises ? APPROACH_RISE : APPROACH_FALL;
    ram_speeds_find(&flow->speeds, input, &aim, approach, due.share, output->speed_mm_s);

    /* What the load cells would read, were the flow just as planned. */
    for (int i = 0; i < plant->count; i++) {
        const struct plant_ram *ram = &plant->rams[i];
        double force_n = planned ? positive(ram->force_n) : aim.force_n[i];
        output->target_n[i] = positive(force_n + plant_seal_n(ram, force_n));
    }
}

/* The paste's share of a load on the cell, which bears the seal's friction too. The stroke to that
 * load changes the friction, so the answer lies between what it is now and what it would become. */
static double paste_share_n(const struct plant_ram *ram, double load_n)
{
    struct plant_ram moved = *ram;
    double now_n = plant_seal_n(ram, ram->force_n);
    moved.play_mm = moved.slack_mm = 0;
    plant_shift(&moved, ram->position_mm + plant_gap_mm(ram, load_n - now_n), 0);
    double stroke_n = moved.force_n - ram->force_n;
    double seal_n = plant_seal_n(&moved, moved.force_n) - now_n;
    return ram->force_n + (stroke_n != 0 ? square(stroke_n) / (stroke_n + seal_n) : 0);
}

/* All rams take the same force. */
static void follow(struct flow *flow, const struct control_input *input,
                   struct control_output *output)
{
    const struct nozzle *nozzle = input->nozzle;
    const struct plant *plant = observer_plant(input->observer);
    double then_s = input->reference_s + nozzle->period_s + observer_lead_s(input->observer);
    double force_n = paste_share_n(&plant->rams[0], reference_force_n(input->reference, then_s));
    double shares[MAX_RAMS] = {0};
    for (int i = 0; i < plant->count; i++) {
        shares[i] = 1.0 / plant->count;
        output->target_n[i] = reference_force_n(input->reference, input->reference_s);
    }
    struct aim aim;
    double level = force_n / (plant->nozzle_n * (1 + plant->lump));
    aim_at(&aim, nozzle, plant, shares, level);
    if (plant->count > 1 && aim.force_n[0] > 0)
        aim_at(&aim, nozzle, plant, shares, aim.level * force_n / aim.force_n[0]);
    for (int i = 1; i < plant->count; i++)
        aim.force_n[i] = aim.force_n[0];
    ram_speeds_find(&flow->speeds, input, &aim, APPROACH_TRACK, 0, output->speed_mm_s);
}

static void flow_start(void *state, const struct control_input *input)
{
    struct flow *flow = state;
    const struct plant *plant = observer_plant(input->observer);
    const struct plant_ram *ram = &plant->rams[0];
    *flow = (struct flow){.mix = {1}, .rest_level = level_at_rest(plant)};
    double stroke_mm = plant_stored_mm(ram, plant->nozzle_n) -
                       plant_stored_mm(ram, flow->rest_level * plant->nozzle_n);
    flow->purge_lead_s = PURGE_LEAD_SHARE * level_stroke_s(&input->nozzle->specs[0], stroke_mm);
    if (input->reference)
        return;
    double wanted_mm3;
    segment_at(input, 0, &wanted_mm3);
    volume_error_start(&flow->volume_error, input, wanted_mm3);
}

static void flow_step(void *state, const struct control_input *input, struct control_output *output)
{
    if (input->reference)
        follow(state, input, output);
    else
        lay(state, input, output);
}

static struct pacing flow_pace(const struct nozzle *nozzle, const struct paste *pastes,
                               double flow_mm3_s)
{
    double stroke_s = 0, most_mm3_s = INFINITY;
    for (int i = 0; i < nozzle->ram_count; i++) {
        const struct ram_spec *spec = &nozzle->specs[i];
        const struct paste *paste = &pastes[i];
        double most_n = PACE_CEILING * spec->max_force_n;
        double most_mm_s = fmin(paste_outflow_mm_s(paste, most_n - paste->grip * most_n),
                                PACE_SPEED * spec->max_speed_mm_s);
        double feed_mm_s = fmin(flow_mm3_s / spec->displacement_mm2, most_mm_s);
        double stroke_mm = paste_stored_mm(paste, paste_steady_force_n(paste, feed_mm_s));
        stroke_s = fmax(stroke_s, level_stroke_s(spec, stroke_mm + spec->traits.play_mm));
        most_mm3_s = fmin(most_mm3_s, most_mm_s * spec->displacement_mm2);
    }
    return (struct pacing){.ahead_s = fmax(READ_AHEAD_S, stroke_s + 3 * nozzle->period_s),
                           .max_flow_mm3_s = most_mm3_s,
                           .follows_rams = true,
                           .load_s = stroke_s + SETTLE_S};
}

const struct controller flow_controller = {
    .name = "flow",
    .summary = "volume per mm of path, with the gantry paced to the outflow of a learnt model",
    .pace = flow_pace,
    .start = flow_start,
    .step = flow_step,
};
