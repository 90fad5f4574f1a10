#include "engine/base/maths.h"
#include "engine/gcode/toolpath.h"
#include "engine/shapes/shape.h"
#include "tests/support/test.h"

#include <stdlib.h>
#include <string.h>

static struct machine machine = {
    .gantry.travel_mm = {250, 200, 100},
    .extruder = {.ram_count = 2, .rams[1].offset_mm = {0, 100, 0}},
};
static struct toolpath path;
static struct error error;

static bool draw(const char *name, const double *sizes)
{
    static const struct process process = {
        .table_speed_mm_s = 10, .bead_width_mm = 1, .layer_height_mm = 0.5};
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    bool written = shape_write(out, shape_find(name, &error), sizes, &machine, &process, &error);
    fclose(out);
    toolpath_free(&path);
    ck_assert(written ? toolpath_parse(&path, name, text, size, &error) : size == 0);
    free(text);
    return written;
}

START_TEST(every_shape_reads_back_in_the_middle_of_its_bed)
{
    for (const struct shape *shape = shapes; shape->name; shape++) {
        const struct path_measures *measures = &path.measures;
        ck_assert_msg(draw(shape->name, NULL), "%s", error.text);
        ck_assert_double_eq_tol(measures->min_mm[0] + measures->max_mm[0], 250, 0.01);
        ck_assert_double_eq_tol(measures->min_mm[1] + measures->max_mm[1],
                                shape->tools == 2 ? 300 : 200, 0.01);
        ck_assert_double_eq(measures->min_mm[AXIS_Z], 0.5);
        ck_assert_int_eq(measures->layers, lround(fmax(shape->sizes[SHAPE_HEIGHT] / 0.5, 1)));
        ck_assert_int_eq(measures->tools[1], shape->tools == 2);
        ck_assert_uint_eq(path.ignored_count, 0);
    }
}

START_TEST(beads_fill_the_sizes_asked_for)
{
    ck_assert(draw("dashes", (double[SHAPE_SIZES]){[SHAPE_LENGTH] = 7, [SHAPE_COUNT] = 3}));
    ck_assert_double_eq_tol(path.measures.bead_mm, 21, 1e-6);
    ck_assert_uint_eq(path.measures.beads, 3);
    ck_assert(draw("bar", NULL));
    ck_assert_double_eq_tol(path.measures.bead_mm * 0.5 / (100 * 25.4 * 4), 1, 0.02);
    ck_assert(draw("cylinder", (double[SHAPE_SIZES]){[SHAPE_DIAMETER] = 20, [SHAPE_WALLS] = 99}));
    ck_assert_double_eq_tol(path.measures.bead_mm * 0.5 / (M_PI * 100 * 25.4), 1, 0.04);
    ck_assert(draw("ogive", NULL));
    ck_assert_double_eq_tol(path.measures.max_mm[0] - path.measures.min_mm[0], 24.4, 0.01);
    ck_assert_float_eq_tol(path.steps[path.count - 1].at_mm[0], 125.5F, 0.01F);
}

START_TEST(impossible_sizes_write_nothing)
{
    ck_assert(!draw("bar", (double[SHAPE_SIZES]){[SHAPE_LENGTH] = 300}));
    ck_assert_ptr_nonnull(strstr(error.text, "along X"));
    ck_assert(!draw("bridge", (double[SHAPE_SIZES]){[SHAPE_WIDTH] = 120}));
    ck_assert(!draw("bar", (double[SHAPE_SIZES]){[SHAPE_DIAMETER] = 3}));
    ck_assert(!draw("square", (double[SHAPE_SIZES]){[SHAPE_LENGTH] = 1}));
    ck_assert(!draw("ogive", (double[SHAPE_SIZES]){[SHAPE_HEIGHT] = 5}));
    ck_assert(!draw("lines", (double[SHAPE_SIZES]){[SHAPE_COUNT] = 2.5}));
    ck_assert_ptr_null(shape_find("torus", &error));
}

Suite *test_suite(void)
{
    return SUITE_OF("shape", every_shape_reads_back_in_the_middle_of_its_bed,
                    beads_fill_the_sizes_asked_for, impossible_sizes_write_nothing);
}
