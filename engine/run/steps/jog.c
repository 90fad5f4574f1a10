/* One press moves one step. A press during a jog takes the key as held, and from then on no more
 * is ever queued than can be finished within JOG_TAIL_S, so letting go needs no message. */
#include "engine/run/steps/jog.h"

#include "engine/run/safety/supervisor.h"
#include "engine/run/sensing/sense.h"
#include "engine/run/state/emit.h"
#include "engine/run/state/task.h"
#include "engine/run/steps/printer_steps.h"

#include <string.h>

#define JOG_TAIL_S 0.17
#define JOG_BRAKING_S 0.06
#define RAM_JOG_SHARE 0.25 /* of the ram's top speed */
#define RETRACTED_MM 0.02
#define REACHED_MM 1e-6

static double jog_speed_mm_s(const struct gantry_spec *gantry)
{
    return fmin(gantry->jog_speed_mm_s, gantry->accel_mm_s2 * JOG_BRAKING_S);
}

/* step->ram is the axis, and step->left the signed distance that is not queued yet. */
static void top_up(struct engine *engine, struct step *step)
{
    const struct motion *motion = gantry_motion(engine);
    struct segment segment = {.speed_mm_s = jog_speed_mm_s(&engine->machine->gantry),
                              .move = NO_MOVE};
    double room_s = JOG_TAIL_S - fmax(motion_left_s(motion), JOG_BRAKING_S);
    double most_mm = fmax(room_s, 0) * segment.speed_mm_s;
    double piece_mm = clamp(step->left, -most_mm, most_mm);

    /* Slivers would starve a controller that looks over a fixed number of moves. */
    if (fabs(piece_mm) < fmin(fabs(step->left), segment.speed_mm_s * JOG_BRAKING_S / 2))
        return;
    step->left -= piece_mm;
    memcpy(segment.to_mm, motion->end_mm, sizeof segment.to_mm);
    segment.to_mm[step->ram] += piece_mm;
    if (fabs(piece_mm) > REACHED_MM)
        supervisor_queue(engine, &segment);
}

/* step->count[0] is set once the key is held. What does not fit then is dropped, also when the
 * presses all came before the first tick. */
static void queue_jog(struct engine *engine, struct step *step)
{
    top_up(engine, step);
    if (step->count[0])
        step->left = 0;
}

static bool run_axis(struct engine *engine, struct step *step)
{
    queue_jog(engine, step);
    return fabs(step->left) <= REACHED_MM && gantry_at_rest(engine);
}

static bool run_ram(struct engine *engine, struct step *step)
{
    struct ram *ram = &engine->rams[step->ram];

    /* What the supervisor took off the last command is still to go. */
    if (task_step_s(engine) > 0)
        step->left -= ram->last_speed_mm_s * engine->period_s;
    bool blocked = task_step_s(engine) > 0 && ram->last_speed_mm_s == 0;
    if (blocked || fabs(step->left) <= REACHED_MM)
        return true;
    ram->speed_mm_s = clamp(step->left / engine->period_s, -step->base[0], step->base[0]);
    return false;
}

static void begin_retract(struct engine *engine, struct step *step)
{
    struct ram *ram = &engine->rams[step->ram];
    struct nozzle_state *nozzle_state = nozzle_state_of(engine, step->ram);
    emit_fits(engine, nozzle_state);
    sense_lose_contact(engine, nozzle_state);
    step->value = ram->position_mm - ram->home_mm;
}

/* The supervisor slows it as it nears the end. */
static bool run_retract(struct engine *engine, struct step *step)
{
    struct ram *ram = &engine->rams[step->ram];
    double left_mm = ram->position_mm - ram->home_mm;
    ram->retracted = left_mm < RETRACTED_MM + ram->spec->encoder_mm;
    ram->speed_mm_s = ram->retracted ? 0 : -ram->spec->max_speed_mm_s;
    engine->view.done = ram->retracted ? 1 : 1 - left_mm / step->value;
    return ram->retracted;
}

static const struct step_kind axis_step = {.activity = "jogging", .run = run_axis};
static const struct step_kind ram_step = {
    .activity = "jogging a ram", .run = run_ram, .on_printer = &printer_jog_step};
const struct step_kind retract_step = {.activity = "retracting",
                                       .begin = begin_retract,
                                       .run = run_retract,
                                       .on_printer = &printer_retract_step};

/* The jog that this press goes on with, or a new one; NULL while something else moves. */
static struct step *press(struct engine *engine, const struct step_kind *kind, int which,
                          double step_mm, bool *held)
{
    const struct step *step = task_step(engine);
    *held = step && step->kind == task_kind(engine, kind) && step->ram == which &&
            step->value * step_mm > 0;
    if (*held)
        return &engine->task.steps[engine->task.at];
    if (engine->view.busy)
        return NULL;
    task_begin(engine, STATE_JOGGING);
    struct step *fresh = task_add(engine, kind);
    fresh->ram = which;
    fresh->value = step_mm;
    return fresh;
}

bool jog_axis(struct engine *engine, const struct request *request, struct error *error)
{
    int axis = request->axis;
    double from_mm = gantry_motion(engine)->end_mm[axis];
    double travel_mm = engine->machine->gantry.travel_mm[axis];
    double step_mm = clamp(from_mm + request->value, 0, travel_mm) - from_mm;
    if (!(step_mm * request->value > 0 && fabs(step_mm) > REACHED_MM))
        return error_set(error, "%c is at the end of its travel, 0 to %g mm", "XYZ"[axis],
                         travel_mm);
    bool held = false;
    struct step *step = press(engine, &axis_step, axis, step_mm, &held);
    if (!step)
        return error_set(error, "the last jog is still moving");
    step->left = step_mm;
    step->count[0] = held;
    if (held && engine->task.begun)
        queue_jog(engine, step);
    return true;
}

bool jog_ram(struct engine *engine, const struct request *request, struct error *error)
{
    const struct ram *ram = &engine->rams[request->ram];
    double from_mm = ram->position_mm - ram->home_mm;
    double step_mm = clamp(from_mm + request->value, 0, ram->spec->stroke_mm) - from_mm;

    /* A printer has no switch on its ram. Where that stands is known once it touches a plunger. */
    if (engine->on_printer && !engine->view.rams[request->ram].in_contact)
        step_mm = clamp(request->value, -ram->spec->stroke_mm, ram->spec->stroke_mm);
    if (!(step_mm * request->value > 0 && fabs(step_mm) > ram->spec->encoder_mm))
        return error_set(error, "ram %d is at the end of its stroke", request->ram + 1);
    bool held = false;
    struct step *step = press(engine, &ram_step, request->ram, step_mm, &held);
    if (!step)
        return error_set(error, "the last jog is still moving");
    step->base[0] = ram->spec->max_speed_mm_s * RAM_JOG_SHARE;
    double most_mm = step->base[0] * fmax(JOG_TAIL_S - engine->period_s, engine->period_s);
    step->count[0] = held;
    step->left = held ? clamp(step->left + step_mm, -most_mm, most_mm) : step_mm;
    return true;
}
