/* Straight lines and power laws through measured points, by least squares. */
#ifndef FEF_IDENTIFY_TREND_H
#define FEF_IDENTIFY_TREND_H

#include <stdbool.h>
#include <stddef.h>

/* y = slope x + factor for a line, and y = factor x^slope for a power law. */
struct trend {
    double factor, slope;
    double slope_sd; /* NaN with only two points */
    double r2;       /* the share of the variance explained; NaN if there is none */
    size_t points;
};

/* Both pass over points whose y is NaN, and fail without two different x. A power law is fitted
 * in logarithms, so its points must be above 0. */
bool trend_line(struct trend *trend, const double *x, const double *y, size_t count);
bool trend_power(struct trend *trend, const double *x, const double *y, size_t count);

#endif
