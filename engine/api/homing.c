#include "engine/api/homing.h"

#include <math.h>

bool homing_may_home_all(const struct snapshot *snapshot, struct error *error)
{
    return !homing_is_barred(snapshot) ||
           error_set(error, "homing would lower the nozzle, and a part may be on the bed. Clear "
                            "the bed and give --bed-empty, or press h on the Manual screen");
}

bool homing_may_home_xy(const struct snapshot *snapshot, struct error *error)
{
    return snapshot->homes_xy_alone ||
           error_set(error, "this gantry cannot home without lowering the nozzle. Lift the part "
                            "out on its plate, home in the console, put it back and resume there");
}

static bool may_keep_height(const struct snapshot *snapshot, struct error *error)
{
    return homing_may_home_xy(snapshot, error) &&
           (!isnan(snapshot->memory.bed.nozzle_mm) ||
            error_set(error, "the nozzle's height is in doubt, and homing would lower it into the "
                             "part. Bring it to touch the last bead and give --touching, or press "
                             "h on the Manual screen"));
}

bool homing_may_resume(const struct snapshot *snapshot, struct error *error)
{
    bool laid =
        snapshot_has_build(snapshot) && !snapshot->dry_run && snapshot->progress.bead_mm > 0;
    bool barred = homing_is_barred(snapshot) || (snapshot->homes_down && laid);
    return snapshot->homed || !barred || may_keep_height(snapshot, error);
}

/* A new build never goes by the remembered height. Between builds a printer is often homed or
 * moved from its own panel, and the nozzle would then be driven into the bed. */
bool homing_may_start(const struct snapshot *snapshot, const struct job *job, struct error *error)
{
    if (job->touching)
        return homing_may_home_xy(snapshot, error);
    if (snapshot->homed || !snapshot->homes_down)
        return true;
    if (job->resumed && !job->dry_run && job->from.bead_mm > 0)
        return may_keep_height(snapshot, error);
    return job->resumed ? homing_may_resume(snapshot, error) : homing_may_home_all(snapshot, error);
}
