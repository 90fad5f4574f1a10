#include "drivers/remote/position_history.h"

#include "engine/base/maths.h"

#include <string.h>

/* Time counts as a fourth coordinate, at this rate. Well above this speed the place decides the
 * match. At rest, where a place says nothing of the time, the expected time stands. */
#define TIME_WEIGHT_MM_S 2.0
#define WITHIN_S 0.15

struct search {
    struct position_mark wanted, last;
    bool begun;
    double least_mm2;
    struct position_match best;
};

static struct position_mark mark_ahead(const struct motion *motion, double ahead_s)
{
    struct position_mark mark = {.time_s = motion->now_s + ahead_s};
    struct motion_point point;
    motion_at(motion, ahead_s, &point);
    memcpy(mark.at_mm, point.at_mm, sizeof mark.at_mm);
    return mark;
}

void position_history_note(struct position_history *history, const struct motion *motion)
{
    const struct position_mark *last =
        &history->marks[(history->count - 1) % POSITION_HISTORY_MARKS];
    if (!history->count || motion->now_s - last->time_s >= POSITION_HISTORY_STEP_S / 2)
        history->marks[history->count++ % POSITION_HISTORY_MARKS] = mark_ahead(motion, 0);
}

/* Of the ways from one mark to two others. */
static double dot_mm2(const struct position_mark *from, const struct position_mark *a,
                      const struct position_mark *b)
{
    double sum = square(TIME_WEIGHT_MM_S) * (a->time_s - from->time_s) * (b->time_s - from->time_s);
    for (int axis = 0; axis < AXES; axis++)
        sum += (a->at_mm[axis] - from->at_mm[axis]) * (b->at_mm[axis] - from->at_mm[axis]);
    return sum;
}

static void search_on_to(struct search *search, const struct position_mark *to)
{
    const struct position_mark *wanted = &search->wanted;
    struct position_mark near = search->begun ? search->last : *to;
    double share = clamp(dot_mm2(&near, to, wanted) / dot_mm2(&near, to, to), 0, 1);
    near.time_s += share * (to->time_s - near.time_s);
    for (int axis = 0; axis < AXES; axis++)
        near.at_mm[axis] += share * (to->at_mm[axis] - near.at_mm[axis]);
    search->last = *to;
    search->begun = true;
    if (dot_mm2(wanted, &near, &near) < search->least_mm2) {
        search->least_mm2 = dot_mm2(wanted, &near, &near);
        search->best = (struct position_match){.ahead_s = near.time_s - wanted->time_s,
                                               .off_mm = distance_mm(near.at_mm, wanted->at_mm)};
    }
}

struct position_match position_history_find(const struct position_history *history,
                                            const struct motion *motion, const double at_mm[AXES],
                                            double expected_s)
{
    struct search search = {
        .wanted.time_s = expected_s, .least_mm2 = INFINITY, .best.off_mm = INFINITY};
    memcpy(search.wanted.at_mm, at_mm, sizeof search.wanted.at_mm);
    uint64_t first =
        history->count > POSITION_HISTORY_MARKS ? history->count - POSITION_HISTORY_MARKS : 0;
    for (uint64_t number = first; number < history->count; number++) {
        const struct position_mark *mark = &history->marks[number % POSITION_HISTORY_MARKS];
        if (mark->time_s >= expected_s - WITHIN_S)
            search_on_to(&search, mark);
    }
    for (int step = 0; step * POSITION_HISTORY_STEP_S <= WITHIN_S; step++) {
        struct position_mark mark = mark_ahead(motion, step * POSITION_HISTORY_STEP_S);
        search_on_to(&search, &mark);
    }
    return search.best;
}
