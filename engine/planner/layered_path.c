#include "engine/planner/layered_path.h"

#include "engine/base/list.h"

#include <string.h>
#include <sys/mman.h>

/* Inside a bead, a smaller change of height is a spiral whose Z was rounded. */
#define MIN_STEP_MM 0.04
#define LEVEL_MM 1e-4

enum { STEPS_SAMPLED = 255 };

struct slicer {
    const struct toolpath *path;
    double height_mm;
    uint8_t file;
    bool planar; /* hardly any bead slopes */
    bool names_pastes;
    bool layered; /* most of it is level */
    struct slice *slices;
    size_t count, capacity;
    double level_mm; /* the height of the last level stroke */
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
static double bead_height_mm(const struct slicer *slicer, const struct path_step *from)
{
    const struct path_step *end = slicer->path->steps + slicer->path->count;
    float lowest_mm = from->at_mm[AXIS_Z];
    for (const struct path_step *step = from + 1; step < end && step->kind != PATH_START; step++) {
        if (step->kind == PATH_DWELL)
            continue;
        if (slicer->layered && is_level(from, step))
            return step->at_mm[AXIS_Z];
        lowest_mm = fminf(lowest_mm, step->at_mm[AXIS_Z]);
        from = step;
    }
    return slicer->planar && slicer->count ? slicer->slices[slicer->count - 1].z_mm : lowest_mm;
}

static bool open_slice(struct slicer *slicer, const struct path_step *from, double z_mm,
                       bool spiral)
{
    if (slicer->count == MAX_LAYERS)
        return true;
    size_t first = (size_t)(from - slicer->path->steps) + (from->kind != PATH_START);
    if (slicer->count)
        slicer->slices[slicer->count - 1].end = first;
    if (!LIST_ROOM(slicer->slices, slicer->count, slicer->capacity))
        return false;
    struct slice *slice = &slicer->slices[slicer->count++];
    *slice = (struct slice){.first = first,
                            .end = slicer->path->count,
                            .z_mm = (float)z_mm,
                            .file = slicer->file,
                            .spiral = spiral};
    memcpy(slice->from_mm, from->at_mm, sizeof slice->from_mm);
    return true;
}

static bool slice_stroke(struct slicer *slicer, const struct path_step *from,
                         const struct path_step *to)
{
    double layer_mm = slicer->count ? slicer->slices[slicer->count - 1].z_mm : INFINITY;
    double z_mm = from->at_mm[AXIS_Z];
    if (from->kind == PATH_START) {
        slicer->level_mm = z_mm = bead_height_mm(slicer, from);
        double same_mm = slicer->layered ? SAME_HEIGHT_MM : slicer->height_mm / 2;
        return fabs(z_mm - layer_mm) < same_mm || open_slice(slicer, from, z_mm, false);
    }
    if (slicer->layered && is_level(from, to)) {
        bool stepped = fabs(z_mm - slicer->level_mm) >= MIN_STEP_MM;
        slicer->level_mm = z_mm;
        if (stepped && fabs(z_mm - layer_mm) >= MIN_STEP_MM)
            return open_slice(slicer, from, z_mm, false);
    }
    if (z_mm >= layer_mm + slicer->height_mm - LEVEL_MM && to->at_mm[AXIS_Z] >= z_mm)
        return open_slice(slicer, from, z_mm, true);
    return true;
}

static bool slice_file(struct slicer *slicer)
{
    const struct toolpath *path = slicer->path;
    slicer->planar = path->measures.layers >= 0;
    slicer->layered = slicer->planar || mostly_level(path);
    const struct path_step *from = path->steps;
    for (const struct path_step *step = from; step < path->steps + path->count; step++) {
        if (step->kind == PATH_BEAD) {
            slicer->names_pastes |= step->tool || step->flags & PATH_HAS_MIX;
            if (!slice_stroke(slicer, from, step))
                return false;
        }
        from = step->kind == PATH_DWELL ? from : step;
    }
    return true;
}

/* Takes the lowest next slice each time, and among equals that of the earlier file. */
static void merge(struct body *body, const struct slicer *slicers)
{
    size_t taken[MAX_PART_FILES] = {0};
    for (size_t i = 0; i < body->slice_count; i++) {
        const struct slice *lowest = NULL;
        for (size_t file = 0; file < body->file_count; file++) {
            if (taken[file] == slicers[file].count)
                continue;
            const struct slice *slice = &slicers[file].slices[taken[file]];
            if (!lowest || slice->z_mm < lowest->z_mm - MIN_STEP_MM)
                lowest = slice;
        }
        if (!lowest)
            return;
        const struct slice *last = i ? &body->slices[i - 1] : NULL;
        if (!last || lowest->file <= last->file || fabsf(lowest->z_mm - last->z_mm) > MIN_STEP_MM)
            body->layer_count += body->layer_count < MAX_LAYERS;
        body->slices[i] = *lowest;
        body->slices[i].layer = body->layer_count;
        taken[lowest->file]++;
    }
}

bool body_slice(struct body *body, double height_mm)
{
    struct slicer slicers[MAX_PART_FILES] = {0};
    bool sliced = true;
    body->slice_count = body->layer_count = 0;
    for (size_t file = 0; file < body->file_count && sliced; file++) {
        slicers[file] = (struct slicer){
            .path = &body->paths[file], .file = (uint8_t)file, .height_mm = height_mm};
        sliced = slice_file(&slicers[file]);
        body->slice_count += slicers[file].count;
        body->names_pastes[file] = slicers[file].names_pastes;
    }
    free(body->slices);
    body->slices = sliced ? calloc(body->slice_count + 1, sizeof *body->slices) : NULL;
    if (body->slices)
        merge(body, slicers);
    for (size_t file = 0; file < body->file_count; file++)
        free(slicers[file].slices);
    return body->slices != NULL;
}

void body_free(struct body *body)
{
    for (size_t file = 0; file < body->file_count; file++)
        toolpath_free(&body->paths[file]);
    free(body->slices);
    body->slices = NULL;
    body->file_count = body->slice_count = 0;
}

static bool count_heights(const struct body *body, long *layers)
{
    double *heights_mm = calloc(body->slice_count + 1, sizeof *heights_mm);
    if (!heights_mm)
        return false;
    for (size_t i = 0; i < body->slice_count; i++)
        heights_mm[i] = body->slices[i].z_mm;
    *layers = (long)list_distinct(heights_mm, body->slice_count, SAME_HEIGHT_MM);
    free(heights_mm);
    return true;
}

bool body_measure(const struct body *body, struct path_measures *measures)
{
    *measures = body->paths[0].measures;
    for (size_t file = 1; file < body->file_count; file++) {
        const struct path_measures *more = &body->paths[file].measures;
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
    return body->file_count == 1 || measures->layers < 0 || count_heights(body, &measures->layers);
}

double body_step_mm(const struct body *body)
{
    double steps_mm[STEPS_SAMPLED], last_mm = INFINITY;
    size_t count = 0;
    for (size_t i = 0; i < body->slice_count && count < STEPS_SAMPLED; i++) {
        const struct slice *slice = &body->slices[i];
        if (slice->file != 0)
            continue;
        if (slice->z_mm > last_mm)
            steps_mm[count++] = slice->z_mm - last_mm;
        last_mm = slice->z_mm;
    }
    qsort(steps_mm, count, sizeof *steps_mm, list_compare);
    return count ? steps_mm[(count - 1) / 2] : 0;
}

static bool enter_slice(struct body_stroke *stroke)
{
    const struct body *body = stroke->body;
    if (stroke->next_slice == body->slice_count)
        return false;
    const struct slice *slice = &body->slices[stroke->next_slice++];
    stroke->starts |= !stroke->slice || stroke->slice->file != slice->file;
    stroke->slice = slice;
    stroke->step = body->paths[slice->file].steps + slice->first;
    stroke->end = body->paths[slice->file].steps + slice->end;
    point_of(slice->from_mm, stroke->to_mm);
    return true;
}

bool body_seek(struct body_stroke *stroke)
{
    for (;; stroke->step++) {
        while (stroke->step == stroke->end)
            if (!enter_slice(stroke))
                return false;
        const struct path_step *step = stroke->step;
        if (!step)
            return false;
        if (step->kind == PATH_DWELL) {
            stroke->dwell_s += step->dwell_s;
            continue;
        }
        point_copy(stroke->to_mm, stroke->from_mm);
        point_of(step->at_mm, stroke->to_mm);
        if (step->kind == PATH_BEAD)
            return true;
        stroke->starts = true;
    }
}

/* In whole huge pages, as one that is split has to be mapped again. */
void body_release(struct path_step *from, struct path_step *to)
{
    const size_t page_bytes = 2 << 20;
    char *first = (char *)from + (page_bytes - (uintptr_t)from % page_bytes) % page_bytes;
    char *end = (char *)to - (uintptr_t)to % page_bytes;
    if (first < end)
        madvise(first, (size_t)(end - first), MADV_DONTNEED);
}
