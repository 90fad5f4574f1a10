#include "ui/dialogs/form.h"

#include "engine/textfile/text.h"
#include "ui/widgets/entry.h"
#include "ui/widgets/glyph.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FORM_COLS = 66, MAX_LABEL_COLS = 30, NUMBER_COLS = 12, NUMBER_BYTES = 32, NOTE_ROWS = 2 };

const char *const form_no_yes[] = {"no", "yes", NULL};

struct row {
    struct form_field field;
    char label[NAME_BYTES], unit[32], help[256];
    struct entry entry;
    int choice;
    bool edited;
};

struct form {
    char title[NAME_BYTES], explanation[512];
    bool (*done)(struct console *console, void *context, struct error *error);
    void *context;
    struct row *rows;
    size_t count, at, top;
    int label_cols;
    bool incomplete; /* memory ran out while it was filled */
    struct error refusal;
};

static const void *value_of(const struct row *row)
{
    if (row->field.text)
        return row->field.text;
    return row->field.number ? (const void *)row->field.number : row->field.choice;
}

static bool read_number(const struct row *row, double *value, struct error *error)
{
    const struct form_field *field = &row->field;
    const char *text = row->entry.text;
    *value = NAN;
    if (!text[0])
        return true;
    if (!text_number(text, value))
        return error_set(error, "%s: '%s' is not a number%s", row->label, text,
                         strchr(text, ',') ? "; write decimals with a point" : "");
    if (!(*value >= field->low && *value <= field->high))
        return error_set(error, "%s must be from %g to %g %s", row->label, field->low, field->high,
                         row->unit);
    if (field->whole && *value != floor(*value))
        return error_set(error, "%s must be a whole number", row->label);
    return true;
}

static bool check_row(const struct row *row, struct error *error)
{
    double value;
    bool typed = row->field.text || row->field.number;
    if (typed && !row->field.optional && !row->entry.text[strspn(row->entry.text, " ")])
        return error_set(error, "%s is needed", row->label);
    return !row->field.number || read_number(row, &value, error);
}

/* What was not touched is not written, so that it keeps all its digits and bytes. */
static void write_back(const struct row *row, struct error *error)
{
    if (row->field.choice)
        *row->field.choice = row->choice;
    else if (row->edited && row->field.number)
        read_number(row, row->field.number, error);
    else if (row->edited && row->field.text)
        text_copy(row->field.text, row->field.text_bytes, row->entry.text);
}

/* Typing replaces a number, and adds to a text. */
static void focus(struct form *form, size_t at)
{
    form->at = at;
    form->rows[at].entry.selected = form->rows[at].field.number;
}

static void accept(struct console *console, void *state, int key)
{
    struct form *form = state;
    if (form->incomplete) {
        error_set(&form->refusal, "there was not enough memory for the whole form");
        return;
    }
    for (size_t i = 0; i < form->count; i++)
        if (!check_row(&form->rows[i], &form->refusal)) {
            focus(form, i);
            return;
        }
    for (size_t i = 0; i < form->count; i++)
        write_back(&form->rows[i], &form->refusal);
    if (form->done(console, form->context, &form->refusal))
        console_dismiss(console, state, key);
    else if (form->count)
        focus(form, form->at);
}

static void step(struct console *console, void *state, int key)
{
    (void)console;
    struct form *form = state;
    bool back = key == PRESS_UP || key == PRESS_BACK_TAB || key == PRESS_PAGE_UP;
    size_t at = form->at, steps = key == PRESS_PAGE_UP || key == PRESS_PAGE_DOWN ? 10 : 1;
    for (size_t tries = 0; steps > 0 && tries < form->count; tries++) {
        at = (at + (back ? form->count - 1 : 1)) % form->count;
        if (value_of(&form->rows[at])) {
            focus(form, at);
            steps--;
        }
    }
    form->refusal.text[0] = '\0';
}

static bool has_several(const struct console *console, const void *state)
{
    (void)console;
    return ((const struct form *)state)->count > 1;
}

static bool on_choice(const struct console *console, const void *state)
{
    (void)console;
    const struct form *form = state;
    return form->count && form->rows[form->at].field.choice;
}

static bool on_entry(const struct console *console, const void *state)
{
    return ((const struct form *)state)->count && !on_choice(console, state);
}

static void turn_choice(struct console *console, void *state, int key)
{
    (void)console;
    struct form *form = state;
    struct row *row = &form->rows[form->at];
    int count = 1;
    while (row->field.choices[count])
        count++;
    row->choice = (row->choice + (key == PRESS_LEFT ? count - 1 : 1)) % count;
    form->refusal.text[0] = '\0';
}

static void type(struct console *console, void *state, int key)
{
    struct form *form = state;
    if (!on_entry(console, state))
        return;
    struct row *row = &form->rows[form->at];
    row->edited = true;
    form->refusal.text[0] = '\0';
    if (!entry_key(&row->entry, key))
        error_set(&form->refusal, "%s can be no longer", row->label);
}

/* A number has no spaces, so there Space still stops the machine. */
static bool typing(const void *state)
{
    const struct form *form = state;
    return form->count && form->rows[form->at].field.text;
}

static void draw_row(const struct form *form, size_t index, struct area line)
{
    const struct row *row = &form->rows[index];
    bool focused = index == form->at;
    if (!value_of(row)) {
        draw_text(line, 0, 0, TONE_DIM, "%s", row->label);
        return;
    }
    draw_text(area_cut_left(&line, form->label_cols + 2), 0, 0, focused ? TONE_STRONG : TONE_PLAIN,
              "%s %s", focused ? "›" : " ", row->label);
    area_cut_left(&line, 2);
    if (row->field.choice) {
        draw_text(line, 0, 0, focused ? TONE_PICKED : TONE_PLAIN, "‹ %s ›",
                  row->field.choices[row->choice]);
        return;
    }
    entry_draw(&row->entry, area_cut_left(&line, row->field.number ? NUMBER_COLS : line.cols),
               focused);
    draw_text(line, 0, 1, TONE_DIM, "%s", row->unit);
}

static void draw_rows(struct form *form, struct area area)
{
    size_t page = area.rows > 0 ? (size_t)area.rows : 1;
    if (form->at <= form->top)
        form->top = form->at ? form->at - 1 : 0;
    if (form->at >= form->top + page)
        form->top = form->at - page + 1;
    if (form->count <= page)
        form->top = 0;
    struct area arrows = area_cut_right(&area, 2);
    for (size_t i = form->top; i < form->count && area.rows > 0; i++)
        draw_row(form, i, area_cut_top(&area, 1));
    if (form->top > 0)
        draw_right(arrows, 0, TONE_DIM, "↑");
    if (form->top + page < form->count)
        draw_right(arrows, arrows.rows - 1, TONE_DIM, "↓");
}

static void draw_hint(const struct row *row, struct area area)
{
    if (row->field.number)
        draw_wrapped(area, 0, TONE_DIM, "%s%s%g to %g%s%s%s", row->help, row->help[0] ? ": " : "",
                     row->field.low, row->field.high, row->unit[0] ? " " : "", row->unit,
                     row->field.optional ? ", or empty" : "");
    else
        draw_wrapped(area, 0, TONE_DIM, "%s", row->help);
}

static void draw(struct console *console, void *state, struct area area)
{
    (void)console;
    struct form *form = state;
    int above = form->explanation[0] ? draw_wrapped_rows(form->explanation, FORM_COLS) + 1 : 0;
    int below = draw_wrapped_rows(form->refusal.text, FORM_COLS);
    below = below < NOTE_ROWS ? NOTE_ROWS : below;
    struct area inside =
        console_dialog(area, above + (int)form->count + 1 + below, FORM_COLS, form->title);
    draw_wrapped(area_cut_top(&inside, above), 0, TONE_PLAIN, "%s", form->explanation);
    struct area note = area_cut_bottom(&inside, below);
    area_cut_bottom(&inside, 1);
    draw_rows(form, inside);
    if (form->refusal.text[0])
        draw_wrapped(note, 0, TONE_WARN, "%s", form->refusal.text);
    else if (form->count)
        draw_hint(&form->rows[form->at], note);
}

static void release(struct console *console, void *state)
{
    (void)console;
    free(((struct form *)state)->rows);
}

static const struct binding bindings[] = {
    {.keys = {PRESS_ENTER},
     .label = "Enter",
     .word = "accept",
     .help = "Check every field and go ahead",
     .act = accept},
    {.keys = {PRESS_ESCAPE},
     .label = "Esc",
     .word = "cancel",
     .help = "Change nothing",
     .act = console_dismiss},
    {.keys = {PRESS_UP, PRESS_DOWN, PRESS_TAB, PRESS_BACK_TAB, PRESS_PAGE_UP, PRESS_PAGE_DOWN},
     .label = "↑↓ Tab",
     .word = "field",
     .help = "Go to another field",
     .act = step,
     .offered = has_several},
    {.keys = {PRESS_LEFT, PRESS_RIGHT},
     .label = "←→",
     .word = "change",
     .help = "Change the choice",
     .act = turn_choice,
     .offered = on_choice},
    {.keys = {PRESS_CTRL_U},
     .label = "Ctrl-U",
     .word = "clear",
     .help = "Empty the field",
     .act = type,
     .offered = on_entry},
    {.act = NULL},
};

static const struct screen form_dialog = {
    .name = "Form",
    .state_bytes = sizeof(struct form),
    .bindings = bindings,
    .draw = draw,
    .other = type,
    .typing = typing,
    .release = release,
};

struct form *form_open(struct console *console, const char *title,
                       bool (*done)(struct console *console, void *context, struct error *error),
                       void *context)
{
    struct form *form = console_open(console, &form_dialog);
    if (form) {
        *form = (struct form){.done = done, .context = context};
        text_copy(form->title, sizeof form->title, title);
    }
    return form;
}

static void fill_row(struct row *row, const struct form_field *field)
{
    *row = (struct row){.field = *field, .choice = field->choice ? *field->choice : 0};
    text_copy(row->label, sizeof row->label, field->label);
    text_copy(row->unit, sizeof row->unit, field->unit ? field->unit : "");
    text_copy(row->help, sizeof row->help, field->help ? field->help : "");
    char digits[NUMBER_BYTES] = "";
    if (field->number && !isnan(*field->number))
        snprintf(digits, sizeof digits, "%.9g", *field->number);
    entry_set(&row->entry, field->text ? field->text : digits,
              field->text ? field->text_bytes : NUMBER_BYTES);
}

void form_add(struct form *form, const struct form_field *field)
{
    if (!form)
        return;
    struct row *rows = reallocarray(form->rows, form->count + 1, sizeof *rows);
    form->incomplete |= !rows;
    if (!rows)
        return;
    form->rows = rows;
    struct row *row = &rows[form->count++];
    fill_row(row, field);
    int cols = value_of(row) ? glyph_width(row->label) : 0;
    if (cols > form->label_cols)
        form->label_cols = cols > MAX_LABEL_COLS ? MAX_LABEL_COLS : cols;
    if (form->count == 1 || !value_of(&rows[form->at]))
        focus(form, form->count - 1);
}

void form_explain(struct form *form, const char *format, ...)
{
    if (!form)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(form->explanation, sizeof form->explanation, format, arguments);
    va_end(arguments);
}

void form_point_at(struct form *form, const void *value)
{
    for (size_t i = 0; form && value && i < form->count; i++)
        if (value_of(&form->rows[i]) == value)
            focus(form, i);
}
