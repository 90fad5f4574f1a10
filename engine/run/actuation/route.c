#include "engine/run/actuation/route.h"

#include "engine/run/safety/supervisor.h"
#include "engine/run/state/task.h"
#include "engine/setup/purge_place.h"

#include <string.h>

enum { LEGS = 3 };

#define SAME_PLACE_MM 0.001

/* Up, across and down. The way across is above both the part and whatever the nozzle was on. */
static void plan_legs(const struct gantry_spec *gantry, double top_mm, const double from_mm[AXES],
                      const double to_mm[AXES], double legs_mm[LEGS][AXES])
{
    bool across =
        hypot(to_mm[AXIS_X] - from_mm[AXIS_X], to_mm[AXIS_Y] - from_mm[AXIS_Y]) > SAME_PLACE_MM;
    double clear_mm = fmax(from_mm[AXIS_Z] + gantry->travel_lift_mm, top_mm + gantry->clearance_mm);
    memcpy(legs_mm[0], from_mm, sizeof legs_mm[0]);
    memcpy(legs_mm[1], to_mm, sizeof legs_mm[1]);
    memcpy(legs_mm[2], to_mm, sizeof legs_mm[2]);
    legs_mm[0][AXIS_Z] = legs_mm[1][AXIS_Z] =
        across ? clamp(clear_mm, to_mm[AXIS_Z], gantry->travel_mm[AXIS_Z]) : to_mm[AXIS_Z];
}

double route_time_s(const struct gantry_spec *gantry, const double from_mm[AXES],
                    const double to_mm[AXES])
{
    double legs_mm[LEGS][AXES];
    plan_legs(gantry, 0, from_mm, to_mm, legs_mm);
    double time_s = 0;
    for (int leg = 0; leg < LEGS; leg++) {
        double length_mm = distance_mm(leg ? legs_mm[leg - 1] : from_mm, legs_mm[leg]);
        time_s += profile_plan(length_mm, 0, gantry->travel_speed_mm_s, 0, gantry->accel_mm_s2)
                      .duration_s;
    }
    return time_s;
}

static void begin_move(struct engine *engine, struct step *step)
{
    const struct gantry_spec *gantry = &engine->machine->gantry;
    double legs_mm[LEGS][AXES];
    plan_legs(gantry, engine->view.progress.top_mm, gantry_motion(engine)->end_mm, step->to_mm,
              legs_mm);
    struct segment segment = {
        .speed_mm_s = gantry->travel_speed_mm_s, .from_rest = true, .move = NO_MOVE};
    for (int leg = 0; leg < LEGS; leg++) {
        memcpy(segment.to_mm, legs_mm[leg], sizeof segment.to_mm);
        if (!supervisor_queue(engine, &segment))
            return;
    }
}

static bool run_move(struct engine *engine, struct step *step)
{
    (void)step;
    return gantry_at_rest(engine);
}

static void place_for_purge(const struct engine *engine, int nozzle, double to_mm[AXES])
{
    purge_place_mm(engine->machine, nozzle, engine->view.memory.origin_mm[AXIS_Z], to_mm);
}

/* Its height is known only once the gantry has halted. */
static void begin_park(struct engine *engine, struct step *step)
{
    const struct gantry_spec *gantry = &engine->machine->gantry;
    place_for_purge(engine, 0, step->to_mm);
    double clear_mm = fmax(engine->view.progress.top_mm + gantry->clearance_mm,
                           gantry_motion(engine)->end_mm[AXIS_Z]);
    step->to_mm[AXIS_Z] = clamp(clear_mm, step->to_mm[AXIS_Z], gantry->travel_mm[AXIS_Z]);
    begin_move(engine, step);
}

static const struct step_kind move_step = {
    .activity = "travelling", .begin = begin_move, .run = run_move};
static const struct step_kind park_step = {
    .activity = "parking", .moves_freely = true, .begin = begin_park, .run = run_move};

void route_add_move(struct engine *engine, const double to_mm[AXES])
{
    memcpy(task_add(engine, &move_step)->to_mm, to_mm, AXES * sizeof *to_mm);
}

void route_add_purge_place(struct engine *engine, int nozzle)
{
    place_for_purge(engine, nozzle, task_add(engine, &move_step)->to_mm);
}

void route_add_park(struct engine *engine)
{
    task_add(engine, &park_step);
}
