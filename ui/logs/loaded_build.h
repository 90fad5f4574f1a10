/* All that the store has of one build, read so that any view of it is quick. */
#ifndef FEF_UI_LOGS_LOADED_BUILD_H
#define FEF_UI_LOGS_LOADED_BUILD_H

#include "db/tables/builds.h"
#include "db/tables/history.h"
#include "db/tables/shrinkage.h"
#include "db/ticks/stored_traces.h"

/* What a build's summary tells beyond its record. */
struct remarks {
    char ending[EVENT_TEXT_BYTES]; /* why it is unfinished, or empty */
    struct process process;        /* of ram 1's recipe as it was then; zeros if unknown */
    struct layer_figures *layers;
    size_t layer_count;
    struct note *notes;
    size_t note_count;
    struct dimensions sizes;
    struct shrinkage shrinkage; /* of ram 1's batch */
};

/* Begins as zeros; its build's number is 0 while it is closed. */
struct loaded_build {
    struct build build;
    struct stored_event *events;
    struct layer_figures *layers;
    size_t event_count, layer_count;

    /* Coarse traces of one ram, so that a wide view need not read every second again. */
    int ram;
    struct bucket *outline;
    size_t outline_count;
};

struct window {
    double from_s, to_s;
    size_t count; /* at most LOADED_BUILD_MAX_BUCKETS */
};

enum { LOADED_BUILD_MAX_BUCKETS = 512 };

bool remarks_read(struct remarks *remarks, struct store *store, const struct build *build,
                  struct error *error);
void remarks_free(struct remarks *remarks);

/* Slow for a long build. For the same build and ram as before it reads only what is new. */
bool loaded_build_read(struct loaded_build *loaded, struct store *store, int64_t number, int ram,
                       struct error *error);
void loaded_build_close(struct loaded_build *loaded);

/* Takes a few milliseconds, however long the build and the window are. */
bool loaded_build_trace(const struct loaded_build *loaded, struct store *store,
                        struct window window, struct bucket *buckets, struct error *error);

/* The tick at that time. False in a gap, or if the ticks were pruned. */
bool loaded_build_tick(const struct loaded_build *loaded, struct store *store, double time_s,
                       struct sample *sample);

/* NULL if the build never came to it. */
const struct layer_figures *loaded_build_layer(const struct loaded_build *loaded, uint32_t layer);

/* The last one begun by then; 0 before the part. */
uint32_t loaded_build_layer_at(const struct loaded_build *loaded, double time_s);

static inline int build_rams_used(const struct build *build)
{
    int count = 0;
    while (count < MAX_RAMS && build->batches[count][0])
        count++;
    return count;
}

static inline bool build_mixes_pastes(const struct build *build)
{
    return build->mixes && build_rams_used(build) > 1;
}

static inline bool loaded_estimates_force(const struct loaded_build *loaded)
{
    return history_estimates_force(loaded->events, loaded->event_count, loaded->ram);
}

#endif
