#include "engine/gradient/composition_points.h"

#include "engine/base/list.h"
#include "engine/base/maths.h"
#include "engine/textfile/sheet.h"

#include <string.h>

enum { NEIGHBOURS = 8, FIRST_PASTE = AXES, COLUMNS = AXES + MAX_RAMS, EXTRA_PASTE = COLUMNS };

#define MAX_PLACE_MM 1e6
#define SUM_SLACK_PCT 1.01 /* thirds written as 33 */

struct point {
    double at_mm[AXES], mix[MAX_RAMS];
    long line;
};

struct composition_points {
    struct point *points; /* a grid's in the order of X, Y, Z; others as a k-d tree */
    size_t count;
    bool grid;
    double *ticks_mm[AXES]; /* the distinct places on each axis */
    size_t tick_count[AXES];
};

/* The nearest points first, and one more, whose distance is where their weights fade out. */
struct nearest {
    double at_mm[AXES];
    const struct point *points[NEIGHBOURS + 1];
    double away_mm[NEIGHBOURS + 1];
};

static const struct sheet_unit lengths[] = {{"mm", 1},    {"cm", 10},     {"um", 1e-3},
                                            {"in", 25.4}, {"inch", 25.4}, {0}};

/* Rams meter by volume, so a share by weight is not among these. */
static const struct sheet_unit shares[] = {{"pct", 1},     {"percent", 1},    {"vol_pct", 1},
                                           {"pct_vol", 1}, {"fraction", 100}, {0}};

static const struct sheet_column columns[] = {
    {{"x"}, lengths, .optional = true},
    {{"y"}, lengths, .optional = true},
    {{"z"}, lengths, .optional = true},
    {{"paste_1"}, shares, .optional = true},
    {{"paste_2"}, shares, .optional = false},
    {{"paste_3"}, shares, .optional = true},
    [EXTRA_PASTE] = {{"paste_4"}, shares, .optional = true},
};

static const char *read_point(const struct sheet *sheet, size_t row, struct point *point)
{
    double cells[COLUMNS], sum_pct = 0;
    for (int column = 0; column < COLUMNS; column++) {
        cells[column] = sheet->values[column] ? sheet->values[column][row] : 0;
        if (column < AXES && !(fabs(cells[column]) <= MAX_PLACE_MM))
            return "a place is out of range";
        if (column >= AXES && !(cells[column] >= 0 && cells[column] <= 100))
            return "a paste's share must be from 0 to 100 %";
        sum_pct += column >= AXES ? cells[column] : 0;
    }
    if (!sheet->values[FIRST_PASTE] && sum_pct < 100) {
        cells[FIRST_PASTE] = 100 - sum_pct;
        sum_pct = 100;
    }
    if (fabs(sum_pct - 100) > SUM_SLACK_PCT)
        return "the pastes' shares must add up to 100 %";
    memcpy(point->at_mm, cells, sizeof point->at_mm);
    for (int paste = 0; paste < MAX_RAMS; paste++)
        point->mix[paste] = cells[FIRST_PASTE + paste] / sum_pct;
    point->line = sheet->lines[row];
    return NULL;
}

/* By one axis, and among equals by the next ones. */
static int compare_points(const void *a, const void *b, void *first_axis)
{
    const struct point *first = a, *second = b;
    int order = 0;
    for (int i = 0; i < AXES && !order; i++) {
        int axis = (*(int *)first_axis + i) % AXES;
        order = list_compare(&first->at_mm[axis], &second->at_mm[axis]);
    }
    return order;
}

static int next_axis(const struct composition_points *table, int axis)
{
    for (int i = 1; i < AXES; i++)
        if (table->tick_count[(axis + i) % AXES] > 1)
            return (axis + i) % AXES;
    return axis;
}

static void build_tree(struct composition_points *table, struct point *points, size_t count,
                       int axis)
{
    if (count < 2)
        return;
    qsort_r(points, count, sizeof *points, compare_points, &axis);
    build_tree(table, points, count / 2, next_axis(table, axis));
    build_tree(table, points + count / 2 + 1, count - count / 2 - 1, next_axis(table, axis));
}

static bool arrange(struct composition_points *table, const char *name, struct error *error)
{
    double cells = 1;
    qsort_r(table->points, table->count, sizeof *table->points, compare_points, &(int){AXIS_X});
    for (size_t i = 1; i < table->count; i++)
        if (compare_points(&table->points[i - 1], &table->points[i], &(int){AXIS_X}) == 0)
            return error_at(error, name, table->points[i].line, "line %ld has the same place",
                            table->points[i - 1].line);
    for (int axis = 0; axis < AXES; axis++) {
        double *ticks_mm = table->ticks_mm[axis] = calloc(table->count + 1, sizeof *ticks_mm);
        if (!ticks_mm)
            return error_at(error, name, 0, "no memory for this table");
        for (size_t i = 0; i < table->count; i++)
            ticks_mm[i] = table->points[i].at_mm[axis];
        table->tick_count[axis] = list_distinct(ticks_mm, table->count, 0);
        cells *= (double)table->tick_count[axis];
    }
    table->grid = cells == (double)table->count;
    if (!table->grid)
        build_tree(table, table->points, table->count, AXIS_X);
    return true;
}

/* No share is above 1, and nothing says whether that is all of the paste or a hundredth. */
static bool may_be_fractions(const struct sheet *sheet)
{
    double most = 0;
    for (int column = FIRST_PASTE; column < COLUMNS; column++) {
        if (sheet->has_unit[column])
            return false;
        for (size_t row = 0; sheet->values[column] && row < sheet->rows; row++)
            most = fmax(most, sheet->values[column][row]);
    }
    return most > 0 && most <= 1;
}

/* A column that was passed over would give a sound part of the wrong composition. */
static bool check_columns(const struct sheet *sheet, const char *name, struct error *error)
{
    long line = sheet->header_line;
    if (sheet->values[EXTRA_PASTE] || sheet->akin[EXTRA_PASTE][0])
        return error_at(error, name, line, "there is a paste 4, and a mixer takes only three");
    for (size_t column = 0; column < COLUMNS; column++)
        if (sheet->akin[column][0])
            return sheet_refuse_akin(sheet, columns, column, name, error);
    if (!sheet->values[AXIS_X] && !sheet->values[AXIS_Y] && !sheet->values[AXIS_Z])
        return error_at(error, name, line, "the table needs a column x_mm, y_mm or z_mm");
    return !may_be_fractions(sheet) ||
           error_at(error, name, line,
                    "the shares may be fractions or per cent; head them as in paste_2_fraction or "
                    "paste_2_pct");
}

static bool read_points(struct composition_points *table, const struct sheet *sheet,
                        const char *name, struct error *error)
{
    if (!check_columns(sheet, name, error))
        return false;
    if (!table || !(table->points = calloc(sheet->rows, sizeof *table->points)))
        return error_at(error, name, 0, "no memory for this table");
    for (; table->count < sheet->rows; table->count++) {
        const char *fault = read_point(sheet, table->count, &table->points[table->count]);
        if (fault)
            return error_at(error, name, sheet->lines[table->count], "%s", fault);
    }
    return arrange(table, name, error);
}

struct composition_points *composition_points_parse(const char *name, const char *text,
                                                    struct error *error)
{
    struct sheet sheet;
    if (!sheet_parse(&sheet, name, text, strlen(text), columns, COUNT_OF(columns), error))
        return NULL;
    struct composition_points *table = calloc(1, sizeof *table);
    bool read = read_points(table, &sheet, name, error);
    sheet_free(&sheet);
    if (read)
        return table;
    composition_points_free(table);
    return NULL;
}

int composition_points_axis_apart(const struct composition_points *table, const struct box *box)
{
    for (int axis = 0; axis < AXES; axis++) {
        size_t last = table->tick_count[axis] - 1;
        if (last && (table->ticks_mm[axis][0] > box->max_mm[axis] ||
                     table->ticks_mm[axis][last] < box->min_mm[axis]))
            return axis;
    }
    return -1;
}

void composition_points_free(struct composition_points *table)
{
    if (!table)
        return;
    for (int axis = 0; axis < AXES; axis++)
        free(table->ticks_mm[axis]);
    free(table->points);
    free(table);
}

static void add_weighted(double mix[MAX_RAMS], const struct point *point, double weight)
{
    for (int paste = 0; paste < MAX_RAMS; paste++)
        mix[paste] += weight * point->mix[paste];
}

static void mix_on_grid(const struct composition_points *table, const double at_mm[AXES],
                        double mix[MAX_RAMS])
{
    size_t below[AXES];
    double beyond[AXES];
    for (int axis = 0; axis < AXES; axis++) {
        below[axis] = list_find(table->ticks_mm[axis], table->tick_count[axis], at_mm[axis]);
        const double *tick_mm = &table->ticks_mm[axis][below[axis]];
        beyond[axis] = below[axis] + 1 < table->tick_count[axis]
                           ? clamp((at_mm[axis] - tick_mm[0]) / (tick_mm[1] - tick_mm[0]), 0, 1)
                           : 0;
    }
    for (unsigned corner = 0; corner < 1U << AXES; corner++) {
        size_t index = 0;
        double weight = 1;
        for (int axis = 0; axis < AXES; axis++) {
            unsigned above = corner >> axis & 1;
            index = index * table->tick_count[axis] + below[axis] + above;
            weight *= above ? beyond[axis] : 1 - beyond[axis];
        }
        if (weight > 0)
            add_weighted(mix, &table->points[index], weight);
    }
}

static void offer(struct nearest *nearest, const struct point *point)
{
    double away_mm = distance_mm(nearest->at_mm, point->at_mm);
    for (int i = NEIGHBOURS; i >= 0 && away_mm < nearest->away_mm[i]; i--) {
        if (i < NEIGHBOURS) {
            nearest->points[i + 1] = nearest->points[i];
            nearest->away_mm[i + 1] = nearest->away_mm[i];
        }
        nearest->points[i] = point;
        nearest->away_mm[i] = away_mm;
    }
}

static void search(const struct composition_points *table, const struct point *points, size_t count,
                   int axis, struct nearest *nearest)
{
    if (count == 0)
        return;
    const struct point *middle = &points[count / 2];
    const struct point *sides[2] = {points, middle + 1};
    size_t counts[2] = {count / 2, count - count / 2 - 1};
    double across_mm = nearest->at_mm[axis] - middle->at_mm[axis];
    int near = across_mm > 0;
    offer(nearest, middle);
    search(table, sides[near], counts[near], next_axis(table, axis), nearest);
    if (fabs(across_mm) < nearest->away_mm[NEIGHBOURS])
        search(table, sides[!near], counts[!near], next_axis(table, axis), nearest);
}

/* Shepard's method, with Franke and Little's weights so that it has no jumps. */
static void mix_scattered(const struct composition_points *table, const double at_mm[AXES],
                          double mix[MAX_RAMS])
{
    struct nearest nearest = {0};
    for (int axis = 0; axis < AXES; axis++)
        nearest.at_mm[axis] = table->tick_count[axis] > 1 ? at_mm[axis] : table->ticks_mm[axis][0];
    for (int i = 0; i <= NEIGHBOURS; i++)
        nearest.away_mm[i] = INFINITY;
    search(table, table->points, table->count, AXIS_X, &nearest);

    const double hair_mm = 1e-6;
    double sum = 0;
    for (int i = 0; i < NEIGHBOURS && nearest.points[i]; i++) {
        double weight = square(1 / (nearest.away_mm[i] + hair_mm) -
                               1 / (nearest.away_mm[NEIGHBOURS] * (1 + hair_mm) + 2 * hair_mm));
        add_weighted(mix, nearest.points[i], weight);
        sum += weight;
    }
    for (int paste = 0; paste < MAX_RAMS; paste++)
        mix[paste] /= sum;
}

void composition_points_mix(const struct composition_points *table, const double at_mm[AXES],
                            double mix[MAX_RAMS])
{
    memset(mix, 0, MAX_RAMS * sizeof *mix);
    (table->grid ? mix_on_grid : mix_scattered)(table, at_mm, mix);
}
