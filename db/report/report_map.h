/* One view of the part in the report's map. */
#ifndef FEF_DB_REPORT_REPORT_MAP_H
#define FEF_DB_REPORT_REPORT_MAP_H

#include "db/report/report.h"

enum { MAP_WIDTH = 460 };

/* Places are the nozzles', so that part and support lie where they were laid. */
struct map_view {
    const char *title;
    int up; /* the axis that points up the page; X points right */
    double centre_mm[AXES], px_per_mm, height;
};

static inline double map_x(const struct map_view *view, double x_mm)
{
    return MAP_WIDTH / 2.0 + (x_mm - view->centre_mm[AXIS_X]) * view->px_per_mm;
}

static inline double map_y(const struct map_view *view, double up_mm)
{
    return view->height / 2 - (up_mm - view->centre_mm[view->up]) * view->px_per_mm;
}

/* The ends of a bead of the plan. */
void map_bead_ends(const struct report *report, size_t move, double from_mm[AXES],
                   double to_mm[AXES]);

/* The beads, coloured by the paste that the plan has landing there, or pale where not yet laid. */
void map_paint(const struct report *report, const struct map_view *view);

#endif
