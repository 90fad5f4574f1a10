#include "engine/gcode/toolpath_track.h"

#include "engine/base/list.h"
#include "engine/base/maths.h"

#include <stdlib.h>
#include <string.h>

enum { FIRST_CAPACITY = 256, LEAP = 8 };

#define SAME_LEVEL_MM 5e-4
#define MAX_SLOPING_SHARE 0.01

_Static_assert(sizeof(struct path_step) <= 32, "ten million steps must fit in modest memory");

static bool no_memory(const struct track *track, struct error *error)
{
    return error_set(error, "out of memory after %zu moves; the limit is %d where memory allows",
                     track->count, MAX_PATH_STEPS);
}

static bool resize(struct track *track, size_t capacity)
{
    capacity = capacity < MAX_PATH_STEPS ? capacity : MAX_PATH_STEPS;
    struct path_step *steps = realloc(track->steps, capacity * sizeof *steps);
    if (!steps)
        return false;
    list_prefer_huge_pages(steps);
    track->steps = steps;
    track->capacity = capacity;
    return true;
}

/* Room that is never touched costs nothing, while every move of the steps has their pages mapped
 * again. So it grows in leaps, and by little only where address space is short. */
static bool grow(struct track *track, size_t needed, struct error *error)
{
    if (needed > MAX_PATH_STEPS)
        return error_set(error, "more than the limit of %d moves and arc segments", MAX_PATH_STEPS);
    return resize(track, LEAP * needed + FIRST_CAPACITY) || resize(track, needed + needed / 4) ||
           no_memory(track, error);
}

static bool reserve(struct track *track, size_t more, struct error *error)
{
    return track->count + more <= track->capacity || grow(track, track->count + more, error);
}

static void drop_repeated_levels(struct track *track)
{
    if (track->level_count)
        track->level_count = list_distinct(track->levels_mm, track->level_count, SAME_LEVEL_MM);
}

static bool note_level(struct track *track, double z_mm, struct error *error)
{
    if (track->level_count && track->levels_mm[track->level_count - 1] == z_mm)
        return true;
    if (track->level_count == track->level_capacity) {
        drop_repeated_levels(track);
        size_t capacity = 2 * track->level_count + FIRST_CAPACITY;
        double *levels_mm = realloc(track->levels_mm, capacity * sizeof *levels_mm);
        if (!levels_mm)
            return no_memory(track, error);
        track->levels_mm = levels_mm;
        track->level_capacity = capacity;
    }
    track->levels_mm[track->level_count++] = z_mm;
    return true;
}

static inline void widen_box(struct path_measures *measures, const double at_mm[AXES])
{
#pragma GCC unroll 3
    for (int axis = 0; axis < AXES; axis++) {
        double mm = at_mm[axis];
        measures->min_mm[axis] = mm < measures->min_mm[axis] ? mm : measures->min_mm[axis];
        measures->max_mm[axis] = mm > measures->max_mm[axis] ? mm : measures->max_mm[axis];
    }
}

static inline void push(struct track *track, const struct track_move *move, enum path_kind kind,
                        const double at_mm[AXES], double e_mm)
{
    struct path_step *step = &track->steps[track->count++];
    *step = move->style;
    step->kind = (uint8_t)kind;
    step->e_mm = (float)e_mm;
    for (int axis = 0; axis < AXES; axis++)
        step->at_mm[axis] = (float)at_mm[axis];
}

static void start_bead(struct track *track, const struct track_move *move)
{
    struct path_measures *measures = &track->measures;
    if (measures->beads++ == 0) {
        memcpy(measures->min_mm, move->from_mm, sizeof measures->min_mm);
        memcpy(measures->max_mm, move->from_mm, sizeof measures->max_mm);
    }
    widen_box(measures, move->from_mm);
    measures->tools[move->style.tool] = true;
    push(track, move, PATH_START, move->from_mm, 0);
    track->in_bead = true;
}

/* All but the last, which goes to the very place that the file gave. */
static void push_chords(struct track *track, const struct track_move *move)
{
    const struct arc *arc = move->arc;
    double at_mm[AXES];
    for (size_t i = 1; i < arc->chords; i++) {
        arc_place(arc, (double)i / (double)arc->chords, at_mm);
        push(track, move, PATH_BEAD, at_mm, move->e_mm / (double)arc->chords);
    }
    for (int quarter = 0; quarter < ARC_QUARTERS; quarter++)
        if (arc_extreme(arc, quarter, at_mm))
            widen_box(&track->measures, at_mm);
}

/* A plunge straight up or down is neither level nor a slope. */
static bool measure(struct track *track, const struct track_move *move, struct error *error)
{
    const double *from_mm = move->from_mm;
    const double *to_mm = move->to_mm;
    const struct arc *arc = move->arc;
    double length_mm = arc ? arc->length_mm : distance_mm(from_mm, to_mm);
    track->measures.bead_mm += length_mm;
    widen_box(&track->measures, to_mm);
    if (fabs(to_mm[AXIS_Z] - from_mm[AXIS_Z]) < SAME_PLACE_MM && (!arc || arc->normal == AXIS_Z))
        return note_level(track, to_mm[AXIS_Z], error);
    if (arc || hypot(to_mm[0] - from_mm[0], to_mm[1] - from_mm[1]) >= SAME_PLACE_MM)
        track->sloping_mm += length_mm;
    return true;
}

bool track_lay(struct track *track, const struct track_move *move, struct error *error)
{
    size_t chords = move->arc ? move->arc->chords : 1;
    if (!reserve(track, chords + !track->in_bead, error))
        return false;
    if (!track->in_bead)
        start_bead(track, move);
    if (move->arc)
        push_chords(track, move);
    push(track, move, PATH_BEAD, move->to_mm, move->e_mm / (double)chords);
    return measure(track, move, error);
}

bool track_dwell(struct track *track, double dwell_s, uint32_t line, struct error *error)
{
    if (!track->count || dwell_s <= 0)
        return true;
    if (!reserve(track, 1, error))
        return false;
    struct path_step *step = &track->steps[track->count++];
    *step = step[-1];
    step->kind = PATH_DWELL;
    step->dwell_s = (float)dwell_s;
    step->line = line;
    return true;
}

static void *copy_of(const void *from, size_t bytes)
{
    void *copy = malloc(bytes + 1);
    return copy && bytes ? memcpy(copy, from, bytes) : copy;
}

bool track_copy(struct track *to, const struct track *from, struct error *error)
{
    track_clear(to);
    *to = *from;
    to->steps = copy_of(from->steps, from->count * sizeof *from->steps);
    to->capacity = from->count;
    to->levels_mm = copy_of(from->levels_mm, from->level_count * sizeof *from->levels_mm);
    to->level_capacity = from->level_count;
    return (to->steps && to->levels_mm) || no_memory(from, error);
}

void track_finish(struct track *track, struct toolpath *path)
{
    while (track->count && track->steps[track->count - 1].kind == PATH_DWELL)
        track->count--;
    drop_repeated_levels(track);
    bool slopes = track->sloping_mm > MAX_SLOPING_SHARE * track->measures.bead_mm;
    path->measures = track->measures;
    path->measures.layers = slopes ? -1 : (long)track->level_count;
    struct path_step *trimmed =
        track->count ? realloc(track->steps, track->count * sizeof *trimmed) : NULL;
    path->steps = trimmed ? trimmed : track->steps;
    path->count = path->capacity = track->count;
    track->steps = NULL;
    track_clear(track);
}

void track_clear(struct track *track)
{
    free(track->steps);
    free(track->levels_mm);
    *track = (struct track){0};
}

bool track_check_place(const double at_mm[AXES], struct error *error)
{
    for (int axis = 0; axis < AXES; axis++)
        if (!(fabs(at_mm[axis]) <= MAX_COORDINATE_MM))
            return error_set(error, "%c would be %g mm, beyond the limit of %.0f mm", 'X' + axis,
                             at_mm[axis], MAX_COORDINATE_MM);
    return true;
}
