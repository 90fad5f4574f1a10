/* Paints the part into a view of the map, in a size that does not grow with the part's. */
#include "db/report/report_map.h"

#include "engine/plan/outlet_mix.h"

enum { LAYERS_FROM_ABOVE = 6, LAYERS_FROM_FRONT = 120, MAX_POINTS_A_LAYER = 8000 };
enum { CELL_PX = 2, CELLS = MAP_WIDTH / CELL_PX, SHADES = 20 };
enum { NO_COLOUR = -1, UNLAID = 0xe3e7ea, ONE_PASTE = 0x8996a0 };
#define FINEST_PX 1.5
#define LAID_WITHIN_MM 0.01

/* A stretch of bead that is short enough to have one colour. */
struct piece {
    double from_mm[AXES], to_mm[AXES], mix[MAX_RAMS];
    bool laid, last; /* of its move */
};

struct cell {
    double pieces, mix[MAX_RAMS];
    bool planned;
};

struct brush {
    const struct report *report;
    const struct map_view *view;
    void (*paint)(struct brush *brush, const struct piece *piece);
    double out_mm3, bead_mm;

    int colour; /* of the open path */
    double x, y;
    size_t points;
    bool straight; /* the path has yet to be drawn to end_mm */
    double end_mm[AXES];
    bool laid; /* which pieces this pass draws from above */

    struct cell cells[CELLS];
    double z_mm;
};

void map_bead_ends(const struct report *report, size_t move, double from_mm[AXES],
                   double to_mm[AXES])
{
    const struct move *it = &report->plan.moves[move];
    plan_place_before(&report->plan, move, from_mm);
    for (int axis = 0; axis < AXES; axis++) {
        double offset_mm = report->build.offsets_mm[it->nozzle][axis];
        from_mm[axis] += offset_mm;
        to_mm[axis] = it->to_mm[axis] + offset_mm;
    }
}

static void walk_bead(struct brush *brush, size_t move)
{
    const struct plan *plan = &brush->report->plan;
    double from_mm[AXES], to_mm[AXES];
    map_bead_ends(brush->report, move, from_mm, to_mm);
    double length_mm = distance_mm(from_mm, to_mm), area_mm2 = plan->moves[move].area_mm2;
    int count = (int)clamp(ceil(length_mm * brush->view->px_per_mm / CELL_PX), 1, MAP_WIDTH);
    for (int i = 0; i < count; i++) {
        double along_mm = length_mm * (i + 0.5) / count;
        struct piece piece = {.last = i + 1 == count,
                              .laid = brush->bead_mm + along_mm <
                                      brush->report->build.progress.bead_mm + LAID_WITHIN_MM};
        point_between(from_mm, to_mm, (double)i / count, piece.from_mm);
        point_between(from_mm, to_mm, (i + 1.0) / count, piece.to_mm);
        outlet_mix_at(plan, brush->out_mm3 + along_mm * area_mm2, piece.mix);
        brush->paint(brush, &piece);
    }
    brush->bead_mm += length_mm;
}

static void walk_layer(struct brush *brush, size_t layer)
{
    const struct plan *plan = &brush->report->plan;
    size_t end = layer + 1 < plan->layer_count ? plan->layers[layer + 1].first_move : plan->count;
    brush->out_mm3 = plan->layers[layer].before_mm3;
    brush->bead_mm = plan->layers[layer].before_mm;
    for (size_t move = plan->layers[layer].first_move; move < end; move++) {
        if (plan->moves[move].kind == MOVE_BEAD)
            walk_bead(brush, move);
        brush->out_mm3 += plan_volume_mm3(plan, move);
    }
}

static int colour_of(const struct report *report, const double mix[MAX_RAMS], double total)
{
    static const double pastes[MAX_RAMS][3] = {{11, 107, 181}, {76, 166, 47}, {130, 80, 181}};
    if (!report->graded)
        return ONE_PASTE;
    double second = round(SHADES * mix[1] / total) / SHADES;
    double third = round(SHADES * (mix[1] + mix[2]) / total) / SHADES - second;
    int colour = 0;
    for (int i = 0; i < 3; i++)
        colour = 256 * colour + (int)lround((1 - second - third) * pastes[0][i] +
                                            second * pastes[1][i] + third * pastes[2][i]);
    return colour;
}

static void take_colour(struct brush *brush, int colour)
{
    if (colour == brush->colour)
        return;
    if (brush->colour != NO_COLOUR)
        fputs("\"/>\n", brush->report->out);
    if (colour != NO_COLOUR)
        fprintf(brush->report->out, "<path color=\"#%06x\" d=\"", (unsigned)colour);
    brush->colour = colour;
    brush->x = NAN;
}

static void put_point(struct brush *brush, char verb, const double at_mm[AXES])
{
    brush->x = map_x(brush->view, at_mm[AXIS_X]);
    brush->y = map_y(brush->view, at_mm[AXIS_Y]);
    fprintf(brush->report->out, "%c%.1f %.1f", verb, brush->x, brush->y);
    brush->points++;
}

static bool is_near(const struct brush *brush, const double at_mm[AXES])
{
    return hypot(map_x(brush->view, at_mm[AXIS_X]) - brush->x,
                 map_y(brush->view, at_mm[AXIS_Y]) - brush->y) < FINEST_PX;
}

static void end_line(struct brush *brush)
{
    if (brush->straight && !is_near(brush, brush->end_mm))
        put_point(brush, 'L', brush->end_mm);
    brush->straight = false;
}

/* A move's pieces make one line for as long as their colour lasts. */
static void trace_piece(struct brush *brush, const struct piece *piece)
{
    int colour = piece->laid ? colour_of(brush->report, piece->mix, 1) : UNLAID;
    if (colour != brush->colour)
        end_line(brush);
    if (piece->laid != brush->laid || (brush->points > MAX_POINTS_A_LAYER && !brush->straight))
        return;
    take_colour(brush, colour);
    if (!brush->straight && !is_near(brush, piece->from_mm))
        put_point(brush, 'M', piece->from_mm);
    brush->straight = true;
    point_copy(piece->to_mm, brush->end_mm);
    if (piece->last)
        end_line(brush);
}

/* Up to most layers, evenly spread over the first count, from the first to the last. */
static size_t nth_layer(size_t n, size_t count, size_t most)
{
    return count <= most ? n : n * (count - 1) / (most - 1);
}

static void trace_layers(struct brush *brush, size_t count, bool laid)
{
    brush->laid = laid;
    for (size_t n = 0; n < count && n < LAYERS_FROM_ABOVE; n++) {
        brush->points = 0;
        walk_layer(brush, nth_layer(n, count, LAYERS_FROM_ABOVE));
    }
}

static void sum_piece(struct brush *brush, const struct piece *piece)
{
    double x = map_x(brush->view, (piece->from_mm[AXIS_X] + piece->to_mm[AXIS_X]) / 2);
    struct cell *cell = &brush->cells[(size_t)clamp(x / CELL_PX, 0, CELLS - 1)];
    brush->z_mm = piece->to_mm[AXIS_Z];
    cell->planned = true;
    cell->pieces += piece->laid;
    for (int ram = 0; ram < MAX_RAMS && piece->laid; ram++)
        cell->mix[ram] += piece->mix[ram];
}

static int cell_colour(const struct brush *brush, int at)
{
    const struct cell *cell = &brush->cells[at < CELLS ? at : 0];
    if (at >= CELLS || !cell->planned)
        return NO_COLOUR;
    return cell->pieces > 0 ? colour_of(brush->report, cell->mix, cell->pieces) : UNLAID;
}

/* Seen edge on, a layer is one row, each of whose cells has the mean of all behind it. */
static void put_row(struct brush *brush, size_t layer)
{
    for (int at = 0; at < CELLS; at++)
        brush->cells[at] = (struct cell){0};
    walk_layer(brush, layer);
    for (int from = 0, to = 1; from < CELLS; to++) {
        int colour = cell_colour(brush, from);
        if (to < CELLS && cell_colour(brush, to) == colour)
            continue;
        if (colour != NO_COLOUR) {
            take_colour(brush, colour);
            fprintf(brush->report->out, "M%d %.1fH%d", from * CELL_PX,
                    map_y(brush->view, brush->z_mm), to * CELL_PX);
        }
        from = to;
    }
}

static void paint_from_front(struct brush *brush)
{
    const struct plan *plan = &brush->report->plan;
    size_t count = plan->layer_count, rows = count < LAYERS_FROM_FRONT ? count : LAYERS_FROM_FRONT;
    double high_px = (plan->layers[count - 1].z_mm - plan->layers[0].z_mm) * brush->view->px_per_mm;
    fprintf(brush->report->out, "<g stroke-width=\"%.1f\">\n",
            clamp(0.85 * high_px / fmax((double)rows - 1, 1), 1.5, 8));
    brush->paint = sum_piece;
    for (size_t n = 0; n < rows; n++)
        put_row(brush, nth_layer(n, count, rows));
}

static void paint_from_above(struct brush *brush)
{
    const struct report *report = brush->report;
    size_t count = report->plan.layer_count, reached = report->build.progress.layer;
    fputs("<g class=\"beads\">\n", report->out);
    brush->paint = trace_piece;
    trace_layers(brush, count, false);
    trace_layers(brush, reached < count ? reached : count, true);
}

void map_paint(const struct report *report, const struct map_view *view)
{
    struct brush brush = {.report = report, .view = view, .colour = NO_COLOUR};
    (view->up == AXIS_Z ? paint_from_front : paint_from_above)(&brush);
    take_colour(&brush, NO_COLOUR);
    fputs("</g>\n", report->out);
}
