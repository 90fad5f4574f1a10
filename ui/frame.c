/* What surrounds every screen: the status line, the alarm banner, messages and the key bars. */
#include "ui/screens.h"

#include "ui/dialogs/confirm.h"
#include "ui/widgets/glyph.h"
#include "ui/widgets/words.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

enum { MAX_MESSAGE_ROWS = 4, NOTICE_COLS = 60, MACHINE_NAME_COLS = 16, TABS_COLS = 64 };

bool frame_fits(void)
{
    struct area whole = draw_whole();
    return whole.rows >= MIN_ROWS && whole.cols >= MIN_COLS;
}

static int draw_state(const struct console *console, struct area line, int col)
{
    enum state state = console->snapshot.state;
    char name[32];
    snprintf(name, sizeof name, "%s", console->host->worker ? state_name(state) : "view only");
    for (char *letter = name; *letter; letter++)
        *letter = (char)toupper((unsigned char)*letter);
    bool held = state == STATE_PAUSED || !console->host->worker;
    enum tone tone = state == STATE_FAULT ? TONE_ALARM_BAR : held ? TONE_WARN_BAR : TONE_PICKED;
    return draw_text(line, 0, col, tone, " %s ", name);
}

/* The figures keep their place, and the part's name gives way, its ending first. */
static void draw_progress(const struct console *console, struct area line)
{
    const struct snapshot *snapshot = &console->snapshot;
    const struct plan *plan = console->host->plan;
    char figures[128];
    snprintf(figures, sizeof figures, "  layer %u/%zu  %.0f %%  %s left",
             progress_layer(&snapshot->progress), plan->layer_count,
             plan->bead_mm > 0 ? floor(100 * snapshot->progress.bead_mm / plan->bead_mm) : 0,
             words_duration(snapshot->left_s).text);
    struct area name = line;
    area_cut_right(&name, glyph_width(figures));
    const char *ending = glyph_width(plan->name) > name.cols ? strrchr(plan->name, '.') : NULL;
    int bytes = ending && ending > plan->name ? (int)(ending - plan->name) : NAME_BYTES;
    int col = draw_text(name, 0, 0, TONE_PLAIN, "%.*s", bytes, plan->name);
    draw_text(line, 0, col, TONE_PLAIN, "%s", figures);
}

static void draw_elsewhere(const struct build *build, struct area line)
{
    int col = draw_text(line, 0, 0, TONE_PLAIN, "build %lld", (long long)build->number);
    if (build->planned_bead_mm > 0)
        draw_text(line, 0, col, TONE_PLAIN, "  layer %u/%u  %.0f %%",
                  progress_layer(&build->progress), build->planned_layers,
                  floor(100 * build->progress.bead_mm / build->planned_bead_mm));
}

static void draw_status(const struct console *console, struct area line, bool working)
{
    const struct snapshot *snapshot = &console->snapshot;
    int col = draw_text(line, 0, 1, TONE_STRONG, "fef  ");
    col = draw_text((struct area){line.top, line.left, 1, col + MACHINE_NAME_COLS}, 0, col,
                    TONE_PLAIN, "%s", console->host->machine->name);
    if (console->host->simulated)
        col = draw_text(line, 0, col, TONE_DIM, " (simulated)");
    if (working)
        return;
    area_cut_left(&line, draw_state(console, line, col + 1) + 1);
    if (console->elsewhere.number)
        draw_elsewhere(&console->elsewhere, line);
    else if (snapshot_has_build(snapshot) && console->host->plan)
        draw_progress(console, line);
    else if (snapshot_has_build(snapshot))
        draw_text(line, 0, 0, TONE_PLAIN, "%s of bead in %s",
                  words_length(snapshot->progress.bead_mm).text,
                  words_duration(snapshot->progress.time_s).text);
    else if (snapshot->busy && snapshot->activity &&
             strcmp(snapshot->activity, state_name(snapshot->state)) != 0)
        draw_text(line, 0, 0, TONE_PLAIN, "%s", snapshot->activity);
}

static void draw_banner(const struct snapshot *snapshot, struct area line)
{
    bool urgent = false;
    for (int i = 0; i < snapshot->alarm_count; i++)
        urgent |= !snapshot->alarms[i].acknowledged;
    enum tone tone = urgent ? TONE_ALARM_BAR : TONE_WARN_BAR;
    draw_fill(line, tone);
    if (snapshot->alarm_count > 1)
        line.cols = draw_right(line, 0, tone, " +%d more  6 Alarms ", snapshot->alarm_count - 1);
    else
        line.cols = draw_right(line, 0, tone, "  6 Alarms ");
    draw_text(line, 0, 1, tone, "ALARM  %s", snapshot_chief_alarm(snapshot)->text);
}

/* A long reason grows upwards over the screen, as it is of no use cut short. */
static void draw_message(const struct console *console, struct area line)
{
    const struct message *answer = &console->answer, *event = &console->event;
    if (console->now_s < answer->until_s) {
        int rows = draw_wrapped_rows(answer->text, line.cols - 2);
        rows = rows > MAX_MESSAGE_ROWS ? MAX_MESSAGE_ROWS : rows;
        struct area lines = {line.top - rows + 1, line.left, rows, line.cols};
        draw_fill(lines, TONE_PLAIN);
        draw_wrapped(area_inset(lines, 0, 1), 0, answer->tone, "%s", answer->text);
    } else if (event->text[0]) {
        int col = draw_text(line, 0, 1, TONE_DIM, "%s  ", words_clock(event->when).text);
        draw_text(line, 0, col, event->tone, "%s", event->text);
    } else if (!console->host->worker) {
        draw_text(line, 0, 1, TONE_WARN, "%s", console->host->offline);
    }
}

/* False if one did not fit. */
static bool draw_keys(const struct console *console, const struct view *view, struct area line)
{
    int col = 1;
    for (const struct binding *binding = view->screen->bindings; binding->act; binding++) {
        if (!binding->word || !binding_offered(binding, console, view->state))
            continue;
        int word_col = col + glyph_width(binding->label) + 1;
        if (word_col + glyph_width(binding->word) > line.cols)
            return false;
        draw_text(line, 0, col, TONE_STRONG, "%s", binding->label);
        draw_text(line, 0, word_col, TONE_PLAIN, "%s", binding->word);
        col = word_col + glyph_width(binding->word) + 2;
    }
    return true;
}

static void draw_key_bar(const struct console *console, const struct view *view, struct area line)
{
    if (!draw_keys(console, view, (struct area){.cols = line.cols}))
        line.cols = draw_right(line, 0, TONE_DIM, " ? more ");
    draw_keys(console, view, line);
}

static void draw_tabs(const struct console *console, struct area line, bool typing)
{
    draw_fill(line, TONE_PICKED);
    if (console->host->worker)
        line.cols = draw_right(line, 0, TONE_PICKED, "%s stop ", typing ? "Ctrl-C" : "SPACE");
    int col = 0;
    const char *gap = line.cols < TABS_COLS ? "" : " ";
    for (int i = 0; i < SCREEN_COUNT; i++)
        col = draw_text(line, 0, col,
                        &console->states[i] == console->front ? TONE_STRONG : TONE_PICKED,
                        " %d %s%s", i + 1, console->states[i].screen->name, gap);
    col = draw_text(line, 0, col, TONE_PICKED, " ? Help");
    if (col + glyph_width("  q Quit ") <= line.cols)
        draw_text(line, 0, col, TONE_PICKED, "  q Quit");
}

static void draw_too_small(struct console *console, struct area whole)
{
    int row = draw_wrapped(whole, 0, TONE_STRONG, "Window too small: %dx%d, needs %dx%d.",
                           whole.cols, whole.rows, MIN_COLS, MIN_ROWS);
    struct area line = {row, 0, row < whole.rows, whole.cols};
    draw_text(line, 0, draw_state(console, line, 0), TONE_PLAIN, "%s",
              console->host->worker ? " SPACE stop" : "");
    const struct active_alarm *alarm = snapshot_chief_alarm(&console->snapshot);
    if (alarm)
        row = draw_wrapped(whole, row + 1, TONE_ALARM, "ALARM %s", alarm->text) - 1;
    if (confirm_is(console_focus(console)))
        draw_wrapped(whole, row + 1, TONE_PLAIN, "%s y/n",
                     confirm_question(console_focus(console)));
}

static void draw_views(struct console *console, struct area body)
{
    draw_faintly(console->dialog_count > 0);
    console->front->screen->draw(console, console->front->state, body);
    for (struct view *view = console->dialogs; view < console->dialogs + console->dialog_count;
         view++) {
        draw_no_cursor();
        draw_faintly(view + 1 < console->dialogs + console->dialog_count);
        view->screen->draw(console, view->state, body);
    }
}

static void draw_console(struct console *console, struct area body, const char *notice)
{
    const struct view *focus = console_focus(console);
    draw_status(console, area_cut_top(&body, 1), notice);
    if (console->snapshot.alarm_count)
        draw_banner(&console->snapshot, area_cut_top(&body, 1));
    draw_tabs(console, area_cut_bottom(&body, 1), !notice && view_is_typing(focus));
    struct area key_bar = area_cut_bottom(&body, 1), message = area_cut_bottom(&body, 1);
    if (notice) {
        int rows = draw_wrapped_rows(notice, NOTICE_COLS);
        draw_wrapped(console_dialog(body, rows, NOTICE_COLS, "Working"), 0, TONE_PLAIN, "%s",
                     notice);
        return;
    }
    draw_views(console, body);
    draw_key_bar(console, focus, key_bar);
    draw_message(console, message);
}

void frame_draw(struct console *console, const char *notice)
{
    draw_begin();
    if (frame_fits())
        draw_console(console, draw_whole(), notice);
    else
        draw_too_small(console, draw_whole());
    draw_end();
}
