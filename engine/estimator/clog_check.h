/* A check for a clog that needs no filter: it sets the paste that the rams' travel shows against
 * what their load cells' readings should have driven out. */
#ifndef FEF_ESTIMATOR_CLOG_CHECK_H
#define FEF_ESTIMATOR_CLOG_CHECK_H

#include "engine/estimator/resistance.h"

/* All zero to begin with. It goes by spans that begin and end under load. */
struct clog_check {
    bool open;
    struct plant_ram rams[MAX_RAMS]; /* as the span began */
    double span_s, first_n, due_mm3;
    int dry_spans; /* in a row */
};

/* Each is for a check of its own, once a tick, with NaN for a reading that is not to be used. The
 * first decides alone; the second is quicker, for a check begun when a clog came to be suspected.
 */
bool clog_check_finds(struct clog_check *clog, const struct plant *plant,
                      const struct resistance *resistance, const double reading_n[MAX_RAMS]);
bool clog_check_confirms(struct clog_check *clog, const struct plant *plant,
                         const struct resistance *resistance, const double reading_n[MAX_RAMS]);

#endif
