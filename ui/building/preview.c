/* The view of the next part: its figures, its preflight and its layers. */
#include "ui/building/build.h"

#include "engine/control/controllers.h"
#include "ui/dialogs/page.h"
#include "ui/widgets/words.h"

#include <string.h>

enum { LABEL_COLS = 9, REMARK_COLS = 9, MAX_TEXT_COLS = 84 };

static int draw_list(const struct next_part *next, struct area area, int row,
                     const struct remarks *remarks, enum tone tone, const char *label)
{
    struct area labels = area_cut_left(&area, REMARK_COLS);
    const char *name = next->part->plan.name;
    size_t length = strlen(name);
    for (size_t i = 0; i < remarks->count; i++) {
        const char *text = remarks->text[i];
        bool named = strncmp(text, name, length) == 0 && strncmp(text + length, ": ", 2) == 0;
        char remark[2 * REMARK_BYTES];
        next_reword(named ? text + length + 2 : text, remark, sizeof remark);
        draw_text(labels, row, 0, tone, "%s", label);
        row = draw_wrapped(area, row, TONE_PLAIN, "%s", remark);
    }
    return row;
}

static int draw_paste(const struct console *console, const struct part *part, struct area area,
                      int row)
{
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        if (!(part->plan.paste_ml[ram] > 0))
            continue;
        draw_text(area, row, 0, TONE_DIM, "Ram %d", ram + 1);
        int col = draw_text(area, row, LABEL_COLS, TONE_PLAIN, "%s ml at %s N",
                            words_figure(part->plan.paste_ml[ram]).text,
                            words_figure(part->preflight.force_n[ram]).text);
        if (part->preflight.runs_out_layer[ram])
            draw_text(area, row, col, TONE_WARN, ", runs out in layer %u",
                      part->preflight.runs_out_layer[ram]);
        else if (console->host->worker)
            draw_text(area, row, col, TONE_PLAIN, ", of %s ml left",
                      words_figure(console->snapshot.memory.rams[ram].paste_left_ml).text);
        row++;
    }
    return row;
}

static int draw_options(const struct next_part *next, struct area area, int row)
{
    const struct part_order *order = &next->choice.order;
    for (size_t i = 1; i < order->file_count; i++)
        row = draw_pair(area, row, LABEL_COLS, "With", "%s", basename(order->files[i]));
    if (order->gradient[0])
        row = draw_pair(area, row, LABEL_COLS, "Gradient", "%s", order->gradient);
    if (next->choice.controller)
        row = draw_pair(area, row, LABEL_COLS, "Control", "%s",
                        controllers[next->choice.controller - 1]->name);
    double pct[AXES];
    for (int axis = 0; axis < AXES; axis++)
        pct[axis] = next->scale[axis] > 0 ? 100 * next->scale[axis] : 100;
    if (next->scale[AXIS_X] + next->scale[AXIS_Y] + next->scale[AXIS_Z] > 0)
        row = draw_pair(area, row, LABEL_COLS, "Scale", "%.1f × %.1f × %.1f %%", pct[AXIS_X],
                        pct[AXIS_Y], pct[AXIS_Z]);
    return row;
}

/* Problems come first, so that a small window shows them. */
static int draw_preflight(const struct console *console, const void *context, struct area area,
                          int row)
{
    const struct next_part *next = context;
    const struct plan *plan = &next->part->plan;
    const struct preflight *preflight = &next->part->preflight;
    row = draw_list(next, area, row, &preflight->problems, TONE_ALARM, "Problem");
    row = draw_pair(area, row, LABEL_COLS, "Size", "%.1f × %.1f × %.1f mm, %zu layer%s",
                    next->bed.max_mm[AXIS_X] - next->bed.min_mm[AXIS_X],
                    next->bed.max_mm[AXIS_Y] - next->bed.min_mm[AXIS_Y],
                    plan->max_mm[AXIS_Z] - plan->min_mm[AXIS_Z] +
                        console->host->contents[0].recipe.process.layer_height_mm,
                    plan->layer_count, plan->layer_count == 1 ? "" : "s");
    row = draw_pair(area, row, LABEL_COLS, next->choice.order.center ? "Centred" : "Place",
                    "X %s to %s, Y %s to %s mm", words_number(next->bed.min_mm[AXIS_X], 0).text,
                    words_number(next->bed.max_mm[AXIS_X], 0).text,
                    words_number(next->bed.min_mm[AXIS_Y], 0).text,
                    words_number(next->bed.max_mm[AXIS_Y], 0).text);
    row = draw_pair(area, row, LABEL_COLS, "Time", "%s for %s of bead",
                    words_duration(plan->time_s).text, words_length(plan->bead_mm).text);
    row = draw_paste(console, next->part, area, row);
    row = draw_options(next, area, row);
    row = draw_pair(area, row, LABEL_COLS, "Waste", "%s ml purged",
                    words_figure(preflight->waste_ml).text);
    return draw_list(next, area, row, &preflight->warnings, TONE_WARN, "Warning");
}

void preview_remarks(struct console *console, void *state, int key)
{
    (void)key;
    struct build_view *view = state;
    if (view->next.part)
        page_open(console, "Preflight", draw_preflight, &view->next);
    else
        console_refuse(console, "There is no preflight until a part is chosen");
}

static void draw_part(const struct console *console, const struct next_part *next, struct area area)
{
    if (!next->part && console->elsewhere.number) {
        draw_wrapped(area_inset(draw_frame(area, "Under way elsewhere"), area.rows > 8, 2), 0,
                     TONE_PLAIN,
                     "Another fef is running build %lld, %s.\n\n5 Logs follows it. In a shell, fef "
                     "stop ends it.",
                     (long long)console->elsewhere.number, console->elsewhere.part);
        return;
    }
    if (!next->part) {
        struct area inside = area_inset(draw_frame(area, "Next part"), area.rows > 8, 2);
        int row = draw_wrapped(
            inside, 0, TONE_PLAIN, "%s",
            machine_follows(console->host->machine)
                ? "An outside controller moves this gantry, and fef extrudes on its signal."
                : "o opens a G-code file, and t makes a test shape.");
        draw_wrapped(inside, row + 1, TONE_PLAIN,
                     "Then go down the checklist: Enter leads to whatever is missing.");
        return;
    }
    struct area inside = area_inset(draw_frame(area, "%s", next->part->plan.name), 0, 1);
    if (draw_preflight(console, next, inside, 0) > inside.rows)
        draw_right(area_inset(area, 0, 1), area.rows - 1, TONE_STRONG, " w more ");
}

void preview_draw(struct console *console, struct next_part *next, struct area area)
{
    int text_cols = area.cols * 5 / 8;
    struct area left = area_cut_left(&area, text_cols > MAX_TEXT_COLS ? MAX_TEXT_COLS : text_cols);
    checklist_draw(console, next,
                   draw_frame(area_cut_bottom(&left, CHECKLIST_ROWS + 2), "Checklist"));
    draw_part(console, next, left);
    map_draw(area, &(struct map){.plan = next->part ? &next->part->plan : NULL,
                                 .bed = &next->bed,
                                 .layer = next->layer});
    if (next->part)
        draw_right(area_inset(area, 0, 1), area.rows - 1, TONE_STRONG, " ← %u of %zu → ",
                   next->layer, next->part->plan.layer_count);
}
