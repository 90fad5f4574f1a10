/* The experiment. An observer of its own learns the paste meanwhile, so that each step lands near
 * the flow that it is meant for and under the force limit, whatever is in the syringe. */
#include "engine/base/maths.h"
#include "engine/control/shared/stroke.h"
#include "engine/identify/tune_state.h"

#include <float.h>
#include <stdlib.h>

#define SAMPLE_S 0.01
#define MOST_S_A_RAM 240.0
#define PLANNED_MM3_A_RAM 900.0
#define MOST_MM3_A_RAM 1200.0
#define MIXER_PACE 0.7 /* every ram's strokes count towards every other's fit */
#define TOP_SHARE 0.85 /* of the highest safe level */
#define SETTLE_S 0.05  /* keeps noise out of the rams' speed */

/* The flow, as a multiple of the working flow, swings between two values. */
struct phase {
    double duration_s, flow, other_flow, swing_s;
    double speed; /* of the rams' top speed */
};

/* Steady flows give the power law. Deep strokes tell air from the syringe's own compliance, the
 * rests after them show creep, and shallow ones the seal's friction. */
static const struct phase phases[] = {
    {.duration_s = 3, .flow = 0.3, .speed = 0.2},
    {.duration_s = 12, .flow = 1, .speed = 0.2},
    {.duration_s = 14, .flow = 0.0005, .other_flow = 1, .swing_s = 3.5, .speed = 0.5},
    {.duration_s = 18, .flow = 2, .speed = 0.5},
    {.duration_s = 25, .flow = 0.0001, .speed = 0.5},
    {.duration_s = 25, .flow = 0.3, .speed = 0.5},
    {.duration_s = 8, .flow = 0.8, .other_flow = 1.2, .swing_s = 0.4, .speed = 0.02},
    {.duration_s = 12, .flow = 0.0005, .other_flow = 1, .swing_s = 1, .speed = 0.8},
    {.duration_s = 18, .flow = 2, .speed = 0.5},
    {.duration_s = 15, .flow = 0.0001, .speed = 0.5},
    {.duration_s = 10, .flow = 0.02, .other_flow = 1, .swing_s = 2.5, .speed = 0.1},
    {.duration_s = 15, .flow = 1, .speed = 0.5},
};

struct tune *tune_create(const struct machine *machine)
{
    int rams = machine_mixes(machine) ? machine->extruder.ram_count : 1;
    double planned_s = 0;
    for (size_t i = 0; i < COUNT_OF(phases); i++)
        planned_s += phases[i].duration_s + machine_period_s(machine);
    size_t capacity = (size_t)(rams * fmin(planned_s, MOST_S_A_RAM) / SAMPLE_S) + 1;
    struct tune *tune = calloc(1, sizeof *tune + capacity * sizeof tune->samples[0]);
    if (tune)
        tune->capacity = capacity;
    return tune;
}

void tune_destroy(struct tune *tune)
{
    free(tune);
}

static double planned_mm3(double working_mm3_s)
{
    double volume_mm3 = 0;
    for (const struct phase *phase = phases; phase < phases + COUNT_OF(phases); phase++)
        volume_mm3 += working_mm3_s * phase->duration_s *
                      (phase->swing_s > 0 ? (phase->flow + phase->other_flow) / 2 : phase->flow);
    return volume_mm3;
}

/* A stored fit may be of a paste that has since changed, so it is only a first guess. */
static void start_observer(struct tune *tune, const struct sensed *sensed)
{
    struct ram_contents contents[MAX_RAMS];
    struct nozzle doubting = tune->nozzle;
    for (int i = 0; i < doubting.ram_count; i++) {
        contents[i] = doubting.contents[i];
        contents[i].fit.source = FIT_DEFAULT;
    }
    doubting.contents = contents;
    observer_start(&tune->observer, &doubting, sensed);
    tune->observer.nozzle = tune->nozzle;
}

void tune_start(struct tune *tune, const struct nozzle *nozzle, const struct sensed *sensed)
{
    size_t capacity = tune->capacity;
    *tune = (struct tune){.nozzle = *nozzle, .capacity = capacity};
    start_observer(tune, sensed);
    tune->first = tune->observer.plant;
    plant_blend(nozzle, tune->blend);
    tune->pace = fmin(nozzle->ram_count > 1 ? MIXER_PACE : 1,
                      PLANNED_MM3_A_RAM / planned_mm3(tune->first.working_mm3_s));
}

static void record(struct tune *tune, const struct sensed *sensed)
{
    const struct observer *observer = &tune->observer;
    tune->unrecorded_s += observer->step_s;
    tune->jumped |= observer->monitor.disturbed_s > 0;
    if (tune->unrecorded_s < SAMPLE_S - tune->nozzle.period_s / 2 || tune->count == tune->capacity)
        return;
    struct tune_sample *sample = &tune->samples[tune->count++];
    *sample = (struct tune_sample){.step_s = (float)tune->unrecorded_s, .jumping = tune->jumped};
    for (int i = 0; i < tune->nozzle.ram_count; i++) {
        sample->position_mm[i] = observer->ekf.plant.rams[i].position_mm;
        sample->force_n[i] = (float)observer->rams[i].used_n;
        sample->noise_n2[i] = (float)observer->rams[i].noise_n2;
        sample->speed_mm_s[i] = (float)sensed->last_speed_mm_s[i];
    }
    tune->unrecorded_s = 0;
    tune->jumped = false;
}

static bool troubles(enum finding_kind kind)
{
    return kind == FOUND_CLOG || kind == FOUND_EMPTY || kind == FOUND_LEAK ||
           kind == FOUND_CELL_STUCK || kind == FOUND_CELL_REVERSED;
}

/* Each ram of a mixer has its part, in which it pushes alone. Paste 1 comes first, as it is what a
 * mixer usually holds. */
static void advance(struct tune *tune)
{
    tune->time_s += tune->nozzle.period_s;
    tune->phase_s += tune->nozzle.period_s;
    bool spent = observer_given_mm3(&tune->observer, tune->part) > MOST_MM3_A_RAM;
    if (tune->phase_s < phases[tune->phase].duration_s * tune->pace && !spent)
        return;
    tune->phase_s = 0;
    if (++tune->phase == (int)COUNT_OF(phases) || spent) {
        tune->phase = 0;
        tune->part++;
    }
}

static double progress(const struct tune *tune)
{
    double done_s = tune->phase_s / tune->pace, whole_s = 0;
    for (int i = 0; i < (int)COUNT_OF(phases); i++) {
        whole_s += phases[i].duration_s;
        done_s += i < tune->phase ? phases[i].duration_s : 0;
    }
    return (tune->part + done_s / whole_s) / tune->nozzle.ram_count;
}

static void steer(const struct tune *tune, const struct sensed *sensed, double speed_mm_s[MAX_RAMS],
                  double target_n[MAX_RAMS])
{
    const struct nozzle *nozzle = &tune->nozzle;
    const struct plant *plant = observer_plant(&tune->observer);
    const struct phase *phase = &phases[tune->phase];
    double shares[MAX_RAMS] = {0};
    shares[tune->part] = 1;
    struct blend blend;
    stroke_blend(&blend, plant, shares);

    bool other = phase->swing_s > 0 && (int)(tune->phase_s / phase->swing_s) % 2;
    double caution = fmin(stroke_caution(observer_flow_sd(&tune->observer, tune->part)), 1);
    double level = pow(caution * (other ? phase->other_flow : phase->flow), 1 / plant->exponent);
    double feed_level = pow(nozzle->specs[tune->part].max_speed_mm_s *
                                plant->rams[tune->part].area_mm2 / plant->working_mm3_s,
                            1 / plant->exponent);
    double top = TOP_SHARE * fmin(stroke_top_level(nozzle, plant, &blend), feed_level);
    struct stroke stroke;
    stroke_plan(&stroke, nozzle, plant, &blend, fmin(level * fmin(top, 1), top));
    double share = fmin(nozzle->period_s / (SETTLE_S + nozzle->period_s),
                        phase->speed * nozzle->period_s / (stroke.least_s + DBL_MIN));
    stroke_speeds(&stroke, nozzle, &tune->observer, sensed, share, speed_mm_s);
    for (int i = 0; i < nozzle->ram_count; i++)
        target_n[i] = stroke.force_n[i] + plant_seal_n(&plant->rams[i]);
}

double tune_step(struct tune *tune, const struct sensed *sensed, double speed_mm_s[MAX_RAMS],
                 double target_n[MAX_RAMS])
{
    for (int i = 0; i < tune->nozzle.ram_count; i++)
        speed_mm_s[i] = target_n[i] = 0;
    if (tune->part >= tune->nozzle.ram_count || troubles(tune->trouble.kind))
        return 1;
    tune->trouble = observer_update(&tune->observer, sensed);
    record(tune, sensed);
    advance(tune);
    if (tune->part == tune->nozzle.ram_count || troubles(tune->trouble.kind))
        return 1;
    steer(tune, sensed, speed_mm_s, target_n);
    return progress(tune);
}

size_t tune_points(const struct tune *tune, int ram, struct tune_point *points, size_t capacity)
{
    if (capacity == 0)
        return 0;
    size_t stride = (tune->count + capacity - 1) / capacity, count = 0;
    double time_s = 0;
    for (size_t i = 0; i < tune->count; i++) {
        const struct tune_sample *sample = &tune->samples[i];
        time_s += sample->step_s;
        if (i >= count * stride && !isnan(sample->force_n[ram]))
            points[count++] = (struct tune_point){.time_s = (float)time_s,
                                                  .force_n = sample->force_n[ram],
                                                  .model_n = sample->model_n[ram],
                                                  .speed_mm_s = sample->speed_mm_s[ram]};
    }
    return count;
}
