/* Rows in one serpentine. A bead breaks where its flow falls under some share of what its speed
 * calls for, so a row along which ram or gantry changes gradually turns a flow into a length. That
 * share differs with paste and operator; the row that speeds up measures it. */
#include "engine/calibrate/pattern_pen.h"

#include "engine/base/maths.h"

#define ROW_S 15.0
#define SHORTEST_ROW_MM 100.0
#define LONGEST_ROW_MM 200.0
#define LEAST_ROW_MM 60.0 /* on a small bed */
#define PLAIN_ROW_S 10.0

/* In bead widths. */
#define PITCH 8.0
#define LEAST_PITCH 3.0
#define WIDEST_BEAD 4.0

/* Of the table speed. The slower a row, the lower the flow at which it breaks. */
#define FAST_SHARE 1.35
#define MIDDLE_SHARE 0.8
#define SLOW_SHARE 0.3
#define CRAWL_SHARE 0.08
#define MOST_SPEED_UP 8.0

/* Of the stored travel: enough to break those rows in almost any paste. */
#define BACK_SHARE 0.35
#define SLOW_BACK_SHARE 0.5
#define CRAWL_BACK_SHARE 0.7

#define MOST_LIFT 4.0

#define REFILL_FLOW 1.7
#define LEAD_SHARE 0.05 /* of a row */
#define FALL_SHARE 0.4
#define CRAWL_S 45.0
#define CRAWL_RANGE 4.0   /* from the least that it draws back to the most, were the guess sure */
#define SLOWEST_MM_S 0.55 /* some printers speed up what is slower */

enum { ROWS = 9, FALL_SEGMENTS = 16, RISE_SEGMENTS = 24, SPEED_SEGMENTS = 24 };

struct rows {
    struct pattern_pen *pen;
    double row_mm, pitch_mm; /* the first is negative while the next row runs to the left */
};

static void turn(struct rows *rows)
{
    rows->pen->piece = NO_PIECE;
    pattern_pen_feed(rows->pen, AXIS_Y, rows->pitch_mm, rows->pen->process->table_speed_mm_s, 1);
    rows->row_mm = -rows->row_mm;
}

/* The nozzle is raised, as this row is slow and its bead may be fat. */
static void loading_row(struct rows *rows)
{
    struct pattern_pen *pen = rows->pen;
    const struct process *process = pen->process;
    double fastest = pen->pattern->guess.fastest;
    double speed_mm_s = rows->row_mm / pattern_pen_loading_s(pen);
    double lift =
        clamp(fastest * process->table_speed_mm_s / (WIDEST_BEAD * speed_mm_s), 1, MOST_LIFT);
    pattern_pen_begin(pen, lift * process->layer_height_mm);
    pattern_pen_piece(pen, (struct piece){.from_end = true, .lift = lift});
    pattern_pen_feed(pen, AXIS_X, rows->row_mm, speed_mm_s, fastest);
    turn(rows);
    pattern_pen_feed(pen, AXIS_Z, (1 - lift) * process->layer_height_mm, pen->travel_mm_s, 0);
}

static void plain_row(struct rows *rows)
{
    double speed_mm_s = rows->pen->process->table_speed_mm_s;
    pattern_pen_feed(rows->pen, AXIS_X, rows->row_mm,
                     clamp(fabs(rows->row_mm) / PLAIN_ROW_S, speed_mm_s / 2, speed_mm_s),
                     pattern_pen_even_flow(rows->pen));
    turn(rows);
}

static void quickening_row(struct rows *rows)
{
    struct pattern_pen *pen = rows->pen;
    double first_mm_s = pen->process->table_speed_mm_s;
    double ratio = clamp(pen->limits.speed_mm_s[AXIS_X] / first_mm_s, 1, MOST_SPEED_UP);
    pattern_pen_piece(pen, (struct piece){.lift = 1});
    for (int i = 0; i < SPEED_SEGMENTS; i++)
        pattern_pen_feed(pen, AXIS_X, (1 - 3 * LEAD_SHARE) * rows->row_mm / SPEED_SEGMENTS,
                         first_mm_s * pow(ratio, (i + 1.0) / SPEED_SEGMENTS), 1);
    pen->piece = NO_PIECE;
    pattern_pen_feed(pen, AXIS_X, 3 * LEAD_SHARE * rows->row_mm, first_mm_s, 1);
    turn(rows);
}

/* The ram draws back ever faster and returns ever slower. So a length gives the travel to the same
 * share of itself, whether the guess was too large or too small. The travel grows the more steeply,
 * the wider the range that it must cover. */
static void broken_row(struct rows *rows, double speed_share, double back_share)
{
    struct pattern_pen *pen = rows->pen;
    const struct pattern_guess *guess = &pen->pattern->guess;
    double speed_mm_s = speed_share * pen->process->table_speed_mm_s;
    double growth = 1.5 + 2 * log(guess->doubt);
    pattern_pen_piece(pen, (struct piece){.lift = 1});
    pattern_pen_feed(pen, AXIS_X, LEAD_SHARE * rows->row_mm, speed_mm_s, 1);
    double from_mm = pen->ram_mm, back_mm = pattern_pen_back_mm(pen, back_share * guess->doubt);
    double by_mm = FALL_SHARE * rows->row_mm / FALL_SEGMENTS;
    for (int i = 1; i <= FALL_SEGMENTS; i++) {
        double to_mm = from_mm - back_mm * expm1(growth * i / FALL_SEGMENTS) / expm1(growth);
        pattern_pen_move(pen, AXIS_X, by_mm, fabs(by_mm) / speed_mm_s, to_mm - pen->ram_mm);
    }
    pattern_pen_piece(pen, (struct piece){.from_end = true, .lift = 1});
    by_mm = (1 - LEAD_SHARE - FALL_SHARE) * rows->row_mm / RISE_SEGMENTS;
    double time_s = fabs(by_mm) / speed_mm_s;
    double fed_mm = fmin(REFILL_FLOW, guess->fastest) * guess->working_mm_s * time_s;
    for (int i = 0; i < RISE_SEGMENTS; i++) {
        double closing_mm = (pen->ram_mm - from_mm) * expm1(-(growth + 2) / RISE_SEGMENTS);
        pattern_pen_move(pen, AXIS_X, by_mm, time_s, fmax(fed_mm, closing_mm));
    }
}

/* A trickle only makes a bead at a crawl. It matters, as it lands on the ends of short beads. */
static void crawling_row(struct rows *rows)
{
    struct pattern_pen *pen = rows->pen;
    double doubt = pen->pattern->guess.doubt, from_mm = pen->ram_mm;
    double speed_mm_s = fmax(CRAWL_SHARE * pen->process->table_speed_mm_s, SLOWEST_MM_S);
    double length_mm = fmin(CRAWL_S * speed_mm_s, fabs(rows->row_mm) / 2);
    double by_mm = copysign(length_mm, rows->row_mm) / FALL_SEGMENTS;
    double back_mm = pattern_pen_back_mm(pen, CRAWL_BACK_SHARE * doubt),
           range = CRAWL_RANGE * square(doubt);
    pattern_pen_piece(pen, (struct piece){.lift = 1});
    pattern_pen_stroke(pen, -back_mm / range);
    for (int i = 1; i <= FALL_SEGMENTS; i++)
        pattern_pen_move(pen, AXIS_X, by_mm, fabs(by_mm) / speed_mm_s,
                         from_mm - back_mm * pow(range, (double)i / FALL_SEGMENTS - 1) -
                             pen->ram_mm);
    pen->piece = NO_PIECE;
}

bool ruler_pattern_draw(struct pattern_pen *pen)
{
    double width_mm = pen->process->bead_width_mm;
    double row_mm = clamp(ROW_S * pen->process->table_speed_mm_s, SHORTEST_ROW_MM, LONGEST_ROW_MM);
    struct rows rows = {.pen = pen,
                        .row_mm = floor(fmin(row_mm, pen->room_mm[AXIS_X])),
                        .pitch_mm = fmin(PITCH * width_mm, pen->room_mm[AXIS_Y] / ROWS)};
    if (!(rows.row_mm >= LEAST_ROW_MM && rows.pitch_mm >= LEAST_PITCH * width_mm))
        return false;
    pen->pattern->row_mm = rows.row_mm;
    loading_row(&rows);
    plain_row(&rows);
    broken_row(&rows, SLOW_SHARE, SLOW_BACK_SHARE);
    turn(&rows);
    plain_row(&rows);
    broken_row(&rows, MIDDLE_SHARE, BACK_SHARE);
    turn(&rows);
    plain_row(&rows);
    quickening_row(&rows);
    broken_row(&rows, FAST_SHARE, BACK_SHARE);
    turn(&rows);
    crawling_row(&rows);
    pattern_pen_end(pen);
    return true;
}
