#include "engine/planner/plan_builder.h"

#include "engine/base/list.h"
#include "engine/setup/purge_place.h"

#include <float.h>
#include <string.h>

#define SAME_PLACE_MM 1e-3
#define MIN_PURGE_MM3 0.01

static const uint16_t unmixed[MAX_RAMS - 1];

static inline void put(struct course *course, enum move_kind kind, const double to_mm[AXES],
                       double speed_mm_s, double amount)
{
    struct plan *plan = course->plan;
    if (!LIST_ROOM(plan->moves, plan->count, course->capacity)) {
        course->failed = true;
        return;
    }
    const struct regions *regions = &course->feed->regions;
    const uint16_t *mix = regions->count ? regions->items[course->region].mix : unmixed;
    struct move *move = &plan->moves[plan->count++];
    *move = (struct move){
        .to_mm = {(float)to_mm[AXIS_X], (float)to_mm[AXIS_Y], (float)to_mm[AXIS_Z]},
        .speed_mm_s = (float)speed_mm_s,
        .area_mm2 = (float)amount,
        .layer = (uint16_t)plan->layer_count,
        .mix = {mix[0], mix[1]},
        .kind = (uint8_t)kind,
        .nozzle = (uint8_t)course->nozzle,
    };
    point_of(move->to_mm, course->at_mm);
    course->in_bead = kind == MOVE_BEAD;
}

static double change_mm3(const struct course *course)
{
    const struct feed *feed = course->feed;
    if (course->region + 1 >= feed->regions.count)
        return INFINITY;
    return feed->regions.items[course->region + 1].at_mm3 - feed->mixer_mm3;
}

static double purge_mm3(const struct course *course)
{
    const struct feed *feed = course->feed;
    return course->purge < feed->purge_count ? feed->purges[course->purge].at_mm3 : INFINITY;
}

/* Takes up the changes that are due within slack_mm3. */
static void follow_feed(struct course *course, double slack_mm3)
{
    while (change_mm3(course) <= course->out_mm3 + slack_mm3)
        course->region++;
    course->event_mm3 = fmin(change_mm3(course), purge_mm3(course));
}

static double within_travel_mm(const struct course *course, double z_mm)
{
    return clamp(z_mm, 0, course->machine->gantry.travel_mm[AXIS_Z]);
}

void course_start(struct course *course, struct plan *plan, const struct machine *machine,
                  const struct feed *feed, double bed_mm, double top_mm)
{
    const struct gantry_spec *gantry = &machine->gantry;
    *course =
        (struct course){.machine = machine, .feed = feed, .plan = plan, .lowest_mm = INFINITY};
    for (int nozzle = 0; nozzle < machine_nozzles(machine); nozzle++)
        course->lowest_mm = fmin(course->lowest_mm, nozzle_offset_mm(machine, nozzle)[AXIS_Z]);
    course->clear_mm = top_mm - course->lowest_mm;
    double start_mm[AXES];
    purge_place_mm(machine, 0, bed_mm, start_mm);
    double z_mm = bed_mm - course->lowest_mm + gantry->purge_height_mm;
    if (top_mm > bed_mm)
        z_mm = fmax(z_mm, course->clear_mm + gantry->clearance_mm);
    start_mm[AXIS_Z] = within_travel_mm(course, z_mm);
    for (int axis = 0; axis < AXES; axis++)
        course->at_mm[axis] = (float)start_mm[axis];
    memcpy(plan->start_mm, course->at_mm, sizeof plan->start_mm);
    follow_feed(course, 0);
}

void course_reserve(struct course *course, size_t moves)
{
    course->plan->moves = calloc(moves, sizeof *course->plan->moves);
    course->capacity = course->plan->moves ? moves : 0;
    list_prefer_huge_pages(course->plan->moves);
}

void course_layer(struct course *course, double z_mm)
{
    struct plan *plan = course->plan;
    if (LIST_ROOM(plan->layers, plan->layer_count, course->layer_capacity))
        plan->layers[plan->layer_count++] = (struct plan_layer){
            .first_move = plan->count, .z_mm = (float)z_mm, .top_mm = (float)course->clear_mm};
    else
        course->failed = true;
}

static void go(struct course *course, double x_mm, double y_mm, double z_mm)
{
    const double to_mm[AXES] = {x_mm, y_mm, z_mm};
    if (distance_mm(course->at_mm, to_mm) > SAME_PLACE_MM)
        put(course, MOVE_TRAVEL, to_mm, course->machine->gantry.travel_speed_mm_s, 0);
}

static void rise(struct course *course, double z_mm)
{
    z_mm = within_travel_mm(course, z_mm);
    if (z_mm > course->at_mm[AXIS_Z])
        go(course, course->at_mm[AXIS_X], course->at_mm[AXIS_Y], z_mm);
}

void course_lift(struct course *course)
{
    rise(course, course->clear_mm + course->machine->gantry.travel_lift_mm);
}

void course_travel(struct course *course, int nozzle, const double to_mm[AXES])
{
    const double *at_mm = course->at_mm;
    bool across =
        fabs(to_mm[AXIS_X] - at_mm[AXIS_X]) + fabs(to_mm[AXIS_Y] - at_mm[AXIS_Y]) > SAME_PLACE_MM ||
        nozzle != course->nozzle;
    course->nozzle = nozzle;
    if (across) {
        double over_mm = course->clear_mm > to_mm[AXIS_Z] ? course->clear_mm : to_mm[AXIS_Z];
        rise(course, over_mm + course->machine->gantry.travel_lift_mm);
        go(course, to_mm[AXIS_X], to_mm[AXIS_Y], at_mm[AXIS_Z]);
    }
    go(course, to_mm[AXIS_X], to_mm[AXIS_Y], to_mm[AXIS_Z]);
    course->in_bead = false;
}

static void go_aside(struct course *course, const double place_mm[2])
{
    if (fabs(place_mm[0] - course->at_mm[AXIS_X]) + fabs(place_mm[1] - course->at_mm[AXIS_Y]) <=
            SAME_PLACE_MM &&
        course->at_mm[AXIS_Z] >= course->plan->start_mm[AXIS_Z])
        return;
    rise(course, fmax(course->clear_mm + course->machine->gantry.clearance_mm,
                      course->plan->start_mm[AXIS_Z]));
    go(course, place_mm[0], place_mm[1], course->at_mm[AXIS_Z]);
}

void course_park(struct course *course)
{
    go_aside(course, course->plan->start_mm);
}

void course_wait(struct course *course, double wait_s)
{
    put(course, MOVE_WAIT, course->at_mm, 0, fmin(wait_s, FLT_MAX));
}

void course_purge(struct course *course, int nozzle, double volume_mm3)
{
    double place_mm[AXES], end_mm3 = course->out_mm3 + volume_mm3;
    purge_place_mm(course->machine, nozzle, 0, place_mm);
    course->nozzle = nozzle;
    while (end_mm3 - course->out_mm3 > MIN_PURGE_MM3) {
        go_aside(course, place_mm);
        follow_feed(course, MIN_PURGE_MM3);
        double until_mm3 = fmin(end_mm3, change_mm3(course));
        put(course, MOVE_PURGE, course->at_mm, 0, until_mm3 - course->out_mm3);
        course->out_mm3 = until_mm3;
    }
    follow_feed(course, MIN_PURGE_MM3);
}

static void clear_of(struct course *course, double z_mm)
{
    z_mm += nozzle_offset_mm(course->machine, course->nozzle)[AXIS_Z] - course->lowest_mm;
    if (z_mm > course->clear_mm)
        course->clear_mm = z_mm;
}

static inline void lay(struct course *course, const double to_mm[AXES], double area_mm2,
                       double speed_mm_s)
{
    clear_of(course, course->at_mm[AXIS_Z]);
    clear_of(course, to_mm[AXIS_Z]);
    put(course, MOVE_BEAD, to_mm, clamp(speed_mm_s, FLT_MIN, FLT_MAX),
        clamp(area_mm2, FLT_MIN, FLT_MAX));
}

static void act_on_feed(struct course *course, double slack_mm3)
{
    double back_mm[AXES];
    memcpy(back_mm, course->at_mm, sizeof back_mm);
    if (purge_mm3(course) <= course->out_mm3 + slack_mm3) {
        double volume_mm3 = course->feed->purges[course->purge++].volume_mm3;
        while (purge_mm3(course) <= course->out_mm3 + volume_mm3 + slack_mm3)
            volume_mm3 += course->feed->purges[course->purge++].volume_mm3;
        course_purge(course, course->nozzle, volume_mm3);
        course_travel(course, course->nozzle, back_mm);
    }
    follow_feed(course, slack_mm3);
}

void course_bead(struct course *course, const double to_mm[AXES], const struct stroke_size *size)
{
    double area_mm2 = size->area_mm2, speed_mm_s = size->speed_mm_s;
    double volume_mm3 = size->length_mm * area_mm2;
    double slack_mm3 = area_mm2 * MIN_MOVE_MM;
    while (course->event_mm3 < course->out_mm3 + volume_mm3 - slack_mm3 && !course->failed) {
        double before_mm3 = course->event_mm3 - course->out_mm3, cut_mm[AXES];
        if (before_mm3 > slack_mm3) {
            point_between(course->at_mm, to_mm, before_mm3 / volume_mm3, cut_mm);
            lay(course, cut_mm, area_mm2, speed_mm_s);
            course->out_mm3 = course->event_mm3;
            volume_mm3 -= before_mm3;
        }
        act_on_feed(course, slack_mm3);
    }
    lay(course, to_mm, area_mm2, speed_mm_s);
    course->out_mm3 += volume_mm3;
}

void course_bead_of(struct course *course, const double to_mm[AXES], double volume_mm3,
                    double time_s)
{
    double length_mm = distance_mm(course->at_mm, to_mm);
    course_bead(course, to_mm,
                &(struct stroke_size){length_mm, volume_mm3 / length_mm, length_mm / time_s});
}

void course_bead_end(struct course *course, const double to_mm[AXES], double volume_mm3,
                     double time_s)
{
    struct plan *plan = course->plan;
    if (!course->in_bead) {
        if (distance_mm(course->at_mm, to_mm) > SAME_PLACE_MM)
            course_bead_of(course, to_mm, volume_mm3, time_s);
        return;
    }
    struct move *last = &plan->moves[plan->count - 1];
    double from_mm[AXES], length_mm = plan_length_mm(plan, plan->count - 1);
    course->out_mm3 += volume_mm3;
    volume_mm3 += length_mm * last->area_mm2;
    time_s += length_mm / last->speed_mm_s;
    plan_place_before(plan, plan->count - 1, from_mm);
    if (distance_mm(from_mm, to_mm) >= MIN_MOVE_MM) {
        for (int axis = 0; axis < AXES; axis++)
            last->to_mm[axis] = (float)to_mm[axis];
        point_of(last->to_mm, course->at_mm);
        clear_of(course, to_mm[AXIS_Z]);
        length_mm = distance_mm(from_mm, course->at_mm);
    }
    last->area_mm2 = (float)clamp(volume_mm3 / length_mm, FLT_MIN, FLT_MAX);
    last->speed_mm_s = (float)clamp(length_mm / time_s, FLT_MIN, FLT_MAX);
}
