#include "engine/planner/stray_beads.h"

#include "engine/preflight/height_map.h"

enum { MAX_PURGE_BEADS = 8 };

#define PURGE_WIDTH_MM 5.0 /* a purge line is no wider */
#define PURGE_LOW_MM 1.0   /* and ends no higher above the part's lowest bead */
#define PURGE_APART_MM 3.0
#define PURGE_FAR_MM 20.0
#define CELL_MM 1.0
#define DROP_LAYERS 2.5      /* paste that falls further than this is in mid-air */
#define MAX_FILE_STEP_MM 2.0 /* a larger step between a file's layers is a gap */

struct bead_total {
    double length_mm, z_mm;
    const char *file;
    uint32_t line;
};

struct stray_search {
    struct height_map heights;
    double floor_mm, drop_mm;
    struct bead_total in_air, buried;
    bool supported;         /* the present bead rests on something */
    struct bead_piece lead; /* its first piece that does not */
    size_t lead_count;
};

static const char *advice(bool skip)
{
    return skip ? "left out" : "--skip-strays leaves it out";
}

static struct box box_of(const struct path_step *first, const struct path_step *end)
{
    struct box box = box_empty();
    for (; first < end; first++) {
        double at_mm[AXES];
        point_of(first->at_mm, at_mm);
        if (first->kind != PATH_DWELL)
            box_add(&box, at_mm);
    }
    return box;
}

static bool is_thin(const struct box *box)
{
    return fmin(box_side_mm(box, AXIS_X), box_side_mm(box, AXIS_Y)) <= PURGE_WIDTH_MM;
}

/* A thin line on the bed with nothing built on it. Beside a flat part, which could be a row of
 * such lines itself, it has to lie far off. */
static bool is_purge_line(const struct box *line, const struct box *rest, double end_z_mm)
{
    double gap_mm = -INFINITY, beyond_mm = -INFINITY;
    for (int axis = AXIS_X; axis <= AXIS_Y; axis++) {
        gap_mm = fmax(gap_mm, fmax(line->min_mm[axis] - rest->max_mm[axis],
                                   rest->min_mm[axis] - line->max_mm[axis]));
        beyond_mm = fmax(beyond_mm, fmax(line->max_mm[axis] - rest->max_mm[axis],
                                         rest->min_mm[axis] - line->min_mm[axis]));
    }
    if (end_z_mm > rest->min_mm[AXIS_Z] + PURGE_LOW_MM)
        return false;
    if (box_side_mm(rest, AXIS_Z) > SAME_HEIGHT_MM)
        return gap_mm >= PURGE_APART_MM || beyond_mm >= PURGE_FAR_MM;
    return gap_mm >= PURGE_FAR_MM && !is_thin(rest);
}

/* The step after the file's purge line, which is its first few beads; else its first step. */
static struct path_step *purge_line_end(const struct toolpath *path)
{
    struct path_step *starts[MAX_PURGE_BEADS + 1], *end = path->steps + path->count;
    size_t count = 0;
    for (struct path_step *step = path->steps; step < end && count <= MAX_PURGE_BEADS; step++) {
        if (step->kind != PATH_START)
            continue;
        struct box line = box_of(path->steps, step);
        if (!is_thin(&line))
            break;
        starts[count++] = step;
    }
    struct box rest = box_empty();
    while (count-- > 1) {
        struct box bead = box_of(starts[count], end), line = box_of(path->steps, starts[count]);
        const struct path_step *last = starts[count] - 1;
        while (last > path->steps && last->kind == PATH_DWELL)
            last--;
        box_join(&rest, &bead);
        if (is_purge_line(&line, &rest, last->at_mm[AXIS_Z]))
            return starts[count];
        end = starts[count];
    }
    return path->steps;
}

static bool mark_purge_line(struct toolpath *path, bool skip, struct preflight *preflight)
{
    struct path_step *end = purge_line_end(path);
    if (end == path->steps)
        return false;
    for (struct path_step *step = path->steps; step < end; step++)
        step->flags |= STEP_STRAY;
    preflight_warn(preflight, "%s:%u: this looks like a slicer's purge line; %s", path->file,
                   path->steps[1].line, advice(skip));
    return true;
}

static void count_piece(struct bead_total *total, const struct bead_piece *piece)
{
    if (!total->file) {
        total->file = bead_piece_file(piece);
        total->line = piece->step->line;
        total->z_mm = fmax(piece->from_mm[AXIS_Z], piece->to_mm[AXIS_Z]);
    }
    total->length_mm += distance_mm(piece->from_mm, piece->to_mm);
}

static bool rests(const struct stray_search *search, const double from_mm[AXES],
                  const double to_mm[AXES])
{
    double at_mm[AXES];
    return height_map_top_mm(&search->heights, to_mm) + search->drop_mm >= to_mm[AXIS_Z] ||
           fmin(from_mm[AXIS_Z], to_mm[AXIS_Z]) <= search->floor_mm + search->drop_mm ||
           height_map_touches(&search->heights, from_mm, to_mm, search->drop_mm, at_mm);
}

/* Settles the pieces that have rested on nothing so far. */
static void close_lead(struct stray_search *search, bool in_air)
{
    for (; search->lead_count; search->lead_count--, bead_piece_next(&search->lead)) {
        if (in_air) {
            search->lead.step->flags |= STEP_STRAY;
            count_piece(&search->in_air, &search->lead);
        } else {
            height_map_add(&search->heights, search->lead.from_mm, search->lead.to_mm);
        }
    }
}

static bool leaps(const struct stray_search *search, const struct bead_piece *piece)
{
    double rise_mm = piece->to_mm[AXIS_Z] - piece->from_mm[AXIS_Z];
    return rise_mm > search->drop_mm &&
           rise_mm > distance_mm(piece->from_mm, piece->to_mm) * M_SQRT1_2;
}

/* A bead that finds a hold on its own level is a bridge or an overhang. One that finds none, or
 * has to come down to it, or leaps off it, is in mid-air. */
static void check_piece(struct stray_search *search, const struct bead_piece *piece)
{
    if (piece->starts) {
        close_lead(search, true);
        search->supported = rests(search, piece->from_mm, piece->from_mm);
        if (search->supported)
            height_map_add(&search->heights, piece->from_mm, piece->from_mm);
    }
    if (search->supported && !leaps(search, piece)) {
        if (height_map_top_mm(&search->heights, piece->to_mm) >
            piece->to_mm[AXIS_Z] + search->drop_mm)
            count_piece(&search->buried, piece);
        height_map_add(&search->heights, piece->from_mm, piece->to_mm);
        return;
    }
    if (search->lead_count++ == 0)
        search->lead = *piece;
    search->supported =
        rests(search, search->supported ? piece->to_mm : piece->from_mm, piece->to_mm);
    if (search->supported) {
        double high_mm = fmax(search->lead.from_mm[AXIS_Z], piece->from_mm[AXIS_Z]);
        close_lead(search, high_mm > piece->to_mm[AXIS_Z] + search->drop_mm);
    }
}

static bool check_beads(struct stray_search *search, const struct layered_path *layered,
                        double height_mm)
{
    struct path_measures measures;
    struct box box = box_empty();
    size_t steps = 0;
    if (!layered_path_measure(layered, &measures))
        return false;
    box_add(&box, measures.min_mm);
    box_add(&box, measures.max_mm);
    for (size_t file = 0; file < layered->file_count; file++)
        steps += layered->paths[file].count;
    if (!height_map_init(&search->heights, &box, CELL_MM, measures.bead_mm, steps))
        return false;
    search->floor_mm = box.min_mm[AXIS_Z];
    search->drop_mm =
        DROP_LAYERS * fmax(height_mm, fmin(layered_path_step_mm(layered), MAX_FILE_STEP_MM));
    for (struct bead_piece piece = bead_piece_first(layered); bead_piece_next(&piece);)
        if (!(piece.step->flags & STEP_STRAY))
            check_piece(search, &piece);
    close_lead(search, true);
    height_map_free(&search->heights);
    return true;
}

/* A piece that is left out only brings the tool to where the next one starts. */
static void take_out(struct toolpath *path)
{
    for (struct path_step *step = path->steps; step < path->steps + path->count; step++)
        if (step->kind == PATH_BEAD && step->flags & STEP_STRAY)
            step->kind = PATH_START;
}

bool stray_beads_find(struct layered_path *layered, double height_mm, bool skip,
                      struct preflight *preflight)
{
    struct stray_search search = {0};
    bool found = false;
    for (size_t file = 0; file < layered->file_count; file++)
        found |= mark_purge_line(&layered->paths[file], skip, preflight);
    if (!check_beads(&search, layered, height_mm))
        return false;
    const struct bead_total *in_air = &search.in_air, *buried = &search.buried;
    if (in_air->file)
        preflight_warn(preflight, "%s:%u: %.0f mm of bead is in mid-air, first at Z %.2f; %s",
                       in_air->file, in_air->line, in_air->length_mm, in_air->z_mm, advice(skip));
    if (buried->file)
        preflight_warn(preflight,
                       "%s:%u: %.0f mm of bead lies under paste laid before it, first at Z %.2f; "
                       "the nozzle would plough through that paste",
                       buried->file, buried->line, buried->length_mm, buried->z_mm);
    if (!skip || !(found || in_air->file))
        return true;
    for (size_t file = 0; file < layered->file_count; file++)
        take_out(&layered->paths[file]);
    return layered_path_split(layered, height_mm);
}
