/* What a ruler or a scale shows of a pattern, from the paste that left in each of its steps. */
#ifndef FEF_CALIBRATE_PATTERN_READING_H
#define FEF_CALIBRATE_PATTERN_READING_H

#include "engine/calibrate/pattern.h"

/* Of a piece's bead, which breaks where it has under that share of the recipe's area. For a bead
 * that is missing or never breaks, it goes on beyond 0 or the span, the further the surer that is.
 */
double pattern_length_mm(const struct pattern *pattern, const float *out_mm3, int piece,
                         double breaking_share);

double pattern_volume_ml(const struct pattern *pattern, const float *out_mm3, int piece);

#endif
