#include "engine/control/shared/level.h"

#define RESTING_FLOW 0.002 /* of the working flow */
#define REST_MARGIN 0.9    /* flows so small are known only roughly */

double level_steady_rested(const struct plant *plant, double flow_mm3_s)
{
    return 1 / (1 + flow_mm3_s * plant->law.stiffening_s / plant->law.stiffening_mm3);
}

double level_for_flow(const struct plant *plant, double flow_mm3_s)
{
    return paste_steady_force_n(&plant->law, flow_mm3_s / plant->working_mm3_s) *
           (1 + plant->law.stiffening * level_steady_rested(plant, flow_mm3_s));
}

double level_at_rest(const struct plant *plant)
{
    return REST_MARGIN * paste_steady_force_n(&plant->law, RESTING_FLOW);
}

double level_stroke_s(const struct ram_spec *spec, double stroke_mm)
{
    double accel_mm_s2 = STROKE_ACCEL_SHARE * spec->accel_mm_s2;
    double speed_mm_s =
        fmin(STROKE_SPEED_SHARE * spec->max_speed_mm_s, sqrt(accel_mm_s2 * positive(stroke_mm)));
    return speed_mm_s > 0 ? stroke_mm / speed_mm_s + speed_mm_s / accel_mm_s2 : 0;
}
