/* A framed line plot with scales, a legend and marks. */
#ifndef FEF_UI_WIDGETS_PLOT_H
#define FEF_UI_WIDGETS_PLOT_H

#include "ui/widgets/canvas.h"

#include <stddef.h>

enum { PLOT_MAX_SERIES = 8 };

/* The least and the most that a stretch of samples reached. NaN breaks the line. */
struct plot_point {
    double x;
    float low, high;
};

struct plot_series {
    const char *name; /* for the legend; may be NULL */
    enum stroke stroke;
    enum tone tone;
    const struct plot_point *points; /* in order of x */
    size_t count;
    int marker; /* if not 0, this character at each point, and no line */
};

struct plot_mark {
    double x, y; /* NaN for y puts it at the top */
    int letter;
    enum tone tone;
};

struct plot {
    const char *title;    /* with its unit: "Force, N" */
    const char *corner;   /* at the right of the title; may be NULL */
    const char *x_unit;   /* NULL for no scale of x */
    double x_from, x_to;  /* if equal, the points' own range */
    double y_low, y_high; /* likewise; either way it is widened to round numbers */
    bool from_zero;
    bool squeezed; /* what lies beyond y_low or y_high gets an outer row, headed by its extreme */
    bool joined;   /* its top edge lies on the bottom edge of another plot */
    struct plot_series series[PLOT_MAX_SERIES];
    const struct plot_mark *marks;
    size_t mark_count;
    bool has_cursor;
    double cursor_x;
};

void plot_draw(struct area area, const struct plot *plot);

/* The range of low that leaves out the outer tenths of the points; 0 and 0 without any. */
void plot_usual_range(const struct plot_point *points, size_t count, double *low, double *high);

/* How many points across a plot of this size can show. */
int plot_resolution(struct area area);

#endif
