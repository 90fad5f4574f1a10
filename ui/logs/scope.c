/* Moving about in a build's time, and reading what comes into view. */
#include "ui/logs/logs.h"

enum { LEAST_TICKS = 16, STEPS_ACROSS = 16, ZOOM_FACTOR = 2 };

/* A wider view is made of whole seconds, which are far quicker to read than their ticks. */
#define WIDEST_OF_TICKS_S 128.0

double scope_end_s(const struct logs *logs)
{
    double end_s = logs->loaded.build.progress.time_s;
    if (logs->other.build.number)
        end_s = fmax(end_s, logs->other.build.progress.time_s + logs->scope.shift_s);
    return fmax(end_s, 0);
}

static double least_span_s(const struct logs *logs)
{
    return LEAST_TICKS * (logs->loaded.build.pruned ? 1 : logs->loaded.build.period_s);
}

double scope_span_s(const struct logs *logs)
{
    return fmax(fmin(logs->scope.span_s, scope_end_s(logs)), least_span_s(logs));
}

void scope_show(struct logs *logs, double time_s, double span_s)
{
    double period_s = logs->loaded.build.period_s;
    logs->scope.cursor_s = round(clamp(time_s, 0, scope_end_s(logs)) / period_s) * period_s;
    logs->scope.span_s = span_s;
    logs->scope.fresh = false;
}

/* Each bucket holds a whole number of ticks or seconds, and lies on a fixed grid, so that a trace
 * keeps its shape as it is panned. */
static struct window window_in_view(const struct logs *logs, int resolution)
{
    double span_s = scope_span_s(logs), period_s = logs->loaded.build.period_s;
    double grain_s = span_s > WIDEST_OF_TICKS_S || logs->loaded.build.pruned ? 1 : period_s;
    double width_s =
        ceil(span_s / (clamp(resolution, 3, LOADED_BUILD_MAX_BUCKETS) - 2) / grain_s) * grain_s;
    double from_s =
        clamp(logs->scope.cursor_s - span_s / 2, 0, fmax(scope_end_s(logs) - span_s, 0));
    double first = floor(from_s / width_s + 1e-6);
    double count =
        clamp(floor((from_s + span_s) / width_s + 1e-6) - first + 1, 1, LOADED_BUILD_MAX_BUCKETS);
    from_s = first * width_s - (grain_s == period_s ? period_s / 2 : 0);
    return (struct window){from_s, from_s + count * width_s, (size_t)count};
}

static bool read_into(struct reading *reading, const struct loaded_build *loaded,
                      struct store *store, struct window window, struct error *error)
{
    reading->window = window;
    if (loaded->build.number && loaded_build_trace(loaded, store, window, reading->buckets, error))
        return true;
    reading->window.count = 0;
    return !loaded->build.number;
}

void scope_read(struct console *console, struct logs *logs, int resolution)
{
    struct scope *scope = &logs->scope;
    struct window window = window_in_view(logs, resolution), last = scope->own.window;
    if (scope->fresh && window.from_s == last.from_s && window.to_s == last.to_s)
        return;
    struct window shifted = {window.from_s - scope->shift_s, window.to_s - scope->shift_s,
                             window.count};
    struct error error;
    if (!read_into(&scope->own, &logs->loaded, logs->store, window, &error) ||
        !read_into(&scope->other, &logs->other, logs->store, shifted, &error))
        console_refuse(console, "The traces cannot be read: %s", error.text);
    scope->own.has_tick =
        loaded_build_tick(&logs->loaded, logs->store, scope->cursor_s, &scope->own.tick);
    scope->other.has_tick = logs->other.build.number &&
                            loaded_build_tick(&logs->other, logs->store,
                                              scope->cursor_s - scope->shift_s, &scope->other.tick);
    scope->fresh = true;
}

void scope_pan(struct console *console, void *state, int key)
{
    (void)console;
    struct logs *logs = state;
    double step_s = key == PRESS_HOME || key == PRESS_END ? INFINITY
                    : key == PRESS_PAGE_UP || key == PRESS_PAGE_DOWN
                        ? scope_span_s(logs)
                        : scope_span_s(logs) / STEPS_ACROSS;
    bool back = key == PRESS_LEFT || key == PRESS_PAGE_UP || key == PRESS_HOME;
    scope_show(logs, logs->scope.cursor_s + (back ? -step_s : step_s), logs->scope.span_s);
}

void scope_zoom(struct console *console, void *state, int key)
{
    struct logs *logs = state;
    double span_s = scope_span_s(logs), least_s = least_span_s(logs);
    if (key == '+' || key == '=') {
        if (span_s <= least_s)
            console_say(console, logs->loaded.build.pruned
                                     ? "This build's samples were pruned, so seconds are the finest"
                                     : "Each point is one sample already");
        span_s = fmax(span_s / ZOOM_FACTOR, least_s);
    } else {
        if (span_s >= scope_end_s(logs))
            console_say(console, "That is the whole build");
        span_s = key == '0' || span_s * ZOOM_FACTOR >= scope_end_s(logs) ? INFINITY
                                                                         : span_s * ZOOM_FACTOR;
    }
    scope_show(logs, logs->scope.cursor_s, span_s);
}

/* Events of one tick are one stop. */
static const struct event *next_event(const struct logs *logs, int direction, bool only_bubbles)
{
    const struct loaded_build *loaded = &logs->loaded;
    for (size_t i = 0; i < loaded->event_count; i++) {
        const struct event *event =
            &loaded->events[direction > 0 ? i : loaded->event_count - 1 - i].event;
        double ahead_s =
            direction * (fmin(event->time_s, scope_end_s(logs)) - logs->scope.cursor_s);
        if (ahead_s > 0.51 * loaded->build.period_s &&
            (!only_bubbles || event->kind == EVENT_BUBBLE))
            return event;
    }
    return NULL;
}

void scope_jump_event(struct console *console, void *state, int key)
{
    struct logs *logs = state;
    bool only_bubbles = key == 'b' || key == 'B', onwards = key == ']' || key == 'b';
    const struct event *event = next_event(logs, onwards ? 1 : -1, only_bubbles);
    if (!event) {
        console_say(console, "There is no %s %s", onwards ? "later" : "earlier",
                    only_bubbles ? "bubble" : "event");
        return;
    }
    logs_show_event(console, logs, *event, logs->scope.span_s);
}

void scope_jump_layer(struct console *console, void *state, int key)
{
    struct logs *logs = state;
    const struct loaded_build *loaded = &logs->loaded;
    int direction = key == PRESS_UP ? 1 : -1;
    for (size_t i = 0; i < loaded->layer_count; i++) {
        double start_s = loaded->layers[direction > 0 ? i : loaded->layer_count - 1 - i].start_s;
        if (direction * (start_s - logs->scope.cursor_s) > loaded->build.period_s) {
            scope_show(logs, start_s, logs->scope.span_s);
            return;
        }
    }
    console_say(console, "No layer starts %s this", direction > 0 ? "after" : "before");
}

bool scope_align(struct logs *logs, uint32_t layer)
{
    const struct layer_figures *own = loaded_build_layer(&logs->loaded, layer),
                               *other = loaded_build_layer(&logs->other, layer);
    if (own && other)
        logs->scope.shift_s = own->start_s - other->start_s;
    logs->scope.fresh = false;
    return own && other;
}

void scope_align_here(struct console *console, void *state, int key)
{
    (void)key;
    struct logs *logs = state;
    uint32_t layer = loaded_build_layer_at(&logs->loaded, logs->scope.cursor_s);
    if (scope_align(logs, layer ? layer : 1))
        console_say(console, "Layer %u now starts together in both builds", layer ? layer : 1);
    else
        console_refuse(console, "Layer %u is not in both builds", layer ? layer : 1);
}
