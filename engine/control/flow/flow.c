/* Controls the volume laid for each mm of path. */
#include "engine/base/maths.h"
#include "engine/control/flow/flow_timing.h"
#include "engine/control/flow/volume_error.h"

#define MOST_OWED_S 0.04 /* of flow: paste laid later than this only makes a second flaw */
#define MOST_AHEAD_S 0.12

/* On an even stretch the rams move gently, as long as the flow is within this of the demand. */
#define CRUISE_WITHIN 0.02
#define KNOWN_SD 0.05 /* doubt about the flow beyond this widens that band */
#define CRUISE_S 0.2
#define EVEN_AHEAD_S 0.08

/* How far into a bead its opening stroke aims. */
#define AIM_TAILS 2.0
#define SLOW_AIM_TAILS 3.0

#define CORNER_LEVEL 0.25 /* the depth of a sharp corner's stroke */

#define PROBE_S 0.08
#define PROBE_STEPS 5.0
#define LEAST_PROBE_N 35.0

#define READ_AHEAD_S 0.5
#define PACE_CEILING 0.87 /* of the force limit */
#define DWELL_SHARE 0.25  /* of a stroke */
#define DWELL_TICKS 0.5
#define LONGEST_DWELL_S 1.0

struct flow {
    struct volume_error volume_error;
    double mix[MAX_RAMS];
    double aim_s; /* until the moment in the next bead that its opening stroke aims at */
    double probe_s;
    bool cruising;
};

_Static_assert(sizeof(struct flow) <= CONTROLLER_STATE_BYTES, "the state must fit");

static bool slow(const struct moment *at)
{
    return loop_is_slow(at->nozzle->period_s);
}

/* Once the bead has begun, the aim stays where it was. */
static void take_aim(struct flow *flow, const struct moment *at)
{
    const struct motion *motion = at->input->motion;
    flow->aim_s = positive(flow->aim_s - at->nozzle->period_s);
    if (at->now.segment)
        return;
    double start_s = motion_next_start_s(motion, at->nozzle->index, 0);
    flow->aim_s = 0;
    if (!isfinite(start_s))
        return;
    double tails = slow(at) ? SLOW_AIM_TAILS : AIM_TAILS;
    flow->aim_s = fmin(start_s + tails * timing_tail_s(at, 1) + 2 * at->pursuit_s,
                       (start_s + motion_next_stop_s(motion, at->nozzle->index, start_s)) / 2);
}

/* Between beads the rams get ready for the next one's mix. */
static void take_mix(struct flow *flow, const struct moment *at)
{
    const struct segment *segment = at->now.segment;
    if (!segment && flow->aim_s > 0)
        segment = timing_demand(at->input, flow->aim_s).segment;
    if (!segment)
        return;
    double total = 0;
    for (int i = 0; i < at->nozzle->ram_count; i++)
        total += segment->mix[i];
    for (int i = 0; total > 0 && i < at->nozzle->ram_count; i++)
        flow->mix[i] = segment->mix[i] / total;
}

/* A dip of level that a working load cell must show. The pursuit then pays back what it cost. */
static double probe(struct flow *flow, const struct moment *at)
{
    if (flow->probe_s <= 0 && at->now.segment && observer_wants_stroke(at->input->observer))
        flow->probe_s = PROBE_S + 2 * at->nozzle->period_s;
    if (flow->probe_s <= 0)
        return 0;
    flow->probe_s -= at->nozzle->period_s;
    double step_n = at->nozzle->specs[at->blend.lead].force_resolution_n;
    return fmax(PROBE_STEPS * step_n, LEAST_PROBE_N) / at->blend.span_n[at->blend.lead];
}

static bool cruises(const struct flow *flow, const struct moment *at)
{
    double even_mm3_s = at->now.flow_mm3_s * (1 + flow->volume_error.trim);
    double within = fmax(CRUISE_WITHIN, at->flow_sd - KNOWN_SD);
    double within_mm3_s = (flow->cruising ? 2 : 1) * within * even_mm3_s;
    double within_mm3 = within_mm3_s * (at->pursuit_s + at->nozzle->period_s);
    if (!(fabs(at->flow_mm3_s - even_mm3_s) < within_mm3_s) ||
        fabs(flow->volume_error.owed_mm3) > within_mm3)
        return false;
    double ahead_s = EVEN_AHEAD_S + at->nozzle->period_s + 2 * timing_tail_s(at, at->level);
    double even_mm3 = at->now.volume_mm3 + at->now.flow_mm3_s * ahead_s;
    return fabs(timing_demand(at->input, ahead_s).volume_mm3 - even_mm3) < within_mm3;
}

/* At rest, and while cruising, there is nothing worth a brisk stroke to make good. */
static void limit_volume_error(struct flow *flow, struct moment *at)
{
    double flow_mm3_s = fmax(at->now.flow_mm3_s, at->plant->working_mm3_s);
    double period_s = at->nozzle->period_s;
    if (at->idle || flow->cruising)
        flow->volume_error.owed_mm3 = 0;
    flow->volume_error.owed_mm3 = clamp(
        flow->volume_error.owed_mm3, -flow_mm3_s * (MOST_AHEAD_S + period_s + timing_tail_s(at, 1)),
        flow_mm3_s * fmax(MOST_OWED_S, period_s));
    at->laid_mm3 = at->now.volume_mm3 - flow->volume_error.owed_mm3;
}

/* Pursued faster than the rams can turn round over a corner's stroke, the flow would swing. */
static double pursuit_s(const struct nozzle *nozzle, const struct plant *plant)
{
    double span_n = plant_resistance_n(plant, 0);
    double stroke_mm =
        CORNER_LEVEL * span_n * plant_compliance_mm_n(&plant->rams[0], plant->yield_n + span_n);
    return fmax(fmax(PURSUIT_S, nozzle->period_s / 2),
                sqrt(stroke_mm / nozzle->specs[0].accel_mm_s2));
}

static struct moment survey(struct flow *flow, const struct control_input *input)
{
    const struct nozzle *nozzle = input->nozzle;
    struct moment at = {.input = input,
                        .nozzle = nozzle,
                        .plant = observer_plant(input->observer),
                        .pursuit_s = pursuit_s(nozzle, observer_plant(input->observer)),
                        .now = timing_demand(input, 0)};
    at.next = timing_demand(input, nozzle->period_s + at.pursuit_s);
    take_mix(flow, &at);
    double shares[MAX_RAMS];
    volume_error_update(&flow->volume_error, input, at.now.volume_mm3, flow->mix, shares);
    stroke_blend(&at.blend, at.plant, shares);
    at.stroke_mm_s =
        STROKE_SHARE * stroke_top_mm_s(&nozzle->specs[at.blend.lead], nozzle->period_s);
    at.flow_sd = observer_flow_sd(input->observer, at.blend.lead);
    at.caution = stroke_caution(at.flow_sd);
    at.level = stroke_level(at.plant, &at.blend);
    at.top_level = stroke_top_level(nozzle, at.plant, &at.blend);
    at.flow_mm3_s = stroke_flow_mm3_s(at.plant, at.level);
    at.idle = !at.now.segment && !at.next.segment &&
              at.flow_mm3_s < 3 * RESTING_FLOW * at.plant->working_mm3_s;
    limit_volume_error(flow, &at);
    return at;
}

/* Plans the stroke that follows the demand. Returns the share of it that is due in this tick. */
static double plan_pursuit(struct flow *flow, const struct moment *at, struct stroke *stroke)
{
    double dip = probe(flow, at);
    flow->cruising = dip == 0 && cruises(flow, at);
    double even_mm3_s = at->now.flow_mm3_s * (1 + flow->volume_error.trim);
    double level = flow->cruising || dip > 0 ? timing_level_for(at, even_mm3_s) - dip
                   : slow(at)                ? timing_slow_level(at, flow->aim_s)
                                             : timing_level(at);
    stroke_plan(stroke, at->nozzle, at->plant, &at->blend, level);
    bool gentle = flow->cruising || (at->idle && fabs(at->level - level) < CRUISE_WITHIN);
    double period_s = at->nozzle->period_s;
    return fmin(gentle ? period_s / (CRUISE_S + period_s) : 1, stroke_reach(stroke, at->nozzle));
}

static void lay(struct flow *flow, const struct control_input *input, struct control_output *output)
{
    struct moment at = survey(flow, input);
    take_aim(flow, &at);
    struct stroke stroke, opening;
    double share = plan_pursuit(flow, &at, &stroke);
    double opening_share = slow(&at) ? 0 : timing_opening(&at, flow->aim_s, &opening);
    int lead = at.blend.lead;
    bool opens =
        opening_share > 0 && opening_share * opening.gap_mm[lead] > share * stroke.gap_mm[lead];
    stroke_speeds(opens ? &opening : &stroke, at.nozzle, input->observer, input->sensed,
                  opens ? opening_share : share, output->speed_mm_s);

    /* What the load cells would read, were the flow just as wanted. */
    double level = flow->cruising ? stroke.level : timing_level_for(&at, at.now.flow_mm3_s);
    for (int i = 0; i < at.plant->count; i++)
        output->target_n[i] =
            at.plant->yield_n + level * at.blend.span_n[i] + plant_seal_n(&at.plant->rams[i]);
}

/* The paste's share of a load on the cell, which bears the seal's friction too. The stroke to that
 * load changes the friction, so the answer lies between what it is now and what it would become. */
static double paste_share_n(const struct plant_ram *ram, double load_n)
{
    struct plant_ram moved = *ram;
    double now_n = plant_seal_n(ram);
    plant_shift(&moved, ram->position_mm + plant_stored_mm(ram, load_n - now_n) -
                            plant_stored_mm(ram, ram->force_n));
    double stroke_n = moved.force_n - ram->force_n, seal_n = plant_seal_n(&moved) - now_n;
    return ram->force_n + (stroke_n != 0 ? square(stroke_n) / (stroke_n + seal_n) : 0);
}

/* All rams take the same force. */
static void follow(const struct control_input *input, struct control_output *output)
{
    const struct nozzle *nozzle = input->nozzle;
    const struct plant *plant = observer_plant(input->observer);
    double then_s = input->reference_s + nozzle->period_s + observer_lead_s(input->observer);
    double force_n = paste_share_n(&plant->rams[0], reference_force_n(input->reference, then_s));
    struct blend blend;
    double shares[MAX_RAMS] = {0};
    for (int i = 0; i < plant->count; i++)
        shares[i] = 1.0 / plant->count;
    stroke_blend(&blend, plant, shares);
    double span_n = blend.span_n[0];
    for (int i = 0; i < plant->count; i++) {
        blend.span_n[i] = span_n;
        output->target_n[i] = reference_force_n(input->reference, input->reference_s);
    }
    double level =
        fmin((force_n - plant->yield_n) / span_n, stroke_top_level(nozzle, plant, &blend));
    struct stroke stroke;
    stroke_plan(&stroke, nozzle, plant, &blend, level);
    stroke_speeds(&stroke, nozzle, input->observer, input->sensed, stroke_reach(&stroke, nozzle),
                  output->speed_mm_s);
}

static void flow_start(void *state, const struct control_input *input)
{
    struct flow *flow = state;
    *flow = (struct flow){.mix = {1}};
    if (!input->reference)
        volume_error_start(&flow->volume_error, input, timing_demand(input, 0).volume_mm3);
}

static void flow_step(void *state, const struct control_input *input, struct control_output *output)
{
    if (input->reference)
        follow(input, output);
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
        double speed_mm_s = STROKE_SHARE * stroke_top_mm_s(spec, nozzle->period_s);
        double most_mm_s =
            fmin(paste_outflow_mm_s(paste, PACE_CEILING * spec->max_force_n), speed_mm_s);
        double feed_mm_s = fmin(flow_mm3_s / spec->displacement_mm2, most_mm_s);
        double force_n = paste_steady_force_n(paste, feed_mm_s),
               rest_n = paste_steady_force_n(paste, RESTING_FLOW * feed_mm_s);
        double stroke_mm = paste_stored_mm(paste, force_n) - paste_stored_mm(paste, rest_n);

        stroke_s = fmax(stroke_s, stroke_mm / speed_mm_s + speed_mm_s / spec->accel_mm_s2);
        most_mm3_s = fmin(most_mm3_s, most_mm_s * spec->displacement_mm2);
    }
    double dwell_s = fmin(DWELL_SHARE * stroke_s + DWELL_TICKS * nozzle->period_s, LONGEST_DWELL_S);
    return (struct pacing){.ahead_s = fmax(READ_AHEAD_S, stroke_s + 3 * nozzle->period_s),
                           .start_dwell_s = dwell_s,
                           .stop_dwell_s = dwell_s,
                           .gap_s = stroke_s / 2,
                           .max_flow_mm3_s = most_mm3_s,
                           .dry_start = true};
}

const struct controller flow_controller = {
    .name = "flow",
    .summary = "volume per mm of path, from a model learnt on line and the motion read ahead",
    .pace = flow_pace,
    .start = flow_start,
    .step = flow_step,
};
