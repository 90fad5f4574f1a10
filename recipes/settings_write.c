/* libconfig 1.5 writes ten digits of a number, which would not read back the same. */
#include "recipes/settings.h"

#include "engine/textfile/text.h"

#include <stdlib.h>
#include <string.h>

enum { INDENT = 4, VALUE_BYTES = 4096 };

static void write_value(const struct field *field, const void *base, int depth, FILE *out);

/* One broken character would make a reader take the whole file for Latin-1. */
static bool is_plain(const char *line, size_t length)
{
    char copy[VALUE_BYTES], printable[VALUE_BYTES];
    snprintf(copy, sizeof copy, "%.*s", (int)length, line);
    text_printable(printable, sizeof printable, copy);
    return strcmp(copy, printable) == 0;
}

static void write_line(const char *line, size_t length, FILE *out)
{
    bool plain = is_plain(line, length);
    for (size_t i = 0; i < length; i++) {
        unsigned char c = (unsigned char)line[i];
        if (c == '"' || c == '\\')
            fprintf(out, "\\%c", c);
        else if (c < ' ' || (c > '~' && !plain))
            fprintf(out, "\\x%02X", c);
        else
            fputc(c, out);
    }
}

/* A quoted piece for each line, which libconfig joins. */
static void write_text(const char *text, int depth, FILE *out)
{
    fputc('"', out);
    for (;;) {
        size_t length = strcspn(text, "\n");
        write_line(text, length, out);
        if (!text[length])
            break;
        fprintf(out, "\\n\"\n%*s\"", (depth + 1) * INDENT, "");
        text += length + 1;
    }
    fputc('"', out);
}

static bool has_value(const struct field *field, const void *base)
{
    if (field->item)
        return field_count(field, base) > 0;
    for (const struct field *inner = field->fields; inner && inner->key; inner++)
        if (has_value(inner, field_place(field, base)))
            return true;
    if (field->type == FIELD_CHOICE)
        return *(const int *)field_place(field, base) != (int)field->preset;
    char text[VALUE_BYTES];
    field_format(field, base, text, sizeof text);
    return text[0];
}

static void write_keys(const struct field *fields, const void *base, int depth, FILE *out)
{
    for (const struct field *field = fields; field->key; field++) {
        if (!has_value(field, base))
            continue;
        fprintf(out, "%*s%s = ", depth * INDENT, "", field->key);
        write_value(field, base, depth, out);
        fputs(";\n", out);
    }
}

static void write_items(const struct field *field, const void *base, int depth, FILE *out)
{
    fputc('(', out);
    for (int n = 0; n < field_count(field, base) && n < field->most; n++) {
        fputs(n ? ", " : "", out);
        write_value(field->item, field_item(field, base, n), depth, out);
    }
    fputc(')', out);
}

static void write_scalar(const struct field *field, const void *base, int depth, FILE *out)
{
    char text[VALUE_BYTES];
    field_format(field, base, text, sizeof text);
    if (field_is_text(field))
        write_text(text, depth, out);
    else
        fprintf(out, "%s%s", text, field->type == FIELD_NUMBER && !strpbrk(text, ".e") ? ".0" : "");
}

static void write_value(const struct field *field, const void *base, int depth, FILE *out)
{
    if (field->fields) {
        fputs("{\n", out);
        write_keys(field->fields, field_place(field, base), depth + 1, out);
        fprintf(out, "%*s}", depth * INDENT, "");
    } else if (field->item) {
        write_items(field, base, depth, out);
    } else {
        write_scalar(field, base, depth, out);
    }
}

char *settings_write(const struct field *fields, const void *base)
{
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    write_keys(fields, base, 0, out);
    bool failed = ferror(out);
    if (fclose(out) == 0 && !failed)
        return text;
    free(text);
    return NULL;
}
