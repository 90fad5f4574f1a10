/* The experiment. It needs no first guess. The rams feel their way up from contact to the force at
 * which the working flow leaves, and then go through a list of shares of that force. */
#include "engine/base/maths.h"
#include "engine/identify/tune_state.h"

#include <stdlib.h>

#define SAMPLE_S 0.01
#define MOST_S_A_RAM 1200.0
#define PLANNED_SHARE 0.022 /* of a full syringe */
#define LEAST_PACE 0.2
#define MIXER_PACE 0.85 /* every ram's strokes count towards every other's fit */
#define IDLE_SHARE 0.88 /* of the force, for a mixer's rams that do not feed */

/* Of the force limit. */
#define HIGHEST_WORKING 0.8
#define HIGHEST_TARGET 0.85
#define NO_FEED 0.88

#define FEED_SPEED 0.75 /* of the top speed */
#define SETTLE_S 0.5    /* for the load cell to catch up with a stroke */
#define LONGEST_STROKE_S 30.0
#define USUAL_STEEPNESS 4.5 /* flow goes with about this power of force */

/* Feeling up. Flows are shares of the working flow. */
#define FIRST_LOOK_S 1.0
#define LAST_LOOK_S 8.0 /* by then, creep no longer passes for flow */
#define MOST_RATIO 1.7
#define LEAST_RATIO 0.7
#define TURN_DAMPING 0.5 /* a steeper paste overshoots, so each turn shortens the steps */
#define MARKING_RATIO 1.15

/* A feed far over the flow would raise the force more than the strokes do. */
#define FEED_GROWTH 3.0

#define CLEAR_FLOW 0.25
#define NEAR_FLOW 1.5
#define HOPELESS_FLOW 0.1
#define UNANSWERED_SHARE 0.04 /* of the stroke */
#define FEELING_DONE 0.15
#define CREEPING_FLOW 0.5 /* less than this at the highest force may be nothing but creep */
enum { MOST_ROUNDS = 40, CREEPING_LOOKS = 4 };

/* The list. */
#define FLOWING_SHARE 0.55
#define OFF_TARGET 0.05
#define CHECKED_S 20.0    /* of the working flow */
#define CHECKED_SHARE 0.4 /* of what the compliance stores */
#define CLOGGED_FLOW 0.3
#define LEAKING_FLOW 3.0
#define COLLAPSED_FORCE 0.3
enum { MOST_CORRECTIONS = 2 };

/* The rams stroke to a share of the working force and hold it. With repeats, they go back and forth
 * between that and a top. */
struct step {
    double force, hold_s;
    int repeats;
    double top, top_s;
};

/* Steady forces give the flow law. Deep strokes tell air from the syringe's own compliance, and the
 * rests after them show creep and stiffening. Shallow ones show the play and the seal.
 *
 * A rest costs the next bead very little volume, far less than lumps make of a second's flow. So
 * the same small beads are laid after short rests and after long ones, and the losses add up. */
static const struct step steps[] = {
    {.force = 1, .hold_s = 6},
    {.force = 0.85, .hold_s = 0.6, .repeats = 3, .top = 1, .top_s = 0.8},
    {.force = 1.13, .hold_s = 8},
    {.force = 0.2, .hold_s = 20},
    {.force = 1, .hold_s = 4},
    {.force = 0.25, .hold_s = 0.6, .repeats = 2, .top = 1, .top_s = 1.5},
    {.force = 0.8, .hold_s = 14},
    {.force = 0.62, .hold_s = 14},
    {.force = 1, .hold_s = 3},
    {.force = 0.92, .hold_s = 0.6, .repeats = 2, .top = 1, .top_s = 0.8},
    {.force = 0.42, .hold_s = 14},
    {.force = 1.13, .hold_s = 6},
    {.force = 0.06, .hold_s = 14},
    {.force = 1, .hold_s = 4},
    {.force = 0.15, .hold_s = 0.6, .repeats = 5, .top = 0.88, .top_s = 0.7},
    {.force = 0.15, .hold_s = 11, .repeats = 6, .top = 0.88, .top_s = 0.7},
    {.force = 1, .hold_s = 3},
    {.force = 0.7, .hold_s = 0.6, .repeats = 3, .top = 1, .top_s = 0.8},
    {.force = 1, .hold_s = 8},
    {.force = 0.06, .hold_s = 1},
};

struct tune *tune_create(const struct machine *machine)
{
    int rams = machine_mixes(machine) ? machine->extruder.ram_count : 1;
    size_t capacity = (size_t)(rams * MOST_S_A_RAM / fmax(SAMPLE_S, machine_period_s(machine)));
    struct tune *tune = calloc(1, sizeof *tune + capacity * sizeof tune->samples[0]);
    if (tune)
        tune->capacity = capacity;
    return tune;
}

void tune_destroy(struct tune *tune)
{
    free(tune);
}

static double working_mm3_s(const struct tune *tune)
{
    return process_flow_mm3_s(&tune->nozzle.contents[0].recipe.process);
}

static double limit_n(const struct tune *tune)
{
    double force_n = INFINITY;
    for (int i = 0; i < tune->nozzle.ram_count; i++)
        force_n = fmin(force_n, tune->nozzle.specs[i].max_force_n);
    return force_n;
}

static double settle_s(const struct tune *tune)
{
    return SETTLE_S + 2 * tune->nozzle.specs[0].force_lag_ms / 1000;
}

static double flow_at(double force)
{
    return force > FLOWING_SHARE ? pow(force, USUAL_STEEPNESS) : 0;
}

static double pace_for(const struct tune *tune)
{
    double flow_s = 0;
    for (const struct step *step = steps; step < steps + COUNT_OF(steps); step++)
        flow_s += fmax(step->repeats, 1) *
                  (flow_at(step->force) * step->hold_s + flow_at(step->top) * step->top_s);
    double most_mm3 = PLANNED_SHARE * ram_capacity_ml(&tune->nozzle.specs[0]) * MM3_PER_ML;
    return clamp(most_mm3 / (flow_s * working_mm3_s(tune)), LEAST_PACE,
                 tune->nozzle.ram_count > 1 ? MIXER_PACE : 1);
}

static double target_of(const struct tune *tune, int ram)
{
    return tune->target_n * (ram == tune->part ? 1 : IDLE_SHARE);
}

static void set_off(struct tune *tune, double target_n, double hold_s)
{
    bool feeling = tune->working_n == 0;
    tune->target_n = fmin(target_n, HIGHEST_TARGET * limit_n(tune));
    tune->hold_s = hold_s;
    tune->step_s = tune->calm_s = 0;
    for (int i = 0; i < tune->nozzle.ram_count; i++)
        tune_ram_stroke(&tune->rams[i], target_of(tune, i), feeling);
}

void tune_start(struct tune *tune, const struct nozzle *nozzle, const struct sensed *sensed)
{
    size_t capacity = tune->capacity;
    *tune = (struct tune){.nozzle = *nozzle, .capacity = capacity, .flow_share = 1};
    for (int i = 0; i < nozzle->ram_count; i++) {
        const struct ram_spec *spec = &nozzle->specs[i];
        tune_ram_init(&tune->rams[i], spec, nozzle->period_s, sensed->force_n[i],
                      sensed->position_mm[i]);
        tune->fill[i] = clamp(sensed->paste_left_ml[i] / ram_capacity_ml(spec), 0, 1);
        tune->flow_share = fmin(tune->flow_share, FEED_SPEED * spec->max_speed_mm_s *
                                                      spec->displacement_mm2 / working_mm3_s(tune));
    }
    plant_blend(nozzle, tune->blend);
    tune->pace = pace_for(tune);
    set_off(tune, MOST_RATIO * tune->rams[0].force_n, settle_s(tune) + FIRST_LOOK_S);
}

static void record(struct tune *tune, const struct sensed *sensed)
{
    double time_s = tune->time_s - sensed->age_s;
    double since_s = tune->count ? time_s - tune->samples[tune->count - 1].time_s : INFINITY;
    if (!sensed->fresh || since_s < SAMPLE_S - fmin(tune->nozzle.period_s, SAMPLE_S) / 2)
        return;
    struct tune_sample *sample = &tune->samples[tune->count++];
    *sample = (struct tune_sample){.time_s = time_s, .calm_s = (float)tune->calm_s};
    for (int i = 0; i < tune->nozzle.ram_count; i++) {
        sample->position_mm[i] = sensed->position_mm[i];
        sample->force_n[i] = (float)sensed->force_n[i];
        sample->speed_mm_s[i] = (float)sensed->last_speed_mm_s[i];
    }
}

/* In the look so far, as a share of the flow that is aimed at. */
static double flow_seen(const struct tune *tune, double *sd)
{
    double flow_mm3_s = 0, variance = 0, aim_mm3_s = tune->flow_share * working_mm3_s(tune);
    for (int i = 0; i < tune->nozzle.ram_count; i++) {
        double sd_mm_s, area_mm2 = tune->nozzle.specs[i].displacement_mm2;
        flow_mm3_s += area_mm2 * tune_ram_outflow_mm_s(&tune->rams[i], &sd_mm_s);
        variance += square(area_mm2 * sd_mm_s);
    }
    *sd = sqrt(variance) / aim_mm3_s;
    return flow_mm3_s / aim_mm3_s;
}

static void give_up(struct tune *tune, enum finding_kind kind, int ram)
{
    tune->trouble = (struct finding){.kind = kind, .ram = ram};
}

static void begin_step(struct tune *tune)
{
    const struct step *step = &steps[tune->step];
    bool back = tune->repeat % 2;
    double force = back ? step->top : step->force, hold_s = back ? step->top_s : step->hold_s;
    if (force > FLOWING_SHARE || tune->nozzle.ram_count > 1)
        hold_s = fmax(hold_s * tune->pace, fmin(hold_s, settle_s(tune)));
    for (int i = 0; i < tune->nozzle.ram_count && tune->target_n > FLOWING_SHARE * tune->working_n;
         i++)
        if (tune->rams[i].length_mm >= 0 || tune->rams[i].top_n == 0)
            tune_ram_note_top(&tune->rams[i]);
    tune->corrections = 0;
    set_off(tune, force * tune->working_n, hold_s);
    tune->feed_share = tune->flow_share * flow_at(tune->target_n / tune->working_n);
}

static bool all_answer(struct tune *tune)
{
    bool answer = true;
    for (int i = 0; i < tune->nozzle.ram_count; i++) {
        const struct tune_ram *ram = &tune->rams[i];
        if (ram->unanswered_mm > UNANSWERED_SHARE * ram->spec->stroke_mm ||
            (ram->marks == 0 && tune->round == MOST_ROUNDS))
            give_up(tune, FOUND_CELL_STUCK, i);
        answer = answer && ram->marks > 0;
    }
    return answer;
}

/* The flow that a look shows tells how much further to go. Near the end the looks grow longer. */
static void feel_further(struct tune *tune)
{
    double look_s = tune->hold_s - settle_s(tune), sd;
    for (int i = 0; i < tune->nozzle.ram_count; i++)
        tune_ram_learn(&tune->rams[i], settle_s(tune));
    tune->round++;
    double flow = flow_seen(tune, &sd), force_n = tune->rams[0].force_n;
    flow = all_answer(tune) ? flow : 0;
    double ratio = clamp(pow(fmax(flow, 1e-3), -1 / USUAL_STEEPNESS), LEAST_RATIO, MOST_RATIO);
    tune->turns += (ratio > 1) != tune->rising && tune->round > 1;
    tune->rising = ratio > 1;
    ratio = pow(ratio, 1 / (1 + TURN_DAMPING * tune->turns));
    bool highest = force_n > HIGHEST_WORKING * limit_n(tune) && flow < 1;
    bool stale = !tune_ram_marked_here(&tune->rams[0]);
    bool near = highest || (!stale && flow < NEAR_FLOW && flow * NEAR_FLOW > 1);
    ratio = stale ? fmax(ratio, MARKING_RATIO) : ratio;
    tune->long_looks += near && look_s >= LAST_LOOK_S * tune->pace;
    if (tune->long_looks < (flow < CREEPING_FLOW ? CREEPING_LOOKS : 1) &&
        tune->round < MOST_ROUNDS) {
        tune->feed_share = tune->flow_share * clamp(highest ? flow : FEED_GROWTH * flow, 0, 1);
        look_s = near ? 2 * look_s : sd > CLEAR_FLOW ? 1.5 * look_s : look_s;
        set_off(tune, near ? force_n : force_n * ratio, settle_s(tune) + fmin(look_s, LAST_LOOK_S));
    } else if (flow < HOPELESS_FLOW) {
        give_up(tune, FOUND_CLOG, 0);
    } else {
        tune->working_n = highest ? force_n : force_n * ratio;
        tune->flow_share *= highest ? flow : 1;
        for (int i = 0; i < tune->nozzle.ram_count; i++)
            tune->checked_mm3 +=
                tune_ram_delivered_mm(&tune->rams[i]) * tune->nozzle.specs[i].displacement_mm2;
        begin_step(tune);
    }
}

/* From one steady top to a later one, the rams' travel shows what has really left. The span is
 * long, so that creep counts for little. */
static void check_step(struct tune *tune)
{
    double given_mm3[MAX_RAMS] = {0};
    if (tune->target_n < tune->working_n * (1 - OFF_TARGET) || !tune_given_mm3(tune, given_mm3))
        return;
    for (int i = 0; i < tune->nozzle.ram_count; i++)
        if (tune->rams[i].force_n < COLLAPSED_FORCE * tune->target_n)
            give_up(tune, FOUND_EMPTY, i);
    double sum_mm3 = given_mm3[0] + given_mm3[1] + given_mm3[2];
    double stored_mm3 = tune->nozzle.ram_count * tune->nozzle.specs[0].displacement_mm2 *
                        tune->working_n * tune_ram_compliance_mm_n(&tune->rams[0], tune->working_n);
    if (tune->due_mm3 <
        fmax(CHECKED_S * tune->pace * working_mm3_s(tune), CHECKED_SHARE * stored_mm3))
        return;
    double flow = (sum_mm3 - tune->checked_mm3) / tune->due_mm3;
    if (flow < CLOGGED_FLOW || flow > LEAKING_FLOW)
        give_up(tune, flow < 1 ? FOUND_CLOG : FOUND_LEAK, tune->part);
    tune->checked_mm3 = sum_mm3;
    tune->due_mm3 = 0;
}

/* Each ram of a mixer has its part, in which it feeds alone. Paste 1 comes first, as it is what a
 * mixer usually holds. */
static void next_step(struct tune *tune)
{
    check_step(tune);
    if (++tune->repeat >= 2 * steps[tune->step].repeats) {
        tune->repeat = 0;
        tune->step = (tune->step + 1) % (int)COUNT_OF(steps);
        tune->part += tune->step == 0;
    }
    if (tune->part < tune->nozzle.ram_count)
        begin_step(tune);
}

/* The marks are rough, so a stroke that has missed gets a few more tries. */
static void correct(struct tune *tune)
{
    double miss_n = fabs(tune->rams[tune->part].force_n - tune->target_n);
    bool again = miss_n > OFF_TARGET * tune->working_n && tune->hold_s > 2 * settle_s(tune);
    tune->corrections = again ? tune->corrections + 1 : MOST_CORRECTIONS;
    if (!again)
        return;
    tune->hold_s -= tune->calm_s;
    tune->step_s = tune->calm_s = 0;
    for (int i = 0; i < tune->nozzle.ram_count; i++)
        tune_ram_correct(&tune->rams[i], target_of(tune, i));
}

static void advance(struct tune *tune, const struct sensed *sensed)
{
    bool stroking = false;
    for (int i = 0; i < tune->nozzle.ram_count; i++) {
        struct tune_ram *ram = &tune->rams[i];
        double position_mm = sensed->position_mm[i] + sensed->last_speed_mm_s[i] * sensed->age_s;
        tune_ram_read(ram, sensed->fresh ? sensed->force_n[i] : NAN, position_mm,
                      tune->calm_s - settle_s(tune));
        if (tune->step_s > LONGEST_STROKE_S)
            ram->goal_mm = position_mm;
        stroking |= ram->stroking;
    }
    if (tune->working_n > 0)
        tune->due_mm3 += tune->flow_share * working_mm3_s(tune) * tune->nozzle.period_s *
                         flow_at(tune->rams[tune->part].force_n / tune->working_n);
    tune->step_s += tune->nozzle.period_s;
    tune->calm_s = stroking ? 0 : tune->calm_s + tune->nozzle.period_s;
    if (tune->calm_s >= tune->hold_s)
        (tune->working_n > 0 ? next_step : feel_further)(tune);
    else if (tune->working_n > 0 && tune->corrections < MOST_CORRECTIONS &&
             tune->calm_s >= settle_s(tune))
        correct(tune);
}

static double progress(const struct tune *tune)
{
    if (tune->working_n == 0)
        return FEELING_DONE * tune->time_s / (tune->time_s + LONGEST_STROKE_S);
    double done_s = 0, whole_s = 0;
    for (int i = 0; i < (int)COUNT_OF(steps); i++) {
        double halves = fmax(2 * steps[i].repeats, 1);
        double step_s = fmax(steps[i].repeats, 1) * (steps[i].hold_s + steps[i].top_s);
        double share = (tune->repeat + fmin(tune->calm_s / tune->hold_s, 1)) / halves;
        whole_s += step_s;
        done_s += step_s * (i == tune->step ? share : i < tune->step);
    }
    return FEELING_DONE +
           (1 - FEELING_DONE) * (tune->part + done_s / (whole_s + 1)) / tune->nozzle.ram_count;
}

static bool is_over(const struct tune *tune)
{
    return tune->part == tune->nozzle.ram_count || tune->trouble.kind != FOUND_NOTHING ||
           tune->count == tune->capacity;
}

static bool goes_on(struct tune *tune, const struct sensed *sensed)
{
    if (!is_over(tune)) {
        record(tune, sensed);
        advance(tune, sensed);
        tune->time_s += tune->nozzle.period_s;
    }
    tune->done = is_over(tune) ? 1 : fmax(tune->done, progress(tune));
    return !is_over(tune);
}

static double feed_mm_s(const struct tune *tune, int index)
{
    const struct tune_ram *ram = &tune->rams[index];
    bool feeds = index == tune->part && ram->force_n < NO_FEED * ram->spec->max_force_n;
    return (feeds ? tune->feed_share * working_mm3_s(tune) : 0) / ram->spec->displacement_mm2;
}

double tune_step(struct tune *tune, const struct sensed *sensed, double speed_mm_s[MAX_RAMS],
                 double target_n[MAX_RAMS])
{
    bool on = goes_on(tune, sensed);
    for (int i = 0; i < tune->nozzle.ram_count; i++) {
        speed_mm_s[i] = on ? tune_ram_speed_mm_s(&tune->rams[i], feed_mm_s(tune, i)) : 0;
        target_n[i] = on ? target_of(tune, i) : 0;
    }
    return tune->done;
}

double tune_step_queued(struct tune *tune, const struct sensed *sensed, bool stroking,
                        struct tune_order *order)
{
    *order = (struct tune_order){0};
    for (int i = 0; i < tune->nozzle.ram_count && !stroking && tune->time_s > 0; i++)
        tune->rams[i].stroking = false;
    bool on = goes_on(tune, sensed);
    for (int i = 0; i < tune->nozzle.ram_count && on; i++) {
        order->stroke_mm[i] = tune->rams[i].stroking && !stroking ? tune->rams[i].length_mm : 0;
        order->feed_mm_s[i] = feed_mm_s(tune, i);
        order->target_n[i] = target_of(tune, i);
    }
    return tune->done;
}

struct finding tune_trouble(const struct tune *tune)
{
    return tune->trouble;
}

bool tune_given_mm3(const struct tune *tune, double given_mm3[MAX_RAMS])
{
    for (int i = 0; i < tune->nozzle.ram_count; i++)
        given_mm3[i] =
            tune_ram_delivered_mm(&tune->rams[i]) * tune->nozzle.specs[i].displacement_mm2;
    return tune->calm_s > settle_s(tune) && tune->target_n > FLOWING_SHARE * tune->working_n;
}

size_t tune_points(const struct tune *tune, int ram, struct tune_point *points, size_t capacity)
{
    if (capacity == 0)
        return 0;
    size_t stride = (tune->count + capacity - 1) / capacity, count = 0;
    for (size_t i = 0; i < tune->count; i++) {
        const struct tune_sample *sample = &tune->samples[i];
        if (i >= count * stride && !isnan(sample->force_n[ram]))
            points[count++] = (struct tune_point){.time_s = (float)sample->time_s,
                                                  .force_n = sample->force_n[ram],
                                                  .model_n = sample->model_n[ram],
                                                  .speed_mm_s = sample->speed_mm_s[ram]};
    }
    return count;
}
