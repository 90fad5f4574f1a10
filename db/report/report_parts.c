/* What the page, its traces and its map all draw with. */
#include "db/report/report.h"

#include "db/store/dates.h"
#include "engine/textfile/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static void put_escaped(FILE *out, const char *text)
{
    for (; *text; text++) {
        const char *entity = *text == '&'    ? "&amp;"
                             : *text == '<'  ? "&lt;"
                             : *text == '>'  ? "&gt;"
                             : *text == '"'  ? "&quot;"
                             : *text == '\'' ? "&#39;"
                                             : NULL;
        if (entity)
            fputs(entity, out);
        else
            fputc(*text, out);
    }
}

void report_text(const struct report *report, const char *text)
{
    size_t bytes = 3 * strlen(text) + 1; /* a replacement character takes three */
    char *copy = strdup(text), *safe = malloc(bytes);
    for (char *rest = safe ? copy : NULL; rest;) {
        char *run = rest;
        rest += strcspn(rest, "\n\t");
        char blank = *rest;
        *rest = '\0';
        text_printable(safe, bytes, run);
        put_escaped(report->out, safe);
        if (blank)
            fputc(blank, report->out);
        rest = blank ? rest + 1 : NULL;
    }
    free(copy);
    free(safe);
}

void report_pastes(const struct report *report)
{
    for (int ram = 0; ram < report->rams; ram++) {
        fprintf(report->out, " <span><i class=\"swatch c%d\"></i>ram %d, <bdi>", ram + 1, ram + 1);
        report_text(report, report->build.batches[ram]);
        fputs("</bdi></span>", report->out);
    }
}

bool report_is_defect(const struct event *event)
{
    return event->kind == EVENT_BUBBLE || event->kind == EVENT_LUMP || event->kind == EVENT_ALARM ||
           event->kind == EVENT_GAP;
}

void report_mark(const struct report *report, const struct event *event, double x, double y)
{
    static const char *const shapes[EVENT_KINDS] = {
        [EVENT_BUBBLE] = "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
        [EVENT_LUMP] = "m-3.5-3.5h7v7h-7z",
        [EVENT_ALARM] = "m0-5l5 9h-10z",
        [EVENT_GAP] = "m0-5l4 5l-4 5l-4-5z",
    };
    if (!isfinite(x) || !isfinite(y))
        return;
    fprintf(report->out, "<path class=\"%s\" d=\"M%.1f %.1f%s\"><title>%s ",
            event_kind_name(event->kind), x, y, shapes[event->kind],
            date_duration(event->time_s).text);
    report_text(report, event->text);
    fputs("</title></path>\n", report->out);
}

double report_step(double span, int parts)
{
    double least = span / parts, power = pow(10, floor(log10(least)));
    return power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
}
