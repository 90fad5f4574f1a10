/* A tuning with no load cell: from the pattern to the fit of its readings. */
#include "ui/tuning/tune_screen.h"

#include "ui/dialogs/confirm.h"
#include "ui/dialogs/homing.h"
#include "ui/dialogs/menu.h"
#include "ui/screens.h"

#include <stdio.h>
#include <string.h>

#define LOADED_SHARE 0.1 /* of the working force */
#define SAME_PLACE_MM 1e-3

enum { TABLE_COLS = 18 };

static void start(struct console *console, void *context)
{
    struct tune_screen *screen = context;
    struct by_hand *hand = &screen->by_hand;
    hand->pattern = hand->next;
    struct request request = {.kind = REQUEST_PATTERN,
                              .ram = hand->pattern.first_ram,
                              .segments = hand->pattern.segments,
                              .segment_count = hand->pattern.segment_count};
    if (screen->run.by_hand)
        screen->run.stage = STAGE_NONE;
    if (!run_start(console, screen, &request))
        return;
    screen->run.by_hand = true;
    hand->asked = false;
    hand->moved_mm = 0;
    memset(hand->typed, 0, sizeof hand->typed);
}

static void confirm(struct console *console, void *context, size_t index, const char *label)
{
    (void)label;
    struct tune_screen *screen = context;
    struct pattern *next = &screen->by_hand.next;
    struct pattern_order order = {.instrument = (enum instrument)index, .ram = screen->ram};
    struct error error;
    if (!pattern_make(next, &order, screen->host->machine, screen->host->contents,
                      &console->snapshot.memory, &error))
        console_refuse(console, "Refused: %s", error.text);
    else if (console->snapshot.sample.rams[screen->ram].force_n >
             LOADED_SHARE * next->guess.force_n)
        console_refuse(console, "Refused: ram %d presses on its paste; unload it on 2 Manual first",
                       screen->ram + 1);
    else
        confirm_open(
            console, "Tune", start, screen, "%s the pattern?\n\n%s%s",
            console->snapshot.homed ? "Lay" : "Home, and lay", pattern_how_to_start(next).text,
            screen->run.stage == STAGE_FITTED ? " The fit that you have not kept is lost." : "");
}

void by_hand_ask(struct console *console, struct tune_screen *screen)
{
    if (!console_may(console, "lay a pattern", WHEN_IDLE) ||
        (!console->snapshot.homed && homing_ask(console)))
        return;
    struct menu *menu = menu_open(console, "No load cell: measure with", confirm, screen);
    menu_add(menu, "Ruler", "the lengths of nine beads");
    menu_add(menu, "Scale", "the weights of five patches, to 0.01 g");
}

static bool read_simulated(void *context, struct error *error)
{
    struct console *console = context;
    struct by_hand *hand = &((struct tune_screen *)console_state(console, &tune_screen))->by_hand;
    if (!console->host->read_pattern(console->host, &hand->pattern, hand->readings, error))
        return false;
    for (int piece = 0; piece < hand->pattern.piece_count; piece++)
        snprintf(hand->typed[piece], sizeof hand->typed[piece], "%g", hand->readings[piece]);
    return true;
}

void by_hand_read(struct console *console, void *state, int key)
{
    (void)key;
    struct tune_screen *screen = state;
    struct error error;
    if (!screen->by_hand.asked && console->host->simulated &&
        !console_work(console, "Reading the simulated pattern", read_simulated, console, &error))
        console_refuse(console, "%s", error.text);
    screen->by_hand.asked = true;
    readings_dialog_open(console, screen);
}

static bool fit_readings(void *context, struct error *error)
{
    struct by_hand *hand = context;
    struct calibration found;
    if (!pattern_fit(&hand->pattern, hand->readings, &found, error))
        return false;
    hand->calibration = found;
    return true;
}

/* Unless the operator has moved the ram since. The gantry stays where they have put it. */
static void touch_plunger(struct console *console, struct by_hand *hand)
{
    const struct snapshot *snapshot = &console->snapshot;
    int ram = hand->pattern.first_ram;
    if (snapshot->state != STATE_IDLE || snapshot->busy || !snapshot->homed ||
        !(fabs(snapshot->sample.rams[ram].position_mm - hand->ram_mm) < SAME_PLACE_MM))
        return;
    double travel_mm = hand->calibration.to_touch_mm - hand->moved_mm;
    pattern_ram_move(&hand->pattern, console->host->machine, travel_mm, hand->last_move);
    for (int axis = 0; axis < AXES; axis++)
        hand->last_move[0].to_mm[axis] = hand->last_move[1].to_mm[axis] =
            snapshot->sample.at_mm[axis];
    if (!console_ask(console, &(struct request){.kind = REQUEST_PATTERN,
                                                .ram = ram,
                                                .segments = hand->last_move,
                                                .segment_count = COUNT_OF(hand->last_move)}))
        return;
    hand->moved_mm += travel_mm;
    hand->ram_mm += travel_mm;
}

bool by_hand_fit(struct console *console, struct tune_screen *screen, struct error *error)
{
    struct by_hand *hand = &screen->by_hand;
    if (!console_work(console, "Fitting the model", fit_readings, hand, error))
        return false;
    memcpy(screen->run.fits, hand->calibration.fits, sizeof screen->run.fits);
    touch_plunger(console, hand);
    run_show_fit(console, screen);
    return true;
}

void by_hand_draw_picture(const struct pattern *pattern, struct area area)
{
    const char *const *lines = pattern_picture(pattern->instrument);
    for (int row = 0; lines[row]; row++)
        for (int col = 0; lines[row][col]; col++) {
            char mark = lines[row][col];
            draw_text(area, row, col, mark >= 'A' && mark <= 'Z' ? TONE_STRONG : TONE_DIM, "%c",
                      mark);
        }
}

static void draw_findings(const struct by_hand *hand, struct area area)
{
    struct area table = area_cut_left(&area, TABLE_COLS);
    draw_text(table, 0, 0, TONE_DIM, "%-2s %6s %6s", pattern_unit(&hand->pattern), "read", "model");
    for (int piece = 0; piece < hand->pattern.piece_count; piece++)
        draw_text(table, piece + 1, 0, TONE_PLAIN, "%-2c %6s %6.*f", 'A' + piece,
                  hand->fitted[piece], hand->pattern.instrument == BY_RULER ? 0 : 2,
                  hand->calibration.modelled[piece]);
    draw_text(area, 0, 2, TONE_DIM, "The ram's travel, and how sure it is");
    struct pattern_text findings = pattern_findings(&hand->pattern, &hand->calibration);
    int row = 1;
    for (const char *line = findings.text; *line; line += strcspn(line, "\n") + 1)
        draw_text(area, row++, 0, TONE_PLAIN, "%.*s", (int)strcspn(line, "\n"), line);
}

void by_hand_draw(const struct tune_screen *screen, struct area area)
{
    const struct by_hand *hand = &screen->by_hand;
    struct area inside = area_inset(draw_frame(area, "Pattern %s, for a %s", hand->pattern.code,
                                               instrument_names[hand->pattern.instrument]),
                                    0, 1);
    if (screen->run.stage >= STAGE_FITTED) {
        draw_findings(hand, inside);
        return;
    }
    by_hand_draw_picture(&hand->pattern, area_cut_left(&inside, PATTERN_PICTURE_COLS + 3));
    draw_wrapped(inside, 0, TONE_PLAIN, "%s", pattern_how_to_read(&hand->pattern).text);
}
