/* The pages of a build that are lists: its layers, its events, and where its bubbles fell. */
#include "ui/logs/logs.h"

#include "db/store/dates.h"
#include "ui/widgets/words.h"

#include <stdlib.h>

enum { LAYER_PLOT_FROM_ROWS = 26, WIDE_COLS = 104, DEFECT_LIST_COLS = 49, MAX_MAP_MARKS = 256 };
enum { NARROW_COLUMNS = 9 };

#define EVENT_SPAN_S 8.0
#define MOST_FINE_ML 10.0 /* more has no room for three decimals */

static void fill_layer(const void *context, size_t index, struct list_row *row)
{
    const struct layer_figures *layer = &((const struct logs *)context)->loaded.layers[index];
    list_cell(row, "%u", layer->layer);
    list_cell(row, "%s", words_number(layer->z_mm, 2).text);
    list_cell(row, "%s", words_number(layer->duration_s, 0).text);
    list_cell(row, "%s", words_number(layer->bead_mm, 0).text);
    list_cell(row, "%s",
              words_number(layer->paste_ml, layer->paste_ml < MOST_FINE_ML ? 3 : 1).text);
    list_cell(row, "%s", words_figure(layer->force_mean_n).text);
    list_cell(row, "%s", words_figure(layer->error_rms_n).text);
    list_cell(row, "%d", layer->bubbles);
    list_cell(row, "%d", layer->lumps);
}

static void fill_wide_layer(const void *context, size_t index, struct list_row *row)
{
    const struct layer_figures *layer = &((const struct logs *)context)->loaded.layers[index];
    fill_layer(context, index, row);
    list_cell(row, "%s", words_figure(layer->force_min_n).text);
    list_cell(row, "%s", words_figure(layer->force_max_n).text);
    list_cell(row, "%s", date_duration(layer->start_s).text);
}

/* The caller frees them. NULL if memory ran out. */
static struct plot_point *mean_forces(const struct layer_figures *layers, size_t count)
{
    struct plot_point *points = calloc(count + 1, sizeof *points);
    for (size_t i = 0; points && i < count; i++) {
        float force_n = (float)layers[i].force_mean_n;
        points[i] = (struct plot_point){layers[i].layer, force_n, force_n};
    }
    return points;
}

void tables_draw_forces(const struct layer_figures *layers, size_t count,
                        const struct loaded_build *other, double cursor, struct area area)
{
    bool two = other->build.number;
    struct plot_point *own = mean_forces(layers, count);
    struct plot_point *others = mean_forces(other->layers, other->layer_count);
    if (own && others)
        plot_draw(area,
                  &(struct plot){
                      .title = "Mean force, N",
                      .x_unit = "layer",
                      .series = {{.name = two ? "this build" : NULL, .points = own, .count = count},
                                 {two ? "the other" : NULL, STROKE_DOTTED, TONE_DIM, others,
                                  other->layer_count, 0}},
                      .has_cursor = !isnan(cursor),
                      .cursor_x = cursor,
                  });
    free(own);
    free(others);
}

void tables_draw_layers(struct logs *logs, struct area area)
{
    struct list_table table = {
        .columns = {{"Layer", 5, true},
                    {"Z mm", 6, true},
                    {"Time s", 6, true},
                    {"Bead mm", 7, true},
                    {"Paste ml", 8, true},
                    {"Force N", 7, true},
                    {"Error N", 7, true},
                    {"Bubbles", 7, true},
                    {"Lumps", 5, true},
                    {"Least N", 7, true},
                    {"Most N", 6, true},
                    {"Start", 8, true}},
        .fill = fill_wide_layer,
        .empty = "The build did not come to its first layer.",
    };
    if (area.cols < WIDE_COLS) {
        table.fill = fill_layer;
        table.columns[NARROW_COLUMNS].title = NULL;
    }
    list_resize(&logs->layers, logs->loaded.layer_count);
    if (area.rows >= LAYER_PLOT_FROM_ROWS && logs->layers.count > 1)
        tables_draw_forces(logs->loaded.layers, logs->layers.count, &logs->other,
                           logs->loaded.layers[logs->layers.at].layer,
                           area_cut_bottom(&area, area.rows / 3));
    list_draw(draw_frame(area, "Layers: %zu, with the mean force and its RMS error",
                         logs->loaded.layer_count),
              &logs->layers, &table, logs);
}

static void fill_event(const void *context, size_t index, struct list_row *row)
{
    const struct event *event = &((const struct logs *)context)->loaded.events[index].event;
    row->tone = charts_mark(event).tone;
    list_cell(row, "%s", date_duration(event->time_s).text);
    list_cell(row, "%u", event->layer);
    list_cell(row, "%s", event->text);
}

void tables_draw_events(struct logs *logs, struct area area)
{
    static const struct list_table table = {
        .columns = {{"Time", 8, true}, {"Layer", 5, true}, {"Event", 0, false}},
        .fill = fill_event,
        .empty = "No event was logged.",
    };
    list_resize(&logs->events, logs->loaded.event_count);
    if (logs->events.count) {
        const struct event *event = &logs->loaded.events[logs->events.at].event;
        draw_wrapped(area_inset(area_cut_bottom(&area, 2), 0, 1), 0, TONE_PLAIN, "%s", event->text);
    }
    list_draw(draw_frame(area, "Events: %zu", logs->events.count), &logs->events, &table, logs);
}

static bool is_defect(const struct logs *logs, const struct event *event)
{
    return event->kind == EVENT_BUBBLE || (logs->with_lumps && event->kind == EVENT_LUMP);
}

static size_t count_defects(const struct logs *logs)
{
    size_t count = 0;
    for (size_t i = 0; i < logs->loaded.event_count; i++)
        count += is_defect(logs, &logs->loaded.events[i].event);
    return count;
}

/* NULL beyond the last. */
static const struct event *defect_at(const struct logs *logs, size_t index)
{
    for (size_t i = 0; i < logs->loaded.event_count; i++)
        if (is_defect(logs, &logs->loaded.events[i].event) && index-- == 0)
            return &logs->loaded.events[i].event;
    return NULL;
}

static void fill_defect(const void *context, size_t index, struct list_row *row)
{
    const struct event *event = defect_at(context, index);
    list_cell(row, "%s", date_duration(event->time_s).text);
    list_cell(row, "%u", event->layer);
    list_cell(row, "%.1f", event->at_mm[AXIS_X]);
    list_cell(row, "%.1f", event->at_mm[AXIS_Y]);
    list_cell(row, "%s %5s N", event->kind == EVENT_BUBBLE ? "fell" : "rose",
              words_figure(fabs(event->value)).text);
}

static double on_bed_mm(const struct logs *logs, const struct event *event, int axis)
{
    int ram = event->ram > 0 && event->ram < MAX_RAMS ? event->ram : 0;
    return event->at_mm[axis] + logs->bed.offset_mm[ram][axis];
}

static struct map_mark mark_from_above(const struct logs *logs, const struct event *event)
{
    struct plot_mark mark = charts_mark(event);
    return (struct map_mark){
        {on_bed_mm(logs, event, AXIS_X), on_bed_mm(logs, event, AXIS_Y)}, mark.letter, mark.tone};
}

static void draw_from_above(const struct logs *logs, const struct event *picked, struct area area)
{
    struct map_mark marks[MAX_MAP_MARKS + 1];
    size_t count = 0;
    for (size_t i = 0; i < logs->loaded.event_count && count < MAX_MAP_MARKS; i++) {
        const struct event *event = &logs->loaded.events[i].event;
        if (is_defect(logs, event) && event->layer == picked->layer)
            marks[count++] = mark_from_above(logs, event);
    }
    marks[count] = mark_from_above(logs, picked);
    marks[count++].tone = TONE_PICKED;
    if (picked->layer == 0)
        pages_draw_empty(area, "Before the part", "This one came during the purge.");
    else
        map_draw(area, &(struct map){.plan = &logs->plan,
                                     .bed = logs->has_bed ? &logs->bed : NULL,
                                     .layer = picked->layer,
                                     .marks = marks,
                                     .mark_count = count});
}

static struct plot_mark mark_from_front(const struct logs *logs, const struct event *event)
{
    struct plot_mark mark = charts_mark(event);
    mark.x = on_bed_mm(logs, event, AXIS_X);
    mark.y = event->at_mm[AXIS_Z];
    return mark;
}

static void draw_from_front(const struct logs *logs, const struct event *picked, struct area area)
{
    const struct build *build = &logs->loaded.build;
    struct plot_mark *marks = calloc(logs->defects.count + 1, sizeof *marks);
    size_t count = 0;
    if (!marks)
        return;
    for (size_t i = 0; i < logs->loaded.event_count; i++)
        if (is_defect(logs, &logs->loaded.events[i].event))
            marks[count++] = mark_from_front(logs, &logs->loaded.events[i].event);
    marks[count] = mark_from_front(logs, picked);
    marks[count++].tone = TONE_PICKED;
    plot_draw(area, &(struct plot){
                        .title = "Front view: Z, mm",
                        .x_unit = "X, mm",
                        .x_from = (logs->has_bed ? logs->bed.min_mm : build->min_mm)[AXIS_X] - 1,
                        .x_to = (logs->has_bed ? logs->bed.max_mm : build->max_mm)[AXIS_X] + 1,
                        .y_low = build->min_mm[AXIS_Z] - 0.1,
                        .y_high = build->max_mm[AXIS_Z] + 0.1,
                        .marks = marks,
                        .mark_count = count});
    free(marks);
}

void tables_draw_defects(struct logs *logs, struct area area)
{
    static const struct list_table table = {
        .columns = {{"Time", 8, true},
                    {"Layer", 5, true},
                    {"X mm", 6, true},
                    {"Y mm", 6, true},
                    {"Force", 12, true}},
        .fill = fill_defect,
        .empty = "None was found in this build.",
    };
    size_t count = count_defects(logs);
    list_resize(&logs->defects, count);
    const struct event *picked = defect_at(logs, logs->defects.at);
    if (picked) {
        struct area side = area_cut_left(&area, DEFECT_LIST_COLS);
        draw_from_above(logs, picked, area);
        area = side;
        draw_from_front(logs, picked, area_cut_bottom(&area, area.rows * 2 / 5 + 1));
    }
    list_draw(draw_frame(area, "Bubbles%s: %zu", logs->with_lumps ? " and lumps" : "", count),
              &logs->defects, &table, logs);
}

/* A quick key can come before its page has been drawn. */
void tables_step(struct console *console, void *state, int key)
{
    (void)console;
    struct logs *logs = state;
    struct list *const lists[LOGS_PAGES] = {[LOGS_LAYERS] = &logs->layers,
                                            [LOGS_EVENTS] = &logs->events,
                                            [LOGS_BUBBLES] = &logs->defects,
                                            [LOGS_NOTES] = &logs->notes};
    list_resize(&logs->layers, logs->loaded.layer_count);
    list_resize(&logs->events, logs->loaded.event_count);
    list_resize(&logs->defects, count_defects(logs));
    list_key(lists[logs->page], key);
}

static const struct event *picked_event(const struct logs *logs)
{
    if (logs->page == LOGS_BUBBLES)
        return defect_at(logs, logs->defects.at);
    bool picked = logs->page == LOGS_EVENTS && logs->events.at < logs->loaded.event_count;
    return picked ? &logs->loaded.events[logs->events.at].event : NULL;
}

void tables_go_to_traces(struct console *console, void *state, int key)
{
    (void)key;
    struct logs *logs = state;
    const struct event *event = picked_event(logs);
    if (event) {
        logs_show_event(console, logs, *event, EVENT_SPAN_S);
    } else if (logs->page == LOGS_LAYERS && logs->layers.at < logs->loaded.layer_count) {
        const struct layer_figures *layer = &logs->loaded.layers[logs->layers.at];
        scope_show(logs, layer->start_s + layer->duration_s / 2, layer->duration_s);
        scope_align(logs, layer->layer);
    }
    logs->page = LOGS_TRACES;
}
