/* Takes a pattern's readings, beside its picture. What is typed outlasts the dialog. */
#include "ui/tuning/tune_screen.h"

#include "engine/textfile/text.h"
#include "ui/widgets/entry.h"

#include <string.h>

enum { DIALOG_COLS = 66, PICTURE_ROWS = 10, NOTE_ROWS = 4, FIELD_COLS = 9 };

struct readings_dialog {
    struct tune_screen *screen;
    int piece;
    struct entry entry;
    struct error refusal;
};

static void go_to(struct readings_dialog *dialog, int piece)
{
    struct by_hand *hand = &dialog->screen->by_hand;
    dialog->piece = (piece + hand->pattern.piece_count) % hand->pattern.piece_count;
    entry_set(&dialog->entry, hand->typed[dialog->piece], sizeof hand->typed[0]);
    dialog->entry.selected = true;
}

static bool parse(struct readings_dialog *dialog, int piece)
{
    struct by_hand *hand = &dialog->screen->by_hand;
    if (pattern_parse_reading(&hand->pattern, piece, hand->typed[piece], &hand->readings[piece],
                              &dialog->refusal))
        return true;
    go_to(dialog, piece);
    return false;
}

static void accept(struct console *console, void *state, int key)
{
    struct readings_dialog *dialog = state;
    struct by_hand *hand = &dialog->screen->by_hand;
    dialog->refusal.text[0] = '\0';
    if (dialog->piece + 1 < hand->pattern.piece_count) {
        if (parse(dialog, dialog->piece))
            go_to(dialog, dialog->piece + 1);
        return;
    }
    for (int piece = 0; piece < hand->pattern.piece_count; piece++)
        if (!parse(dialog, piece))
            return;
    if (!by_hand_fit(console, dialog->screen, &dialog->refusal))
        return;
    memcpy(hand->fitted, hand->typed, sizeof hand->fitted);
    console_dismiss(console, state, key);
}

static void step(struct console *console, void *state, int key)
{
    (void)console;
    struct readings_dialog *dialog = state;
    go_to(dialog, dialog->piece + (key == PRESS_UP || key == PRESS_BACK_TAB ? -1 : 1));
}

static void type(struct console *console, void *state, int key)
{
    (void)console;
    struct readings_dialog *dialog = state;
    struct by_hand *hand = &dialog->screen->by_hand;
    dialog->refusal.text[0] = '\0';
    entry_key(&dialog->entry, key);
    text_copy(hand->typed[dialog->piece], sizeof hand->typed[0], dialog->entry.text);
}

static void draw(struct console *console, void *state, struct area area)
{
    const struct readings_dialog *dialog = state;
    const struct by_hand *hand = &dialog->screen->by_hand;
    struct area inside = console_dialog(
        area, PICTURE_ROWS + 1 + NOTE_ROWS, DIALOG_COLS,
        console->host->simulated ? "Readings, as the simulated paste gives them" : "Readings");
    struct area note = area_cut_bottom(&inside, NOTE_ROWS);
    by_hand_draw_picture(&hand->pattern, area_cut_left(&inside, PATTERN_PICTURE_COLS + 8));
    for (int piece = 0; piece < hand->pattern.piece_count; piece++) {
        bool focused = piece == dialog->piece;
        struct area line = area_cut_top(&inside, 1);
        draw_text(area_cut_left(&line, 5), 0, 0, focused ? TONE_STRONG : TONE_PLAIN, "%s %c",
                  focused ? "›" : " ", 'A' + piece);
        struct area field = area_cut_left(&line, FIELD_COLS);
        if (focused)
            entry_draw(&dialog->entry, field, true);
        else
            draw_text(field, 0, 0, TONE_PLAIN, "%s", hand->typed[piece]);
        draw_text(line, 0, 1, TONE_DIM, "%s", pattern_unit(&hand->pattern));
    }
    if (dialog->refusal.text[0])
        draw_wrapped(note, 0, TONE_WARN, "No fit yet: %s.", dialog->refusal.text);
    else
        draw_wrapped(note, 0, TONE_PLAIN, "%s", pattern_how_to_read(&hand->pattern).text);
}

/* clang-format off */
static const struct binding bindings[] = {
    {.keys = {PRESS_ENTER}, .label = "Enter", .word = "next",
     .help = "Go to the next reading; after the last, fit the model", .act = accept},
    {.keys = {PRESS_UP, PRESS_DOWN, PRESS_TAB, PRESS_BACK_TAB}, .label = "↑↓ Tab", .word = "reading",
     .help = "Go to another reading", .act = step},
    {.keys = {PRESS_ESCAPE}, .label = "Esc", .word = "later",
     .help = "Leave for now; m on 4 Tune comes back", .act = console_dismiss},
    {.act = NULL},
};
/* clang-format on */

static const struct screen readings_dialog = {
    .name = "Readings",
    .state_bytes = sizeof(struct readings_dialog),
    .bindings = bindings,
    .draw = draw,
    .other = type,
};

void readings_dialog_open(struct console *console, struct tune_screen *screen)
{
    struct readings_dialog *dialog = console_open(console, &readings_dialog);
    if (!dialog)
        return;
    dialog->screen = screen;
    go_to(dialog, 0);
}
