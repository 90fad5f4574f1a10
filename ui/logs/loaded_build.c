#include "ui/logs/loaded_build.h"

#include "db/ticks/seconds.h"
#include "engine/base/maths.h"
#include "engine/textfile/text.h"
#include "recipes/recipe_file.h"

#include <stdlib.h>

#define OUTLINE_S 8.0
#define LONGEST_S (90 * 86400.0)

static bool read_ending(struct remarks *remarks, struct store *store, const struct build *build,
                        struct error *error)
{
    struct stored_event *events;
    size_t count;
    if (build->outcome == OUTCOME_INTERRUPTED)
        text_copy(remarks->ending, EVENT_TEXT_BYTES, "Its program died, or the power was cut");
    if (build->outcome != OUTCOME_STOPPED && build->outcome != OUTCOME_FAULT)
        return true;
    if (!history_events(store, build->number, &events, &count, error))
        return false;
    for (size_t i = 0; i < count; i++)
        if (events[i].event.kind == EVENT_END)
            text_copy(remarks->ending, EVENT_TEXT_BYTES, events[i].event.text);
    free(events);
    return true;
}

/* The summary does without a recipe that cannot be read. */
static void read_process(struct remarks *remarks, struct store *store, int64_t build)
{
    struct build_copies copies;
    struct recipe recipe;
    struct error unused;
    if (!build_copies_read(store, build, &copies, &unused))
        return;
    if (copies.recipe_texts[0] && recipe_parse(&recipe, "recipe", copies.recipe_texts[0], &unused))
        remarks->process = recipe.process;
    build_copies_free(&copies);
}

bool remarks_read(struct remarks *remarks, struct store *store, const struct build *build,
                  struct error *error)
{
    remarks_free(remarks);
    read_process(remarks, store, build->number);
    return read_ending(remarks, store, build, error) &&
           history_layers(store, build->number, &remarks->layers, &remarks->layer_count, error) &&
           dimensions_read(store, build->number, &remarks->sizes, error) &&
           shrinkage_of_batch(store, build->batches[0], &remarks->shrinkage, error) &&
           history_notes(store, build->number, &remarks->notes, &remarks->note_count, error);
}

void remarks_free(struct remarks *remarks)
{
    free(remarks->layers);
    free(remarks->notes);
    *remarks = (struct remarks){.sizes = {{NAN, NAN, NAN}, {NAN, NAN, NAN}}};
}

/* The last two buckets may have been read while they were still filling. */
static bool extend_outline(struct loaded_build *loaded, struct store *store, struct error *error)
{
    size_t count = (size_t)(clamp(loaded->build.progress.time_s, 0, LONGEST_S) / OUTLINE_S) + 1;
    size_t kept =
        loaded->outline_count > 2 && loaded->outline_count <= count ? loaded->outline_count - 2 : 0;
    struct bucket *outline = reallocarray(loaded->outline, count, sizeof *outline);
    if (!outline)
        return error_set(error, "there is not enough memory for the build's traces");
    loaded->outline = outline;
    loaded->outline_count = kept;
    if (!stored_traces_read(store, loaded->build.number, loaded->ram, (double)kept * OUTLINE_S,
                            (double)count * OUTLINE_S, outline + kept, count - kept, error))
        return false;
    loaded->outline_count = count;
    return true;
}

static void forget_lists(struct loaded_build *loaded)
{
    free(loaded->events);
    free(loaded->layers);
    loaded->events = NULL;
    loaded->layers = NULL;
    loaded->event_count = loaded->layer_count = 0;
}

bool loaded_build_read(struct loaded_build *loaded, struct store *store, int64_t number, int ram,
                       struct error *error)
{
    struct build build;
    if (!build_get(store, number, &build, error))
        return false;
    if (number != loaded->build.number || ram != loaded->ram)
        loaded->outline_count = 0;
    loaded->build = build;
    loaded->ram = ram;
    forget_lists(loaded);
    return history_events(store, number, &loaded->events, &loaded->event_count, error) &&
           history_layers(store, number, &loaded->layers, &loaded->layer_count, error) &&
           extend_outline(loaded, store, error);
}

void loaded_build_close(struct loaded_build *loaded)
{
    forget_lists(loaded);
    free(loaded->outline);
    *loaded = (struct loaded_build){0};
}

bool loaded_build_trace(const struct loaded_build *loaded, struct store *store,
                        struct window window, struct bucket *buckets, struct error *error)
{
    double width_s = (window.to_s - window.from_s) / (double)window.count;
    if (width_s < 2 * OUTLINE_S)
        return stored_traces_read(store, loaded->build.number, loaded->ram, window.from_s,
                                  window.to_s, buckets, window.count, error);
    size_t next = (size_t)clamp(round(window.from_s / OUTLINE_S), 0, LONGEST_S);
    for (size_t i = 0; i < window.count; i++) {
        struct trace_sums sums = {0};
        double end = round((window.from_s + (double)(i + 1) * width_s) / OUTLINE_S);
        for (; next < loaded->outline_count && (double)next < end; next++)
            trace_sums_add_bucket(&sums, &loaded->outline[next]);
        buckets[i] = trace_sums_bucket(&sums);
    }
    return true;
}

static bool take_first(void *context, const struct sample *sample)
{
    *(struct sample *)context = *sample;
    return false;
}

bool loaded_build_tick(const struct loaded_build *loaded, struct store *store, double time_s,
                       struct sample *sample)
{
    struct error unused;
    double period_s = loaded->build.period_s;
    sample->time_s = NAN;
    return stored_traces_each_tick(store, loaded->build.number, time_s - period_s / 2,
                                   time_s + period_s, take_first, sample, &unused) &&
           !isnan(sample->time_s);
}

const struct layer_figures *loaded_build_layer(const struct loaded_build *loaded, uint32_t layer)
{
    for (size_t i = 0; i < loaded->layer_count; i++)
        if (loaded->layers[i].layer == layer)
            return &loaded->layers[i];
    return NULL;
}

uint32_t loaded_build_layer_at(const struct loaded_build *loaded, double time_s)
{
    uint32_t layer = 0;
    for (size_t i = 0; i < loaded->layer_count; i++)
        if (loaded->layers[i].start_s <= time_s + loaded->build.period_s / 2)
            layer = loaded->layers[i].layer;
    return layer;
}
