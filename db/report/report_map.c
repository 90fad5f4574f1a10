/* Where in the part each defect fell, from above and from the front. */
#include "db/report/report_map.h"

enum { MOST_HEIGHT = 360, LEAST_HEIGHT = 120, MARGIN = 44 };

static struct box measure(const struct report *report)
{
    struct box box = box_empty();
    for (size_t move = 0; move < report->plan.count; move++) {
        if (report->plan.moves[move].kind != MOVE_BEAD)
            continue;
        double from_mm[AXES], to_mm[AXES];
        map_bead_ends(report, move, from_mm, to_mm);
        box_add(&box, from_mm);
        box_add(&box, to_mm);
    }
    return box;
}

static void frame(const struct box *box, struct map_view *view)
{
    for (int axis = 0; axis < AXES; axis++)
        view->centre_mm[axis] = box_middle_mm(box, axis);
    double wide_mm = fmax(box_side_mm(box, AXIS_X), 1);
    double high_mm = fmax(box_side_mm(box, view->up), 1);
    view->px_per_mm =
        fmin((MAP_WIDTH - 2 * MARGIN) / wide_mm, (MOST_HEIGHT - 2 * MARGIN) / high_mm);
    view->height = fmax(ceil(high_mm * view->px_per_mm) + 2 * MARGIN, LEAST_HEIGHT);
}

static void put_grid(FILE *out, const struct map_view *view)
{
    double step_mm = report_step(MAP_WIDTH / view->px_per_mm, 10);
    for (int i = -10; i <= 10; i++) {
        double x_mm = (round(view->centre_mm[AXIS_X] / step_mm) + i) * step_mm;
        double up_mm = (round(view->centre_mm[view->up] / step_mm) + i) * step_mm;
        double x = map_x(view, x_mm), y = map_y(view, up_mm);
        if (x > MARGIN - 8 && x < MAP_WIDTH - 16)
            fprintf(out,
                    "<path class=\"grid\" d=\"M%.1f 0V%.0f\"/>"
                    "<text x=\"%.1f\" y=\"%.0f\" text-anchor=\"middle\">%g</text>\n",
                    x, view->height - 20, x, view->height - 6, x_mm);
        if (y > 8 && y < view->height - 24)
            fprintf(out,
                    "<path class=\"grid\" d=\"M34 %.1fH%d\"/>"
                    "<text x=\"30\" y=\"%.1f\" text-anchor=\"end\">%g</text>\n",
                    y, MAP_WIDTH, y + 4, up_mm);
    }
}

static void put_mark(const struct report *report, const struct map_view *view,
                     const struct event *event)
{
    if (!report_is_defect(event) || event->kind == EVENT_GAP || event->layer == 0)
        return;
    const double *offset_mm = report->build.offsets_mm[event->ram < 0 ? 0 : event->ram];
    report_mark(report, event, map_x(view, event->at_mm[AXIS_X] + offset_mm[AXIS_X]),
                map_y(view, event->at_mm[view->up] + offset_mm[view->up]));
}

static void put_view(const struct report *report, const struct box *box, struct map_view view)
{
    frame(box, &view);
    fprintf(report->out,
            "<figure><figcaption><b>%s</b></figcaption>"
            "<svg viewBox=\"0 0 %d %.0f\" role=\"img\" aria-label=\"%s\">\n",
            view.title, MAP_WIDTH, view.height, view.title);
    put_grid(report->out, &view);
    map_paint(report, &view);
    for (size_t i = 0; i < report->event_count; i++)
        put_mark(report, &view, &report->events[i].event);
    fputs("</svg></figure>\n", report->out);
}

static void put_legend(const struct report *report)
{
    int counts[EVENT_KINDS] = {0};
    for (size_t i = 0; i < report->event_count; i++)
        counts[report->events[i].event.kind]++;
    fprintf(report->out,
            "<p class=\"hint\"><span class=\"bubble\">●</span> bubbles: %d "
            "<span class=\"lump\">■</span> lumps: %d <span class=\"alarm\">▲</span> alarms: %d "
            "<span class=\"gap\">◆</span> gaps in the log: %d%s</p>\n",
            counts[EVENT_BUBBLE], counts[EVENT_LUMP], counts[EVENT_ALARM], counts[EVENT_GAP],
            report->build.outcome == OUTCOME_DONE ? "" : " <span>Pale beads are not laid.</span>");
    if (!report->graded)
        return;
    fputs("<p class=\"hint\">Paste, as planned to land:", report->out);
    report_pastes(report);
    fputs("</p>\n", report->out);
}

void report_map(const struct report *report)
{
    struct box box = measure(report);
    fputs("<h2>Map of defects</h2>", report->out);
    put_legend(report);
    if (box_is_empty(&box))
        return;
    fputs("<div class=\"pair\">", report->out);
    put_view(report, &box, (struct map_view){.title = "From above: X and Y, mm", .up = AXIS_Y});
    put_view(report, &box, (struct map_view){.title = "From the front: X and Z, mm", .up = AXIS_Z});
    fputs("</div>\n", report->out);
}
