/* A heap, which lacks what the syringe has stored, and then patches. The nozzle goes to and fro
 * between a patch on the left, where the ram pushes, and one on the right, where it has drawn back.
 * What still oozes there adds up over the visits to something that a scale can weigh. */
#include "engine/calibrate/pattern_pen.h"

#include "engine/base/maths.h"

#define PUSH_S 3.5
#define FIRST_OOZE_S 2.5  /* it doubles from patch to patch, as the flow is ever less */
#define WANTED_MM3 1000.0 /* pushed for each patch on the right */
#define USUAL_FLOW 1.4

/* Of the stored travel, from one patch to the next. Doubt spreads them, and shifts them down, as a
 * patch with no paste tells the least. */
#define MIDDLE_BACK_SHARE 0.22
#define BACK_RATIO 1.6

/* In bead widths. */
#define PITCH 2.5
#define PATCH 15.0
#define GAP 4.0

#define LEAST_GAP_MM 10.0
#define LIFT 2.0

enum { HEAP_ROWS = 4, BANDS = 3, FEWEST_VISITS = 2, MOST_VISITS = 8 };

struct patches {
    struct pattern_pen *pen;
    double patch_mm, pitch_mm, gap_mm, flow;
    int left;
};

/* It ends on the left, at the height of the patches. */
static void heap(const struct patches *patches)
{
    struct pattern_pen *pen = patches->pen;
    double fastest = pen->pattern->guess.fastest, time_s = pattern_pen_loading_s(pen);
    double row_mm = 2 * patches->patch_mm + patches->gap_mm;
    double length_mm = HEAP_ROWS * (row_mm + patches->pitch_mm);
    double low_mm = LIFT * pen->process->layer_height_mm;
    double height_mm = fmax(low_mm, fastest * process_flow_mm3_s(pen->process) * time_s /
                                        (2 * length_mm * patches->pitch_mm));
    pattern_pen_begin(pen, height_mm);
    pattern_pen_piece(pen, (struct piece){0});
    for (int row = 0; row < HEAP_ROWS; row++) {
        pattern_pen_feed(pen, AXIS_X, row % 2 ? -row_mm : row_mm, length_mm / time_s, fastest);
        pattern_pen_feed(pen, AXIS_Y, patches->pitch_mm, length_mm / time_s, fastest);
    }
    pattern_pen_feed(pen, AXIS_Y, patches->gap_mm / 2, pen->travel_mm_s, 0);
    pattern_pen_piece(pen, (struct piece){0});
    pattern_pen_feed(pen, AXIS_Y, patches->gap_mm / 2, pen->travel_mm_s, 0);
    pattern_pen_feed(pen, AXIS_Z, low_mm - height_mm, pen->travel_mm_s, 0);
}

/* What falls in the gap goes with the nearer patch. */
static void cross(const struct patches *patches, double way, int to_piece)
{
    struct pattern_pen *pen = patches->pen;
    pattern_pen_feed(pen, AXIS_X, way * patches->gap_mm / 2, pen->travel_mm_s, 0);
    pen->piece = to_piece;
    pattern_pen_feed(pen, AXIS_X, way * patches->gap_mm / 2, pen->travel_mm_s, 0);
}

/* From the left edge, and back to it two rows on. */
static void visit(const struct patches *patches, int right, double back_share, double ooze_s)
{
    struct pattern_pen *pen = patches->pen;
    double length_mm = 2 * patches->patch_mm + patches->pitch_mm;
    pattern_pen_feed(pen, AXIS_X, patches->patch_mm, length_mm / PUSH_S, patches->flow);
    double back_mm = pattern_pen_back_mm(pen, back_share);
    pattern_pen_stroke(pen, -back_mm);
    cross(patches, 1, right);
    pattern_pen_feed(pen, AXIS_X, patches->patch_mm, length_mm / ooze_s, 0);
    pattern_pen_feed(pen, AXIS_Y, patches->pitch_mm, length_mm / ooze_s, 0);
    pattern_pen_feed(pen, AXIS_X, -patches->patch_mm, length_mm / ooze_s, 0);
    cross(patches, -1, patches->left);
    pattern_pen_stroke(pen, back_mm);
    pattern_pen_feed(pen, AXIS_X, -patches->patch_mm, length_mm / PUSH_S, patches->flow);
    pattern_pen_feed(pen, AXIS_Y, patches->pitch_mm, length_mm / PUSH_S, patches->flow);
}

static int count_visits(const struct patches *patches)
{
    const struct pattern_pen *pen = patches->pen;
    double visit_mm3 = patches->flow * process_flow_mm3_s(pen->process) * PUSH_S;
    double room_mm =
        pen->room_mm[AXIS_Y] - HEAP_ROWS * patches->pitch_mm - (BANDS + 1) * patches->gap_mm;
    return (int)fmin(clamp(ceil(WANTED_MM3 / visit_mm3), FEWEST_VISITS, MOST_VISITS),
                     room_mm / (2 * BANDS * patches->pitch_mm));
}

bool scale_pattern_draw(struct pattern_pen *pen)
{
    double width_mm = pen->process->bead_width_mm, gap_mm = fmax(GAP * width_mm, LEAST_GAP_MM);
    const struct pattern_guess *guess = &pen->pattern->guess;
    double wanted = WANTED_MM3 / (MOST_VISITS * PUSH_S * process_flow_mm3_s(pen->process));
    struct patches patches = {
        .pen = pen,
        .patch_mm = fmin(fmax(PATCH * width_mm, gap_mm), (pen->room_mm[AXIS_X] - gap_mm) / 2),
        .pitch_mm = PITCH * width_mm,
        .gap_mm = gap_mm,
        .flow = fmin(fmax(wanted, USUAL_FLOW), guess->fastest)};
    int visits = count_visits(&patches);
    if (visits < 1 || !(patches.patch_mm >= gap_mm))
        return false;
    heap(&patches);
    patches.left = pen->piece;
    for (int band = 0; band < BANDS; band++) {
        int right = pattern_pen_piece(pen, (struct piece){0});
        pen->piece = patches.left;
        double back_share =
            MIDDLE_BACK_SHARE * pow(BACK_RATIO * sqrt(guess->doubt), band - 1) / sqrt(guess->doubt);
        for (int i = 0; i < visits; i++)
            visit(&patches, right, back_share, ldexp(FIRST_OOZE_S, band));
        pattern_pen_feed(pen, AXIS_Y, gap_mm, pen->process->table_speed_mm_s, 1);
    }

    /* What comes out as the ram unloads still lands on the left. */
    size_t first = pen->pattern->segment_count;
    pattern_pen_end(pen);
    for (size_t i = first; i < pen->pattern->segment_count; i++)
        pen->pattern->segment_pieces[i] = patches.left;
    return true;
}
