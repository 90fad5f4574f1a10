#include "ui/widgets/canvas.h"

#include "engine/base/maths.h"
#include "ui/widgets/glyph.h"

#include <stdlib.h>

enum { BRAILLE_BLANK = 0x2800 };
enum { SIDE_WEST = 1, SIDE_EAST = 2, SIDE_SOUTH = 4, SIDE_NORTH = 8, SIDES = 15, VISITED = 16 };

struct place {
    int x, y;
};

bool canvas_open(struct canvas *canvas, struct area area)
{
    bool braille = glyph_set() == GLYPHS_BRAILLE;
    *canvas = (struct canvas){.area = area, .across = braille ? 2 : 1, .down = braille ? 4 : 1};
    canvas->width = area.cols * canvas->across;
    canvas->height = area.rows * canvas->down;
    if (area.rows > 0 && area.cols > 0)
        canvas->cells = calloc((size_t)area.rows * (size_t)area.cols, sizeof *canvas->cells);
    return canvas->cells;
}

void canvas_close(struct canvas *canvas)
{
    free(canvas->cells);
    canvas->cells = NULL;
}

static struct place place_of(const struct canvas *canvas, const double at[2])
{
    return (struct place){(int)clamp(at[0] + 0.5, 0, canvas->width - 1),
                          (int)clamp(at[1] + 0.5, 0, canvas->height - 1)};
}

static int row_of(const struct canvas *canvas, struct place place)
{
    return (canvas->height - 1 - place.y) / canvas->down;
}

static void ink(struct canvas *canvas, struct place place, int bits, enum stroke stroke,
                enum tone tone)
{
    struct canvas_cell *cell =
        &canvas->cells[row_of(canvas, place) * canvas->area.cols + place.x / canvas->across];
    if (stroke == STROKE_SOLID)
        cell->solid |= (uint8_t)bits;
    else
        cell->dotted |= (uint8_t)bits;
    if (stroke == STROKE_SOLID || !cell->solid)
        cell->tone = (uint8_t)tone;
}

static void dot_line(struct canvas *canvas, struct place from, struct place to, enum stroke stroke,
                     enum tone tone)
{
    static const uint8_t dots[2][4] = {{0x40, 0x04, 0x02, 0x01}, {0x80, 0x20, 0x10, 0x08}};
    int dx = abs(to.x - from.x), dy = abs(to.y - from.y), miss = dx - dy;
    for (struct place at = from;;) {
        if (stroke == STROKE_SOLID || (dx >= dy ? at.x : at.y) % 2 == 0)
            ink(canvas, at, dots[at.x % 2][at.y % 4], stroke, tone);
        if (at.x == to.x && at.y == to.y)
            return;
        int twice = 2 * miss;
        if (twice > -dy) {
            miss -= dy;
            at.x += to.x > from.x ? 1 : -1;
        }
        if (twice < dx) {
            miss += dx;
            at.y += to.y > from.y ? 1 : -1;
        }
    }
}

/* Steps along one axis at a time, so that neighbouring cells always join. */
static void box_line(struct canvas *canvas, struct place from, struct place to, enum stroke stroke,
                     enum tone tone)
{
    int dx = abs(to.x - from.x), dy = abs(to.y - from.y);
    int across = to.x > from.x ? SIDE_EAST : SIDE_WEST;
    int along = to.y > from.y ? SIDE_NORTH : SIDE_SOUTH;
    struct place at = from;
    ink(canvas, at, VISITED, stroke, tone);
    for (int x = 0, y = 0; x < dx || y < dy;) {
        bool sideways = (2 * x + 1) * dy < (2 * y + 1) * dx;
        ink(canvas, at, sideways ? across : along, stroke, tone);
        x += sideways;
        y += !sideways;
        at = (struct place){from.x + (to.x > from.x ? x : -x), from.y + (to.y > from.y ? y : -y)};
        int back = sideways ? across ^ (SIDE_EAST | SIDE_WEST) : along ^ (SIDE_NORTH | SIDE_SOUTH);
        ink(canvas, at, back, stroke, tone);
    }
}

void canvas_line(struct canvas *canvas, const double from[2], const double to[2],
                 enum stroke stroke, enum tone tone)
{
    if (canvas->across > 1)
        dot_line(canvas, place_of(canvas, from), place_of(canvas, to), stroke, tone);
    else
        box_line(canvas, place_of(canvas, from), place_of(canvas, to), stroke, tone);
}

static int cell_code(const struct canvas *canvas, const struct canvas_cell *cell)
{
    static const wchar_t joints[] = L"────│┐┌┬│┘└┴│┤├┼";
    if (canvas->across > 1)
        return BRAILLE_BLANK | cell->solid |
               (cell->solid && canvas->solid_hides ? 0 : cell->dotted);
    return (int)(cell->solid ? joints[cell->solid & SIDES] : L'·');
}

void canvas_show(const struct canvas *canvas)
{
    const struct canvas_cell *cell = canvas->cells;
    for (int row = 0; row < canvas->area.rows; row++)
        for (int col = 0; col < canvas->area.cols; col++, cell++)
            if (cell->solid || cell->dotted)
                draw_glyph(canvas->area, row, col, cell->tone, cell_code(canvas, cell));
}

void canvas_mark(const struct canvas *canvas, const double at[2], enum tone tone, int code)
{
    struct place place = place_of(canvas, at);
    draw_glyph(canvas->area, row_of(canvas, place), place.x / canvas->across, tone, code);
}
