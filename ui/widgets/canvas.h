/* Lines in braille dots where the terminal has them, else in box-drawing characters. */
#ifndef FEF_UI_WIDGETS_CANVAS_H
#define FEF_UI_WIDGETS_CANVAS_H

#include "ui/widgets/draw.h"

#include <stdint.h>

enum stroke { STROKE_SOLID, STROKE_DOTTED };

struct canvas_cell {
    uint8_t solid, dotted; /* braille dots, or the sides that a line leaves by */
    uint8_t tone;
};

/* A place runs from 0, 0 at the bottom left to width - 1, height - 1. */
struct canvas {
    struct area area;
    int across, down; /* places in a cell */
    int width, height;
    bool solid_hides; /* a cell with a solid line shows no dotted one */
    struct canvas_cell *cells;
};

/* False for an empty area, or without memory. */
bool canvas_open(struct canvas *canvas, struct area area);
void canvas_close(struct canvas *canvas);

/* A place beyond an edge is drawn on that edge. Solid lines hide dotted ones' tone. */
void canvas_line(struct canvas *canvas, const double from[2], const double to[2],
                 enum stroke stroke, enum tone tone);
void canvas_show(const struct canvas *canvas);

/* After canvas_show: a character in the cell that holds a place. */
void canvas_mark(const struct canvas *canvas, const double at[2], enum tone tone, int code);

#endif
