/* The report's charts against time. */
#include "db/report/report.h"

#include "db/store/dates.h"
#include "db/ticks/stored_traces.h"

#include "engine/base/maths.h"

#include <stdlib.h>

enum { LEFT = 64, PLOT_WIDTH = 840, RIGHT = 32, TOP = 16, BOTTOM = 24, MAX_LINES = MAX_RAMS };
enum { TALL = 170, LOW = 90, SMOOTHED_BUCKETS = 4 };

#define RATE_REACH_S 5.0      /* the paste left is logged in steps of 1 mm3 */
#define NOISE_SHARE 0.02      /* of the range: so little below 0 gets no scale of its own */
#define LEAST_SPAN_SHARE 0.02 /* of the highest value, so that a steady one looks steady */

_Static_assert((int)ZONES <= (int)MAX_LINES, "each zone needs a line");

struct line {
    int ram;
    enum trace_kind kind;
    const char *label;
    int colour;
    bool dashed, banded;
};

struct chart {
    const char *title;
    double per_unit;
    int height;
    bool marked; /* with the defects of the first line's ram */
    bool usual;  /* smoothed and scaled to the usual values, as strokes are far beyond those */
    bool falls;  /* shows how fast the value does, for each second */
    int count;
    struct line lines[MAX_LINES];
    double low, high, step;
};

static const struct spread *spread_at(const struct report *report, const struct line *line,
                                      size_t i)
{
    return &report->buckets[line->ram][i].of[line->kind];
}

static double fall_at(const struct report *report, const struct line *line, size_t at)
{
    double width_s = report->span_s / (double)report->bucket_count;
    size_t reach = (size_t)fmax(SMOOTHED_BUCKETS, RATE_REACH_S / width_s), first = at, last = at;
    while (first > 0 && at - first < reach && !isnan(spread_at(report, line, first - 1)->mean))
        first--;
    while (last + 1 < report->bucket_count && last - at < reach &&
           !isnan(spread_at(report, line, last + 1)->mean))
        last++;
    double fall = spread_at(report, line, first)->mean - spread_at(report, line, last)->mean;
    bool known = last > first && !isnan(spread_at(report, line, at)->mean);
    return known ? fall / ((double)(last - first) * width_s) : NAN;
}

static double mean_at(const struct report *report, const struct chart *chart,
                      const struct line *line, size_t at)
{
    if (chart->falls)
        return fall_at(report, line, at) * chart->per_unit;
    size_t reach = chart->usual ? SMOOTHED_BUCKETS : 0, count = 0;
    double total = 0;
    for (size_t i = at > reach ? at - reach : 0; i <= at + reach && i < report->bucket_count; i++)
        if (!isnan(spread_at(report, line, i)->mean)) {
            total += spread_at(report, line, i)->mean;
            count++;
        }
    return isnan(spread_at(report, line, at)->mean) ? NAN : total / (double)count * chart->per_unit;
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* From 0 to twice the median of the highest line, while it is above 0. */
static void narrow_to_usual(const struct report *report, const struct chart *chart, double *low,
                            double *high)
{
    double usual = 0, means[REPORT_BUCKETS];
    for (const struct line *line = chart->lines; line < chart->lines + chart->count; line++) {
        size_t count = 0;
        for (size_t i = 0; i < report->bucket_count; i++)
            if (mean_at(report, chart, line, i) > 0)
                means[count++] = mean_at(report, chart, line, i);
        qsort(means, count, sizeof *means, compare);
        usual = fmax(usual, count ? means[count / 2] : 0);
    }
    if (usual > 0) {
        *low = 0;
        *high = fmin(*high, 2 * usual);
    }
}

/* False if there is nothing to draw. */
static bool choose_scale(const struct report *report, struct chart *chart)
{
    double low = INFINITY, high = -INFINITY;
    for (const struct line *line = chart->lines; line < chart->lines + chart->count; line++)
        for (size_t i = 0; i < report->bucket_count; i++) {
            const struct spread *it = spread_at(report, line, i);
            double mean = chart->falls ? fall_at(report, line, i) : it->mean;
            low = fmin(low, (line->banded ? it->min : mean) * chart->per_unit);
            high = fmax(high, (line->banded ? it->max : mean) * chart->per_unit);
        }
    if (!(low <= high))
        return false;
    if (chart->usual)
        narrow_to_usual(report, chart, &low, &high);
    if (low < 0 && -low < NOISE_SHARE * high)
        low = 0;
    double least_span = high == 0 ? 1 : LEAST_SPAN_SHARE * fabs(high);
    high = fmax(high, low + least_span);
    chart->step = report_step(high - low, chart->height == TALL ? 6 : 3);
    chart->low = floor(low / chart->step) * chart->step;
    chart->high = ceil(high / chart->step) * chart->step;
    return true;
}

static double x_of(double share)
{
    return LEFT + share * PLOT_WIDTH;
}

static double y_of(const struct chart *chart, double shown)
{
    return TOP + chart->height * (chart->high - clamp(shown, chart->low, chart->high)) /
                     (chart->high - chart->low);
}

static double time_step_s(double span_s)
{
    static const double steps_s[] = {1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600};
    for (size_t i = 0; i < COUNT_OF(steps_s); i++)
        if (span_s / steps_s[i] <= 10)
            return steps_s[i];
    return 3600 * report_step(span_s / 3600, 10);
}

static void put_axes(const struct report *report, const struct chart *chart)
{
    for (int i = 0; i <= lround((chart->high - chart->low) / chart->step); i++) {
        double value = (round(chart->low / chart->step) + i) * chart->step, y = y_of(chart, value);
        fprintf(report->out,
                "<path class=\"grid\" d=\"M%d %.1fh%d\"/>"
                "<text x=\"%d\" y=\"%.1f\" text-anchor=\"end\">%g</text>\n",
                LEFT, y, PLOT_WIDTH, LEFT - 6, y + 4, value);
    }
    double step_s = time_step_s(report->span_s);
    for (int i = 0; i * step_s <= report->span_s; i++) {
        double x = x_of(i * step_s / report->span_s);
        fprintf(report->out,
                "<path class=\"grid\" d=\"M%.1f %dv%d\"/>"
                "<text x=\"%.1f\" y=\"%d\" text-anchor=\"middle\">%s</text>\n",
                x, TOP, chart->height, x, TOP + chart->height + 16, date_duration(i * step_s).text);
    }
}

static double bucket_x(const struct report *report, size_t i)
{
    return x_of(((double)i + 0.5) / (double)report->bucket_count);
}

static void put_band(const struct report *report, const struct chart *chart,
                     const struct line *line)
{
    fprintf(report->out, "<path class=\"band c%d\" stroke-width=\"%.2f\" d=\"", line->colour,
            (double)PLOT_WIDTH / (double)report->bucket_count);
    for (size_t i = 0; i < report->bucket_count; i++) {
        const struct spread *it = spread_at(report, line, i);
        if (it->max > it->min)
            fprintf(report->out, "M%.1f %.1fV%.1f", bucket_x(report, i),
                    y_of(chart, it->min * chart->per_unit), y_of(chart, it->max * chart->per_unit));
    }
    fputs("\"/>\n", report->out);
}

/* It breaks where the log has a gap. */
static void put_line(const struct report *report, const struct chart *chart,
                     const struct line *line)
{
    fprintf(report->out, "<path class=\"line c%d%s\" d=\"", line->colour,
            line->dashed ? " dashed" : "");
    bool joined = false;
    for (size_t i = 0; i < report->bucket_count; i++) {
        double mean = mean_at(report, chart, line, i);
        if (!isnan(mean))
            fprintf(report->out, "%c%.1f %.1f", joined ? 'L' : 'M', bucket_x(report, i),
                    y_of(chart, mean));
        joined = !isnan(mean);
    }
    fputs("\"/>\n", report->out);
}

static void put_caption(const struct report *report, const struct chart *chart)
{
    fprintf(report->out, "<figcaption><b>%s</b>", chart->title);
    for (const struct line *line = chart->lines; line < chart->lines + chart->count; line++) {
        if (report->rams == 1 && !*line->label)
            continue;
        fprintf(report->out, " <span><i class=\"c%d%s\"></i>", line->colour,
                line->dashed ? " dashed" : "");
        if (report->rams > 1 && line->kind < TRACE_CHAMBER_C)
            fprintf(report->out, "ram %d ", line->ram + 1);
        fprintf(report->out, "%s</span>", line->label);
    }
    fputs("</figcaption>\n", report->out);
}

static void put_marks(const struct report *report, int ram)
{
    for (size_t i = 0; i < report->event_count; i++) {
        const struct event *event = &report->events[i].event;
        if (report_is_defect(event) && (event->ram < 0 || event->ram == ram))
            report_mark(report, event, x_of(event->time_s / report->span_s), TOP / 2.0);
    }
}

static void open_plot(const struct report *report, const struct chart *chart)
{
    fprintf(report->out, "<svg viewBox=\"0 0 %d %d\" role=\"img\" aria-label=\"%s\">\n",
            LEFT + PLOT_WIDTH + RIGHT, TOP + chart->height + BOTTOM, chart->title);
    put_axes(report, chart);
}

static void put_chart(const struct report *report, struct chart chart)
{
    if (!choose_scale(report, &chart))
        return;
    fputs("<figure>", report->out);
    put_caption(report, &chart);
    open_plot(report, &chart);
    for (const struct line *line = chart.lines; line < chart.lines + chart.count; line++) {
        if (line->banded)
            put_band(report, &chart, line);
        put_line(report, &chart, line);
    }
    if (chart.marked)
        put_marks(report, chart.lines[0].ram);
    fputs("</svg></figure>\n", report->out);
}

static void put_force(const struct report *report, int ram)
{
    bool estimated = history_estimates_force(report->events, report->event_count, ram);
    struct chart chart = {estimated ? "Force, N, without a load cell" : "Force, N", 1, TALL,
                          .marked = true, .count = 2};
    chart.lines[0] = (struct line){ram, TRACE_FORCE_N, estimated ? "estimate" : "measured", ram + 1,
                                   .banded = true};
    chart.lines[1] = (struct line){ram, TRACE_TARGET_N, "target", 0, .dashed = true};
    put_chart(report, chart);
}

/* Its force would be a chart of noise. Rams on a mixer all take the load. */
static bool stays_idle(const struct report *report, int ram)
{
    bool troubled = false;
    for (size_t i = 0; i < report->event_count; i++)
        troubled |=
            report_is_defect(&report->events[i].event) && report->events[i].event.ram == ram;
    return !troubled && !report->build.mixes && report->plan.count &&
           report->plan.paste_ml[ram] <= 0 && ram > 0;
}

static void put_each_ram(const struct report *report, struct chart chart, enum trace_kind kind)
{
    chart.height = LOW;
    chart.count = report->rams;
    for (int ram = 0; ram < report->rams; ram++)
        chart.lines[ram] = (struct line){ram, kind, "", .colour = ram + 1};
    put_chart(report, chart);
}

/* This ram's share, stacked on those of the rams before it. */
static void put_share(const struct report *report, const struct chart *chart, enum trace_kind kind,
                      int ram)
{
    fprintf(report->out, "<path class=\"area c%d\" stroke-width=\"%.2f\" d=\"", ram + 1,
            (double)PLOT_WIDTH / (double)report->bucket_count);
    for (size_t i = 0; i < report->bucket_count; i++) {
        double below = 0, share = report->buckets[ram][i].of[kind].mean;
        for (int other = 0; other < ram; other++)
            below += report->buckets[other][i].of[kind].mean;
        if (share > 0)
            fprintf(report->out, "M%.1f %.1fV%.1f", bucket_x(report, i), y_of(chart, 100 * below),
                    y_of(chart, 100 * (below + share)));
    }
    fputs("\"/>\n", report->out);
}

static void put_mix(const struct report *report, const char *title, enum trace_kind kind)
{
    struct chart chart = {.title = title, .height = LOW, .high = 100, .step = 25};
    fprintf(report->out, "<figure><figcaption><b>%s</b>", title);
    report_pastes(report);
    fputs("</figcaption>\n", report->out);
    open_plot(report, &chart);
    for (int ram = 0; ram < report->rams; ram++)
        put_share(report, &chart, kind, ram);
    fputs("</svg></figure>\n", report->out);
}

static void put_temperatures(const struct report *report)
{
    struct chart chart = {"Temperature, °C", 1, LOW, .count = ZONES};
    for (enum zone zone = 0; zone < ZONES; zone++)
        chart.lines[zone] =
            (struct line){0, TRACE_CHAMBER_C + zone, zone_name(zone), .colour = (int)zone + 1};
    put_chart(report, chart);
}

void report_traces(const struct report *report)
{
    fputs("<h2>Traces</h2><p class=\"hint\">Lines are means, and the pale band spans all readings. "
          "Speed is smoothed, and its fast strokes are cut off. A ram follows those only roughly, "
          "so judge its share by the flow, which is estimated from its position and force.</p>\n",
          report->out);
    for (int ram = 0; ram < report->rams; ram++)
        if (!stays_idle(report, ram))
            put_force(report, ram);
    put_each_ram(report, (struct chart){"Commanded ram speed, µm/s", 1000, .usual = true},
                 TRACE_SPEED_MM_S);
    put_each_ram(report, (struct chart){"Flow, mm³/s", MM3_PER_ML, .usual = true, .falls = true},
                 TRACE_PASTE_LEFT_ML);
    if (report->build.mixes && report->graded) {
        put_mix(report, "Mix going in, %", TRACE_MIX_IN);
        put_mix(report, "Mix coming out, %", TRACE_MIX_OUT);
    }
    put_each_ram(report, (struct chart){.title = "τ, s", .per_unit = 1}, TRACE_TAU_S);
    put_each_ram(report, (struct chart){.title = "K, N/(µm/s)", .per_unit = 0.001},
                 TRACE_GAIN_N_S_MM);
    put_each_ram(report, (struct chart){.title = "Paste left, ml", .per_unit = 1},
                 TRACE_PASTE_LEFT_ML);
    put_temperatures(report);
}
