/* Draws a pattern's segments. Places are the nozzle's, from the front left corner on the bed. */
#ifndef FEF_CALIBRATE_PATTERN_PEN_H
#define FEF_CALIBRATE_PATTERN_PEN_H

#include "engine/calibrate/pattern.h"

struct pattern_pen {
    struct pattern *pattern;
    const struct process *process;
    struct motion_limits limits;
    double room_mm[2];
    double travel_mm_s, clearance_mm;

    double at_mm[AXES], ram_mm, furthest_mm;
    int piece; /* to which the next segments belong */
    bool full;
};

/* Makes the next segments a new piece, and returns its number. */
int pattern_pen_piece(struct pattern_pen *pen, struct piece piece);

/* Along one axis, in that time if the limits allow, while the ram travels so far. */
void pattern_pen_move(struct pattern_pen *pen, int axis, double by_mm, double time_s,
                      double ram_mm);

/* The same at a speed, with the ram giving that multiple of the working flow. */
void pattern_pen_feed(struct pattern_pen *pen, int axis, double by_mm, double speed_mm_s,
                      double flow);

void pattern_pen_stroke(struct pattern_pen *pen, double ram_mm);

/* How long the fastest flow must be fed before the paste is sure to flow well. */
double pattern_pen_loading_s(const struct pattern_pen *pen);

/* The working flow, or the fastest while a slow ram may still be short of it. */
double pattern_pen_even_flow(const struct pattern_pen *pen);

/* Comes down to that height, and gives the ram its quick start. */
void pattern_pen_begin(struct pattern_pen *pen, double height_mm);

/* Stops the flow and rises. A ram that stayed further back could draw air into the nozzle. */
void pattern_pen_end(struct pattern_pen *pen);

/* That share of the stored travel, as far as the ram may draw back. */
double pattern_pen_back_mm(const struct pattern_pen *pen, double share);

/* Each is false if the bed is too small. */
bool ruler_pattern_draw(struct pattern_pen *pen);
bool scale_pattern_draw(struct pattern_pen *pen);

#endif
