/* The figures of the tick at the cursor, under the traces. */
#include "ui/logs/logs.h"

#include "db/store/dates.h"
#include "ui/temperatures.h"
#include "ui/widgets/words.h"

enum { ALL_FROM_COLS = 150 };

static int draw_figure(struct area line, int col, const char *label, const char *value,
                       const char *unit)
{
    col = draw_text(line, 0, col, TONE_DIM, "%s ", label);
    return draw_text(line, 0, col, TONE_PLAIN, "%s%s%s", value, unit[0] ? " " : "", unit) + 2;
}

static int draw_mixes(const struct sample *tick, int pastes, struct area line, int col)
{
    double in[MAX_RAMS], out[MAX_RAMS];
    for (int ram = 0; ram < MAX_RAMS; ram++) {
        in[ram] = tick->mix_in[ram];
        out[ram] = tick->mix_out[ram];
    }
    col = draw_figure(line, col, "Mix in", words_mix(in, pastes).text, "");
    return draw_figure(line, col, "out", words_mix(out, pastes).text, "");
}

/* On a narrow screen, a mixer's mixes take the place of the model. */
static void draw_readings(const struct loaded_build *loaded, const struct sample *tick,
                          struct area line)
{
    const struct ram_sample *ram = &tick->rams[loaded->ram];
    bool mixes = build_mixes_pastes(&loaded->build), all = line.cols >= ALL_FROM_COLS;
    int col = draw_figure(line, 0, loaded_estimates_force(loaded) ? "Estimate" : "Force",
                          words_figure(ram->force_n).text, "N");
    if (!mixes || all)
        col = draw_figure(line, col, "target", words_figure(ram->target_n).text, "N");
    col = draw_figure(line, col, "speed", words_figure(1e3 * ram->speed_mm_s).text, "µm/s");
    if (mixes)
        col = draw_mixes(tick, build_rams_used(&loaded->build), line, col);
    if (mixes && !all)
        return;
    col = draw_figure(line, col, "τ", words_figure(ram->tau_s).text, "s");
    col = draw_figure(line, col, "K", words_figure(ram->gain_n_s_mm / 1e3).text, "N/(µm/s)");
    for (enum zone zone = 0; zone < ZONES && all; zone++)
        if (!isnan(tick->celsius[zone]))
            col = draw_figure(line, col, temperatures_label(zone),
                              words_number(tick->celsius[zone], 1).text, "°C");
}

static void draw_no_tick(const struct loaded_build *loaded, double time_s, struct area line,
                         int col)
{
    const char *reason =
        loaded->build.pruned ? "the samples were pruned" : "no sample was logged here";
    if (time_s < 0 || time_s > loaded->build.progress.time_s + loaded->build.period_s)
        reason = time_s < 0 ? "had not begun yet" : "had ended by then";
    draw_text(line, 0, col, TONE_DIM, "%s", reason);
}

static void draw_other(const struct logs *logs, struct area line)
{
    const struct sample *tick = &logs->scope.other.tick;
    const struct ram_sample *ram = &tick->rams[logs->other.ram];
    int col =
        draw_text(line, 0, 0, TONE_STRONG, "Build %lld  ", (long long)logs->other.build.number);
    if (!logs->scope.other.has_tick) {
        draw_no_tick(&logs->other, logs->scope.cursor_s - logs->scope.shift_s, line, col);
        return;
    }
    col = draw_figure(line, col, "layer", words_number(tick->layer, 0).text, "");
    if (logs->other.ram >= build_rams_used(&logs->other.build)) {
        draw_text(line, 0, col, TONE_DIM, "it did not use ram %d", logs->other.ram + 1);
        return;
    }
    col = draw_figure(line, col, "force", words_figure(ram->force_n).text, "N");
    col = draw_figure(line, col, "target", words_figure(ram->target_n).text, "N");
    draw_figure(line, col, "speed", words_figure(1e3 * ram->speed_mm_s).text, "µm/s");
}

int readout_rows(const struct logs *logs)
{
    return logs->other.build.number ? 3 : 2;
}

void readout_draw(const struct logs *logs, struct area area)
{
    const struct scope *scope = &logs->scope;
    const struct sample *tick = &scope->own.tick;
    struct area line = area_cut_top(&area, 1);
    int col = draw_text(line, 0, 0, TONE_STRONG, "%.*f s",
                        logs->loaded.build.period_s < 0.01 ? 3 : 2, scope->cursor_s);
    col =
        draw_text(line, 0, col, TONE_DIM, " (%s)", date_duration(floor(scope->cursor_s)).text) + 2;
    if (logs->other.build.number)
        draw_other(logs, area_cut_bottom(&area, 1));
    if (!scope->own.has_tick) {
        draw_no_tick(&logs->loaded, scope->cursor_s, line, col);
        return;
    }
    col = draw_figure(line, col, "sample", words_number((double)tick->tick, 0).text, "");
    col = draw_figure(line, col, "layer", words_number(tick->layer, 0).text, "");
    draw_text(line, 0, col, TONE_PLAIN, "X %.1f Y %.1f Z %.1f mm", tick->at_mm[AXIS_X],
              tick->at_mm[AXIS_Y], tick->at_mm[AXIS_Z]);
    draw_readings(&logs->loaded, tick, area);
}
