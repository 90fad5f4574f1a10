#include "tests/drivers/grbl/fake_planner.h"

#include "engine/base/maths.h"
#include "tests/drivers/remote/peer.h"

#include <string.h>

enum { DEVIATION = 11, STEPS = 100, RATES = 110, ACCELS = 120, SLICES = 8 };

static struct planner_block *block_at(struct planner *planner, unsigned number)
{
    return &planner->blocks[number % PLANNER_RING];
}

static double on_step_mm(const struct planner *planner, int axis, double mm)
{
    return round(mm * planner->settings[STEPS + axis]) / planner->settings[STEPS + axis];
}

void planner_reset(struct planner *planner, const double *settings, const double at_mm[AXES])
{
    struct planner fresh = {.settings = settings};
    for (int axis = 0; axis < AXES; axis++)
        fresh.at_mm[axis] = fresh.end_mm[axis] = at_mm[axis];
    *planner = fresh;
}

static double along(const double *limits, const double way[AXES])
{
    double most = INFINITY, length = distance_mm(way, (double[AXES]){0});
    for (int axis = 0; axis < AXES; axis++)
        most = fmin(most, limits[axis] * length / fabs(way[axis]));
    return most;
}

static double corner_mm_s(const double *settings, const double *from, const double *to)
{
    double cosine = 0, turn[AXES];
    for (int axis = 0; axis < AXES; axis++) {
        cosine -= from[axis] * to[axis];
        turn[axis] = to[axis] - from[axis];
    }
    if (fabs(cosine) > 0.999999)
        return cosine > 0 ? 0 : INFINITY;
    double sine = sqrt((1 - cosine) / 2);
    return sqrt(along(settings + ACCELS, turn) * settings[DEVIATION] * sine / (1 - sine));
}

void planner_add(struct planner *planner, const double to_mm[AXES], double speed_mm_s)
{
    struct planner_block block = {0};
    for (int axis = 0; axis < AXES; axis++)
        block.to_mm[axis] = on_step_mm(planner, axis, to_mm[axis]);
    block.left_mm = distance_mm(planner->end_mm, block.to_mm);
    if (block.left_mm < 1e-9)
        return;
    for (int axis = 0; axis < AXES; axis++)
        block.unit[axis] = (block.to_mm[axis] - planner->end_mm[axis]) / block.left_mm;
    block.accel_mm_s2 = along(planner->settings + ACCELS, block.unit);
    block.speed_mm_s = fmin(speed_mm_s, along(planner->settings + RATES, block.unit) / 60);
    if (planner->head != planner->tail) {
        const struct planner_block *last = block_at(planner, planner->tail - 1);
        block.entry_mm_s = fmin(fmin(last->speed_mm_s, block.speed_mm_s),
                                corner_mm_s(planner->settings, last->unit, block.unit));
    }
    memcpy(planner->end_mm, block.to_mm, sizeof block.to_mm);
    *block_at(planner, planner->tail++) = block;
}

static double exit_mm_s(struct planner *planner)
{
    double speed_mm_s = 0;
    for (unsigned number = planner->tail - 1; number != planner->head; number--) {
        const struct planner_block *block = block_at(planner, number);
        speed_mm_s = fmin(block->entry_mm_s,
                          sqrt(square(speed_mm_s) + 2 * block->accel_mm_s2 * block->left_mm));
    }
    return speed_mm_s;
}

/* Returns the distance that is left over at the block's end. */
static double run_slice(struct planner *planner, double leave_mm_s)
{
    const double slice_s = PEER_STEP_S / SLICES;
    struct planner_block *block = block_at(planner, planner->head);
    double was_mm_s = planner->speed_mm_s, change_mm_s = block->accel_mm_s2 * slice_s;
    double then_mm = fmax(block->left_mm - was_mm_s * slice_s, 0);
    double most_mm_s =
        fmin(block->speed_mm_s, sqrt(square(leave_mm_s) + 2 * block->accel_mm_s2 * then_mm));
    planner->speed_mm_s = planner->braking ? fmax(was_mm_s - change_mm_s, 0)
                                           : fmin(was_mm_s + change_mm_s, most_mm_s);
    block->left_mm -= (was_mm_s + planner->speed_mm_s) / 2 * slice_s;
    return -block->left_mm;
}

static void prepare(struct planner *planner)
{
    double leave_mm_s = exit_mm_s(planner);
    for (int slice = 0; slice < SLICES && planner->head != planner->tail; slice++) {
        double over_mm = run_slice(planner, leave_mm_s);
        if (over_mm < 0)
            continue;
        if (++planner->head == planner->tail) {
            planner->speed_mm_s = 0;
        } else {
            block_at(planner, planner->head)->left_mm -= over_mm;
            leave_mm_s = exit_mm_s(planner);
        }
    }
    const struct planner_block *block = block_at(planner, planner->head);
    double *place_mm = planner->prepared_mm[planner->prepared++ % PLANNER_RING];
    for (int axis = 0; axis < AXES; axis++)
        place_mm[axis] = planner->head == planner->tail
                             ? planner->end_mm[axis]
                             : block->to_mm[axis] - block->unit[axis] * block->left_mm;
}

bool planner_step(struct planner *planner, unsigned ahead)
{
    while (planner->prepared - planner->run < ahead && planner->head != planner->tail &&
           !(planner->braking && planner->speed_mm_s == 0))
        prepare(planner);
    if (planner->run == planner->prepared)
        return false;
    const double *place_mm = planner->prepared_mm[planner->run++ % PLANNER_RING];
    for (int axis = 0; axis < AXES; axis++)
        planner->at_mm[axis] = on_step_mm(planner, axis, place_mm[axis]);
    return true;
}
