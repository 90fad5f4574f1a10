#include "db/tables/shrinkage.h"

#include "db/store/sql.h"
#include "db/tables/builds.h"

#include <math.h>

#define MAX_SHRINKAGE_PCT 50.0
#define MAX_GROWTH_PCT 5.0 /* beyond it, the two sizes are most likely swapped */

static const char *const axis_names[AXES] = {"x", "y", "z"};

static bool check_size(double size_mm, const char *stage, int axis, struct error *error)
{
    return isnan(size_mm) || (size_mm >= DIMENSION_LEAST_MM && size_mm <= DIMENSION_MOST_MM) ||
           error_set(error, "the %s size along %s must be %g to %g mm, not %g", stage,
                     axis_names[axis], DIMENSION_LEAST_MM, DIMENSION_MOST_MM, size_mm);
}

static bool check_axis(const struct dimensions *sizes, int axis, struct error *error)
{
    double green_mm = sizes->green_mm[axis], sintered_mm = sizes->sintered_mm[axis];
    if (!check_size(green_mm, "green", axis, error) ||
        !check_size(sintered_mm, "sintered", axis, error))
        return false;
    double pct = dimensions_shrinkage_pct(sizes, axis);
    return isnan(pct) || (pct >= -MAX_GROWTH_PCT && pct <= MAX_SHRINKAGE_PCT) ||
           error_set(error,
                     "%g mm green and %g mm sintered along %s is a shrinkage of %.0f %%; it must "
                     "be %g to %g %%",
                     green_mm, sintered_mm, axis_names[axis], pct, -MAX_GROWTH_PCT,
                     MAX_SHRINKAGE_PCT);
}

static bool save_axes(struct store *store, int64_t build, const struct dimensions *sizes,
                      struct error *error)
{
    for (int axis = 0; axis < AXES; axis++)
        if (!check_axis(sizes, axis, error) ||
            !sql_run(store, "REPLACE INTO dimensions VALUES (?, ?, ?, ?)",
                     SQL_WITH(sql_int(build), sql_text(axis_names[axis]),
                              sql_real(sizes->green_mm[axis]), sql_real(sizes->sintered_mm[axis])),
                     error))
            return false;
    return true;
}

bool dimensions_save(struct store *store, int64_t build, const struct dimensions *dimensions,
                     struct error *error)
{
    return build_get(store, build, &(struct build){0}, error) && sql_begin(store, error) &&
           sql_end(store, save_axes(store, build, dimensions, error), error);
}

static int read_axis(struct sql_row *row)
{
    char letter = *sql_next_text(row);
    return letter == 'x' ? AXIS_X : letter == 'y' ? AXIS_Y : AXIS_Z;
}

static void read_sizes(struct sql_row *row, void *item)
{
    struct dimensions *sizes = item;
    int axis = read_axis(row);
    sizes->green_mm[axis] = sql_next_real(row);
    sizes->sintered_mm[axis] = sql_next_real(row);
}

bool dimensions_read(struct store *store, int64_t build, struct dimensions *dimensions,
                     struct error *error)
{
    *dimensions = (struct dimensions){{NAN, NAN, NAN}, {NAN, NAN, NAN}};
    return sql_each(store, "SELECT axis, green_mm, sintered_mm FROM dimensions WHERE build = ?",
                    SQL_WITH(sql_int(build)), read_sizes, dimensions, error);
}

static void read_shrinkage(struct sql_row *row, void *item)
{
    struct shrinkage *shrinkage = item;
    int axis = read_axis(row);
    shrinkage->builds[axis] = (int)sql_next_int(row);
    double kept = sql_next_real(row);
    shrinkage->pct[axis] = 100 * (1 - kept);
    shrinkage->scale[axis] = 1 / kept;
}

bool shrinkage_of_batch(struct store *store, const char *batch, struct shrinkage *shrinkage,
                        struct error *error)
{
    *shrinkage = (struct shrinkage){.pct = {NAN, NAN, NAN}, .scale = {1, 1, 1}};
    return sql_each(store,
                    "SELECT axis, count(*), avg(sintered_mm / green_mm) FROM dimensions"
                    " WHERE build IN (SELECT build FROM build_rams WHERE batch = ?)"
                    " AND green_mm > 0 AND sintered_mm > 0 GROUP BY axis",
                    SQL_WITH(sql_text(batch)), read_shrinkage, shrinkage, error);
}
