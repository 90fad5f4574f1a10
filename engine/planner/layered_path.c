#include "engine/planner/layered_path.h"

#include "engine/base/list.h"

#include <string.h>
#include <sys/mman.h>

/* Inside a bead, a smaller change of height is a spiral whose Z was rounded. */
#define MIN_STEP_MM 0.04
#define LEVEL_MM 1e-4

enum { STEPS_SAMPLED = 255 };

struct splitter {
    const struct toolpath *path;
    double height_mm;
    uint8_t file;
    bool planar; /* hardly any bead slopes */
    bool names_pastes;
    bool layered; /* most of it is level */
    struct layer_span *spans;
    size_t count, capacity;
    double level_mm; /* the height of the last level piece */
};

static bool is_level(const struct path_step *from, const struct path_step *to)
{
    return fabsf(to->at_mm[AXIS_Z] - from->at_mm[AXIS_Z]) < LEVEL_MM;
}

static bool mostly_level(const struct toolpath *path)
{
    size_t level = 0, sloping = 0;
    const struct path_step *from = path->steps;
    for (const struct path_step *step = from; step < path->steps + path->count; step++) {
        if (step->kind == PATH_BEAD)
            *(is_level(from, step) ? &level : &sloping) += 1;
        from = step->kind == PATH_DWELL ? from : step;
    }
    return level > sloping;
}

/* A bead may come down to its layer first, so its start does not tell. */
static double bead_height_mm(const struct splitter *splitter, const struct path_step *from)
{
    const struct path_step *end = splitter->path->steps + splitter->path->count;
    float lowest_mm = from->at_mm[AXIS_Z];
    for (const struct path_step *step = from + 1; step < end && step->kind != PATH_START; step++) {
        if (step->kind == PATH_DWELL)
            continue;
        if (splitter->layered && is_level(from, step))
            return step->at_mm[AXIS_Z];
        lowest_mm = fminf(lowest_mm, step->at_mm[AXIS_Z]);
        from = step;
    }
    return splitter->planar && splitter->count ? splitter->spans[splitter->count - 1].z_mm
                                               : lowest_mm;
}

static bool open_span(struct splitter *splitter, const struct path_step *from, double z_mm,
                      bool spiral)
{
    if (splitter->count == MAX_LAYERS)
        return true;
    size_t first = (size_t)(from - splitter->path->steps) + (from->kind != PATH_START);
    if (splitter->count)
        splitter->spans[splitter->count - 1].end = first;
    if (!LIST_ROOM(splitter->spans, splitter->count, splitter->capacity))
        return false;
    struct layer_span *span = &splitter->spans[splitter->count++];
    *span = (struct layer_span){.first = first,
                                .end = splitter->path->count,
                                .z_mm = (float)z_mm,
                                .file = splitter->file,
                                .spiral = spiral};
    memcpy(span->from_mm, from->at_mm, sizeof span->from_mm);
    return true;
}

static bool split_piece(struct splitter *splitter, const struct path_step *from,
                        const struct path_step *to)
{
    double layer_mm = splitter->count ? splitter->spans[splitter->count - 1].z_mm : INFINITY;
    double z_mm = from->at_mm[AXIS_Z];
    if (from->kind == PATH_START) {
        splitter->level_mm = z_mm = bead_height_mm(splitter, from);
        double same_mm = splitter->layered ? SAME_HEIGHT_MM : splitter->height_mm / 2;
        return fabs(z_mm - layer_mm) < same_mm || open_span(splitter, from, z_mm, false);
    }
    if (splitter->layered && is_level(from, to)) {
        bool stepped = fabs(z_mm - splitter->level_mm) >= MIN_STEP_MM;
        splitter->level_mm = z_mm;
        if (stepped && fabs(z_mm - layer_mm) >= MIN_STEP_MM)
            return open_span(splitter, from, z_mm, false);
    }
    if (z_mm >= layer_mm + splitter->height_mm - LEVEL_MM && to->at_mm[AXIS_Z] >= z_mm)
        return open_span(splitter, from, z_mm, true);
    return true;
}

static bool split_file(struct splitter *splitter)
{
    const struct toolpath *path = splitter->path;
    splitter->planar = path->measures.layers >= 0;
    splitter->layered = splitter->planar || mostly_level(path);
    const struct path_step *from = path->steps;
    for (const struct path_step *step = from; step < path->steps + path->count; step++) {
        if (step->kind == PATH_BEAD) {
            splitter->names_pastes |= step->tool || step->flags & PATH_HAS_MIX;
            if (!split_piece(splitter, from, step))
                return false;
        }
        from = step->kind == PATH_DWELL ? from : step;
    }
    return true;
}

/* Takes the lowest next span each time, and among equals that of the earlier file. */
static void merge(struct layered_path *layered, const struct splitter *slicers)
{
    size_t taken[MAX_PART_FILES] = {0};
    for (size_t i = 0; i < layered->span_count; i++) {
        const struct layer_span *lowest = NULL;
        for (size_t file = 0; file < layered->file_count; file++) {
            if (taken[file] == slicers[file].count)
                continue;
            const struct layer_span *span = &slicers[file].spans[taken[file]];
            if (!lowest || span->z_mm < lowest->z_mm - MIN_STEP_MM)
                lowest = span;
        }
        if (!lowest)
            return;
        const struct layer_span *last = i ? &layered->spans[i - 1] : NULL;
        if (!last || lowest->file <= last->file || fabsf(lowest->z_mm - last->z_mm) > MIN_STEP_MM)
            layered->layer_count += layered->layer_count < MAX_LAYERS;
        layered->spans[i] = *lowest;
        layered->spans[i].layer = layered->layer_count;
        taken[lowest->file]++;
    }
}

bool layered_path_split(struct layered_path *layered, double height_mm)
{
    struct splitter slicers[MAX_PART_FILES] = {0};
    bool sliced = true;
    layered->span_count = layered->layer_count = 0;
    for (size_t file = 0; file < layered->file_count && sliced; file++) {
        slicers[file] = (struct splitter){
            .path = &layered->paths[file], .file = (uint8_t)file, .height_mm = height_mm};
        sliced = split_file(&slicers[file]);
        layered->span_count += slicers[file].count;
        layered->names_pastes[file] = slicers[file].names_pastes;
    }
    free(layered->spans);
    layered->spans = sliced ? calloc(layered->span_count + 1, sizeof *layered->spans) : NULL;
    if (layered->spans)
        merge(layered, slicers);
    for (size_t file = 0; file < layered->file_count; file++)
        free(slicers[file].spans);
    return layered->spans != NULL;
}

void layered_path_free(struct layered_path *layered)
{
    for (size_t file = 0; file < layered->file_count; file++)
        toolpath_free(&layered->paths[file]);
    free(layered->spans);
    layered->spans = NULL;
    layered->file_count = layered->span_count = 0;
}

static bool count_heights(const struct layered_path *layered, long *layers)
{
    double *heights_mm = calloc(layered->span_count + 1, sizeof *heights_mm);
    if (!heights_mm)
        return false;
    for (size_t i = 0; i < layered->span_count; i++)
        heights_mm[i] = layered->spans[i].z_mm;
    *layers = (long)list_distinct(heights_mm, layered->span_count, SAME_HEIGHT_MM);
    free(heights_mm);
    return true;
}

bool layered_path_measure(const struct layered_path *layered, struct path_measures *measures)
{
    *measures = layered->paths[0].measures;
    for (size_t file = 1; file < layered->file_count; file++) {
        const struct path_measures *more = &layered->paths[file].measures;
        measures->bead_mm += more->bead_mm;
        measures->beads += more->beads;
        measures->layers = more->layers < 0 ? -1 : measures->layers;
        for (int axis = 0; axis < AXES; axis++) {
            measures->min_mm[axis] = fmin(measures->min_mm[axis], more->min_mm[axis]);
            measures->max_mm[axis] = fmax(measures->max_mm[axis], more->max_mm[axis]);
        }
        for (size_t tool = 0; tool < COUNT_OF(more->tools); tool++)
            measures->tools[tool] |= more->tools[tool];
    }
    return layered->file_count == 1 || measures->layers < 0 ||
           count_heights(layered, &measures->layers);
}

double layered_path_step_mm(const struct layered_path *layered)
{
    double steps_mm[STEPS_SAMPLED], last_mm = INFINITY;
    size_t count = 0;
    for (size_t i = 0; i < layered->span_count && count < STEPS_SAMPLED; i++) {
        const struct layer_span *span = &layered->spans[i];
        if (span->file != 0)
            continue;
        if (span->z_mm > last_mm)
            steps_mm[count++] = span->z_mm - last_mm;
        last_mm = span->z_mm;
    }
    qsort(steps_mm, count, sizeof *steps_mm, list_compare);
    return count ? steps_mm[(count - 1) / 2] : 0;
}

static bool enter_span(struct bead_piece *piece)
{
    const struct layered_path *layered = piece->layered;
    if (piece->next_span == layered->span_count)
        return false;
    const struct layer_span *span = &layered->spans[piece->next_span++];
    piece->starts |= !piece->span || piece->span->file != span->file;
    piece->span = span;
    piece->step = layered->paths[span->file].steps + span->first;
    piece->end = layered->paths[span->file].steps + span->end;
    point_of(span->from_mm, piece->to_mm);
    return true;
}

bool bead_piece_seek(struct bead_piece *piece)
{
    for (;; piece->step++) {
        while (piece->step == piece->end)
            if (!enter_span(piece))
                return false;
        const struct path_step *step = piece->step;
        if (!step)
            return false;
        if (step->kind == PATH_DWELL) {
            piece->dwell_s += step->dwell_s;
            continue;
        }
        point_copy(piece->to_mm, piece->from_mm);
        point_of(step->at_mm, piece->to_mm);
        if (step->kind == PATH_BEAD)
            return true;
        piece->starts = true;
    }
}

/* In whole huge pages, as one that is split has to be mapped again. */
void layered_path_release(struct path_step *from, struct path_step *to)
{
    const size_t page_bytes = 2 << 20;
    char *first = (char *)from + (page_bytes - (uintptr_t)from % page_bytes) % page_bytes;
    char *end = (char *)to - (uintptr_t)to % page_bytes;
    if (first < end)
        madvise(first, (size_t)(end - first), MADV_DONTNEED);
}
