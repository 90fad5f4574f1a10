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
static bool extend_outline(struct story *story, struct store *store, struct error *error)
{
    size_t count = (size_t)(clamp(story->build.progress.time_s, 0, LONGEST_S) / OUTLINE_S) + 1;
    size_t kept =
        story->outline_count > 2 && story->outline_count <= count ? story->outline_count - 2 : 0;
    struct bucket *outline = reallocarray(story->outline, count, sizeof *outline);
    if (!outline)
        return error_set(error, "there is not enough memory for the build's traces");
    story->outline = outline;
    story->outline_count = kept;
    if (!series_read(store, story->build.number, story->ram, (double)kept * OUTLINE_S,
                     (double)count * OUTLINE_S, outline + kept, count - kept, error))
        return false;
    story->outline_count = count;
    return true;
}

static void forget_lists(struct story *story)
{
    free(story->events);
    free(story->layers);
    story->events = NULL;
    story->layers = NULL;
    story->event_count = story->layer_count = 0;
}

bool story_read(struct story *story, struct store *store, int64_t number, int ram,
                struct error *error)
{
    struct build build;
    if (!build_get(store, number, &build, error))
        return false;
    if (number != story->build.number || ram != story->ram)
        story->outline_count = 0;
    story->build = build;
    story->ram = ram;
    forget_lists(story);
    return history_events(store, number, &story->events, &story->event_count, error) &&
           history_layers(store, number, &story->layers, &story->layer_count, error) &&
           extend_outline(story, store, error);
}

void story_close(struct story *story)
{
    forget_lists(story);
    free(story->outline);
    *story = (struct story){0};
}

bool story_trace(const struct story *story, struct store *store, struct window window,
                 struct bucket *buckets, struct error *error)
{
    double width_s = (window.to_s - window.from_s) / (double)window.count;
    if (width_s < 2 * OUTLINE_S)
        return series_read(store, story->build.number, story->ram, window.from_s, window.to_s,
                           buckets, window.count, error);
    size_t next = (size_t)clamp(round(window.from_s / OUTLINE_S), 0, LONGEST_S);
    for (size_t i = 0; i < window.count; i++) {
        struct tally tally = {0};
        double end = round((window.from_s + (double)(i + 1) * width_s) / OUTLINE_S);
        for (; next < story->outline_count && (double)next < end; next++)
            tally_add_bucket(&tally, &story->outline[next]);
        buckets[i] = tally_bucket(&tally);
    }
    return true;
}

static bool take_first(void *context, const struct sample *sample)
{
    *(struct sample *)context = *sample;
    return false;
}

bool story_tick(const struct story *story, struct store *store, double time_s,
                struct sample *sample)
{
    struct error unused;
    double period_s = story->build.period_s;
    sample->time_s = NAN;
    return series_each_tick(store, story->build.number, time_s - period_s / 2, time_s + period_s,
                            take_first, sample, &unused) &&
           !isnan(sample->time_s);
}

const struct layer_figures *story_layer(const struct story *story, uint32_t layer)
{
    for (size_t i = 0; i < story->layer_count; i++)
        if (story->layers[i].layer == layer)
            return &story->layers[i];
    return NULL;
}

uint32_t story_layer_at(const struct story *story, double time_s)
{
    uint32_t layer = 0;
    for (size_t i = 0; i < story->layer_count; i++)
        if (story->layers[i].start_s <= time_s + story->build.period_s / 2)
            layer = story->layers[i].layer;
    return layer;
}
