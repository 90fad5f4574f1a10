/* Paste wanted against paste given, by the rams' travel. It matters in a mixer, where volume
 * decides the mix and where a change lands. */
#ifndef FEF_CONTROL_FLOW_VOLUME_ERROR_H
#define FEF_CONTROL_FLOW_VOLUME_ERROR_H

#include "engine/control/shared/controller.h"

struct volume_error {
    double behind_mm3, trim;    /* the total, and the relative extra flow that makes it good */
    double short_mm3[MAX_RAMS]; /* of each ram's share; they sum to 0 */

    double wanted_mm3, given_mm3[MAX_RAMS]; /* at the last update */
};

void volume_error_start(struct volume_error *volume_error, const struct control_input *input,
                        double wanted_mm3);

/* Gives the shares that bring the rams back to the mix. */
void volume_error_update(struct volume_error *volume_error, const struct control_input *input,
                         double wanted_mm3, const double mix[MAX_RAMS], double shares[MAX_RAMS]);

#endif
