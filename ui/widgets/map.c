#include "ui/widgets/map.h"

#include "engine/plan/outlet_mix.h"
#include "ui/widgets/canvas.h"
#include "ui/widgets/glyph.h"
#include "ui/widgets/words.h"

#include <stdio.h>

#define LEAST_SIZE_MM 1.0

/* From this scale on, a bead is wide enough for a line of two dots. */
#define BOLD_PLACES_PER_MM 2.2

/* More moves than this fill the picture anyway, so only a share of them is drawn. */
enum { MOST_MOVES = 8000, PLACES_PER_PIECE = 3, SYMBOL_EVERY = 3, MOST_IN_LEGEND = 12 };

enum { LEAST_SIZED_COLS = 40, LEAST_LEGEND_ROWS = 13 };

/* One composition, to the nearest tenth, in the layer. */
struct shade {
    double length_mm, longest_mm;
    double mix[MAX_RAMS]; /* of its longest piece */
    bool listed;
};

struct view {
    struct canvas canvas;
    struct map_bed bed;
    double centre_mm[2], places_per_mm[2];
    int pastes; /* 1 for a part of one composition */
    bool mixed; /* else each has its own nozzle */
    struct shade shades[MIX_TONES];
};

static int count_pastes(const struct plan *plan)
{
    int pastes = 1;
    for (size_t i = 0; i < plan->change_count && pastes < MAX_RAMS; i++)
        if (plan->changes[i].mix[0] || plan->changes[i].mix[1])
            pastes = plan->changes[i].mix[1] ? 3 : 2;
    return pastes;
}

static struct map_bed plain_bed(const struct plan *plan)
{
    return (struct map_bed){.min_mm = {plan->min_mm[AXIS_X], plan->min_mm[AXIS_Y]},
                            .max_mm = {plan->max_mm[AXIS_X], plan->max_mm[AXIS_Y]}};
}

static void widen(struct map_bed *bed, const double gantry_mm[AXES], int nozzle)
{
    for (int axis = 0; axis < 2; axis++) {
        bed->min_mm[axis] = fmin(bed->min_mm[axis], gantry_mm[axis] + bed->offset_mm[nozzle][axis]);
        bed->max_mm[axis] = fmax(bed->max_mm[axis], gantry_mm[axis] + bed->offset_mm[nozzle][axis]);
    }
}

struct map_bed map_bed_of(const struct plan *plan, const struct machine *machine)
{
    if (machine_nozzles(machine) == 1 || !(plan->bead_mm > 0))
        return plain_bed(plan);
    struct map_bed bed = {.min_mm = {INFINITY, INFINITY}, .max_mm = {-INFINITY, -INFINITY}};
    for (int ram = 0; ram < machine->extruder.ram_count; ram++)
        for (int axis = 0; axis < 2; axis++)
            bed.offset_mm[ram][axis] = machine->extruder.rams[ram].offset_mm[axis];
    for (size_t i = 0; i < plan->count; i++)
        for (size_t end = i; end <= i + 1 && plan->moves[i].kind == MOVE_BEAD; end++) {
            double at_mm[AXES];
            plan_place_before(plan, end, at_mm);
            widen(&bed, at_mm, plan->moves[i].nozzle);
        }
    return bed;
}

/* A cell is about twice as high as it is wide. */
static void fit_part(struct view *view)
{
    const struct canvas *canvas = &view->canvas;
    double size_mm[2], squash = canvas->down / (2.0 * canvas->across);
    for (int axis = 0; axis < 2; axis++) {
        view->centre_mm[axis] = (view->bed.min_mm[axis] + view->bed.max_mm[axis]) / 2;
        size_mm[axis] = fmax(view->bed.max_mm[axis] - view->bed.min_mm[axis], LEAST_SIZE_MM);
    }
    view->places_per_mm[0] =
        fmin((canvas->width - 1) / size_mm[0], (canvas->height - 1) / size_mm[1] / squash);
    view->places_per_mm[1] = view->places_per_mm[0] * squash;
}

static void locate(const struct view *view, const double at_mm[2], const double offset_mm[2],
                   double at[2])
{
    const int places[2] = {view->canvas.width, view->canvas.height};
    for (int axis = 0; axis < 2; axis++)
        at[axis] =
            (places[axis] - 1) / 2.0 +
            (at_mm[axis] + offset_mm[axis] - view->centre_mm[axis]) * view->places_per_mm[axis];
}

static enum tone note_shade(struct view *view, const double mix[MAX_RAMS], double length_mm)
{
    enum tone tone = draw_mix_tone(mix);
    struct shade *shade = &view->shades[tone - TONE_MIX];
    shade->length_mm += length_mm;
    if (length_mm > shade->longest_mm) {
        shade->longest_mm = length_mm;
        for (int ram = 0; ram < MAX_RAMS; ram++)
            shade->mix[ram] = mix[ram];
    }
    return tone;
}

static void trace_line(struct view *view, const double from[2], const double to[2],
                       enum stroke stroke, enum tone tone)
{
    canvas_line(&view->canvas, from, to, stroke, tone);
    if (stroke != STROKE_SOLID || view->canvas.across == 1 ||
        view->places_per_mm[0] < BOLD_PLACES_PER_MM)
        return;
    bool steep = fabs(to[1] - from[1]) > fabs(to[0] - from[0]);
    canvas_line(&view->canvas, (double[]){from[0] + steep, from[1] + !steep},
                (double[]){to[0] + steep, to[1] + !steep}, stroke, tone);
}

/* The first share of a move, in pieces, as the composition may change along it. */
static void trace_move(struct view *view, const struct map *map, size_t number, double out_mm3,
                       double share, enum stroke stroke)
{
    const struct move *move = &map->plan->moves[number];
    double from_mm[AXES], to_mm[AXES], from[2], to[2], mix[MAX_RAMS];
    plan_place_before(map->plan, number, from_mm);
    plan_place_before(map->plan, number + 1, to_mm);
    locate(view, from_mm, view->bed.offset_mm[move->nozzle], from);
    locate(view, to_mm, view->bed.offset_mm[move->nozzle], to);
    double length_mm = share * distance_mm(from_mm, to_mm);
    double span[2] = {share * (to[0] - from[0]), share * (to[1] - from[1])};
    int pieces = view->pastes == 1 ? 1
                                   : (int)clamp((fabs(span[0]) + fabs(span[1])) / PLACES_PER_PIECE,
                                                1, view->canvas.width);
    enum tone tone = stroke == STROKE_SOLID && map->live ? TONE_STRONG : TONE_PLAIN;
    for (int i = 0; i < pieces; i++) {
        double start[2] = {from[0] + span[0] * i / pieces, from[1] + span[1] * i / pieces};
        if (view->pastes > 1) {
            outlet_mix_at(map->plan, out_mm3 + move->area_mm2 * length_mm * (i + 0.5) / pieces,
                          mix);
            tone = note_shade(view, mix, length_mm / pieces);
        }
        trace_line(view, start,
                   (double[]){start[0] + span[0] / pieces, start[1] + span[1] / pieces}, stroke,
                   tone);
    }
}

static void trace_bead(struct view *view, const struct map *map, size_t number, double out_mm3)
{
    bool laid = !map->live || number < map->move;
    trace_move(view, map, number, out_mm3, 1, laid ? STROKE_SOLID : STROKE_DOTTED);
    if (!laid && number == map->move && map->along_mm > 0)
        trace_move(view, map, number, out_mm3,
                   fmin(1, map->along_mm / plan_length_mm(map->plan, number)), STROKE_SOLID);
}

static void trace_layer(struct view *view, const struct map *map)
{
    const struct plan *plan = map->plan;
    const struct plan_layer *layer = &plan->layers[map->layer - 1];
    size_t end = map->layer < plan->layer_count ? layer[1].first_move : plan->count;
    size_t stride = ((end - layer->first_move) / MOST_MOVES + 1) | 1;
    double out_mm3 = layer->before_mm3;
    for (size_t i = layer->first_move; i < end; i += stride) {
        if (plan->moves[i].kind == MOVE_BEAD)
            trace_bead(view, map, i, out_mm3);
        out_mm3 +=
            plan_volume_mm3(plan, i) * (plan->moves[i].kind == MOVE_BEAD ? (double)stride : 1);
    }
}

/* A pure paste has its number, and a blend a letter. */
static int symbol_of(int shade)
{
    static const char with_third[] = "jklmnopqrstuvwxyzACDEFGHIJKMNOPQRSTUVWXYZ$%&*+=<>^~/:;3";
    int second = shade / (MIX_STEPS + 1), third = shade % (MIX_STEPS + 1);
    if (third == 0)
        return "1abcdefghi2"[second];
    for (int row = 1; row < third; row++)
        second += MIX_STEPS + 1 - row;
    return with_third[second];
}

/* So that compositions can be told apart without colour. */
static void draw_symbols(const struct view *view)
{
    const struct canvas_cell *cell = view->canvas.cells;
    for (int row = 0; row < view->canvas.area.rows; row++)
        for (int col = 0; col < view->canvas.area.cols; col++, cell++)
            if ((cell->solid || cell->dotted) && (row + col) % SYMBOL_EVERY == 0)
                draw_glyph(view->canvas.area, row, col, cell->tone,
                           symbol_of(cell->tone - TONE_MIX));
}

/* Marks the commonest compositions for the legend, and returns how many. */
static int list_shades(struct view *view, int room)
{
    int count = 0;
    for (; count < room && count < MOST_IN_LEGEND; count++) {
        struct shade *best = NULL;
        for (struct shade *shade = view->shades; shade < view->shades + MIX_TONES; shade++)
            if (!shade->listed && shade->length_mm > (best ? best->length_mm : 0))
                best = shade;
        if (!best)
            break;
        best->listed = true;
    }
    return count;
}

static struct words name_shade(const struct view *view, const struct shade *shade)
{
    struct words name = words_mix(shade->mix, view->pastes);
    for (int ram = 0; ram < MAX_RAMS && !view->mixed; ram++)
        if (shade->mix[ram] == 1)
            snprintf(name.text, sizeof name.text, "ram %d", ram + 1);
    return name;
}

static void draw_legend(struct view *view, struct area area)
{
    int cols = view->pastes == 2 ? glyph_width(" 1 100/0 %") : glyph_width(" j 20/30/50 %");
    int across = (area.cols - 1) / cols, place = 0;
    bool coloured = draw_tells_mixes();
    if (list_shades(view, across * area.rows) > 1 && !coloured)
        draw_symbols(view);
    for (int i = 0; i < MIX_TONES && across > 0; i++) {
        if (!view->shades[i].listed)
            continue;
        int row = place / across, col = place++ % across * cols;
        draw_text(area, row, col, TONE_PLAIN, "   %-*s", cols - 2,
                  name_shade(view, &view->shades[i]).text);
        draw_glyph(area, row, col + 1, (enum tone)(TONE_MIX + i),
                   coloured ? (int)L'■' : symbol_of(i));
    }
}

static void put_mark(const struct view *view, const struct map_mark *mark,
                     const double offset_mm[2])
{
    double at[2];
    locate(view, mark->at_mm, offset_mm, at);
    if (at[0] > -2 && at[0] < view->canvas.width + 1 && at[1] > -2 &&
        at[1] < view->canvas.height + 1)
        canvas_mark(&view->canvas, at, mark->tone, mark->letter);
}

static void draw_marks(const struct view *view, const struct map *map)
{
    for (size_t i = 0; i < map->mark_count; i++)
        put_mark(view, &map->marks[i], (double[]){0, 0});
    if (map->live && map->move < map->plan->count)
        put_mark(view,
                 &(struct map_mark){{map->nozzle_mm[0], map->nozzle_mm[1]}, L'●', TONE_STRONG},
                 view->bed.offset_mm[map->plan->moves[map->move].nozzle]);
}

/* Draws the box, and returns the place for the legend: rows of its own, or the lower edge. */
static struct area draw_box(const struct view *view, const struct map *map, struct area *area)
{
    struct area edges = area_inset(*area, 0, 1);
    *area = area_inset(draw_frame(*area, "Layer %u, z %.1f mm", map->layer,
                                  map->plan->layers[map->layer - 1].z_mm),
                       0, 1);
    if (edges.cols >= LEAST_SIZED_COLS)
        draw_right(edges, 0, TONE_DIM, " %.0f × %.0f mm ",
                   view->bed.max_mm[0] - view->bed.min_mm[0],
                   view->bed.max_mm[1] - view->bed.min_mm[1]);
    if (view->pastes > 1 && area->rows >= LEAST_LEGEND_ROWS)
        return area_cut_bottom(area, area->rows < 2 * LEAST_LEGEND_ROWS ? 1 : 2);
    return area_cut_bottom(&edges, 1);
}

void map_draw(struct area area, const struct map *map)
{
    const struct plan *plan = map->plan;
    if (!plan || map->layer < 1 || map->layer > plan->layer_count) {
        draw_frame(area, "Layer");
        return;
    }
    struct view view = {.bed = map->bed ? *map->bed : plain_bed(plan),
                        .pastes = count_pastes(plan),
                        .mixed = plan->mixer.volume_mm3 > 0};
    struct area legend = draw_box(&view, map, &area);
    if (!canvas_open(&view.canvas, area))
        return;
    fit_part(&view);
    trace_layer(&view, map);
    canvas_show(&view.canvas);
    draw_legend(&view, legend);
    draw_marks(&view, map);
    canvas_close(&view.canvas);
}
