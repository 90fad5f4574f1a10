#include "ui/records/pages.h"

#include "engine/setup/recipe.h"
#include "engine/textfile/text.h"
#include "ui/widgets/words.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { PARAGRAPH_BYTES = NOTES_BYTES + NAME_BYTES };

int pages_turn(int page, int count, int key)
{
    return (page + (key == PRESS_BACK_TAB ? count - 1 : 1)) % count;
}

struct area pages_draw_tabs(struct area line, const char *const *names, int count, int page)
{
    line = area_inset(line, 0, 1);
    for (int i = count - 1; i >= 0; i--)
        line.cols = draw_right(line, 0, i == page ? TONE_PICKED : TONE_DIM, " %s ", names[i]);
    area_cut_right(&line, 1);
    return line;
}

int pages_draw_paragraph(struct area area, int row, const char *label, const char *format, ...)
{
    char text[PARAGRAPH_BYTES];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (!text[0])
        return row;
    draw_text(area_cut_left(&area, PAGES_LABEL_COLS), row, 0, TONE_DIM, "%s", label);
    return draw_wrapped(area, row, TONE_PLAIN, "%s", text);
}

void pages_append(char *text, size_t text_bytes, const char *separator, const char *format, ...)
{
    char piece[PARAGRAPH_BYTES];
    size_t used = strlen(text), lead = used ? strlen(separator) : 0;
    text_copy(piece, sizeof piece, separator);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(piece + lead, sizeof piece - lead, format, arguments);
    va_end(arguments);
    text_copy(text + used, text_bytes - used, piece);
}

int pages_draw_axes(struct area area, int row, const char *label, const double values[AXES],
                    int decimals, const char *unit)
{
    char text[NAME_BYTES] = "";
    for (int axis = 0; axis < AXES; axis++)
        if (!isnan(values[axis]))
            pages_append(text, sizeof text, "  ", "%c %s %s", "XYZ"[axis],
                         words_number(values[axis], decimals).text, unit);
    return pages_draw_paragraph(area, row, label, "%s", text);
}

int pages_draw_shrinkage(struct area area, int row, const char *label,
                         const struct shrinkage *shrinkage)
{
    double scale_pct[AXES];
    int builds = 0;
    for (int axis = 0; axis < AXES; axis++) {
        scale_pct[axis] = shrinkage->builds[axis] ? 100 * shrinkage->scale[axis] : NAN;
        builds = shrinkage->builds[axis] > builds ? shrinkage->builds[axis] : builds;
    }
    if (builds == 0)
        return row;
    row = pages_draw_axes(area, row, label, shrinkage->pct, 1, "%");
    row = pages_draw_axes(area, row, "Scale by", scale_pct, 1, "%");
    area_cut_left(&area, PAGES_LABEL_COLS);
    return draw_wrapped(area, row, TONE_DIM, "From %d part%s. On 1 Build, e makes up for it.",
                        builds, builds == 1 ? "" : "s");
}

void pages_draw_empty(struct area area, const char *title, const char *reason)
{
    draw_wrapped(area_inset(draw_frame(area, "%s", title), 0, 1), 0, TONE_DIM, "%s", reason);
}

bool pages_in_view(const struct console *console, const void *state)
{
    return console->front->state == state && console->dialog_count == 0;
}
