/* The help, made from the very tables that the keys act by, and from the glossary. */
#include "ui/screens.h"

#include "ui/dialogs/page.h"
#include "ui/glossary.h"

#include <stdio.h>
#include <string.h>

enum { LABEL_COLS = 12, WORD_COLS = 15 };

static int draw_bindings(const struct console *console, struct area area, int row,
                         const struct binding *binding, const void *state)
{
    struct area labels = area_cut_left(&area, LABEL_COLS);
    for (; binding->act; binding++) {
        if (!binding->help || !binding_offered(binding, console, state))
            continue;
        draw_text(labels, row, 0, TONE_STRONG, "%s", binding->label);
        row = draw_wrapped(area, row, TONE_PLAIN, "%s", binding->help);
    }
    return row;
}

/* Those of the screen in front, which its dialogs use too. */
static int draw_terms(const struct console *console, struct area area, int row)
{
    int key = '1' + (int)(console->front - console->states);
    struct area words = area_cut_left(&area, WORD_COLS);
    for (const struct term *term = glossary; term->word; term++) {
        if (!strchr(term->screens, key))
            continue;
        draw_text(words, row, 0, TONE_STRONG, "%s", term->word);
        row = draw_wrapped(area, row, TONE_PLAIN, "%s", term->meaning);
    }
    return row;
}

/* It describes what lies under it, which is looked up each time as a dialog may close itself. */
static int draw_help(const struct console *console, const void *context, struct area area, int row)
{
    (void)context;
    int under = console->dialog_count - 2;
    const struct view *view = under >= 0 ? &console->dialogs[under] : console->front;
    if (view->screen->about)
        row = draw_wrapped(area, row, TONE_PLAIN, "%s", view->screen->about) + 1;
    row = draw_bindings(console, area, row, view->screen->bindings, view->state);
    draw_text(area, row + 1, 0, TONE_DIM, "Everywhere");
    row = draw_bindings(console, area, row + 2, console_bindings, NULL);
    draw_text(area, row + 1, 0, TONE_DIM, "Words");
    return draw_terms(console, area, row + 2);
}

void help_open(struct console *console)
{
    char title[NAME_BYTES];
    snprintf(title, sizeof title, "Help: %s", console_focus(console)->screen->name);
    page_open(console, title, draw_help, NULL);
}
