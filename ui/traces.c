#include "ui/traces.h"

#include "engine/base/maths.h"
#include "ui/trace_history.h"
#include "ui/widgets/words.h"

#include <stdio.h>
#include <stdlib.h>

enum { MAX_POINTS = 512, DEFAULT_SPAN = 4, LEAST_STACKED_ROWS = 13, LEAST_ABREAST_COLS = 70 };

/* Of the force limit, so that the noise of an unloaded cell does not fill the plot. */
#define LEAST_FORCE_SCALE 0.1

/* A load cell flickers by this many of its steps, which would only thicken the line. */
#define FLICKER_STEPS 2.5

/* Each step of scrolling sends the whole trace to the terminal again. */
#define LEAST_SCROLL_S 0.5

static const double spans_s[] = {2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600};

struct traces {
    const struct machine *machine;
    const struct ram_contents *contents;
    struct trace_history live, *frozen;
    size_t span;
};

struct window {
    const struct trace_history *history;
    int ram;
    double from_s, to_s, flicker_n, steady_um_s;
    size_t count;
    struct plot_point force[MAX_POINTS], target[MAX_POINTS], speed[MAX_POINTS], stroke[MAX_POINTS];
};

struct traces *traces_create(const struct machine *machine, const struct ram_contents *contents)
{
    struct traces *traces = calloc(1, sizeof *traces);
    if (traces) {
        traces->machine = machine;
        traces->contents = contents;
        traces->span = DEFAULT_SPAN;
    }
    return traces;
}

void traces_destroy(struct traces *traces)
{
    if (traces)
        free(traces->frozen);
    free(traces);
}

static double steady_mm_s(const struct traces *traces, int ram)
{
    return traces->contents[ram].used ? process_flow_mm3_s(&traces->contents[ram].recipe.process) /
                                            traces->machine->extruder.rams[ram].displacement_mm2
                                      : 0;
}

void traces_take(struct traces *traces, const struct record *record)
{
    double speeds_mm_s[MAX_RAMS];
    for (int ram = 0; ram < MAX_RAMS; ram++)
        speeds_mm_s[ram] = steady_mm_s(traces, ram);
    trace_history_take(&traces->live, record, traces->machine, speeds_mm_s);
}

bool traces_zoom(struct traces *traces, int direction)
{
    if (direction > 0 ? traces->span == 0 : traces->span + 1 == COUNT_OF(spans_s))
        return false;
    traces->span = direction > 0 ? traces->span - 1 : traces->span + 1;
    return true;
}

bool traces_freeze(struct traces *traces, bool frozen)
{
    free(traces->frozen);
    traces->frozen = frozen ? malloc(sizeof *traces->frozen) : NULL;
    if (traces->frozen)
        *traces->frozen = traces->live;
    return traces_frozen(traces) == frozen;
}

bool traces_frozen(const struct traces *traces)
{
    return traces->frozen;
}

static void add_point(struct window *window, double at_s, const struct trace_bin *bin)
{
    size_t i = window->count++;
    float middle_n = (bin->low_n + bin->high_n) / 2;
    float target_n = bin->target_n > 0 ? bin->target_n : NAN;
    float speed_um_s =
        bin->steady_samples ? 1000 * bin->steady_sum_mm_s / (float)bin->steady_samples : NAN;
    window->force[i] = bin->high_n - bin->low_n > window->flicker_n
                           ? (struct plot_point){at_s, bin->low_n, bin->high_n}
                           : (struct plot_point){at_s, middle_n, middle_n};
    window->target[i] = (struct plot_point){at_s, target_n, target_n};
    window->speed[i] = (struct plot_point){at_s, speed_um_s, speed_um_s};
    window->stroke[i] = (struct plot_point){at_s, NAN, NAN};
    if (!isnan(bin->stroke_low_mm_s))
        window->stroke[i] =
            (struct plot_point){at_s, fminf(1000 * bin->stroke_low_mm_s, speed_um_s),
                                fmaxf(1000 * bin->stroke_high_mm_s, speed_um_s)};
}

/* Points lie on a fixed grid of time, and the window moves by whole cells, so that a trace
 * keeps its shape as it scrolls. */
static void fill_window(struct window *window, double span_s, int points, int channel)
{
    points = points > MAX_POINTS ? MAX_POINTS : points < 2 ? 2 : points;
    double step_s = span_s / (points - 1);
    int64_t stride = 2 * (int64_t)ceil(LEAST_SCROLL_S / (2 * step_s));
    int64_t first = ((int64_t)(window->history->now_s / step_s) / stride + 1) * stride - points;
    window->from_s = (double)first * step_s;
    window->to_s = (double)(first + points - 1) * step_s;
    for (int64_t i = first; i < first + points; i++) {
        struct trace_bin bin =
            trace_history_gather(window->history, channel, (double)i * step_s, step_s, span_s);
        if (bin.samples)
            add_point(window, (double)i * step_s, &bin);
    }
}

static void draw_force(const struct traces *traces, const struct window *window, struct area area)
{
    bool measured = machine_has_cell(traces->machine, window->ram);
    char corner[64], name[32];
    snprintf(corner, sizeof corner, "%s%s", traces->frozen ? "FROZEN " : "",
             words_duration(spans_s[traces->span]).text);
    if (traces->machine->extruder.ram_count > 1)
        snprintf(name, sizeof name, "ram %d%s", window->ram + 1, measured ? "" : ", estimate");
    else
        snprintf(name, sizeof name, "%s", measured ? "measured" : "estimate");
    struct plot_mark marks[TRACE_MARKS];
    struct plot plot = {
        .title = "Force, N",
        .corner = corner,
        .x_from = window->from_s,
        .x_to = window->to_s,
        .from_zero = true,
        .y_high = LEAST_FORCE_SCALE * traces->machine->extruder.rams[window->ram].max_force_n,
        .series = {{.name = name, .points = window->force, .count = window->count},
                   {.name = "target",
                    .stroke = STROKE_DOTTED,
                    .tone = TONE_DIM,
                    .points = window->target,
                    .count = window->count}},
        .marks = marks,
        .mark_count = trace_history_marks(window->history, marks),
    };
    for (size_t i = 0; i < window->count; i++) {
        plot.y_high = fmax(plot.y_high, fmaxf(window->force[i].high, window->target[i].high));
        if (window->force[i].low < -window->flicker_n)
            plot.y_low = fmin(plot.y_low, window->force[i].low);
    }
    plot_draw(area, &plot);
}

/* Strokes would flatten the steady speed, so they are squeezed into the outer rows. */
static void draw_speed(const struct window *window, struct area area, bool joined)
{
    double low_um_s, high_um_s;
    plot_usual_range(window->speed, window->count, &low_um_s, &high_um_s);
    bool stroked = false;
    for (size_t i = 0; i < window->count; i++)
        stroked |= !isnan(window->stroke[i].low);
    plot_draw(area, &(struct plot){
                        .title = "Ram speed, µm/s",
                        .joined = joined,
                        .x_from = window->from_s,
                        .x_to = window->to_s,
                        .from_zero = true,
                        .squeezed = true,
                        .y_low = low_um_s < -window->steady_um_s ? low_um_s : 0,
                        .y_high = fmax(fmax(1.5 * window->steady_um_s, high_um_s), 1),
                        .series = {{.points = window->speed, .count = window->count},
                                   {.name = stroked ? "strokes" : NULL,
                                    .stroke = STROKE_DOTTED,
                                    .tone = TONE_DIM,
                                    .points = window->stroke,
                                    .count = window->count}},
                    });
}

/* Takes the speed's place off the area: beside it if that is low, else below, sharing an edge. */
static struct area cut_speed(struct area *area)
{
    if (area->rows < LEAST_STACKED_ROWS && area->cols >= LEAST_ABREAST_COLS)
        return area_cut_right(area, area->cols / 2);
    struct area below = area_cut_bottom(area, (area->rows * 2 + 7) / 5);
    area->rows += below.rows > 0;
    return below;
}

void traces_draw_ram(const struct traces *traces, struct area area, int ram)
{
    struct window window = {.history = traces->frozen ? traces->frozen : &traces->live};
    window.ram = ram == TRACES_LEADER ? window.history->leader : ram;
    window.flicker_n =
        FLICKER_STEPS * traces->machine->extruder.rams[window.ram].force_resolution_n;
    window.steady_um_s = 1000 * steady_mm_s(traces, window.ram);
    struct area speed = cut_speed(&area);
    fill_window(&window, spans_s[traces->span], plot_resolution(area), ram);
    draw_force(traces, &window, area);
    draw_speed(&window, speed, speed.left == area.left);
}

int traces_leader(const struct traces *traces)
{
    return traces->live.leader;
}
