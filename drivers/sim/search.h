/* Newton's method on a rising function, kept within a bracket that closes on the root. */
#ifndef FEF_DRIVERS_SIM_SEARCH_H
#define FEF_DRIVERS_SIM_SEARCH_H

#include <math.h>
#include <stdbool.h>

enum { SEARCH_ITERATIONS = 40 };

struct search {
    double at, low, high, tolerance;
    double step; /* the last, from at */
};

/* Takes the function's value and slope at search->at, and moves that on unless it is near enough.
 */
static inline bool search_ends(struct search *search, double excess, double slope)
{
    if (excess > 0)
        search->high = search->at;
    else
        search->low = search->at;
    search->step = slope > 0 ? -excess / slope : 0;
    if (fabs(search->step) < search->tolerance)
        return true;
    double next = search->at + search->step;
    bool inside = next > search->low && next < search->high;
    search->at = inside ? next : (search->low + search->high) / 2;
    search->step = 0;
    return false;
}

#endif
