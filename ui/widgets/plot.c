#include "ui/widgets/plot.h"

#include "engine/base/maths.h"
#include "ui/widgets/glyph.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SCALE_COLS = 5, ROWS_PER_TICK = 4, COLS_PER_TICK = 12, MAX_TICKS = 64, LABEL_BYTES = 32 };
enum { LEAST_SQUEEZED_ROWS = 5, ROWS_PER_OUTER = 8 };
enum { MOST_SORTED = 512, UNUSUAL_ONE_IN = 10 };

/* Wider than any quantity here, and narrow enough for its ticks to be counted. */
#define LARGEST 1e15

struct scale {
    double low, high, step;
};

/* The rows above or below the scale of a squeezed plot. */
struct outer {
    int rows;
    double extreme;
};

struct view {
    struct canvas canvas;
    struct scale x, y;
    struct outer below, above;
};

int plot_resolution(struct area area)
{
    int cols = area.cols - 2 - SCALE_COLS;
    return cols < 1 ? 1 : cols * (glyph_set() == GLYPHS_BRAILLE ? 2 : 1);
}

static int in_order(const void *left, const void *right)
{
    float a = *(const float *)left, b = *(const float *)right;
    return (a > b) - (a < b);
}

void plot_usual_range(const struct plot_point *points, size_t count, double *low, double *high)
{
    float sorted[MOST_SORTED] = {0};
    size_t kept = 0;
    for (size_t i = 0; i < count; i += (count - 1) / MOST_SORTED + 1)
        if (isfinite(points[i].low))
            sorted[kept++] = points[i].low;
    qsort(sorted, kept, sizeof *sorted, in_order);
    *low = sorted[kept / UNUSUAL_ONE_IN];
    *high = sorted[kept ? kept - 1 - kept / UNUSUAL_ONE_IN : 0];
}

/* The least of 1, 2 and 5 times a power of ten that is at least rough. */
static double round_step(double rough)
{
    double power = pow(10, floor(log10(rough)));
    double digit = rough / power - 1e-9;
    return power * (digit <= 1 ? 1 : digit <= 2 ? 2 : digit <= 5 ? 5 : 10);
}

static struct scale scale_over(double low, double high, int ticks)
{
    if (!(low <= high))
        low = high = 0;
    low = clamp(low, -LARGEST, LARGEST);
    high = clamp(high, -LARGEST, LARGEST);
    if (high - low <= 1e-9 * fmax(fabs(low), 1e-3)) {
        double margin = fabs(low) < 1e-9 ? 1 : fabs(low) / 10;
        high += margin;
        low -= low == 0 ? 0 : margin;
    }
    return (struct scale){low, high, round_step((high - low) / (ticks < 1 ? 1 : ticks))};
}

static struct scale x_scale(const struct plot *plot, int cols)
{
    double low = plot->x_from, high = plot->x_to;
    if (low == high) {
        low = INFINITY, high = -INFINITY;
        for (const struct plot_series *s = plot->series; s < plot->series + PLOT_MAX_SERIES; s++)
            for (size_t i = 0; i < s->count; i++) {
                low = fmin(low, s->points[i].x);
                high = fmax(high, s->points[i].x);
            }
    }
    return scale_over(low, high, cols / COLS_PER_TICK);
}

static bool covers(const struct scale *scale, double value)
{
    return value >= scale->low && value <= scale->high;
}

static bool is_drawn(const struct plot_point *point)
{
    return isfinite(point->low) && isfinite(point->high);
}

/* Widens low and high to hold every point that is shown. */
static void take_in_points(const struct plot *plot, const struct scale *x, double *low,
                           double *high)
{
    for (const struct plot_series *s = plot->series; s < plot->series + PLOT_MAX_SERIES; s++)
        for (size_t i = 0; i < s->count; i++)
            if (covers(x, s->points[i].x) && is_drawn(&s->points[i])) {
                *low = fmin(*low, s->points[i].low);
                *high = fmax(*high, s->points[i].high);
            }
}

static struct scale y_scale(const struct plot *plot, const struct scale *x, int rows)
{
    double low = plot->y_low, high = plot->y_high;
    if (low == high) {
        low = plot->from_zero ? 0 : INFINITY, high = plot->from_zero ? 0 : -INFINITY;
        take_in_points(plot, x, &low, &high);
    }
    /* Noise about zero should not cost a whole step of the scale. */
    if (plot->from_zero && low < 0 && -low < high / 20)
        low = 0;
    int ticks = rows < 5 ? 2 : rows < 7 ? 3 : 3 + rows / ROWS_PER_TICK;
    struct scale y = scale_over(low, high, ticks);
    double grain = rows < 4 ? y.step : y.step / 2;
    y.low = floor(y.low / grain + 1e-9) * grain;
    y.high = ceil(y.high / grain - 1e-9) * grain;
    return y;
}

static void squeeze(struct view *view, const struct plot *plot, int rows)
{
    double low = view->y.low, high = view->y.high, slack = (high - low) / 4;
    take_in_points(plot, &view->x, &low, &high);
    int outer_rows = 1 + rows / ROWS_PER_OUTER;
    view->below = (struct outer){low < view->y.low - slack ? outer_rows : 0, low};
    view->above = (struct outer){high > view->y.high + slack ? outer_rows : 0, high};
    view->y = y_scale(plot, &view->x, rows - view->below.rows - view->above.rows);
}

static double position(const struct scale *scale, double value, int places)
{
    return (value - scale->low) / (scale->high - scale->low) * (places - 1);
}

/* In places beyond the edge of the scale, by the logarithm. */
static double overshoot(const struct view *view, const struct outer *outer, double edge,
                        double value)
{
    double span = view->y.high - view->y.low;
    double most = log1p(fmax(fabs(outer->extreme - edge), fabs(value - edge)) / span);
    return outer->rows * view->canvas.down * log1p(fabs(value - edge) / span) / most;
}

static double height_of(const struct view *view, double y)
{
    int bottom = view->below.rows * view->canvas.down;
    int top = view->canvas.height - 1 - view->above.rows * view->canvas.down;
    if (y > view->y.high && view->above.rows)
        return top + overshoot(view, &view->above, view->y.high, y);
    if (y < view->y.low && view->below.rows)
        return bottom - overshoot(view, &view->below, view->y.low, y);
    return bottom + position(&view->y, y, top - bottom + 1);
}

static void locate(const struct view *view, double x, double y, double at[2])
{
    at[0] = position(&view->x, x, view->canvas.width);
    at[1] = height_of(view, y);
}

static void trace(struct view *view, const struct plot_series *series)
{
    double last[2] = {NAN, NAN};
    for (const struct plot_point *p = series->points; p < series->points + series->count; p++) {
        if (!covers(&view->x, p->x) || !is_drawn(p)) {
            last[0] = NAN;
            continue;
        }
        double low[2], high[2];
        locate(view, p->x, p->low, low);
        locate(view, p->x, p->high, high);
        bool falling = last[1] > (low[1] + high[1]) / 2;
        const double *entry = falling ? high : low, *leave = falling ? low : high;
        if (!isnan(last[0]))
            canvas_line(&view->canvas, last, entry, series->stroke, series->tone);
        canvas_line(&view->canvas, entry, leave, series->stroke, series->tone);
        last[0] = leave[0], last[1] = leave[1];
    }
}

static void put_mark(const struct view *view, struct plot_mark mark)
{
    double at[2];
    locate(view, mark.x, isnan(mark.y) ? LARGEST : mark.y, at);
    if (covers(&view->x, mark.x))
        canvas_mark(&view->canvas, at, mark.tone, mark.letter);
}

static void draw_lines(struct view *view, const struct plot *plot)
{
    for (int i = PLOT_MAX_SERIES - 1; i >= 0; i--)
        if (plot->series[i].count && !plot->series[i].marker)
            trace(view, &plot->series[i]);
    for (int row = 0; plot->has_cursor && row < view->canvas.area.rows; row++) {
        double at[2] = {position(&view->x, plot->cursor_x, view->canvas.width),
                        row * view->canvas.down};
        if (covers(&view->x, plot->cursor_x))
            canvas_mark(&view->canvas, at, TONE_DIM, L'│');
    }
    canvas_show(&view->canvas);
    for (const struct plot_series *s = plot->series; s < plot->series + PLOT_MAX_SERIES; s++)
        for (size_t i = 0; s->marker && i < s->count; i++)
            if (is_drawn(&s->points[i]))
                put_mark(view,
                         (struct plot_mark){s->points[i].x, s->points[i].low, s->marker, s->tone});
    for (size_t i = 0; i < plot->mark_count; i++)
        put_mark(view, plot->marks[i]);
}

/* NaN beyond the last. Adding 0 turns -0 into 0. */
static double tick(const struct scale *scale, int number)
{
    double value = (ceil(scale->low / scale->step - 1e-9) + number) * scale->step + 0.0;
    return number < MAX_TICKS && value <= scale->high + scale->step * 1e-6 ? value : NAN;
}

/* A label with many decimals gives up the zero before its point, and then the gap after it. */
static void draw_y_label(struct area strip, int row, double value, const char *suffix)
{
    char text[LABEL_BYTES];
    int length = snprintf(text, sizeof text, "%g%s", value, suffix);
    char *zero = text + (value < 0);
    if (length >= SCALE_COLS && zero[0] == '0') {
        memmove(zero, zero + 1, strlen(zero));
        length--;
    }
    draw_right(strip, row, TONE_DIM, "%*s%s", SCALE_COLS - 1, text, length < SCALE_COLS ? " " : "");
}

static void draw_y_scale(const struct view *view, struct area strip)
{
    bool thousands = fmax(fabs(view->y.low) * 10, view->y.high) >= 1e5;
    for (int i = 0, last_row = -1; !isnan(tick(&view->y, i)); i++) {
        double value = tick(&view->y, i);
        int place = (int)lround(height_of(view, value));
        int row = strip.rows - 1 - place / view->canvas.down;
        if (row != last_row || value == 0)
            draw_y_label(strip, row, thousands ? value / 1000 : value,
                         thousands && value != 0 ? "k" : "");
        last_row = row;
    }
}

/* To two figures, so that it does not flicker. */
static void draw_extreme(const struct outer *outer, struct area strip, int row)
{
    if (!outer->rows)
        return;
    double grain = pow(10, floor(log10(fmax(fabs(outer->extreme), 1))) - 1);
    double value = round(outer->extreme / grain) * grain;
    bool thousands = fabs(value) >= 1e4;
    draw_y_label(strip, row, thousands ? value / 1000 : value, thousands ? "k" : "");
}

static void draw_x_scale(const struct view *view, struct area edge, const char *unit)
{
    edge.cols = draw_right(edge, 0, TONE_DIM, " %s ", unit);
    for (int i = 0, free_col = 0; !isnan(tick(&view->x, i)); i++) {
        double value = tick(&view->x, i);
        int col = (int)lround(position(&view->x, value, view->canvas.width)) / view->canvas.across;
        int digits = snprintf(NULL, 0, "%.9g", value);
        if (col >= free_col && col + 1 + digits <= edge.cols)
            free_col = draw_text(edge, 0, col, TONE_DIM, "┴%.9g", value) + 1;
    }
}

static void draw_heading(struct area area, const struct plot *plot)
{
    if (plot->joined) {
        draw_glyph(area, 0, 0, TONE_DIM, L'├');
        draw_glyph(area, 0, area.cols - 1, TONE_DIM, L'┤');
    }
    struct area edge = area_inset(area, 0, 1);
    int col = glyph_width(plot->title) + 2;
    if (plot->corner && col + glyph_width(plot->corner) + 2 <= edge.cols)
        edge.cols = draw_right(edge, 0, TONE_PLAIN, " %s ", plot->corner);
    for (const struct plot_series *s = plot->series; s < plot->series + PLOT_MAX_SERIES; s++) {
        if (!s->name || col + glyph_width(s->name) + 5 > edge.cols)
            continue;
        int sample = s->marker ? s->marker : s->stroke == STROKE_SOLID ? (int)L'─' : (int)L'┄';
        draw_glyph(edge, 0, col++, TONE_PLAIN, ' ');
        draw_glyph(edge, 0, col++, s->tone, sample);
        draw_glyph(edge, 0, col++, s->tone, s->marker ? ' ' : sample);
        col = draw_text(edge, 0, col, TONE_DIM, " %s ", s->name);
    }
}

void plot_draw(struct area area, const struct plot *plot)
{
    struct area inside = draw_frame(area, "%s", plot->title);
    draw_heading(area, plot);
    struct area strip = area_cut_left(&inside, SCALE_COLS);
    struct view view = {.x = x_scale(plot, inside.cols)};
    view.y = y_scale(plot, &view.x, inside.rows);
    if (plot->squeezed && inside.rows >= LEAST_SQUEEZED_ROWS)
        squeeze(&view, plot, inside.rows);
    if (!canvas_open(&view.canvas, inside))
        return;
    view.canvas.solid_hides = true;
    draw_lines(&view, plot);
    draw_y_scale(&view, strip);
    draw_extreme(&view.above, strip, 0);
    draw_extreme(&view.below, strip, strip.rows - 1);
    if (plot->x_unit)
        draw_x_scale(&view, (struct area){area.top + area.rows - 1, inside.left, 1, inside.cols},
                     plot->x_unit);
    canvas_close(&view.canvas);
}
