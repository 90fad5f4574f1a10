/* The view of the build under way. */
#include "ui/building/build.h"

#include "db/report/figures.h"
#include "engine/plan/outlet_mix.h"
#include "engine/textfile/text.h"
#include "ui/temperatures.h"
#include "ui/traces.h"
#include "ui/widgets/glyph.h"
#include "ui/widgets/words.h"

#include <string.h>

enum { SIDE_COLS = 30, LABEL_COLS = 8, ROOMY_ROWS = 34, ROOMY_COLS = 120 };

#define AVERAGE_S 0.5

static void take_sample(struct live *live, const struct sample *sample, double period_s)
{
    live->summed_s += period_s;
    bool complete = live->summed_s >= AVERAGE_S;
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        const struct ram_sample *now = &sample->rams[ram];
        live->summed_mm[ram] += now->speed_mm_s * period_s;
        if (complete) {
            live->speed_mm_s[ram] = live->summed_mm[ram] / live->summed_s;
            live->summed_mm[ram] = 0;
        }
        if (sample->laying && !(live->first_tau_s[ram] > 0)) {
            live->first_tau_s[ram] = now->tau_s;
            live->first_gain_n_s_mm[ram] = now->gain_n_s_mm;
        }
    }
    if (complete)
        live->summed_s = 0;
}

static void take_event(struct live *live, const struct event *event)
{
    struct message *message = &live->events[live->event_count++ % LIVE_EVENTS];
    *message = (struct message){.when = time(NULL),
                                .tone = event->kind == EVENT_ALARM ? TONE_WARN : TONE_PLAIN};
    text_copy(message->text, sizeof message->text, event->text);
    if (event->kind != EVENT_BUBBLE && event->kind != EVENT_LUMP)
        return;
    if (event->layer != live->marked_layer)
        live->mark_count = 0;
    live->marked_layer = event->layer;
    const double *offset_mm = live->bed.offset_mm[event->ram < 0 ? 0 : event->ram];
    if (live->mark_count < LIVE_MARKS)
        live->marks[live->mark_count++] = (struct map_mark){
            {event->at_mm[AXIS_X] + offset_mm[AXIS_X], event->at_mm[AXIS_Y] + offset_mm[AXIS_Y]},
            event->kind == EVENT_BUBBLE ? 'B' : 'L',
            event->kind == EVENT_BUBBLE ? TONE_WARN : TONE_DIM};
}

void live_take(struct live *live, const struct record *record, double period_s)
{
    if (record->build && record->build != live->build)
        *live = (struct live){.build = record->build};
    if (record->kind == RECORD_SAMPLE)
        take_sample(live, &record->sample, period_s);
    else if (record->kind == RECORD_EVENT)
        take_event(live, &record->event);
}

void live_poll(const struct console *console, struct live *live)
{
    if (!console->host->plan || live->bed_build == console->snapshot.build)
        return;
    live->bed = map_bed_of(console->host->plan, console->host->machine);
    live->bed_build = console->snapshot.build;
}

static void draw_supply(const struct console *console, int ram, struct area line, int col)
{
    const struct snapshot *snapshot = &console->snapshot;
    const struct ram_spec *spec = &console->host->machine->extruder.rams[ram];
    double left_ml = snapshot->sample.rams[ram].paste_left_ml,
           needed_ml = snapshot->rams[ram].needed_ml;
    bool building = snapshot_has_build(snapshot), lacking = building && needed_ml > left_ml;
    int bar_cols = line.cols - col - 27;
    col = draw_bar(line, 0, col, bar_cols > 40 ? 40 : bar_cols, lacking ? TONE_WARN : TONE_PLAIN,
                   left_ml / ram_capacity_ml(spec));
    col = draw_text(line, 0, col, TONE_PLAIN, " %4s ml",
                    words_number(left_ml, figure_ml_decimals(spec)).text);
    if (lacking)
        draw_text(line, 0, col, TONE_WARN, ", %s ml short", words_figure(needed_ml - left_ml).text);
    else
        draw_text(line, 0, col, TONE_PLAIN, "%s",
                  building && needed_ml > 0 ? ", lasts to the end" : " left");
}

static void draw_ram(const struct console *console, const struct live *live, int ram,
                     struct area line)
{
    const struct sample *sample = &console->snapshot.sample;
    double pure[MAX_RAMS] = {0}, speed_um_s = 1000 * live->speed_mm_s[ram];
    pure[ram] = 1;
    bool several = console_rams_used(console) > 1;
    draw_text(area_cut_left(&line, 7), 0, 0, several ? draw_mix_tone(pure) : TONE_DIM, "Ram %d",
              ram + 1);
    draw_text(area_cut_left(&line, line.cols > ROOMY_COLS ? 24 : 9), 0, 0, TONE_PLAIN, "%s",
              console->host->contents[ram].recipe.batch);
    int decimals = figure_force_decimals(&console->host->machine->extruder.rams[ram]);
    const char *mark = machine_has_cell(console->host->machine, ram) ? "" : "~";
    int col = draw_text(line, 0, 0, TONE_PLAIN, " %s%*s N %5s µm/s ", mark, 5 - (int)strlen(mark),
                        words_number(sample->rams[ram].force_n, decimals).text,
                        words_number(speed_um_s, fabs(speed_um_s) < 99).text);
    if (several && machine_mixes(console->host->machine))
        col = draw_text(line, 0, col, TONE_PLAIN, "%4s %% ",
                        words_number(100 * sample->mix_in[ram], 0).text);
    draw_supply(console, ram, line, col + 1);
}

static int draw_mix(const struct console *console, struct area line, int col, const char *label,
                    const double mix[MAX_RAMS])
{
    col = draw_text(line, 0, col, TONE_DIM, "%s", label);
    return draw_text(line, 0, col, draw_mix_tone(mix), "%s",
                     words_mix(mix, console_rams_used(console)).text);
}

static void draw_mixer(const struct console *console, struct area line)
{
    const struct sample *sample = &console->snapshot.sample;
    double in[MAX_RAMS], out[MAX_RAMS], next[MAX_RAMS];
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        in[ram] = sample->mix_in[ram];
        out[ram] = sample->mix_out[ram];
    }
    int col = draw_mix(console, line, draw_mix(console, line, 0, "Mix in ", in), "  out ", out);
    if (!console->host->plan || !snapshot_has_build(&console->snapshot))
        return;
    double ahead_mm =
        outlet_mix_next_change_mm(console->host->plan, console->snapshot.progress.bead_mm, next);
    if (isfinite(ahead_mm))
        draw_text(line, 0, draw_mix(console, line, col, "  next change to ", next), TONE_PLAIN,
                  " in %s", words_length(ahead_mm).text);
    else
        draw_text(line, 0, col, TONE_DIM, "  no further change");
}

static int draw_override(struct area line, int col, const char *label, bool changed,
                         const char *value, const char *unit)
{
    col = draw_text(line, 0, col, TONE_DIM, "  %s ", label);
    return draw_text(line, 0, col, changed ? TONE_WARN : TONE_PLAIN, "%s %s", value, unit);
}

static void draw_activity(const struct snapshot *snapshot, bool planned, struct area line)
{
    const struct overrides *overrides = &snapshot->progress.overrides;
    bool building = snapshot_has_build(snapshot);
    struct area right = area_cut_right(&line, building ? 39 : 0);
    int col = draw_override(right, 0, "Flow", overrides->flow_pct != 100,
                            words_number(overrides->flow_pct, 0).text, "%");
    col = draw_override(right, col, "Speed", overrides->speed_pct != 100,
                        words_number(overrides->speed_pct, 0).text, "%");
    draw_override(right, col, "Z", overrides->z_mm != 0, words_number(overrides->z_mm, 2).text,
                  "mm");

    col =
        draw_text(line, 0, 0, snapshot->dry_run ? TONE_WARN : TONE_STRONG,
                  "%s %lld: ", snapshot->dry_run ? "Dry run" : "Build", (long long)snapshot->build);
    if (!building) {
        draw_text(line, 0, col, snapshot->outcome == OUTCOME_DONE ? TONE_PLAIN : TONE_WARN,
                  "%s, with %s of bead in %s. 5 Logs has its record.",
                  outcome_name(snapshot->outcome), words_length(snapshot->progress.bead_mm).text,
                  words_duration(snapshot->progress.time_s).text);
        return;
    }
    if (line.cols > ROOMY_COLS - 40 && planned)
        col = draw_bar(line, 0, col + 1, line.cols - 60, TONE_PLAIN, snapshot->done) + 2;
    bool moving = snapshot->activity && snapshot->activity[0];
    col = draw_text(line, 0, col, TONE_PLAIN, "%s",
                    moving                           ? snapshot->activity
                    : snapshot->state == STATE_FAULT ? "halted by an alarm"
                                                     : "paused");
    uint32_t bubbles = snapshot->progress.bubbles;
    if (bubbles && col + glyph_width(", 100 bubbles") <= line.cols)
        draw_text(line, 0, col, TONE_PLAIN, ", %u bubble%s", bubbles, bubbles == 1 ? "" : "s");
}

/* Beside it stands its change since the first bead, or that the data says nothing new. */
static void draw_estimate(struct area line, const char *label, double value, double first,
                          const char *unit, bool held)
{
    double change_pct = round(100 * (value / first - 1));
    if (held && !isnan(value))
        line.cols = draw_right(line, 0, TONE_DIM, " steady");
    else if (isfinite(change_pct) && change_pct != 0)
        line.cols = draw_right(line, 0, TONE_PLAIN, " %s%.0f %%", change_pct > 0 ? "▲" : "▼",
                               fabs(change_pct));
    draw_pair(line, 0, LABEL_COLS, label, "%5s %s", words_figure(value).text, unit);
}

static void draw_estimates(const struct console *console, const struct live *live, int ram,
                           struct area *area)
{
    const struct ram_sample *now = &console->snapshot.sample.rams[ram];
    draw_estimate(area_cut_top(area, 1), "τ", now->tau_s, live->first_tau_s[ram], "s", now->held);
    draw_estimate(area_cut_top(area, 1), "K", now->gain_n_s_mm / 1000,
                  live->first_gain_n_s_mm[ram] / 1000, "N/(µm/s)", now->held);
}

static void draw_figures(const struct console *console, const struct live *live, struct area area)
{
    const struct snapshot *snapshot = &console->snapshot;
    int ram = live->shown_ram ? live->shown_ram - 1 : traces_leader(console->traces);
    struct area line = area_cut_top(&area, 1);
    if (console_rams_used(console) > 1)
        line.cols = draw_right(line, 0, TONE_DIM, " ram %d", ram + 1);
    draw_pair(line, 0, LABEL_COLS, "Control", "%s",
              snapshot->controller ? snapshot->controller : "--");
    draw_estimates(console, live, ram, &area);
    temperatures_draw(console, area);
}

static void draw_layer(const struct console *console, const struct live *live, struct area area)
{
    const struct snapshot *snapshot = &console->snapshot;
    uint32_t layer = progress_layer(&snapshot->progress);
    map_draw(area,
             &(struct map){
                 .plan = console->host->plan,
                 .bed = &live->bed,
                 .layer = layer,
                 .live = snapshot->outcome != OUTCOME_DONE,
                 .move = snapshot->progress.move,
                 .along_mm = snapshot->progress.along_mm,
                 .nozzle_mm = {snapshot->sample.at_mm[AXIS_X], snapshot->sample.at_mm[AXIS_Y]},
                 .marks = live->marks,
                 .mark_count = live->marked_layer == layer ? live->mark_count : 0,
             });
}

static void draw_events(const struct live *live, struct area area)
{
    area = area_inset(draw_frame(area, "Events"), 0, 1);
    for (size_t i = 0; i < live->event_count && i < LIVE_EVENTS; i++) {
        const struct message *event = &live->events[(live->event_count - 1 - i) % LIVE_EVENTS];
        int col = draw_text(area, (int)i, 0, TONE_DIM, "%s  ", words_clock(event->when).text);
        draw_text(area, (int)i, col, event->tone, "%s", event->text);
    }
}

void live_draw(const struct console *console, const struct live *live, struct area area)
{
    int rams = console_rams_used(console);
    bool mixing = rams > 1 && machine_mixes(console->host->machine);
    struct area lines = area_inset(area_cut_bottom(&area, 1 + rams + mixing), 0, 1);
    for (int ram = 0; ram < rams; ram++)
        draw_ram(console, live, ram, area_cut_top(&lines, 1));
    if (mixing)
        draw_mixer(console, area_cut_top(&lines, 1));
    draw_activity(&console->snapshot, console->host->plan, lines);

    bool roomy = area.rows >= ROOMY_ROWS;
    struct area side = area_cut_right(&area, area.cols / 3 > SIDE_COLS ? area.cols / 3 : SIDE_COLS);
    int figure_rows = 3 + temperatures_count(console->host->machine);
    if (!console->host->plan)
        side.rows = figure_rows + 2 * roomy;
    struct area figures = area_cut_bottom(&side, figure_rows + 2 * roomy);
    if (roomy)
        figures = area_inset(draw_frame(figures, "Paste"), 0, 1);
    else
        area_cut_left(&figures, 1);
    draw_figures(console, live, figures);
    draw_layer(console, live, side);
    if (roomy)
        draw_events(live, area_cut_bottom(&area, figure_rows + 2));
    traces_draw_ram(console->traces, area, live->shown_ram ? live->shown_ram - 1 : TRACES_LEADER);
}
