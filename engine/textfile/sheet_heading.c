#include "engine/textfile/sheet_heading.h"

#include <stdio.h>
#include <string.h>

enum { KEY_BYTES = 64, SPELLED_BYTES = 3 };

struct key {
    char text[KEY_BYTES];
    bool word_ends[KEY_BYTES]; /* after this many bytes */
};

/* The micro sign, in UTF-8 or Latin-1, must not vanish, or um/s would pass for m/s. */
static const char *spelled(const char *at)
{
    if (*at == '\xB5' || *at == '\xBC')
        return "u";
    if (strncmp(at, "τ", strlen("τ")) == 0)
        return "tau";
    return *at == '%' ? "pct" : "";
}

static struct key fold(const char *heading)
{
    struct key key = {0};
    for (size_t length = 0; *heading && length + SPELLED_BYTES < KEY_BYTES; heading++) {
        char lower = (char)(*heading | 0x20);
        if ((lower >= 'a' && lower <= 'z') || (*heading >= '0' && *heading <= '9')) {
            key.text[length++] = lower;
            continue;
        }
        key.word_ends[length] = true;
        length = (size_t)(stpcpy(key.text + length, spelled(heading)) - key.text);
    }
    return key;
}

const struct sheet_unit *sheet_heading_unit(const struct sheet_column *column, const char *text)
{
    struct key key = fold(text);
    for (const struct sheet_unit *unit = column->units; unit->name; unit++)
        if (strcmp(fold(unit->name).text, key.text) == 0)
            return unit;
    return NULL;
}

/* A heading with a unit beats one without, and then the earlier name and unit do. */
struct sheet_match sheet_heading_match(const struct sheet_column *column, const char *heading)
{
    struct sheet_match match = {.rank = SHEET_NOWHERE};
    struct key key = fold(heading);
    for (size_t i = 0; i < SHEET_MAX_NAMES && column->names[i]; i++) {
        struct key name = fold(column->names[i]);
        size_t length = strlen(name.text);
        if (strncmp(key.text, name.text, length) != 0)
            continue;
        if (!key.text[length])
            return (struct sheet_match){.rank = (size_t)SHEET_MAX_NAMES * SHEET_MAX_UNITS + i};
        const struct sheet_unit *unit = sheet_heading_unit(column, key.text + length);
        if (unit)
            return (struct sheet_match){
                .rank = i * SHEET_MAX_UNITS + (size_t)(unit - column->units), .unit = unit};
        match.akin |= key.word_ends[length];
    }
    return match;
}

void sheet_heading_forms(const struct sheet_column *column, char *text, size_t text_bytes)
{
    size_t used = 0;
    for (const struct sheet_unit *unit = column->units; unit->name && used < text_bytes; unit++) {
        if (used && unit->factor == unit[-1].factor) /* another spelling */
            continue;
        used += (size_t)snprintf(text + used, text_bytes - used, "%s%s_%s", used ? " or " : "",
                                 column->names[0], unit->name);
    }
}
