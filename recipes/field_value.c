/* One value at a time: checked on its way into a struct, and put into words on its way out. */
#include "recipes/field.h"

#include "engine/textfile/text.h"
#include "recipes/hint.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

bool field_is_text(const struct field *field)
{
    return field->type == FIELD_TEXT || field->type == FIELD_DATE || field->type == FIELD_CHOICE ||
           field->type == FIELD_LETTER;
}

void field_range(const struct field *field, char *text, size_t text_bytes)
{
    if (field->choices)
        hint_list(field->choices, text, text_bytes);
    else if (field->type == FIELD_DATE)
        snprintf(text, text_bytes, "YYYY-MM-DD");
    else if (field->type == FIELD_TEXT)
        snprintf(text, text_bytes, "text");
    else if (field->type == FIELD_FLAG)
        snprintf(text, text_bytes, "true, false");
    else
        snprintf(text, text_bytes, "%.10g to %.10g%s%s", field->low, field->high,
                 field->unit && *field->unit ? " " : "", field->unit ? field->unit : "");
}

bool field_set_number(const struct field *field, void *base, double value, struct error *error)
{
    void *place = field_place(field, base);
    if (field->type == FIELD_FLAG) {
        *(bool *)place = value != 0;
        return true;
    }
    if (!(value >= field->low && value <= field->high)) {
        char range[HINT_BYTES];
        field_range(field, range, sizeof range);
        return error_set(error, "%s = %.10g is out of range; use %s", field->key, value, range);
    }
    if (field->type == FIELD_NUMBER)
        *(double *)place = value;
    else if (value == floor(value))
        *(int *)place = (int)value;
    else
        return error_set(error, "%s must be a whole number, such as %.0f", field->key, value);
    return true;
}

/* timegm moves a day that the month lacks, so such a date prints differently. */
static bool is_date(const char *text)
{
    struct tm day = {0};
    char again[32];
    return strlen(text) == strlen("YYYY-MM-DD") && strptime(text, "%Y-%m-%d", &day) &&
           timegm(&day) != -1 && strftime(again, sizeof again, "%Y-%m-%d", &day) &&
           strcmp(again, text) == 0;
}

static int choice_index(const struct field *field, const char *text, struct error *error)
{
    for (int i = 0; field->choices[i]; i++)
        if (strcmp(field->choices[i], text) == 0)
            return i;
    char hint[HINT_BYTES];
    error_set(error, "unknown %s '%.80s'; %s", field->key, text,
              hint_for(text, field->choices, hint));
    return -1;
}

static bool copy_text(const struct field *field, char *place, const char *text, struct error *error)
{
    if (field->type == FIELD_DATE && !is_date(text))
        return error_set(error, "%s '%.80s' is not a date; write it as YYYY-MM-DD", field->key,
                         text);
    if (strlen(text) >= field->bytes)
        return error_set(error, "%s is too long; use at most %zu bytes", field->key,
                         field->bytes - 1);
    strncpy(place, text, field->bytes);
    return true;
}

static bool leave_out(const struct field *field, void *base, struct error *error)
{
    if (field->required)
        return error_set(error, "%s is empty; give it a value", field->key);
    field_preset(field, base);
    return true;
}

bool field_set_text(const struct field *field, void *base, const char *text, struct error *error)
{
    if (!*text)
        return leave_out(field, base, error);
    void *place = field_place(field, base);
    int index = field->choices ? choice_index(field, text, error) : 0;
    if (index < 0)
        return false;
    if (field->type == FIELD_CHOICE)
        *(int *)place = index;
    else if (field->type == FIELD_LETTER)
        *(char *)place = text[0];
    else
        return copy_text(field, place, text, error);
    return true;
}

bool field_parse(const struct field *field, void *base, const char *text, struct error *error)
{
    if (field->fields || field->item)
        return error_set(error, "%s holds more than one value", field->key);
    if (field_is_text(field) || !*text)
        return field_set_text(field, base, text, error);
    double value = strcmp(text, "true") == 0;
    if (field->type == FIELD_FLAG && !value && strcmp(text, "false") != 0)
        return error_set(error, "%s must be true or false", field->key);
    if (field->type != FIELD_FLAG && !text_number(text, &value))
        return error_set(error, "%s must be a number%s, not '%.80s'", field->key,
                         strchr(text, ',') ? " with a decimal point" : "", text);
    return field_set_number(field, base, value, error);
}

/* The fewest digits that read back as the same number. */
static void format_number(double value, char *text, size_t text_bytes)
{
    for (int digits = DBL_DIG; digits <= DBL_DECIMAL_DIG; digits++) {
        snprintf(text, text_bytes, "%.*g", digits, value);
        if (strtod(text, NULL) == value)
            return;
    }
}

static const char *chosen(const struct field *field, const void *place)
{
    for (int i = 0; field->choices[i]; i++)
        if (field->type == FIELD_LETTER ? field->choices[i][0] == *(const char *)place
                                        : i == *(const int *)place)
            return field->choices[i];
    return "";
}

void field_format(const struct field *field, const void *base, char *text, size_t text_bytes)
{
    const void *place = field_place(field, base);
    text[0] = '\0';
    if (field->type == FIELD_NUMBER && !isnan(*(const double *)place))
        format_number(*(const double *)place, text, text_bytes);
    else if (field->type == FIELD_INTEGER)
        snprintf(text, text_bytes, "%d", *(const int *)place);
    else if (field->type == FIELD_FLAG)
        text_copy(text, text_bytes, *(const bool *)place ? "true" : "false");
    else if (field->type == FIELD_CHOICE || field->type == FIELD_LETTER)
        text_copy(text, text_bytes, chosen(field, place));
    else if (field_is_text(field))
        text_copy(text, text_bytes, place);
}
