/* A build's HTML page: its text and tables. */
#include "db/report/report.h"

#include "db/report/export.h"
#include "db/report/figures.h"
#include "db/store/dates.h"
#include "db/ticks/stored_traces.h"
#include "engine/base/maths.h"

#include <stdlib.h>
#include <string.h>

#define TRACE_SHARE 0.005 /* less than this would show as 0 % */

static const char head[] =
    "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<meta http-equiv=\"Content-Security-Policy\""
    " content=\"default-src 'none'; style-src 'unsafe-inline'\">\n<style>\n"
    "body{font:15px/1.45 system-ui,sans-serif;color:#1c2328;background:#fff;max-width:940px;"
    "margin:2em auto;padding:0 1em;overflow-wrap:anywhere}\n"
    "h1{font-size:1.6em}h2{font-size:1.2em;margin:1.6em 0 .4em;border-bottom:1px solid #cfd6db}\n"
    "h3{font-size:1em}.hint{color:#56626b;margin:.3em 0}.hint "
    "span:not(:first-child){margin-left:1em}\n"
    "table{border-collapse:collapse;font-variant-numeric:tabular-nums}\n"
    "th,td{padding:.15em .9em .15em 0;text-align:left;vertical-align:top}\n"
    "th,td:first-child{white-space:nowrap}th{color:#56626b;font-weight:500}\n"
    ".figures td,.figures th{text-align:right;white-space:nowrap}\n"
    ".figures tr>:first-child{text-align:left}\n"
    ".long{max-height:40em;overflow:auto}.text{white-space:pre-wrap}\n"
    "pre{background:#f3f5f7;padding:.8em;font-size:13px;white-space:pre-wrap}\n"
    "figure{margin:.8em 0;break-inside:avoid}.pair{display:flex;gap:1em}.pair figure{flex:1}\n"
    "figcaption span{display:inline-block;margin-left:1em;color:#56626b;font-size:.9em}\n"
    "i{display:inline-block;width:1.5em;border-top:2px solid;margin:0 .4em .3em 0}\n"
    "i.dashed{border-top-style:dashed}svg{width:100%;display:block}\n"
    "text{font-size:12px;fill:#56626b}path{fill:none;stroke:currentColor}.grid{color:#e4e8eb}\n"
    ".line{stroke-width:1.3;stroke-linejoin:round}.band{opacity:.2}.dashed{stroke-dasharray:4 3}\n"
    ".c0{color:#1c2328}.c1{color:#0b6bb5}.c2{color:#4ca62f}.c3{color:#8250b5}\n"
    ".beads{stroke-width:2;stroke-linejoin:round;stroke-linecap:round}\n"
    "path.area{opacity:.8}i.swatch{width:.9em;border-top-width:.9em;margin-bottom:-.1em}\n"
    ".trouble{border-left:4px solid #c81e1e;background:#fdf1f1;padding:.5em .9em}\n"
    ".bubble{color:#d96a00}.lump{color:#7a4b12}.alarm,.gap{color:#c81e1e}\n"
    "path.bubble,path.lump,path.alarm,path.gap{fill:currentColor;stroke:#fff}\n"
    ".long tr:first-child th{position:sticky;top:0;background:#fff}\n"
    "@media(max-width:640px){.pair,.figures{display:block;overflow-x:auto}}\n"
    "@media print{.long{max-height:none}}\n</style>\n";

static void put_title(const struct report *report, const char *element)
{
    fprintf(report->out, "<%s>Build %lld: ", element, (long long)report->build.number);
    report_text(report, report->build.part);
    fprintf(report->out, "</%s>\n", element);
}

static void put_cell(const struct report *report, double value, int decimals)
{
    if (isfinite(value))
        fprintf(report->out, "<td>%.*f</td>", decimals, value);
    else
        fputs("<td>–</td>", report->out);
}

static void put_figure(const struct report *report, double value)
{
    put_cell(report, value, figure_decimals(value));
}

static void put_summary(const struct report *report)
{
    const struct build *build = &report->build;
    const struct progress *progress = &build->progress;
    FILE *out = report->out;
    fprintf(out,
            "<table><tr><th>State</th><td>%s%s</td></tr>\n"
            "<tr><th>Started</th><td>%s, and ran for %s (%llu samples)</td></tr>\n"
            "<tr><th>Laid</th><td>layer %u of %u, %.0f of %.0f mm of bead</td></tr>\n"
            "<tr><th>Machine</th><td>",
            outcome_name(build->outcome), build->dry_run ? ", dry run" : "",
            date_for_people(build->started_at).text, date_duration(progress->time_s).text,
            (unsigned long long)progress->ticks, progress->layer, build->planned_layers,
            progress->bead_mm, build->planned_bead_mm);
    report_text(report, build->machine);
    if (build->simulated)
        fprintf(out, " (simulated, seed %llu)", (unsigned long long)build->seed);
    for (int ram = 0; ram < report->rams; ram++) {
        fprintf(out, "</td></tr>\n<tr><th>Ram %d</th><td><bdi>", ram + 1);
        report_text(report, build->batches[ram]);
        fputs("</bdi>, under ", out);
        report_text(report, build->controllers[build->mixes ? 0 : ram]);
    }
    fputs("</td></tr></table>\n", out);
}

/* The first alarm of the last run that stopped it, as the later ones only follow from that. */
static const struct event *cause_of_fault(const struct report *report)
{
    const struct event *cause = NULL;
    for (size_t i = 0; i < report->event_count; i++) {
        const struct event *event = &report->events[i].event;
        if (event->kind == EVENT_RESUME)
            cause = NULL;
        if (!cause && event->kind == EVENT_ALARM && event->alarm != ALARM_NONE &&
            alarm_info(event->alarm)->reaction != REACT_WARN)
            cause = event;
    }
    return report->build.outcome == OUTCOME_FAULT ? cause : NULL;
}

static void put_trouble(const struct report *report)
{
    const struct event *cause = cause_of_fault(report);
    if (cause) {
        fprintf(report->out,
                "<p class=\"trouble\"><b>At %s, in layer %u: ", date_duration(cause->time_s).text,
                cause->layer);
        report_text(report, cause->text);
        fputs("</b><br>", report->out);
        report_text(report, alarm_info(cause->alarm)->advice);
        fputs("</p>\n", report->out);
    }
    if (report->build.gap_ticks > 0)
        fprintf(report->out,
                "<p class=\"trouble\">%lld samples are missing from the log. The traces break "
                "there.</p>\n",
                (long long)report->build.gap_ticks);
}

static void put_notes(const struct report *report)
{
    if (report->note_count == 0)
        return;
    fputs("<h2>Notes</h2><table>\n", report->out);
    for (size_t i = 0; i < report->note_count; i++) {
        fprintf(report->out, "<tr><th>%s</th><td class=\"text\">",
                date_for_people(report->notes[i].written_at).text);
        report_text(report, report->notes[i].text);
        fputs("</td></tr>\n", report->out);
    }
    fputs("</table>\n", report->out);
}

static void put_sizes(const struct report *report)
{
    const struct dimensions *sizes = &report->sizes;
    bool measured = false;
    for (int axis = 0; axis < AXES; axis++)
        measured |= !isnan(sizes->green_mm[axis]) || !isnan(sizes->sintered_mm[axis]);
    if (!measured)
        return;
    fputs("<h2>Size</h2><table class=\"figures\"><tr><th>Axis</th><th>Green, mm</th>"
          "<th>Sintered, mm</th><th>Shrinkage, %</th></tr>\n",
          report->out);
    for (int axis = 0; axis < AXES; axis++) {
        fprintf(report->out, "<tr><td>%c</td>", "XYZ"[axis]);
        put_cell(report, sizes->green_mm[axis], 2);
        put_cell(report, sizes->sintered_mm[axis], 2);
        put_cell(report, dimensions_shrinkage_pct(sizes, axis), 1);
        fputs("</tr>\n", report->out);
    }
    fputs("</table>\n", report->out);
}

static void put_events(const struct report *report)
{
    fprintf(report->out, "<h2>Events: %zu</h2>", report->event_count);
    fputs("<div class=\"long\"><table><tr><th>Time</th><th>Layer</th><th>Kind</th>"
          "<th>What happened</th></tr>\n",
          report->out);
    for (size_t i = 0; i < report->event_count; i++) {
        const struct event *event = &report->events[i].event;
        const char *kind = event_kind_name(event->kind);
        fprintf(report->out, "<tr><td>%s</td><td>%u</td><th class=\"%s\">%s</th><td>",
                date_duration(event->time_s).text, event->layer, kind, kind);
        report_text(report, event->text);
        fputs("</td></tr>\n", report->out);
    }
    fputs("</table></div>\n", report->out);
}

static void put_layers(const struct report *report)
{
    fprintf(report->out, "<h2>Layers: %zu</h2>", report->layer_count);
    fputs("<div class=\"long\"><table class=\"figures\"><tr><th>Layer</th>"
          "<th>Z, mm</th><th>Time, s</th><th>Bead, mm</th><th>Paste, ml</th><th>Mean force, N</th>"
          "<th>RMS error, N</th><th>Bubbles</th><th>Lumps</th>",
          report->out);
    int pastes = report->graded ? report->rams : 0;
    for (int ram = 0; ram < pastes; ram++)
        fprintf(report->out, "<th>Ram %d, %%</th>", ram + 1);
    fputs("</tr>\n", report->out);
    for (size_t i = 0; i < report->layer_count; i++) {
        const struct layer_figures *layer = &report->layers[i];
        fprintf(report->out, "<tr><td>%u</td>", layer->layer);
        put_cell(report, layer->z_mm, 2);
        put_cell(report, layer->duration_s, 1);
        put_cell(report, layer->bead_mm, 0);
        put_cell(report, layer->paste_ml, 3);
        put_figure(report, layer->force_mean_n);
        put_figure(report, layer->error_rms_n);
        fprintf(report->out, "<td>%d</td><td>%d</td>", layer->bubbles, layer->lumps);
        for (int ram = 0; ram < pastes; ram++)
            put_cell(report, 100 * layer->mix_out[ram], 0);
        fputs("</tr>\n", report->out);
    }
    fputs("</table></div>\n", report->out);
}

static void put_fit(const struct report *report, const char *when, const struct fit *fit)
{
    bool known = fit->source != FIT_DEFAULT;
    fprintf(report->out, "<tr><td>%s</td><td>%s%s%s</td>", when, fit_source_key(fit->source),
            fit_had_no_cell(fit) ? ", no load cell" : "", fit->poor ? ", poor" : "");
    put_figure(report, fit->paste.yield_n);
    put_figure(report, fit->paste.consistency);
    put_cell(report, fit->paste.exponent, 2);
    put_figure(report, fit->paste.air_n_mm);
    put_figure(report, known ? fit->tau_s : NAN);
    put_figure(report, known ? fit->gain_n_s_mm / 1000 : NAN);
    put_figure(report, known ? fit->residual_n : NAN);
    fputs("</tr>\n", report->out);
}

static void put_paste(const struct report *report, int ram)
{
    fprintf(report->out, "<h2>Recipe and fit of ram %d: ", ram + 1);
    report_text(report, report->build.batches[ram]);
    fputs("</h2><table class=\"figures\"><tr><th>Fit</th><th>From</th><th>Yield, N</th>"
          "<th>Consistency</th><th>Exponent</th><th>Air, N·mm</th><th>τ, s</th>"
          "<th>K, N/(µm/s)</th><th>Residual, N</th></tr>\n",
          report->out);
    put_fit(report, "at the start", &report->copies.fits[ram]);
    for (const struct stored_fit *it = report->fits; it < report->fits + report->fit_count; it++)
        if (it->build == report->build.number && strcmp(it->batch, report->build.batches[ram]) == 0)
            put_fit(report, "learnt", &it->fit);
    fputs("</table><pre>", report->out);
    report_text(report, report->copies.recipe_texts[ram]);
    fputs("</pre>\n", report->out);
}

static void put_page(const struct report *report)
{
    fputs(head, report->out);
    put_title(report, "title");
    fputs("</head><body>\n", report->out);
    put_title(report, "h1");
    put_trouble(report);
    put_summary(report);
    put_notes(report);
    put_sizes(report);
    report_map(report);
    report_traces(report);
    put_events(report);
    put_layers(report);
    for (int ram = 0; ram < report->rams; ram++)
        put_paste(report, ram);
    fputs("<details><summary>The machine file</summary><pre>", report->out);
    report_text(report, report->copies.machine_text);
    fputs("</pre></details>\n</body></html>\n", report->out);
}

static bool read_traces(struct store *store, struct report *report, struct error *error)
{
    const struct build *build = &report->build;
    report->span_s = fmax(build->progress.time_s, 1);
    report->bucket_count = (size_t)clamp(report->span_s / build->period_s / 2, 1, REPORT_BUCKETS);
    for (int ram = 0; ram < MAX_RAMS && (ram == 0 || report->copies.recipe_texts[ram]); ram++) {
        report->rams += report->copies.recipe_texts[ram] != NULL;
        report->buckets[ram] = calloc(report->bucket_count, sizeof(struct bucket));
        if (!report->buckets[ram])
            return error_set(error, "out of memory");
        if (!stored_traces_read(store, build->number, ram, 0, report->span_s, report->buckets[ram],
                                report->bucket_count, error))
            return false;
    }
    return true;
}

static bool has_other_pastes(const struct report *report)
{
    bool found = report->plan.paste_ml[1] + report->plan.paste_ml[2] > 0;
    for (size_t i = 0; i < report->layer_count; i++)
        found |= report->layers[i].mix_out[1] + report->layers[i].mix_out[2] > TRACE_SHARE;
    return found;
}

static bool read_all(struct store *store, int64_t build, struct report *it, struct error *error)
{
    return build_get(store, build, &it->build, error) &&
           build_copies_read(store, build, &it->copies, error) &&
           (it->build.planned_layers == 0 || build_plan(store, build, &it->plan, error)) &&
           dimensions_read(store, build, &it->sizes, error) &&
           history_events(store, build, &it->events, &it->event_count, error) &&
           history_layers(store, build, &it->layers, &it->layer_count, error) &&
           history_notes(store, build, &it->notes, &it->note_count, error) &&
           fit_list(store, it->build.machine, NULL, NULL, &it->fits, &it->fit_count, error) &&
           read_traces(store, it, error);
}

bool export_report(struct store *store, int64_t build, FILE *out, struct error *error)
{
    struct report report = {.out = out};
    bool ok = read_all(store, build, &report, error);
    report.graded = ok && has_other_pastes(&report);
    if (ok)
        put_page(&report);
    build_copies_free(&report.copies);
    plan_free(&report.plan);
    free(report.events);
    free(report.layers);
    free(report.notes);
    free(report.fits);
    for (int ram = 0; ram < MAX_RAMS; ram++)
        free(report.buckets[ram]);
    return ok;
}
