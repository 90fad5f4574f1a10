/* When the gantry may be homed, and how. Homing must never take the nozzle towards a part. */
#ifndef FEF_API_HOMING_H
#define FEF_API_HOMING_H

#include "engine/api/request.h"
#include "engine/api/snapshot.h"

/* True if homing Z could run into a part. */
static inline bool homing_is_barred(const struct snapshot *snapshot)
{
    return snapshot->homes_down && snapshot->memory.bed.occupied;
}

/* Each of these fails with what the operator can do instead. */
bool homing_may_home_all(const struct snapshot *snapshot, struct error *error);
bool homing_may_home_xy(const struct snapshot *snapshot, struct error *error);
bool homing_may_resume(const struct snapshot *snapshot, struct error *error);
bool homing_may_start(const struct snapshot *snapshot, const struct job *job, struct error *error);

#endif
