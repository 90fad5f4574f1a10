/* Parts' sizes before and after firing, and what they say about a batch. */
#ifndef FEF_DB_TABLES_SHRINKAGE_H
#define FEF_DB_TABLES_SHRINKAGE_H

#include "db/store/store.h"
#include "engine/base/bounds.h"

#include <stdint.h>

#define DIMENSION_LEAST_MM 0.01
#define DIMENSION_MOST_MM 10000.0

/* NaN where not measured. */
struct dimensions {
    double green_mm[AXES], sintered_mm[AXES];
};

/* The mean over the measured builds that used the batch. */
struct shrinkage {
    int builds[AXES];
    double pct[AXES];   /* NaN for an axis without builds */
    double scale[AXES]; /* that makes up for it; 1 for such an axis */
};

static inline double dimensions_shrinkage_pct(const struct dimensions *dimensions, int axis)
{
    return 100 * (1 - dimensions->sintered_mm[axis] / dimensions->green_mm[axis]);
}

/* Refuses sizes that no part can have, and a pair that no firing can explain. */
bool dimensions_save(struct store *store, int64_t build, const struct dimensions *dimensions,
                     struct error *error);
bool dimensions_read(struct store *store, int64_t build, struct dimensions *dimensions,
                     struct error *error);
bool shrinkage_of_batch(struct store *store, const char *batch, struct shrinkage *shrinkage,
                        struct error *error);

#endif
