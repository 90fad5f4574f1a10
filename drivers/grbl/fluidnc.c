#include "drivers/grbl/fluidnc.h"

#include <stdio.h>

static const struct path {
    int number;
    bool for_each_axis;
    const char *text;
} paths[] = {
    {GRBL_DEVIATION_MM, false, "/junction_deviation_mm"},
    {GRBL_INCHES, false, "/report_inches"},
    {GRBL_BLOCKS, false, "/planner_blocks"},
    {FLUID_SEGMENTS, false, "/stepping/segments"},
    {FLUID_Z_SOFT_LIMITS, false, "/axes/z/soft_limits"},
    {GRBL_STEPS_PER_MM, true, "steps_per_mm"},
    {GRBL_RATE_MM_MIN, true, "max_rate_mm_per_min"},
    {GRBL_ACCEL_MM_S2, true, "acceleration_mm_per_sec2"},
    {GRBL_TRAVEL_MM, true, "max_travel_mm"},
    {FLUID_PHASE, true, "homing/cycle"},
    {FLUID_HOMES_HIGH, true, "homing/positive_direction"},
    {FLUID_HOMES_ALONE, true, "homing/allow_single_axis"},
};

struct grbl_name fluidnc_name(int number)
{
    struct grbl_name name = {""};
    for (const struct path *path = paths; path < paths + COUNT_OF(paths); path++) {
        int axis = number - path->number;
        if (path->for_each_axis && axis >= 0 && axis < AXES)
            snprintf(name.text, sizeof name.text, "/axes/%c/%s", "xyz"[axis], path -> text);
        else if (axis == 0)
            snprintf(name.text, sizeof name.text, "%s", path->text);
    }
    return name;
}
