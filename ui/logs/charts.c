/* The page of traces: the force, and other traces under it. */
#include "ui/logs/logs.h"

#include "ui/widgets/words.h"

#include <stdio.h>
#include <string.h>

enum { MAX_LINES = 3, MAX_MARKS = 2048, ROWS_PER_CHART = 9, MEDIAN_REACH = 3 };

/* In a wider view lumps would hide the rarer marks. And as nearly every point there holds a stop,
 * a force's range would fill the plot, and its mean and a speed's would only show the stops. */
#define CLOSE_VIEW_S 130.0

/* In a wider one, a ram's strokes would flatten its steady speed. */
#define CLOSER_VIEW_S 10.0

struct line {
    enum trace_kind kind;
    const char *name;
};

enum reduction { REDUCE_MEAN, REDUCE_RANGE, REDUCE_PEAK, REDUCE_MEDIAN };

struct chart {
    const char *title;
    double per_unit;
    enum reduction close, wide;
    bool from_zero;
    int line_count;
    struct line lines[MAX_LINES];
};

/* clang-format off */
static const struct chart force_chart =
    {"Force, N", 1, REDUCE_RANGE, REDUCE_PEAK, false, 2,
     {{TRACE_FORCE_N, "measured"}, {TRACE_TARGET_N, "target"}}};

static const struct chart charts[] = {
    {NULL, 100, REDUCE_MEAN, REDUCE_MEAN, true, 2,
     {{TRACE_MIX_OUT, "coming out"}, {TRACE_MIX_IN, "going in"}}},
    {"Ram speed, µm/s", 1e3, REDUCE_MEAN, REDUCE_MEDIAN, true, 1, {{TRACE_SPEED_MM_S, NULL}}},
    {"τ, s", 1, REDUCE_MEAN, REDUCE_MEAN, false, 1, {{TRACE_TAU_S, NULL}}},
    {"K, N/(µm/s)", 1e-3, REDUCE_MEAN, REDUCE_MEAN, false, 1, {{TRACE_GAIN_N_S_MM, NULL}}},
    {"Temperature, °C", 1, REDUCE_MEAN, REDUCE_MEAN, false, 3,
     {{TRACE_CHAMBER_C, "chamber"}, {TRACE_SLEEVE_C, "sleeve"}, {TRACE_NOZZLE_C, "nozzle"}}},
    {"Paste left, ml", 1, REDUCE_MEAN, REDUCE_MEAN, false, 1, {{TRACE_PASTE_LEFT_ML, NULL}}},
};
/* clang-format on */

enum { CHARTS = COUNT_OF(charts) };

struct time_unit {
    const char *name;
    double size_s;
};

/* A plot and all that it points to. */
struct drawing {
    struct plot plot;
    const struct chart *chart;
    struct time_unit unit;
    int series_count;
    enum reduction reduction;
    struct plot_point points[MAX_LINES][LOADED_BUILD_MAX_BUCKETS];
    char title[NAME_BYTES], names[2][32];
};

static bool was_logged(const struct loaded_build *loaded, enum trace_kind kind)
{
    for (size_t i = 0; i < loaded->outline_count; i++)
        if (!isnan(loaded->outline[i].of[kind].mean))
            return true;
    return false;
}

static bool has_chart(const struct loaded_build *loaded, const struct chart *chart)
{
    if (chart->lines[0].kind == TRACE_MIX_OUT)
        return build_mixes_pastes(&loaded->build);
    for (int i = 0; i < chart->line_count; i++)
        if (was_logged(loaded, chart->lines[i].kind))
            return true;
    return chart->lines[0].kind == TRACE_SPEED_MM_S;
}

static int chart_from(const struct loaded_build *loaded, int index)
{
    while (!has_chart(loaded, &charts[index % CHARTS]))
        index++;
    return index % CHARTS;
}

/* The mix comes first only in a graded part. */
void charts_reset(struct logs *logs)
{
    double least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < logs->loaded.outline_count; i++) {
        least = fmin(least, logs->loaded.outline[i].of[TRACE_MIX_IN].min);
        most = fmax(most, logs->loaded.outline[i].of[TRACE_MIX_IN].max);
    }
    logs->scope.lower = most > least ? 0 : 1;
}

void charts_turn(struct console *console, void *state, int key)
{
    (void)console, (void)key;
    struct logs *logs = state;
    logs->scope.lower = chart_from(&logs->loaded, chart_from(&logs->loaded, logs->scope.lower) + 1);
}

struct plot_mark charts_mark(const struct event *event)
{
    static const struct plot_mark marks[EVENT_KINDS] = {
        [EVENT_BUBBLE] = {.letter = 'B', .tone = TONE_WARN},
        [EVENT_LUMP] = {.letter = 'L', .tone = TONE_DIM},
        [EVENT_ALARM] = {.letter = '!', .tone = TONE_ALARM},
        [EVENT_GAP] = {.letter = '?', .tone = TONE_WARN},
        [EVENT_PAUSE] = {.letter = 'P'},
        [EVENT_RESUME] = {.letter = 'R'},
        [EVENT_OVERRIDE] = {.letter = 'O'},
        [EVENT_SYRINGE] = {.letter = 'S'},
    };
    return marks[event->kind];
}

/* Later marks lie on top, so the kinds that matter most come last. */
static size_t gather_marks(const struct logs *logs, double unit_s, struct plot_mark *marks)
{
    const struct window *window = &logs->scope.own.window;
    double apart_s = (window->to_s - window->from_s) / (MAX_MARKS / 8.0);
    size_t count = 0;
    const char *letter = scope_span_s(logs) < CLOSE_VIEW_S ? "LORSP?B!" : "ORSP?B!";
    for (; *letter; letter++) {
        double free_s = window->from_s;
        for (size_t i = 0; i < logs->loaded.event_count && count < MAX_MARKS; i++) {
            const struct event *event = &logs->loaded.events[i].event;
            struct plot_mark mark = charts_mark(event);
            if (mark.letter != *letter || event->time_s < free_s || event->time_s > window->to_s)
                continue;
            marks[count++] =
                (struct plot_mark){event->time_s / unit_s, NAN, mark.letter, mark.tone};
            free_s = event->time_s + apart_s;
        }
    }
    return count;
}

static struct time_unit unit_for(double span_s)
{
    if (span_s > 4 * 3600)
        return (struct time_unit){"h", 3600};
    return span_s > 600 ? (struct time_unit){"min", 60} : (struct time_unit){"s", 1};
}

/* Of a point and its neighbours, up to a gap on either side. */
static float median_about(const struct plot_point *points, size_t count, size_t at)
{
    float sorted[2 * MEDIAN_REACH + 1] = {NAN};
    size_t from = at, kept = 0;
    while (from > 0 && at - from < MEDIAN_REACH && !isnan(points[from - 1].low))
        from--;
    for (size_t i = from; i < count && i <= at + MEDIAN_REACH && !isnan(points[i].low); i++) {
        size_t place = kept++;
        for (; place > 0 && sorted[place - 1] > points[i].low; place--)
            sorted[place] = sorted[place - 1];
        sorted[place] = points[i].low;
    }
    return isnan(points[at].low) ? NAN : sorted[kept / 2];
}

static void smooth(struct plot_point *points, size_t count)
{
    struct plot_point rough[LOADED_BUILD_MAX_BUCKETS];
    memcpy(rough, points, count * sizeof *points);
    for (size_t i = 0; i < count; i++)
        points[i].low = points[i].high = median_about(rough, count, i);
}

static struct plot_point digested(double x, struct spread spread, enum reduction reduction,
                                  double scale)
{
    double high = reduction == REDUCE_RANGE || reduction == REDUCE_PEAK ? spread.max : spread.mean;
    return (struct plot_point){x, (float)(scale * (reduction == REDUCE_RANGE ? spread.min : high)),
                               (float)(scale * high)};
}

/* A bucket that merely lies between two ticks does not break the line. */
static struct plot_series *add_line(struct drawing *drawing, enum trace_kind kind,
                                    const struct reading *reading,
                                    const struct loaded_build *loaded, double shift_s)
{
    const struct window *window = &reading->window;
    bool first = drawing->series_count == 0;
    enum reduction reduction =
        drawing->reduction == REDUCE_RANGE && !first ? REDUCE_MEAN : drawing->reduction;
    struct plot_point *points = drawing->points[drawing->series_count];
    struct plot_series *series = &drawing->plot.series[drawing->series_count++];
    double width_s = (window->to_s - window->from_s) / (double)window->count, empty_s = 0;
    *series =
        (struct plot_series){.points = points,
                             .stroke = drawing->series_count == 2 ? STROKE_DOTTED : STROKE_SOLID,
                             .tone = first ? TONE_PLAIN : TONE_DIM};
    for (size_t i = 0; i < window->count; i++) {
        double time_s = window->from_s + ((double)i + 0.5) * width_s + shift_s;
        empty_s = reading->buckets[i].ticks ? 0 : empty_s + width_s;
        if (empty_s == 0 || empty_s >= 2 * loaded->build.period_s)
            points[series->count++] =
                digested(time_s / drawing->unit.size_s, reading->buckets[i].of[kind], reduction,
                         drawing->chart->per_unit);
    }
    if (reduction == REDUCE_MEDIAN)
        smooth(points, series->count);
    return series;
}

static void add_own_lines(struct drawing *drawing, const struct logs *logs,
                          const struct chart *chart)
{
    for (const struct line *line = chart->lines; line < chart->lines + chart->line_count; line++)
        if (line == chart->lines || was_logged(&logs->loaded, line->kind))
            add_line(drawing, line->kind, &logs->scope.own, &logs->loaded, 0)->name = line->name;
}

/* Of two builds, each has only the chart's first line. */
static void add_both_builds(struct drawing *drawing, const struct logs *logs,
                            const struct chart *chart)
{
    const struct scope *scope = &logs->scope;
    enum trace_kind kind = chart->lines[0].kind;
    struct plot_series *own = add_line(drawing, kind, &scope->own, &logs->loaded, 0);
    struct plot_series *other =
        add_line(drawing, kind, &scope->other, &logs->other, scope->shift_s);
    snprintf(drawing->names[0], sizeof drawing->names[0], "build %lld",
             (long long)logs->loaded.build.number);
    snprintf(drawing->names[1], sizeof drawing->names[1], "build %lld",
             (long long)logs->other.build.number);
    own->name = drawing->names[0];
    other->name = drawing->names[1];
}

static void entitle(struct drawing *drawing, int ram)
{
    const struct chart *chart = drawing->chart;
    if (chart->lines[0].kind == TRACE_MIX_OUT)
        snprintf(drawing->title, sizeof drawing->title, "Paste %d in the mix, %%", ram + 1);
    else
        snprintf(drawing->title, sizeof drawing->title, "%s%s", chart->title,
                 drawing->reduction == REDUCE_PEAK     ? " (peaks)"
                 : drawing->reduction == REDUCE_MEDIAN ? " (smoothed)"
                                                       : "");
}

static void prepare(struct drawing *drawing, const struct logs *logs, const struct chart *chart)
{
    const struct window *window = &logs->scope.own.window;
    drawing->unit = unit_for(scope_span_s(logs));
    drawing->chart = chart;
    drawing->series_count = 0;
    drawing->reduction = scope_span_s(logs) < CLOSE_VIEW_S ? chart->close : chart->wide;
    entitle(drawing, logs->loaded.ram);
    struct plot *plot = &drawing->plot;
    *plot = (struct plot){.title = drawing->title,
                          .x_from = window->from_s / drawing->unit.size_s,
                          .x_to = window->to_s / drawing->unit.size_s,
                          .from_zero = chart->from_zero || drawing->reduction == REDUCE_PEAK,
                          .has_cursor = true,
                          .cursor_x = logs->scope.cursor_s / drawing->unit.size_s};
    if (logs->other.build.number)
        add_both_builds(drawing, logs, chart);
    else
        add_own_lines(drawing, logs, chart);
    if (chart->lines[0].kind == TRACE_MIX_OUT)
        plot->y_high = 100;
    if (chart->lines[0].kind == TRACE_SPEED_MM_S && scope_span_s(logs) > CLOSER_VIEW_S) {
        plot_usual_range(plot->series[0].points, plot->series[0].count, &plot->y_low,
                         &plot->y_high);
        plot->y_low = fmin(plot->y_low, 0);
        plot->y_high *= 1.5;
        plot->squeezed = true;
    }
}

static void describe_view(const struct logs *logs, char *text, size_t text_bytes)
{
    const struct build *build = &logs->loaded.build;
    double span_s = scope_span_s(logs);
    if (build_rams_used(build) > 1)
        pages_append(text, text_bytes, "", "ram %d", logs->loaded.ram + 1);
    if (span_s >= scope_end_s(logs))
        pages_append(text, text_bytes, ", ", "all %s", words_duration(scope_end_s(logs)).text);
    else if (span_s < 100 * build->period_s && !build->pruned)
        pages_append(text, text_bytes, ", ", "%.0f samples", span_s / build->period_s);
    else
        pages_append(text, text_bytes, ", ", "%s", words_duration(span_s).text);
}

static void draw_force(const struct logs *logs, struct area area)
{
    struct drawing drawing;
    struct plot_mark marks[MAX_MARKS];
    char corner[NAME_BYTES] = "";
    struct chart chart = force_chart;
    if (loaded_estimates_force(&logs->loaded))
        chart.lines[0].name = "estimate";
    prepare(&drawing, logs, &chart);
    describe_view(logs, corner, sizeof corner);
    drawing.plot.corner = corner;
    drawing.plot.marks = marks;
    drawing.plot.mark_count = gather_marks(logs, drawing.unit.size_s, marks);
    plot_draw(area, &drawing.plot);
}

static void draw_charts(const struct logs *logs, struct area area)
{
    int shown[CHARTS], count = 0, room = area.rows / ROWS_PER_CHART - 1;
    for (int next = chart_from(&logs->loaded, logs->scope.lower);
         count == 0 || (count < room && next != shown[0]);
         next = chart_from(&logs->loaded, next + 1))
        shown[count++] = next;
    int rows = area.rows * 2 / (2 * count + 3);
    struct area below = area_cut_bottom(&area, rows * count + 1);
    area.rows++;
    draw_force(logs, area);
    for (int i = 0; i < count; i++) {
        struct drawing drawing;
        prepare(&drawing, logs, &charts[shown[i]]);
        drawing.plot.joined = true;
        drawing.plot.x_unit = i + 1 == count ? drawing.unit.name : NULL;
        plot_draw((struct area){below.top + i * rows, below.left, rows + 1, below.cols},
                  &drawing.plot);
    }
}

void charts_draw(struct console *console, struct logs *logs, struct area area)
{
    struct area readout = area_inset(area_cut_bottom(&area, readout_rows(logs)), 0, 1);
    scope_read(console, logs, plot_resolution(area));
    draw_charts(logs, area);
    readout_draw(logs, readout);
}
