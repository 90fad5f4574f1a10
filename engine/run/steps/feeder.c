#include "engine/run/steps/feeder.h"

#include "engine/run/actuation/rams.h"
#include "engine/run/safety/supervisor.h"
#include "engine/run/sensing/supply.h"
#include "engine/run/state/state.h"
#include "engine/run/state/task.h"
#include "engine/run/steps/bubble_wait.h"
#include "engine/run/steps/feed_place.h"
#include "engine/run/steps/mix_timing.h"
#include "engine/run/steps/printer_feeder.h"

#include <string.h>

#define PIECE_S 0.4
#define SPARE_S 0.3 /* beyond what the controller reads, so that it never sees the queue's end */
#define REPACE_S 2.0

enum { MOST_PIECES_A_TICK = 256, ROOM_FOR_A_PIECE = 8 };

static bool wants_more(const struct engine *engine, const struct pacing *pacing)
{
    const struct motion *motion = gantry_motion(engine);
    return task_step(engine) && motion_room(motion) >= ROOM_FOR_A_PIECE &&
           motion_left_s(motion) < fmax(pacing->ahead_s + SPARE_S + 2 * engine->period_s,
                                        machine_queue_s(engine->machine));
}

/* Equal pieces, so that the last is no sliver. */
static double next_piece(double left, double most)
{
    return left <= most ? left : left / ceil(left / most);
}

static double recipe_flow_mm3_s(const struct engine *engine, int nozzle)
{
    return process_flow_mm3_s(&engine->contents[nozzle].recipe.process);
}

double feeder_stand(struct engine *engine, struct segment *segment, double most_mm3)
{
    double flow_mm3_s = recipe_flow_mm3_s(engine, segment->nozzle);
    if (most_mm3 <= 0 || !wants_more(engine, &engine->feeder.pacing))
        return 0;
    if (task_is_following(engine))
        flow_mm3_s *= engine->view.progress.overrides.flow_pct / 100;
    engine->feeder.pacing = rams_pacing(engine, segment->nozzle, flow_mm3_s);
    segment->flow_mm3_s = fmin(flow_mm3_s, engine->feeder.pacing.max_flow_mm3_s);
    double piece_mm3 = fmin(most_mm3, segment->flow_mm3_s * fmax(PIECE_S, 2 * engine->period_s));
    segment->dwell_s = piece_mm3 / segment->flow_mm3_s;
    supervisor_queue(engine, segment);
    return piece_mm3;
}

static void dwell(struct engine *engine, struct segment segment, double dwell_s, double flow_mm3_s)
{
    segment.dwell_s = dwell_s;
    segment.flow_mm3_s = flow_mm3_s;
    segment.area_mm2 = 0;
    segment.stroke = (struct stroke_order){0};
    segment.level = flow_mm3_s > 0 ? 0 : pacer_resting_level(&engine->pacer);
    if (dwell_s > 1e-6)
        supervisor_queue(engine, &segment);
}

static void update_pacer(struct engine *engine, int nozzle)
{
    struct paste pastes[MAX_RAMS] = {0};
    rams_pastes(engine, nozzle, pastes);
    pacer_take_pastes(&engine->pacer, &engine->nozzle_states[nozzle].nozzle, pastes);
    engine->feeder.paced_s = engine->now_s;
}

static void open_bead(struct engine *engine, const struct segment *segment, double flow_mm3_s)
{
    struct feeder *feeder = &engine->feeder;
    dwell(engine, *segment, feeder->ready_s - gantry_motion(engine)->end_s, 0);
    dwell(engine, *segment, feeder->pacing.start_dwell_s, flow_mm3_s);
    feeder->in_bead = true;
}

static void close_bead(struct engine *engine, struct segment segment)
{
    struct feeder *feeder = &engine->feeder;
    double wait_s = feeder->pacing.stop_dwell_s, end_s = gantry_motion(engine)->end_s;
    segment.nozzle = feeder->nozzle;
    if (feeder->pacing.follows_rams && feeder->purging) {
        update_pacer(engine, feeder->nozzle);
        wait_s =
            pacer_close_purge(&engine->pacer, recipe_flow_mm3_s(engine, feeder->nozzle), end_s);
    } else if (feeder->pacing.follows_rams) {
        wait_s = pacer_close(&engine->pacer, end_s);
    }
    dwell(engine, segment, wait_s, 0);
    feeder->ready_s = gantry_motion(engine)->end_s + feeder->pacing.gap_s;
    feeder->in_bead = feeder->purging = false;
}

/* The piece gets the speed at which it takes up what the rams then give. */
static double follow_rams(struct engine *engine, const struct move *move, struct segment *segment,
                          const struct bead_scale *scale)
{
    struct feeder *feeder = &engine->feeder;
    struct pacer *pacer = &engine->pacer;
    const struct motion *motion = gantry_motion(engine);
    if (!feeder->in_bead) {
        update_pacer(engine, move->nozzle);
        pacer_delay(pacer, feeder->ready_s);
        struct segment waiting = *segment;
        waiting.level = pacer_resting_level(pacer);
        waiting.area_mm2 = 0;
        waiting.dwell_s = pacer_open(pacer, feeder->move, feeder->along_mm, scale, motion->end_s,
                                     motion->now_s + 2 * engine->period_s);
        if (waiting.dwell_s > 1e-6)
            supervisor_queue(engine, &waiting);
        feeder->in_bead = true;
    } else if (pacer_between_strokes(pacer) && engine->now_s > feeder->paced_s + REPACE_S) {
        update_pacer(engine, move->nozzle);
    }
    struct paced_piece piece = pacer_next(pacer, feeder->move, feeder->along_mm, scale);
    segment->speed_mm_s = piece.speed_mm_s;
    segment->area_mm2 = piece.area_mm2;
    segment->level = piece.level;
    segment->stroke = piece.stroke;
    return piece.length_mm;
}

/* Returns the length of the piece. */
static double pace_bead(struct engine *engine, const struct move *move, struct segment *segment,
                        double left_mm)
{
    struct feeder *feeder = &engine->feeder;
    const struct overrides *overrides = &engine->view.progress.overrides;
    struct bead_scale scale = {overrides->flow_pct / 100, overrides->speed_pct / 100, 0};
    segment->area_mm2 = move->area_mm2 * scale.flow_share;
    segment->speed_mm_s *= scale.speed_share;
    segment->from_rest = !feeder->in_bead;
    double flow_mm3_s = segment->area_mm2 * segment->speed_mm_s;
    if (!feeder->in_bead || !feeder->pacing.follows_rams || pacer_between_strokes(&engine->pacer))
        feeder->pacing = rams_pacing(engine, move->nozzle, flow_mm3_s);
    scale.max_flow_mm3_s = feeder->pacing.max_flow_mm3_s;
    double share = flow_mm3_s > 0 ? fmin(scale.max_flow_mm3_s / flow_mm3_s, 1) : 1;
    feed_place_note_slowing(engine, move, share);
    feeder->laid = true;
    if (feeder->pacing.follows_rams)
        return follow_rams(engine, move, segment, &scale);
    segment->speed_mm_s *= share;
    if (!feeder->in_bead)
        open_bead(engine, segment, flow_mm3_s * share);
    return next_piece(left_mm, segment->speed_mm_s * PIECE_S);
}

/* These three queue one piece, and return whether it was the move's last. */
static bool feed_motion(struct engine *engine, const struct move *move, struct segment *segment)
{
    struct feeder *feeder = &engine->feeder;
    double from_mm[AXES];
    plan_place_before(engine->job.plan, feeder->move, from_mm);
    double length_mm = plan_length_mm(engine->job.plan, feeder->move);
    double left_mm = fmax(length_mm - feeder->along_mm, 0);
    segment->level = pacer_resting_level(&engine->pacer);
    double piece_mm = move->kind == MOVE_BEAD ? pace_bead(engine, move, segment, left_mm)
                                              : next_piece(left_mm, segment->speed_mm_s * PIECE_S);
    feeder->along_mm += piece_mm;
    double share = piece_mm < left_mm ? feeder->along_mm / length_mm : 1;
    for (int axis = 0; axis < AXES; axis++)
        segment->to_mm[axis] = from_mm[axis] + (move->to_mm[axis] - from_mm[axis]) * share;
    segment->to_mm[AXIS_Z] = state_adjusted_z_mm(engine, segment->to_mm[AXIS_Z]);
    supervisor_queue(engine, segment);
    if (move->kind == MOVE_BEAD) {
        feeder->bead_mm += piece_mm;
        feed_place_count(engine, move, piece_mm * move->area_mm2);
    }
    return piece_mm >= left_mm;
}

static bool feed_wait(struct engine *engine, const struct move *move, struct segment *segment)
{
    struct feeder *feeder = &engine->feeder;
    double load_s = rams_load_s(engine, move->nozzle), end_s = gantry_motion(engine)->end_s;
    double left_s = move->wait_s - feeder->along_mm;
    bool unloads = !feeder->pacing.follows_rams || move->wait_s > LONGEST_LOADED_WAIT_S + load_s;
    if (feeder->pacing.follows_rams)
        pacer_wait(&engine->pacer, move->wait_s, end_s);
    double piece_s = next_piece(left_s - load_s, PIECE_S);
    if (piece_s <= 1e-6) {
        dwell(engine, *segment, left_s, 0);
        if (unloads && move->wait_s > load_s)
            feeder->ready_s = fmax(feeder->ready_s, end_s + load_s);
        return true;
    }
    segment->unloaded = unloads;
    dwell(engine, *segment, piece_s, 0);
    feeder->along_mm += piece_s;
    return false;
}

static bool feed_purge(struct engine *engine, const struct move *move, struct segment *segment)
{
    struct feeder *feeder = &engine->feeder;
    if (engine->job.dry_run)
        return true;
    if (!feeder->in_bead) {
        double flow_mm3_s = recipe_flow_mm3_s(engine, move->nozzle);
        feeder->pacing = rams_pacing(engine, move->nozzle, flow_mm3_s);
        open_bead(engine, segment, fmin(flow_mm3_s, feeder->pacing.max_flow_mm3_s));
        feeder->purging = true;
    }
    double piece_mm3 = feeder_stand(engine, segment, move->purge_mm3 - feeder->along_mm);
    feeder->along_mm += piece_mm3;
    feed_place_count(engine, move, piece_mm3);
    return feeder->along_mm >= move->purge_mm3 - 1e-6;
}

static void feed_piece(struct engine *engine)
{
    struct feeder *feeder = &engine->feeder;
    const struct move *move = &engine->job.plan->moves[feeder->move];
    struct segment segment = {.speed_mm_s = move->speed_mm_s,
                              .nozzle = move->nozzle,
                              .move = feeder->move,
                              .along_mm = feeder->along_mm,
                              .bead_mm = feeder->bead_mm};
    mix_timing_mix(engine, segment.mix);
    if (feeder->in_bead && (move->kind != (feeder->purging ? MOVE_PURGE : MOVE_BEAD) ||
                            move->nozzle != feeder->nozzle)) {
        close_bead(engine, segment);
        segment.from_rest = true;
    }
    if (move->nozzle != feeder->nozzle)
        feeder->ready_s = gantry_motion(engine)->end_s + rams_load_s(engine, move->nozzle);
    feeder->nozzle = move->nozzle;
    if (move->kind == MOVE_BEAD && !feeder->in_bead)
        feeder->dry_ram = supply_short_ram(engine);
    if (feeder->dry_ram >= 0)
        return;

    bool finished = move->kind == MOVE_WAIT    ? feed_wait(engine, move, &segment)
                    : move->kind == MOVE_PURGE ? feed_purge(engine, move, &segment)
                                               : feed_motion(engine, move, &segment);
    if (finished) {
        feeder->move++;
        feeder->along_mm = 0;
    }
}

static void begin_feed(struct engine *engine, struct step *step)
{
    (void)step;
    feed_place_start(engine);
    pacer_start(&engine->pacer, engine->job.plan, &gantry_motion(engine)->limits);
}

static bool run_feed(struct engine *engine, struct step *step)
{
    struct feeder *feeder = &engine->feeder;
    size_t count = engine->job.plan->count;
    enum bubble_wait wait = bubble_wait_run(engine);
    if (wait == BUBBLE_WAIT_ON) {
        rams_follow_motion(engine);
        supply_watch(engine);
        return false;
    }
    if (wait == BUBBLE_WAIT_OVER)
        begin_feed(engine, step);
    mix_timing_measure(engine);
    for (int i = 0; i < MOST_PIECES_A_TICK && feeder->move < count && feeder->dry_ram < 0 &&
                    wants_more(engine, &feeder->pacing);
         i++)
        feed_piece(engine);
    if (!engine->job.dry_run)
        rams_follow_motion(engine);
    feed_place_watch(engine);
    return false;
}

const struct step_kind feed_step = {.activity = "building",
                                    .role = ROLE_FEED,
                                    .begin = begin_feed,
                                    .run = run_feed,
                                    .on_printer = &printer_feed_step};
