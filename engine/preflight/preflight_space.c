#include "engine/preflight/preflight_checks.h"

#include "engine/preflight/height_map.h"

#define HAIR_MM 1e-4
#define PURGE_RADIUS_MM 2.0 /* of the heap that a purge leaves */
#define CELL_MM 0.5
#define SCRAPE_MM 0.05 /* an idle nozzle closer to the paste than this wipes it */

struct space {
    const struct plan *plan;
    const struct part_setting *setting;
    const struct machine *machine;
    struct preflight *preflight;
    struct box reach; /* of the gantry, on every move */
    struct box paste; /* of the nozzles' tips, on beads */
};

static inline void tip_before(const struct space *space, size_t move, int nozzle,
                              double at_mm[AXES])
{
    const double *offset_mm = nozzle_offset_mm(space->machine, nozzle);
    plan_place_before(space->plan, move, at_mm);
    at_mm[AXIS_X] += offset_mm[AXIS_X];
    at_mm[AXIS_Y] += offset_mm[AXIS_Y];
    at_mm[AXIS_Z] += offset_mm[AXIS_Z];
}

static void find_boxes(struct space *space)
{
    const struct plan *plan = space->plan;
    struct box reach = box_empty(), paste = box_empty();
    box_add(&reach, plan->start_mm);
    for (size_t i = 0; i < plan->count; i++) {
        const struct move *move = &plan->moves[i];
        double at_mm[AXES];
        if (move->kind != MOVE_BEAD) {
            point_of(move->to_mm, at_mm);
            box_add(&reach, at_mm);
            continue;
        }
        if (i == 0 || move[-1].kind != MOVE_BEAD) {
            tip_before(space, i, move->nozzle, at_mm);
            box_add(&paste, at_mm);
        }
        tip_before(space, i + 1, move->nozzle, at_mm);
        box_add(&paste, at_mm);
    }
    box_add(&reach, plan->min_mm);
    box_add(&reach, plan->max_mm);
    space->reach = reach, space->paste = paste;
}

static bool has_offsets(const struct space *space)
{
    for (int nozzle = 0; nozzle < machine_nozzles(space->machine); nozzle++)
        if (space->plan->paste_ml[nozzle] > 0 &&
            distance_mm(nozzle_offset_mm(space->machine, nozzle), (double[AXES]){0}) > 0)
            return true;
    return false;
}

static bool check_axis(const struct space *space, int axis)
{
    const struct plan *plan = space->plan;
    double travel_mm = space->machine->gantry.travel_mm[axis];
    double low_mm = plan->min_mm[axis], high_mm = plan->max_mm[axis];
    bool part_inside = low_mm >= -HAIR_MM && high_mm <= travel_mm + HAIR_MM;
    if (part_inside)
        low_mm = space->reach.min_mm[axis], high_mm = space->reach.max_mm[axis];
    if (low_mm >= -HAIR_MM && high_mm <= travel_mm + HAIR_MM)
        return true;
    const char *advice = "; --center would bring it inside";
    if (part_inside || (axis == AXIS_Z && low_mm > 0))
        advice = "";
    else if (high_mm - low_mm > travel_mm)
        advice = "; it is too large wherever it is put";
    preflight_problem(space->preflight,
                      "the %s is outside the travel: %sit needs %c from %.2f to %.2f mm, and the "
                      "machine has 0 to %g%s",
                      part_inside ? "way to the part" : "part",
                      has_offsets(space) ? "with the nozzles' offsets, " : "", "XYZ"[axis], low_mm,
                      high_mm, travel_mm, advice);
    return false;
}

static void check_bed(const struct space *space)
{
    double under_mm = space->setting->memory->origin_mm[AXIS_Z] - space->paste.min_mm[AXIS_Z];
    if (under_mm > HAIR_MM)
        preflight_problem(space->preflight,
                          "the part reaches %.2f mm under the bed; --center would raise it",
                          under_mm);
    else if (under_mm > -HAIR_MM)
        preflight_warn(space->preflight,
                       "a bead at Z 0 has the nozzle on the bed, which blocks it; "
                       "--center would raise the part by a layer");
}

static double flat_distance_mm(const double at_mm[AXES], const double from_mm[AXES],
                               const double to_mm[AXES])
{
    double x = to_mm[AXIS_X] - from_mm[AXIS_X], y = to_mm[AXIS_Y] - from_mm[AXIS_Y];
    double dx = at_mm[AXIS_X] - from_mm[AXIS_X], dy = at_mm[AXIS_Y] - from_mm[AXIS_Y];
    double along = clamp((dx * x + dy * y) / (x * x + y * y), 0, 1);
    return sqrt(square(dx - along * x) + square(dy - along * y));
}

static bool bead_near(const struct space *space, const double at_mm[AXES])
{
    for (size_t i = 0; i < space->plan->count; i++) {
        const struct move *move = &space->plan->moves[i];
        double from_mm[AXES], to_mm[AXES];
        if (move->kind != MOVE_BEAD)
            continue;
        tip_before(space, i, move->nozzle, from_mm);
        tip_before(space, i + 1, move->nozzle, to_mm);
        if (flat_distance_mm(at_mm, from_mm, to_mm) < PURGE_RADIUS_MM)
            return true;
    }
    return false;
}

static double inside_by_mm(const struct box *box, const double at_mm[AXES])
{
    return fmin(fmin(at_mm[AXIS_X] - box->min_mm[AXIS_X], box->max_mm[AXIS_X] - at_mm[AXIS_X]),
                fmin(at_mm[AXIS_Y] - box->min_mm[AXIS_Y], box->max_mm[AXIS_Y] - at_mm[AXIS_Y]));
}

/* A nozzle's first purge, or the start, where it is preloaded. */
static size_t purge_move(const struct plan *plan, int nozzle)
{
    for (size_t i = 0; i < plan->count && plan->moves[i].kind != MOVE_BEAD; i++)
        if (plan->moves[i].kind == MOVE_PURGE && plan->moves[i].nozzle == nozzle)
            return i;
    return 0;
}

static bool check_purge_place(const struct space *space, int nozzle, size_t move)
{
    double at_mm[AXES];
    tip_before(space, move, nozzle, at_mm);
    double inside_mm = inside_by_mm(&space->paste, at_mm);
    if (inside_mm > -PURGE_RADIUS_MM && bead_near(space, at_mm))
        preflight_problem(
            space->preflight,
            "nozzle %d purges and parks at X %.1f Y %.1f, inside the part's footprint; "
            "move the part, as --center does, or gantry.purge_at_mm",
            nozzle + 1, at_mm[AXIS_X], at_mm[AXIS_Y]);
    else if (inside_mm > 0)
        preflight_warn(space->preflight,
                       "nozzle %d purges and parks at X %.1f Y %.1f, between the part's beads",
                       nozzle + 1, at_mm[AXIS_X], at_mm[AXIS_Y]);
    else
        return true;
    return false;
}

/* Turning helps only if the part's shorter side fits between the nozzles. */
static const char *drag_advice(const struct space *space, int idle, double apart_mm)
{
    if (!space->setting->contents[idle].used || space->plan->paste_ml[idle] <= 0)
        return "take its syringe out, and give it no recipe";
    return fmin(box_side_mm(&space->paste, AXIS_X), box_side_mm(&space->paste, AXIS_Y)) < apart_mm
               ? "turn the part, or shrink it"
               : "it fits between them in neither direction, so shrink or split it";
}

/* A ram without a recipe may have no syringe in it, and then has no nozzle either. */
static void report_drag(const struct space *space, int idle, const struct move *move,
                        const double at_mm[AXES], const char *what)
{
    bool loaded = space->setting->contents[idle].used;
    const double *own_mm = nozzle_offset_mm(space->machine, idle);
    const double *other_mm = nozzle_offset_mm(space->machine, move->nozzle);
    double apart_mm = hypot(own_mm[AXIS_X] - other_mm[AXIS_X], own_mm[AXIS_Y] - other_mm[AXIS_Y]);
    (loaded ? preflight_problem : preflight_warn)(
        space->preflight,
        "idle nozzle %d would drag %s in layer %u, at X %.1f Y %.1f: it is %.0f mm from nozzle %d "
        "and %.2f mm higher, and the part spans %.0f by %.0f mm; %s",
        idle + 1, what, move->layer, at_mm[AXIS_X], at_mm[AXIS_Y], apart_mm, move->nozzle + 1,
        own_mm[AXIS_Z] - other_mm[AXIS_Z], box_side_mm(&space->paste, AXIS_X),
        box_side_mm(&space->paste, AXIS_Y), drag_advice(space, idle, apart_mm));
}

static bool drags(const struct space *space, const struct height_map *heights, size_t index,
                  int idle)
{
    const struct move *move = &space->plan->moves[index];
    double from_mm[AXES], to_mm[AXES], at_mm[AXES];
    tip_before(space, index, idle, from_mm);
    tip_before(space, index + 1, idle, to_mm);
    if (to_mm[AXIS_Z] <
        fmin(space->setting->memory->origin_mm[AXIS_Z], space->paste.min_mm[AXIS_Z]) - HAIR_MM)
        report_drag(space, idle, move, to_mm, "on the bed");
    else if (height_map_touches(heights, from_mm, to_mm, SCRAPE_MM, at_mm))
        report_drag(space, idle, move, at_mm, "through the part");
    else
        return false;
    return true;
}

/* Travel is above all paste with every nozzle, so only beads can bring an idle one into it. A
 * file that leaves two nozzles in one place has not said where they are. */
static bool check_idle_nozzles(const struct space *space)
{
    const struct plan *plan = space->plan;
    struct height_map heights;
    bool told[MAX_RAMS] = {0};
    if (!height_map_init(&heights, &space->paste, CELL_MM, plan->bead_mm, 4 * plan->count))
        return false;
    for (size_t i = 0; i < plan->count; i++) {
        int nozzle = plan->moves[i].nozzle;
        double from_mm[AXES], to_mm[AXES];
        if (plan->moves[i].kind != MOVE_BEAD)
            continue;
        tip_before(space, i, nozzle, from_mm);
        tip_before(space, i + 1, nozzle, to_mm);
        height_map_add(&heights, from_mm, to_mm);
        for (int idle = 0; idle < machine_nozzles(space->machine); idle++)
            if (!told[idle] && distance_mm(nozzle_offset_mm(space->machine, idle),
                                           nozzle_offset_mm(space->machine, nozzle)) > 0)
                told[idle] = drags(space, &heights, i, idle);
    }
    height_map_free(&heights);
    return true;
}

bool preflight_space(const struct plan *plan, const struct part_setting *setting,
                     struct preflight *preflight)
{
    struct space space = {
        .plan = plan, .setting = setting, .machine = setting->machine, .preflight = preflight};
    find_boxes(&space);
    if (box_is_empty(&space.paste)) {
        preflight_problem(preflight, "no bead is long enough to be laid");
        return true;
    }
    bool inside = check_axis(&space, AXIS_X);
    inside &= check_axis(&space, AXIS_Y);
    if (check_axis(&space, AXIS_Z))
        check_bed(&space);
    for (int nozzle = 0; inside && nozzle < machine_nozzles(space.machine); nozzle++) {
        size_t purge = purge_move(plan, nozzle);
        if ((nozzle == 0 || plan->paste_ml[nozzle] > 0) && check_purge_place(&space, nozzle, 0) &&
            purge)
            check_purge_place(&space, nozzle, purge);
    }
    return machine_nozzles(space.machine) == 1 || check_idle_nozzles(&space);
}
