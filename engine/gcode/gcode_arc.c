#include "engine/gcode/gcode_arc.h"

#include "engine/base/maths.h"
#include "engine/gcode/toolpath.h"

#include <string.h>

#define TURN_RAD (2 * M_PI)
#define MAX_SAGITTA_MM 0.005
#define MAX_CHORD_RAD (TURN_RAD / 48) /* keeps small circles within 0.1 % of their length */
#define RADIUS_TOLERANCE 0.001
#define MAX_RADIUS_ERROR_MM 0.5

static bool centre_from_radius(struct arc *arc, const struct arc_order *order, struct error *error)
{
    double along_mm = order->to_mm[arc->first] - order->from_mm[arc->first];
    double across_mm = order->to_mm[arc->second] - order->from_mm[arc->second];
    double chord_mm = hypot(along_mm, across_mm);
    if (chord_mm < SAME_PLACE_MM)
        return error_set(error, "an arc given by R cannot end where it starts; give its centre");
    if (order->radius_mm == 0 || chord_mm / 2 > fabs(order->radius_mm) + order->tolerance_mm)
        return error_set(error,
                         "the arc's ends are %g mm apart: no circle of radius %g mm has both",
                         chord_mm, fabs(order->radius_mm));
    double left = sqrt(fmax(square(order->radius_mm / chord_mm) - 0.25, 0));
    if (order->clockwise == (order->radius_mm > 0))
        left = -left;
    arc->centre_mm[arc->first] = order->from_mm[arc->first] + along_mm / 2 - left * across_mm;
    arc->centre_mm[arc->second] = order->from_mm[arc->second] + across_mm / 2 + left * along_mm;
    return true;
}

static double radius_at(const struct arc *arc, const double at_mm[AXES])
{
    return hypot(at_mm[arc->first] - arc->centre_mm[arc->first],
                 at_mm[arc->second] - arc->centre_mm[arc->second]);
}

static double angle_at(const struct arc *arc, const double at_mm[AXES])
{
    return atan2(at_mm[arc->second] - arc->centre_mm[arc->second],
                 at_mm[arc->first] - arc->centre_mm[arc->first]);
}

static bool find_radius(struct arc *arc, const struct arc_order *order, struct error *error)
{
    arc->radius_mm = radius_at(arc, order->from_mm);
    arc->widening_mm = radius_at(arc, order->to_mm) - arc->radius_mm;
    if (arc->radius_mm < SAME_PLACE_MM)
        return error_set(error, "the arc's centre is at its start, so it has no radius");
    if (!(arc->radius_mm <= MAX_COORDINATE_MM))
        return error_set(error, "the arc's radius is beyond the limit of %.0f mm",
                         MAX_COORDINATE_MM);
    if (fabs(arc->widening_mm) >
        clamp(RADIUS_TOLERANCE * arc->radius_mm, order->tolerance_mm, MAX_RADIUS_ERROR_MM))
        return error_set(error,
                         "the arc's ends do not lie on one circle: the radius is %g mm at its "
                         "start and %g mm at its end",
                         arc->radius_mm, arc->radius_mm + arc->widening_mm);
    return true;
}

/* From 0 up to a whole turn. */
static double wrapped_rad(double angle_rad)
{
    return angle_rad - TURN_RAD * floor(angle_rad / TURN_RAD);
}

static void find_sweep(struct arc *arc, const struct arc_order *order)
{
    double sense = order->clockwise ? -1 : 1;
    arc->start_rad = angle_at(arc, order->from_mm);
    double sweep_rad = wrapped_rad(sense * (angle_at(arc, order->to_mm) - arc->start_rad));
    if (sweep_rad * arc->radius_mm < SAME_PLACE_MM)
        sweep_rad = TURN_RAD;
    arc->sweep_rad = sense * (sweep_rad + (order->turns - 1) * TURN_RAD);
}

static bool count_chords(struct arc *arc, struct error *error)
{
    double chord_rad = fmin(sqrt(8 * MAX_SAGITTA_MM / arc->radius_mm), MAX_CHORD_RAD);
    double chords = ceil(fabs(arc->sweep_rad) / chord_rad);
    if (!(chords <= MAX_ARC_CHORDS))
        return error_set(error, "the arc needs more than the limit of %d segments", MAX_ARC_CHORDS);
    arc->chords = (size_t)chords;
    return true;
}

bool arc_solve(struct arc *arc, const struct arc_order *order, struct error *error)
{
    int normal = order->normal;
    *arc = (struct arc){.first = (normal + 1) % AXES, .second = (normal + 2) % AXES};
    arc->normal = normal;
    memcpy(arc->centre_mm, order->centre_mm, sizeof arc->centre_mm);
    arc->centre_mm[normal] = order->from_mm[normal];
    arc->rise_mm = order->to_mm[normal] - order->from_mm[normal];
    if (order->by_radius && !centre_from_radius(arc, order, error))
        return false;
    if (!find_radius(arc, order, error))
        return false;
    find_sweep(arc, order);
    arc->length_mm = hypot((arc->radius_mm + arc->widening_mm / 2) * arc->sweep_rad, arc->rise_mm);
    return count_chords(arc, error);
}

void arc_place(const struct arc *arc, double share, double at_mm[AXES])
{
    double angle_rad = arc->start_rad + share * arc->sweep_rad;
    double radius_mm = arc->radius_mm + share * arc->widening_mm;
    at_mm[arc->first] = arc->centre_mm[arc->first] + radius_mm * cos(angle_rad);
    at_mm[arc->second] = arc->centre_mm[arc->second] + radius_mm * sin(angle_rad);
    at_mm[arc->normal] = arc->centre_mm[arc->normal] + share * arc->rise_mm;
}

bool arc_extreme(const struct arc *arc, int quarter, double at_mm[AXES])
{
    double ahead_rad = quarter * TURN_RAD / ARC_QUARTERS - arc->start_rad;
    double share = wrapped_rad(arc->sweep_rad < 0 ? -ahead_rad : ahead_rad) / fabs(arc->sweep_rad);
    if (share > 1)
        return false;
    arc_place(arc, share, at_mm);
    return true;
}
