#include "engine/calibrate/pattern_pen.h"

#include "engine/base/maths.h"

#include <string.h>

#define SHORTEST_LOADING_S 15.0
#define USUAL_LOADING_S 60.0
#define LONGEST_LOADING_S 150.0
#define TOUCH_MM 0.15 /* that a ram which just touches may already press */
#define LOADING_EXCESS 1.15
#define STROKE_SHARE 0.8 /* of the ram's top speed */

static struct segment *add(struct pattern_pen *pen, double ram_mm)
{
    struct pattern *pattern = pen->pattern;
    pen->full |= pattern->segment_count == MOST_PATTERN_SEGMENTS;
    size_t index = pen->full ? pattern->segment_count - 1 : pattern->segment_count++;
    struct segment *segment = &pattern->segments[index];
    *segment = (struct segment){.nozzle = pattern->nozzle, .move = NO_MOVE};
    memcpy(segment->to_mm, pen->at_mm, sizeof pen->at_mm);
    for (int i = 0; i < pattern->ram_count; i++) {
        segment->ram_mm[pattern->first_ram + i] = ram_mm;
        segment->mix[i] = pattern->areas_mm2[i] / pattern->spec.displacement_mm2;
    }
    pattern->segment_pieces[index] = pen->piece;
    pen->ram_mm += ram_mm;
    if (pen->piece == 0)
        pattern->loaded_mm = pen->ram_mm;
    pen->furthest_mm = fmax(pen->furthest_mm, pen->ram_mm);
    return segment;
}

int pattern_pen_piece(struct pattern_pen *pen, struct piece piece)
{
    pen->piece = pen->pattern->piece_count++;
    pen->pattern->pieces[pen->piece] = piece;
    return pen->piece;
}

void pattern_pen_move(struct pattern_pen *pen, int axis, double by_mm, double time_s, double ram_mm)
{
    if (by_mm == 0)
        return;
    time_s = fmax(time_s, fmax(fabs(by_mm) / pen->limits.speed_mm_s[axis],
                               fabs(ram_mm) / (STROKE_SHARE * pen->pattern->spec.max_speed_mm_s)));
    pen->at_mm[axis] += by_mm;
    add(pen, ram_mm)->speed_mm_s = fabs(by_mm) / time_s;
    if (pen->piece != NO_PIECE)
        pen->pattern->pieces[pen->piece].span_mm += fabs(by_mm);
}

void pattern_pen_feed(struct pattern_pen *pen, int axis, double by_mm, double speed_mm_s,
                      double flow)
{
    const struct pattern_guess *guess = &pen->pattern->guess;
    double time_s = fabs(by_mm) / fmin(speed_mm_s, pen->limits.speed_mm_s[axis]);
    pattern_pen_move(pen, axis, by_mm, time_s,
                     fmin(flow, guess->fastest) * guess->working_mm_s * time_s);
}

void pattern_pen_stroke(struct pattern_pen *pen, double ram_mm)
{
    if (ram_mm != 0)
        segment_of_rams_alone(add(pen, ram_mm), &pen->limits,
                              STROKE_SHARE * pen->pattern->spec.max_speed_mm_s);
}

static double fastest_mm_s(const struct pattern_guess *guess)
{
    return guess->fastest * guess->working_mm_s;
}

/* The flow takes some of what is fed, so the ram must go further than what is stored. */
static double loading_mm(const struct pattern_guess *guess)
{
    return guess->stored_mm * sqrt(guess->doubt) * LOADING_EXCESS;
}

/* Only for a ram that would take too long otherwise. */
static double quick_mm(const struct pattern_guess *guess)
{
    return clamp(loading_mm(guess) - USUAL_LOADING_S * fastest_mm_s(guess), 0,
                 positive(guess->stored_mm * guess->quick_share - TOUCH_MM));
}

double pattern_pen_loading_s(const struct pattern_pen *pen)
{
    const struct pattern_guess *guess = &pen->pattern->guess;
    return clamp((loading_mm(guess) - quick_mm(guess)) / fastest_mm_s(guess), SHORTEST_LOADING_S,
                 LONGEST_LOADING_S);
}

double pattern_pen_even_flow(const struct pattern_pen *pen)
{
    const struct pattern_guess *guess = &pen->pattern->guess;
    return pen->furthest_mm < 0.99 * loading_mm(guess) ? guess->fastest : 1;
}

void pattern_pen_begin(struct pattern_pen *pen, double height_mm)
{
    pen->piece = NO_PIECE;
    pen->at_mm[AXIS_Z] = height_mm + pen->clearance_mm;
    add(pen, 0)->speed_mm_s = pen->travel_mm_s;
    pattern_pen_feed(pen, AXIS_Z, -pen->clearance_mm, pen->travel_mm_s, 0);
    pattern_pen_stroke(pen, quick_mm(&pen->pattern->guess));
}

double pattern_pen_back_mm(const struct pattern_pen *pen, double share)
{
    const struct pattern *pattern = pen->pattern;
    double most_mm = pattern->spec.unload_given || pattern->guess.doubt >= MOST_DOUBT
                         ? pattern->spec.unload_mm
                         : INFINITY;
    return fmin(share * pattern->guess.stored_mm, fmin(most_mm, pen->ram_mm));
}

void pattern_pen_end(struct pattern_pen *pen)
{
    pen->piece = NO_PIECE;
    pattern_pen_stroke(pen, pen->furthest_mm - pattern_pen_back_mm(pen, 1) - pen->ram_mm);
    pattern_pen_feed(pen, AXIS_Z, pen->clearance_mm, pen->travel_mm_s, 0);
}
