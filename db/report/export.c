/* A build's tables as CSV. */
#include "db/report/export.h"

#include "db/tables/builds.h"
#include "db/tables/history.h"
#include "db/ticks/ticks.h"
#include "engine/textfile/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FIELD_BYTES = 24 };

/* Straight from the stored whole numbers, as printf would take most of an export's time. */
static char *put_fixed(char *to, int64_t value, int decimals)
{
    if (value == BLOCK_NONE)
        return to;
    if (value < 0)
        *to++ = '-';
    char digits[FIELD_BYTES];
    int count = 0;
    for (uint64_t rest = (uint64_t)llabs(value); rest || count <= decimals; rest /= 10)
        digits[count++] = (char)('0' + rest % 10);
    while (count > 0) {
        if (count == decimals)
            *to++ = '.';
        *to++ = digits[--count];
    }
    return to;
}

struct sheet_out {
    FILE *out;
    int columns;
    const struct stored_event *next, *end; /* the events that the rows have not passed yet */
    bool begun;
};

/* The ticks that are missing just before this one. Gaps before the first row are not its own. */
static int64_t missing_before(struct sheet_out *sheet, uint64_t tick)
{
    int64_t missing = 0;
    for (; sheet->next < sheet->end; sheet->next++) {
        const struct event *event = &sheet->next->event;
        if (event->kind != EVENT_GAP)
            continue;
        if (event->tick > tick)
            break;
        if (sheet->begun || event->tick == tick)
            missing += history_gap_ticks(event);
    }
    sheet->begun = true;
    return missing;
}

static bool put_tick(void *context, const struct block *block, size_t at)
{
    struct sheet_out *sheet = context;
    char line[(BLOCK_COLUMNS + 1) * FIELD_BYTES], *to = line;
    for (int column = 0; column < sheet->columns; column++) {
        if (column < block_columns(block->rams))
            to = put_fixed(to, block->values[column][at], block_column_decimals(block, column));
        *to++ = ',';
    }
    to = put_fixed(to, missing_before(sheet, (uint64_t)block->values[BLOCK_TICK][at]), 0);
    *to++ = '\n';
    return fwrite(line, (size_t)(to - line), 1, sheet->out) == 1;
}

static void put_header(const struct sheet_out *sheet)
{
    for (int column = 0; column < sheet->columns; column++) {
        char name[BLOCK_NAME_BYTES];
        block_column_name(column, name);
        fprintf(sheet->out, "%s,", name);
    }
    fputs("gap_ticks\n", sheet->out);
}

bool export_ticks(struct store *store, int64_t build, double from_s, double to_s, FILE *out,
                  struct error *error)
{
    struct build found;
    struct stored_event *events;
    size_t count;
    if (!build_get(store, build, &found, error) ||
        !history_events(store, build, &events, &count, error))
        return false;
    struct sheet_out sheet = {.out = out,
                              .columns = block_columns(found.ram_count),
                              .next = events,
                              .end = count ? events + count : events};
    put_header(&sheet);
    bool ok = ticks_each(store, build, from_s, to_s, put_tick, &sheet, error);
    free(events);
    return ok;
}

/* A spreadsheet runs a cell that begins like a formula, even in quotes. */
static void put_text(FILE *out, const char *text)
{
    char safe[3 * EVENT_TEXT_BYTES];
    text_printable(safe, sizeof safe, text);
    char first = safe[strspn(safe, " ")];
    fputs(first && strchr("=+-@", first) ? ",\"'" : ",\"", out);
    for (const char *at = safe; *at; at++) {
        if (*at == '"')
            fputc('"', out);
        fputc(*at, out);
    }
    fputc('"', out);
}

static void put_numbers(FILE *out, const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        fputc(',', out);
        if (isfinite(values[i]))
            fprintf(out, "%.3f", values[i]);
    }
}

static void put_event(FILE *out, const struct event *event)
{
    const double figures[] = {event->time_s, event->at_mm[0], event->at_mm[1], event->at_mm[2]};
    fprintf(out, "%llu", (unsigned long long)event->tick);
    put_numbers(out, figures, COUNT_OF(figures));
    fprintf(out, ",%u,%s,%s,", event->layer, event_kind_name(event->kind),
            event->alarm == ALARM_NONE ? "" : alarm_info(event->alarm)->key);
    if (event->ram >= 0)
        fprintf(out, "%d", event->ram + 1);
    put_numbers(out, &event->value, 1);
    put_text(out, event->text);
    fputc('\n', out);
}

bool export_events(struct store *store, int64_t build, FILE *out, struct error *error)
{
    struct stored_event *events;
    size_t count;
    if (!history_events(store, build, &events, &count, error))
        return false;
    fputs("tick,time_s,x_mm,y_mm,z_mm,layer,kind,alarm,ram,value,text\n", out);
    for (size_t i = 0; i < count; i++)
        put_event(out, &events[i].event);
    free(events);
    return true;
}

bool export_layers(struct store *store, int64_t build, FILE *out, struct error *error)
{
    struct layer_figures *layers;
    size_t count;
    if (!history_layers(store, build, &layers, &count, error))
        return false;
    fputs("layer,start_s,duration_s,z_mm,bead_mm,paste_ml,force_min_n,force_mean_n,force_max_n,"
          "error_rms_n,bubbles,lumps,mix_out_1,mix_out_2,mix_out_3\n",
          out);
    for (size_t i = 0; i < count; i++) {
        const struct layer_figures *it = &layers[i];
        const double figures[] = {it->start_s,      it->duration_s,  it->z_mm,
                                  it->bead_mm,      it->paste_ml,    it->force_min_n,
                                  it->force_mean_n, it->force_max_n, it->error_rms_n};
        fprintf(out, "%u", it->layer);
        put_numbers(out, figures, COUNT_OF(figures));
        fprintf(out, ",%d,%d", it->bubbles, it->lumps);
        put_numbers(out, it->mix_out, MAX_RAMS);
        fputc('\n', out);
    }
    free(layers);
    return true;
}
