/* The speeds that feed a nozzle's outflow, and take its rams together towards a level of force. */
#ifndef FEF_CONTROL_FLOW_RAM_SPEEDS_H
#define FEF_CONTROL_FLOW_RAM_SPEEDS_H

#include "engine/control/shared/aim.h"
#include "engine/control/shared/controller.h"

enum approach {
    APPROACH_HOLD,  /* as briskly as the error deserves */
    APPROACH_TRACK, /* at once, in either direction */
    APPROACH_RISE,  /* by a planned share of what is left */
    APPROACH_FALL,
};

/* All false to begin with. */
struct ram_speeds {
    bool backing[MAX_RAMS];
};

/* Within the rams' limits and the force that their travel implies. */
void ram_speeds_find(struct ram_speeds *speeds, const struct control_input *input,
                     const struct aim *aim, enum approach approach, double planned_share,
                     double speed_mm_s[MAX_RAMS]);

/* The mean share of a change of flow over the tick that makes it, where the tick lasts that many
 * time constants. A stiff syringe gets to its new flow early in the tick. */
static inline double ram_speeds_mean_share(double time_constants)
{
    return (3 + time_constants) / (6 + time_constants);
}

#endif
