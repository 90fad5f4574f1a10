#include "tests/support/test.h"

#include "engine/base/rng.h"
#include "engine/plan/plan.h"
#include "ui/traces.h"
#include "ui/widgets/glyph.h"
#include "ui/widgets/map.h"
#include "ui/widgets/plot.h"

#define NCURSES_NOMACROS
#include <curses.h>
#include <locale.h>
#include <stdlib.h>

enum { ROWS = 40, COLUMNS = 100 };

static SCREEN *screen;
static FILE *nowhere;

static void open_screen(enum glyph_set set)
{
    ck_assert_ptr_nonnull(setlocale(LC_CTYPE, "C.UTF-8"));
    nowhere = fopen("/dev/null", "r+");
    screen = newterm("xterm", nowhere, nowhere);
    ck_assert_ptr_nonnull(screen);
    resizeterm(ROWS, COLUMNS);
    glyph_choose(set);
    draw_init();
    draw_begin();
}

static void close_screen(void)
{
    endwin();
    delscreen(screen);
    fclose(nowhere);
}

static const wchar_t *row_text(int row)
{
    static wchar_t text[2 * COLUMNS];
    mvinnwstr(row, 0, text, COLUMNS);
    return text;
}

/* -1 if it is nowhere. */
static int row_with(const wchar_t *text)
{
    for (int row = 0; row < ROWS; row++)
        if (wcsstr(row_text(row), text))
            return row;
    return -1;
}

static int cells_outside(struct area area)
{
    int count = 0;
    for (int row = 0; row < ROWS; row++)
        for (int col = 0; col < COLUMNS; col++)
            if (row < area.top || row >= area.top + area.rows || col < area.left ||
                col >= area.left + area.cols)
                count += (mvinch(row, col) & A_CHARTEXT) != ' ';
    return count;
}

/* Two layers of a square, whose far half has the second paste. */
static struct plan two_paste_square(void)
{
    static const float corners[][2] = {{30, 10}, {30, 30}, {10, 30}, {10, 10}};
    struct plan plan = {.start_mm = {10, 10, 1}, .count = 8, .layer_count = 2};
    plan.moves = calloc(plan.count, sizeof *plan.moves);
    plan.layers = calloc(plan.layer_count, sizeof *plan.layers);
    for (uint32_t i = 0; i < 8; i++)
        plan.moves[i] = (struct move){.to_mm = {corners[i % 4][0], corners[i % 4][1], 1},
                                      .speed_mm_s = 10,
                                      .area_mm2 = 0.5F,
                                      .layer = (uint16_t)(i / 4 + 1),
                                      .mix = {i % 4 < 2 ? 0 : MIX_FULL},
                                      .kind = MOVE_BEAD};
    plan.layers[1].first_move = 4;
    ck_assert(plan_measure(&plan));
    return plan;
}

START_TEST(nothing_is_drawn_outside_an_area_of_any_size)
{
    static const struct plot_point points[] = {
        {0, 1, 2}, {1, NAN, NAN}, {2, -1e30F, 1e30F}, {3, 0, INFINITY}, {4, 5, 5}};
    struct plot plot = {
        .title = "陶瓷 force, N",
        .corner = "60 s",
        .x_unit = "s",
        .has_cursor = true,
        .series = {{.name = "measured", .points = points, .count = COUNT_OF(points)}},
        .marks = &(struct plot_mark){4, NAN, 'B', TONE_WARN},
        .mark_count = 1};
    struct plan plan = two_paste_square();
    struct rng rng;
    rng_seed(&rng, test_seed(), 0);
    open_screen(GLYPHS_BRAILLE);
    for (int round = 0; round < 300; round++) {
        glyph_choose((enum glyph_set)(round % 4));
        struct area area = {3, 5, (int)(rng_next(&rng) % (round % 3 ? 6 : 36)),
                            (int)(rng_next(&rng) % (round % 5 ? 90 : 12))};
        draw_begin();
        plot_draw(area, &plot);
        map_draw(area,
                 &(struct map){
                     .plan = &plan, .layer = 2, .live = true, .move = 6, .nozzle_mm = {30, 30}});
        draw_wrapped(area, -1, TONE_PLAIN, "%s",
                     "陶瓷陶瓷陶瓷 τ\x1b[2J µm\t\r\n°C and a good many words more");
        draw_right(area, 0, TONE_PLAIN, "%s", "陶瓷陶瓷陶瓷 τ");
        ck_assert_msg(cells_outside(area) == 0, "%dx%d in round %d", area.cols, area.rows, round);
    }
    close_screen();
    plan_free(&plan);
}
END_TEST

START_TEST(a_line_lies_beside_its_value_on_the_scale)
{
    static const struct plot_point points[] = {{0, 400, 400}, {10, 400, 400}};
    open_screen(GLYPHS_ASCII);
    plot_draw((struct area){0, 0, 9, 40},
              &(struct plot){
                  .title = "Force, N", .y_high = 600, .series = {{.points = points, .count = 2}}});
    ck_assert_int_eq(row_with(L"| 600"), 1);
    ck_assert_int_eq(row_with(L"| 400 --------"), 3);
    ck_assert_int_eq(row_with(L"|   0"), 7);
    close_screen();
}
END_TEST

START_TEST(a_stroke_is_shown_without_flattening_the_rest)
{
    static const struct plot_point points[] = {
        {0, 10, 10}, {4, 10, 10}, {5, -2900, 4020}, {6, 10, 10}, {10, 10, 10}};
    open_screen(GLYPHS_ASCII);
    plot_draw((struct area){0, 0, 7, 40},
              &(struct plot){.title = "Ram speed",
                             .y_high = 20,
                             .squeezed = true,
                             .series = {{.points = points, .count = COUNT_OF(points)}}});
    ck_assert_int_eq(row_with(L"|4000 "), 1);
    ck_assert_int_eq(row_with(L"|  10 --------"), 3);
    ck_assert_int_eq(row_with(L"|-2900"), 5);
    close_screen();
}
END_TEST

START_TEST(a_map_shows_where_separate_nozzles_lay)
{
    static struct machine machine = {
        .extruder = {.ram_count = 2, .rams = {[1] = {.offset_mm = {0, 99}}}}};
    struct move moves[] = {{.to_mm = {30, 110}, .kind = MOVE_BEAD, .area_mm2 = 1},
                           {.to_mm = {10, 16}, .kind = MOVE_TRAVEL, .nozzle = 1},
                           {.to_mm = {30, 16}, .kind = MOVE_BEAD, .area_mm2 = 1, .nozzle = 1}};
    struct plan plan = {.start_mm = {10, 110}, .moves = moves, .count = 3, .bead_mm = 40};
    struct map_bed bed = map_bed_of(&plan, &machine);
    ck_assert_double_eq(bed.min_mm[AXIS_Y], 110);
    ck_assert_double_eq(bed.max_mm[AXIS_Y], 115);
    ck_assert_double_eq(bed.max_mm[AXIS_X] - bed.min_mm[AXIS_X], 20);
}
END_TEST

START_TEST(compositions_differ_without_colour)
{
    struct plan plan = two_paste_square();
    open_screen(GLYPHS_ASCII);
    map_draw((struct area){0, 0, 11, 30}, &(struct map){.plan = &plan, .layer = 1});
    ck_assert_int_eq(row_with(L"--2--2--"), 1);
    ck_assert_int_eq(row_with(L"--1--1--"), 9);
    ck_assert_int_eq(row_with(L"1 ram 1   2 ram 2"), 10);
    close_screen();
    plan_free(&plan);
}
END_TEST

static void feed(struct traces *traces, int from_s, int to_s, float force_n)
{
    for (int tick = from_s * 100; tick < to_s * 100; tick++)
        traces_take(traces, &(struct record){.sample = {.time_s = tick / 100.0,
                                                        .rams = {{.force_n = force_n}}}});
}

START_TEST(frozen_traces_hold_and_lose_nothing)
{
    static struct machine machine = {.period_ms = 10, .extruder.rams = {{.displacement_mm2 = 500}}};
    static struct ram_contents contents[MAX_RAMS] = {{.used = true}};
    struct traces *traces = traces_create(&machine, contents);
    open_screen(GLYPHS_BRAILLE);
    feed(traces, 0, 20, 150);
    ck_assert(traces_freeze(traces, true));
    feed(traces, 20, 30, 790);
    traces_take(traces, &(struct record){.kind = RECORD_EVENT,
                                         .event = {.kind = EVENT_BUBBLE, .time_s = 29}});
    traces_draw_ram(traces, draw_whole(), TRACES_LEADER);
    ck_assert(row_with(L"FROZEN") == 0 && row_with(L" 800 ") < 0 && row_with(L"B") < 0);
    ck_assert(traces_freeze(traces, false));
    traces_draw_ram(traces, draw_whole(), TRACES_LEADER);
    ck_assert(row_with(L"FROZEN") < 0 && row_with(L" 800 ") == 1 && row_with(L"B") > 0);
    close_screen();
    traces_destroy(traces);
}
END_TEST

Suite *test_suite(void)
{
    return SUITE_OF("console widgets", nothing_is_drawn_outside_an_area_of_any_size,
                    a_line_lies_beside_its_value_on_the_scale,
                    a_stroke_is_shown_without_flattening_the_rest,
                    a_map_shows_where_separate_nozzles_lay, compositions_differ_without_colour,
                    frozen_traces_hold_and_lose_nothing);
}
