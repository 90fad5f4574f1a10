#include "engine/planner/plan_builder.h"

#include "engine/base/list.h"
#include "engine/setup/purge_place.h"

#include <float.h>
#include <string.h>

#define SAME_PLACE_MM 1e-3
#define MIN_PURGE_MM3 0.01

static const uint16_t unmixed[MAX_RAMS - 1];

static inline void put(struct plan_builder *builder, enum move_kind kind, const double to_mm[AXES],
                       double speed_mm_s, double amount)
{
    struct plan *plan = builder->plan;
    if (!LIST_ROOM(plan->moves, plan->count, builder->capacity)) {
        builder->failed = true;
        return;
    }
    const struct mix_regions *regions = &builder->schedule->regions;
    const uint16_t *mix = regions->count ? regions->items[builder->region].mix : unmixed;
    struct move *move = &plan->moves[plan->count++];
    *move = (struct move){
        .to_mm = {(float)to_mm[AXIS_X], (float)to_mm[AXIS_Y], (float)to_mm[AXIS_Z]},
        .speed_mm_s = (float)speed_mm_s,
        .area_mm2 = (float)amount,
        .layer = (uint16_t)plan->layer_count,
        .mix = {mix[0], mix[1]},
        .kind = (uint8_t)kind,
        .nozzle = (uint8_t)builder->nozzle,
    };
    point_of(move->to_mm, builder->at_mm);
    builder->in_bead = kind == MOVE_BEAD;
}

static double change_mm3(const struct plan_builder *builder)
{
    const struct mixer_schedule *schedule = builder->schedule;
    if (builder->region + 1 >= schedule->regions.count)
        return INFINITY;
    return schedule->regions.items[builder->region + 1].at_mm3 - schedule->mixer_mm3;
}

static double purge_mm3(const struct plan_builder *builder)
{
    const struct mixer_schedule *schedule = builder->schedule;
    return builder->purge < schedule->purge_count ? schedule->purges[builder->purge].at_mm3
                                                  : INFINITY;
}

/* Takes up the changes that are due within slack_mm3. */
static void follow_schedule(struct plan_builder *builder, double slack_mm3)
{
    while (change_mm3(builder) <= builder->out_mm3 + slack_mm3)
        builder->region++;
    builder->event_mm3 = fmin(change_mm3(builder), purge_mm3(builder));
}

static double within_travel_mm(const struct plan_builder *builder, double z_mm)
{
    return clamp(z_mm, 0, builder->machine->gantry.travel_mm[AXIS_Z]);
}

void plan_builder_start(struct plan_builder *builder, struct plan *plan,
                        const struct machine *machine, const struct mixer_schedule *schedule,
                        double bed_mm, double top_mm)
{
    const struct gantry_spec *gantry = &machine->gantry;
    *builder = (struct plan_builder){
        .machine = machine, .schedule = schedule, .plan = plan, .lowest_mm = INFINITY};
    for (int nozzle = 0; nozzle < machine_nozzles(machine); nozzle++)
        builder->lowest_mm = fmin(builder->lowest_mm, nozzle_offset_mm(machine, nozzle)[AXIS_Z]);
    builder->clear_mm = top_mm - builder->lowest_mm;
    double start_mm[AXES];
    purge_place_mm(machine, 0, bed_mm, start_mm);
    double z_mm = bed_mm - builder->lowest_mm + gantry->purge_height_mm;
    if (top_mm > bed_mm)
        z_mm = fmax(z_mm, builder->clear_mm + gantry->clearance_mm);
    start_mm[AXIS_Z] = within_travel_mm(builder, z_mm);
    for (int axis = 0; axis < AXES; axis++)
        builder->at_mm[axis] = (float)start_mm[axis];
    memcpy(plan->start_mm, builder->at_mm, sizeof plan->start_mm);
    follow_schedule(builder, 0);
}

void plan_builder_reserve(struct plan_builder *builder, size_t moves)
{
    builder->plan->moves = calloc(moves, sizeof *builder->plan->moves);
    builder->capacity = builder->plan->moves ? moves : 0;
    list_prefer_huge_pages(builder->plan->moves);
}

void plan_builder_layer(struct plan_builder *builder, double z_mm)
{
    struct plan *plan = builder->plan;
    if (LIST_ROOM(plan->layers, plan->layer_count, builder->layer_capacity))
        plan->layers[plan->layer_count++] = (struct plan_layer){
            .first_move = plan->count, .z_mm = (float)z_mm, .top_mm = (float)builder->clear_mm};
    else
        builder->failed = true;
}

static void go(struct plan_builder *builder, double x_mm, double y_mm, double z_mm)
{
    const double to_mm[AXES] = {x_mm, y_mm, z_mm};
    if (distance_mm(builder->at_mm, to_mm) > SAME_PLACE_MM)
        put(builder, MOVE_TRAVEL, to_mm, builder->machine->gantry.travel_speed_mm_s, 0);
}

static void rise(struct plan_builder *builder, double z_mm)
{
    z_mm = within_travel_mm(builder, z_mm);
    if (z_mm > builder->at_mm[AXIS_Z])
        go(builder, builder->at_mm[AXIS_X], builder->at_mm[AXIS_Y], z_mm);
}

void plan_builder_lift(struct plan_builder *builder)
{
    rise(builder, builder->clear_mm + builder->machine->gantry.travel_lift_mm);
}

void plan_builder_travel(struct plan_builder *builder, int nozzle, const double to_mm[AXES])
{
    const double *at_mm = builder->at_mm;
    bool across =
        fabs(to_mm[AXIS_X] - at_mm[AXIS_X]) + fabs(to_mm[AXIS_Y] - at_mm[AXIS_Y]) > SAME_PLACE_MM ||
        nozzle != builder->nozzle;
    builder->nozzle = nozzle;
    if (across) {
        double over_mm = builder->clear_mm > to_mm[AXIS_Z] ? builder->clear_mm : to_mm[AXIS_Z];
        rise(builder, over_mm + builder->machine->gantry.travel_lift_mm);
        go(builder, to_mm[AXIS_X], to_mm[AXIS_Y], at_mm[AXIS_Z]);
    }
    go(builder, to_mm[AXIS_X], to_mm[AXIS_Y], to_mm[AXIS_Z]);
    builder->in_bead = false;
}

static void go_aside(struct plan_builder *builder, const double place_mm[2])
{
    if (fabs(place_mm[0] - builder->at_mm[AXIS_X]) + fabs(place_mm[1] - builder->at_mm[AXIS_Y]) <=
            SAME_PLACE_MM &&
        builder->at_mm[AXIS_Z] >= builder->plan->start_mm[AXIS_Z])
        return;
    rise(builder, fmax(builder->clear_mm + builder->machine->gantry.clearance_mm,
                       builder->plan->start_mm[AXIS_Z]));
    go(builder, place_mm[0], place_mm[1], builder->at_mm[AXIS_Z]);
}

void plan_builder_park(struct plan_builder *builder)
{
    go_aside(builder, builder->plan->start_mm);
}

void plan_builder_wait(struct plan_builder *builder, double wait_s)
{
    put(builder, MOVE_WAIT, builder->at_mm, 0, fmin(wait_s, FLT_MAX));
}

void plan_builder_purge(struct plan_builder *builder, int nozzle, double volume_mm3)
{
    double place_mm[AXES], end_mm3 = builder->out_mm3 + volume_mm3;
    purge_place_mm(builder->machine, nozzle, 0, place_mm);
    builder->nozzle = nozzle;
    while (end_mm3 - builder->out_mm3 > MIN_PURGE_MM3) {
        go_aside(builder, place_mm);
        follow_schedule(builder, MIN_PURGE_MM3);
        double until_mm3 = fmin(end_mm3, change_mm3(builder));
        put(builder, MOVE_PURGE, builder->at_mm, 0, until_mm3 - builder->out_mm3);
        builder->out_mm3 = until_mm3;
    }
    follow_schedule(builder, MIN_PURGE_MM3);
}

static void clear_of(struct plan_builder *builder, double z_mm)
{
    z_mm += nozzle_offset_mm(builder->machine, builder->nozzle)[AXIS_Z] - builder->lowest_mm;
    if (z_mm > builder->clear_mm)
        builder->clear_mm = z_mm;
}

static inline void lay(struct plan_builder *builder, const double to_mm[AXES], double area_mm2,
                       double speed_mm_s)
{
    clear_of(builder, builder->at_mm[AXIS_Z]);
    clear_of(builder, to_mm[AXIS_Z]);
    put(builder, MOVE_BEAD, to_mm, clamp(speed_mm_s, FLT_MIN, FLT_MAX),
        clamp(area_mm2, FLT_MIN, FLT_MAX));
}

static void act_on_schedule(struct plan_builder *builder, double slack_mm3)
{
    double back_mm[AXES];
    memcpy(back_mm, builder->at_mm, sizeof back_mm);
    if (purge_mm3(builder) <= builder->out_mm3 + slack_mm3) {
        double volume_mm3 = builder->schedule->purges[builder->purge++].volume_mm3;
        while (purge_mm3(builder) <= builder->out_mm3 + volume_mm3 + slack_mm3)
            volume_mm3 += builder->schedule->purges[builder->purge++].volume_mm3;
        plan_builder_purge(builder, builder->nozzle, volume_mm3);
        plan_builder_travel(builder, builder->nozzle, back_mm);
    }
    follow_schedule(builder, slack_mm3);
}

void plan_builder_bead(struct plan_builder *builder, const double to_mm[AXES],
                       const struct piece_size *size)
{
    double area_mm2 = size->area_mm2, speed_mm_s = size->speed_mm_s;
    double volume_mm3 = size->length_mm * area_mm2;
    double slack_mm3 = area_mm2 * MIN_MOVE_MM;
    while (builder->event_mm3 < builder->out_mm3 + volume_mm3 - slack_mm3 && !builder->failed) {
        double before_mm3 = builder->event_mm3 - builder->out_mm3, cut_mm[AXES];
        if (before_mm3 > slack_mm3) {
            point_between(builder->at_mm, to_mm, before_mm3 / volume_mm3, cut_mm);
            lay(builder, cut_mm, area_mm2, speed_mm_s);
            builder->out_mm3 = builder->event_mm3;
            volume_mm3 -= before_mm3;
        }
        act_on_schedule(builder, slack_mm3);
    }
    lay(builder, to_mm, area_mm2, speed_mm_s);
    builder->out_mm3 += volume_mm3;
}

void plan_builder_bead_of(struct plan_builder *builder, const double to_mm[AXES], double volume_mm3,
                          double time_s)
{
    double length_mm = distance_mm(builder->at_mm, to_mm);
    plan_builder_bead(builder, to_mm,
                      &(struct piece_size){length_mm, volume_mm3 / length_mm, length_mm / time_s});
}

void plan_builder_bead_end(struct plan_builder *builder, const double to_mm[AXES],
                           double volume_mm3, double time_s)
{
    struct plan *plan = builder->plan;
    if (!builder->in_bead) {
        if (distance_mm(builder->at_mm, to_mm) > SAME_PLACE_MM)
            plan_builder_bead_of(builder, to_mm, volume_mm3, time_s);
        return;
    }
    struct move *last = &plan->moves[plan->count - 1];
    double from_mm[AXES], length_mm = plan_length_mm(plan, plan->count - 1);
    builder->out_mm3 += volume_mm3;
    volume_mm3 += length_mm * last->area_mm2;
    time_s += length_mm / last->speed_mm_s;
    plan_place_before(plan, plan->count - 1, from_mm);
    if (distance_mm(from_mm, to_mm) >= MIN_MOVE_MM) {
        for (int axis = 0; axis < AXES; axis++)
            last->to_mm[axis] = (float)to_mm[axis];
        point_of(last->to_mm, builder->at_mm);
        clear_of(builder, to_mm[AXIS_Z]);
        length_mm = distance_mm(from_mm, builder->at_mm);
    }
    last->area_mm2 = (float)clamp(volume_mm3 / length_mm, FLT_MIN, FLT_MAX);
    last->speed_mm_s = (float)clamp(length_mm / time_s, FLT_MIN, FLT_MAX);
}
