/* A checked form; with one field, a prompt.
 *
 * Fields point at the caller's values, which must outlive the form. Enter checks every field,
 * writes them all back and calls done. If that fails, the form stays open and shows why. */
#ifndef FEF_UI_DIALOGS_FORM_H
#define FEF_UI_DIALOGS_FORM_H

#include "ui/console.h"

struct form;

/* Exactly one of text, number and choice is set; with none, the label is a heading.
 * The strings here are copied, but choices is not. */
struct form_field {
    const char *label, *unit, *help;

    char *text;
    size_t text_bytes;

    double *number; /* NaN is shown as empty */
    double low, high;

    int *choice;
    const char *const *choices; /* end in NULL */

    bool whole;
    bool optional; /* may be left empty, which makes a number NaN */
};

/* "no" and "yes". */
extern const char *const form_no_yes[];

/* The others take NULL for a form that did not open. */
struct form *form_open(struct console *console, const char *title,
                       bool (*done)(struct console *console, void *context, struct error *error),
                       void *context);
void form_add(struct form *form, const struct form_field *field);

/* A paragraph above the fields. */
void form_explain(struct form *form, const char *format, ...) PRINTF_LIKE(2);

/* Moves to the field that points at value; done may call it to show which one it refuses. */
void form_point_at(struct form *form, const void *value);

#endif
