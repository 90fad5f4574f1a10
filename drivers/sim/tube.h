/* The static mixer: a train of slugs. Paste near the wall lags and paste on the axis leads, so
 * what leaves is a weighted mean of the slugs that went in about one mixer volume ago. */
#ifndef FEF_DRIVERS_SIM_TUBE_H
#define FEF_DRIVERS_SIM_TUBE_H

#include "engine/paste/mixer.h"

enum { TUBE_SLUGS = 128, TUBE_RING = 2 * TUBE_SLUGS };

struct tube {
    double slug_mm3, half_width; /* of the change-over, in slugs */
    double slugs[TUBE_RING][MAX_RAMS];
    unsigned newest;
    double filling_mm3[MAX_RAMS], filled_mm3; /* the slug that is still going in */
    double outlet[2][MAX_RAMS];               /* when that slug began, and when it will be full */
    double content[MAX_RAMS];
};

void tube_init(struct tube *tube, double volume_mm3, double changeover_pct,
               const struct mixer *remembered);
void tube_push(struct tube *tube, double volume_mm3, const double mix[MAX_RAMS]);
void tube_outlet(const struct tube *tube, double mix[MAX_RAMS]);

#endif
